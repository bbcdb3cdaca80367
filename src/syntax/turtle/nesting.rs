//! Decides which blank nodes Turtle can write as `[ ]` and `( )`, without a label.

use std::ops::Range;

use crate::rdf::{Lists, Quad, TermId, Terms};

#[derive(Clone, Default)]
struct Blank {
    /// The positions of the statements about it, in the graph where it was last seen.
    statements: Range<usize>,
    /// How often it is a value.
    referrers: usize,
    /// The graph that it occurs in, once it has been seen.
    graph: Option<Option<TermId>>,
    needs_label: bool,
    is_written: bool,
}

/// The blank nodes of some statements, and which of them have been written.
pub(super) struct Nesting {
    /// By the index of the term. It is empty if there are no blank nodes.
    blanks: Vec<Option<Blank>>,
    pub lists: Lists,
}

impl Nesting {
    /// `quads` are grouped by graph and subject. `is_shared` tells the blank nodes that occur beyond them.
    pub fn new(terms: &Terms, quads: &[Quad], is_shared: impl Fn(TermId) -> bool) -> Self {
        let mut blanks: Vec<Option<Blank>> = Vec::new();
        for (position, quad) in quads.iter().enumerate() {
            for (role, node) in quad.nodes().enumerate().filter(|(_, node)| terms.is_blank(*node)) {
                blanks.resize(terms.bound(), None);
                let blank = blanks[node.index()]
                    .get_or_insert_with(|| Blank { needs_label: is_shared(node), ..Blank::default() });
                blank.needs_label |= *blank.graph.get_or_insert(quad.graph) != quad.graph;
                match role {
                    0 if blank.statements.is_empty() => blank.statements = position..position + 1,
                    0 => blank.statements.end = position + 1,
                    1 => blank.referrers += 1,
                    _ => blank.needs_label = true,
                }
                blank.needs_label |= blank.referrers > 1;
            }
        }
        Self { blanks, lists: Lists::find(terms, quads, is_shared) }
    }

    fn blank(&self, node: TermId) -> Option<&Blank> {
        self.blanks.get(node.index())?.as_ref()
    }

    /// Whether `node` is blank, and occurs in no place but as the subject of its statements.
    pub fn is_anonymous_subject(&self, node: TermId) -> bool {
        self.blank(node).is_some_and(|blank| !blank.needs_label && blank.referrers == 0)
    }

    /// Whether `node` is to be written inside the one statement that has it as its value.
    pub fn is_nested(&self, node: TermId) -> bool {
        self.blank(node).is_some_and(|blank| !blank.needs_label && blank.referrers == 1)
    }

    pub fn is_written(&self, node: TermId) -> bool {
        self.blank(node).is_some_and(|blank| blank.is_written)
    }

    /// Gives the positions of the statements about a nested node, and counts them as written.
    /// With `under_label` they are written apart from the statement that refers to the node.
    pub fn take(&mut self, node: TermId, under_label: bool) -> Range<usize> {
        let Some(Some(blank)) = self.blanks.get_mut(node.index()) else { return 0..0 };
        (blank.is_written, blank.needs_label) = (true, under_label);
        blank.statements.clone()
    }
}
