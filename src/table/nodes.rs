//! The statements of one object, by node, as rows read and change them.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::{compile::Column, value::Kind};
use crate::rdf::{Canonical, Dataset, Quad, Term};

/// A term as it is spelled in N-Quads.
pub type Spelling<'a> = Cow<'a, str>;

#[derive(Clone, PartialEq)]
pub struct Statement<'a> {
    pub property: &'a str,
    pub value: Spelling<'a>,
    pub graph: Option<&'a str>,
}

/// An editable copy of one object's statements, grouped by subject.
#[derive(Clone, Default)]
pub struct Nodes<'a> {
    about: HashMap<Spelling<'a>, Vec<Statement<'a>>>,
    blanks_made: usize,
}

pub const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";

pub fn is_blank(spelling: &str) -> bool {
    spelling.starts_with('_')
}

impl<'a> Nodes<'a> {
    pub fn of(content: &'a Canonical) -> Self {
        let mut nodes = Self::default();
        for (subject, property, value, graph) in content.spellings() {
            nodes.about.entry(subject.into()).or_default().push(Statement {
                property,
                value: value.into(),
                graph,
            });
        }
        nodes
    }

    pub fn subjects(&self) -> impl Iterator<Item = &Spelling<'a>> {
        self.about.keys()
    }

    pub fn about(&self, node: &str) -> &[Statement<'a>] {
        self.about.get(node).map_or(&[], Vec::as_slice)
    }

    pub fn values<'s>(
        &'s self,
        node: &str,
        property: &'s str,
    ) -> impl Iterator<Item = &'s Spelling<'a>> + use<'s, 'a> {
        self.about(node).iter().filter(move |one| one.property == property).map(|one| &one.value)
    }

    pub fn has_type(&self, node: &str, class: &str) -> bool {
        self.values(node, TYPE).any(|own| own.get(1..own.len() - 1) == Some(class))
    }

    /// The nodes that the first `steps` properties of a column's path lead to. If only the last property remains, the
    /// nodes must also have the column's companions.
    pub fn reached<'s>(&'s self, start: &'s str, column: &'s Column, steps: usize) -> Vec<&'s str> {
        let mut nodes = vec![start];
        for property in &column.path[..steps] {
            let next = nodes
                .iter()
                .flat_map(|node| self.values(node, property))
                .filter(|value| !value.starts_with('"'));
            nodes = next.map(|value| &**value).collect();
            nodes.sort_unstable();
            nodes.dedup();
        }
        if steps + 1 == column.path.len() {
            let has = |node: &str, (property, value): &(String, String)| {
                self.values(node, property).any(|own| own == value)
            };
            nodes.retain(|node| column.companions.iter().all(|companion| has(node, companion)));
        }
        nodes
    }

    /// The values that a column shows for a node, sorted. A value in another language is no part of the column.
    pub fn shown<'s>(&'s self, start: &'s str, column: &'s Column) -> Vec<&'s str> {
        let Some((last, way)) = column.path.split_last() else { return Vec::new() };
        let of = |node| self.values(node, last).map(|value| &**value).filter(|value| column.takes(value));
        let mut values: Vec<_> = match way {
            [] => of(start).collect(),
            _ => self.reached(start, column, way.len()).into_iter().flat_map(of).collect(),
        };
        values.sort_unstable();
        values.dedup();
        values
    }

    pub fn new_blank(&mut self) -> Spelling<'a> {
        self.blanks_made += 1;
        format!("_:new{}", self.blanks_made).into()
    }

    /// Adds a statement to the graph of the node's first statement, or to `graph` if the node has no statements.
    /// Returns the graph that was used.
    pub fn add(
        &mut self,
        node: &str,
        property: &'a str,
        value: Spelling<'a>,
        graph: Option<&'a str>,
    ) -> Option<&'a str> {
        if let Some(about) = self.about.get_mut(node) {
            let graph = about.first().map_or(graph, |first| first.graph);
            about.push(Statement { property, value, graph });
            return graph;
        }
        self.about.insert(node.to_owned().into(), vec![Statement { property, value, graph }]);
        graph
    }

    pub fn statements_mut(&mut self, node: &str) -> Option<&mut Vec<Statement<'a>>> {
        self.about.get_mut(node)
    }

    /// Drops the nodes in `cut` and the nodes that they lead to, except `root`. A blank node stays, with all that it
    /// leads to, if a remaining node still points at it.
    pub fn drop_unreached(&mut self, root: &str, cut: Vec<String>) {
        let reach = |mut pending: Vec<String>| {
            let mut found = HashSet::default();
            while let Some(node) = pending.pop() {
                if node != root && !found.contains(&node) {
                    let values = self.about(&node).iter().filter(|one| self.about.contains_key(&*one.value));
                    pending.extend(values.map(|one| one.value.to_string()));
                    found.insert(node);
                }
            }
            found
        };
        let loose = reach(cut);
        // A link from a sibling to a named part does not keep that part, as it would not in a document.
        let pointers =
            self.about.iter().filter(|(node, _)| !loose.contains(&***node)).flat_map(|(_, about)| about);
        let kept = reach(
            pointers
                .filter(|one| is_blank(&one.value) && loose.contains(&*one.value))
                .map(|one| one.value.to_string())
                .collect(),
        );
        self.about.retain(|node, _| !loose.contains(&**node) || kept.contains(&**node));
    }

    /// Appends the statements to a dataset, with fresh blank nodes. Returns roughly their size as N-Quads.
    pub fn add_to(&self, Dataset { terms, quads }: &mut Dataset) -> usize {
        let (mut blanks, mut bytes) = (HashMap::default(), 0);
        for (node, about) in &self.about {
            let mut term = |spelling| match is_blank(spelling) {
                true => *blanks.entry(spelling).or_insert_with(|| terms.blank()),
                false => terms.spelled(spelling),
            };
            let subject = term(node);
            for Statement { property, value, graph } in about {
                quads.push(Quad {
                    subject,
                    predicate: term(property),
                    object: term(value),
                    graph: graph.map(&mut term),
                });
                bytes += node.len() + property.len() + value.len();
            }
        }
        bytes
    }
}

impl Column {
    /// Whether the column can show this value. A column with a language shows only texts in that language. Any other
    /// column shows everything but blank nodes and texts that have a language.
    pub(super) fn takes(&self, value: &str) -> bool {
        let is_tagged = value.starts_with('"') && !value.ends_with(['"', '>']);
        match &self.kind {
            Some(Kind::Tagged(wanted)) => {
                is_tagged
                    && matches!(Term::from_spelling(value), Term::Literal(literal) if literal.language == Some(wanted))
            }
            _ => !is_tagged && !is_blank(value),
        }
    }
}
