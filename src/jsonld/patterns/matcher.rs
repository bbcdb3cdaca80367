//! A frame applied to statements: which nodes match, and what each would embed.

use foldhash::HashMap;

use super::{
    Frame,
    matching::{Matches, Mismatch, NodeGraph},
    pattern::{Embed, PatternId},
};
use crate::{
    jsonld::compact::Value,
    rdf::{Dataset, Lists, Quad, Term, TermId, vocab::RDF_TYPE},
};

/// A node that Framing would embed, and the pattern that it would be framed with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub node: TermId,
    pub pattern: PatternId,
    /// Whether the link runs from the embedded node to the embedding one.
    pub reverse: bool,
}

/// Why Framing would not embed a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Obstacle<'f> {
    Mismatch(Mismatch<'f>),
    /// `"@embed": "@never"` applies.
    Never,
    /// The property is not listed under `@explicit`, or is listed with `[]`.
    LeftOut,
}

/// Matches the nodes of a dataset against a frame, reading the default graph and the graphs named
/// by an IRI as one.
pub struct Matcher<'a> {
    frame: &'a Frame,
    matches: Matches<'a, MergedGraph<'a>>,
    /// By value, the statements of the properties that the frame follows in reverse.
    referrers: HashMap<TermId, Vec<&'a Quad>>,
}

impl<'a> Matcher<'a> {
    /// `dataset` must be [normalized](Dataset::normalize).
    pub fn new(frame: &'a Frame, dataset: &'a Dataset) -> Self {
        Self::with_default(frame, dataset, false)
    }

    /// The same, as if every level of the frame had `"@requireAll": true`.
    pub fn requiring_all(frame: &'a Frame, dataset: &'a Dataset) -> Self {
        Self::with_default(frame, dataset, true)
    }

    fn with_default(frame: &'a Frame, dataset: &'a Dataset, require_all: bool) -> Self {
        let Dataset { terms, quads } = dataset;
        let lists = Lists::find(terms, quads, |_| false);
        let graph = MergedGraph { dataset, lists, rdf_type: terms.find_iri(RDF_TYPE) };
        let mut reversed: Vec<TermId> =
            frame.reverse_properties().iter().filter_map(|iri| terms.find_iri(iri)).collect();
        reversed.sort_unstable();
        let mut referrers: HashMap<TermId, Vec<&Quad>> = HashMap::default();
        for quad in quads {
            if reversed.binary_search(&quad.predicate).is_ok() && graph.has_link(quad) {
                referrers.entry(quad.object).or_default().push(quad);
            }
        }
        Self { frame, matches: Matches::new(frame, graph, require_all, usize::MAX), referrers }
    }

    /// Reserves the memory that matching takes. Its answers hold only if [`check`](Self::check) passes afterwards.
    pub fn reserving(self) -> Self {
        Self { matches: self.matches.reserving(), ..self }
    }

    pub fn check(&self) -> Result<(), crate::rdf::NoMemory> {
        if self.matches.is_exhausted() { Err(crate::rdf::NoMemory::Busy) } else { Ok(()) }
    }

    /// The frame's top level.
    pub fn top(&self) -> PatternId {
        self.frame.top
    }

    pub fn matches(&self, node: TermId, pattern: PatternId) -> bool {
        self.matches.node(node, pattern)
    }

    pub fn mismatch(&self, node: TermId, pattern: PatternId) -> Option<Mismatch<'a>> {
        self.matches.mismatch(node, pattern)
    }

    /// Visits each node that Framing would embed directly under `node`, framed with `pattern`, if
    /// `@once` were `@always`. A node may be visited more than once.
    pub fn embeds(&self, node: TermId, pattern: PatternId, mut visit: impl FnMut(Step)) {
        self.follow(node, pattern, |_, _, outcome| outcome.into_iter().for_each(&mut visit));
    }

    /// Like [`Self::embeds`], and visits the nodes that would not be embedded too. Each comes after the property
    /// that leads to it.
    pub fn follow(
        &self,
        node: TermId,
        pattern: PatternId,
        mut visit: impl FnMut(TermId, TermId, Result<Step, Obstacle<'a>>),
    ) {
        let outcome = |node, pattern, reverse| match self.frame.pattern(pattern).flags.embed {
            Some(Embed::Never) => Err(Obstacle::Never),
            _ => (self.mismatch(node, pattern).map(Obstacle::Mismatch))
                .map_or(Ok(Step { node, pattern, reverse }), Err),
        };
        let graph = &self.matches.graph;
        let terms = &graph.dataset.terms;
        let pattern = self.frame.pattern(pattern);
        let mut pending = Vec::new();
        for quad in graph.dataset.about(node).iter().filter(|quad| graph.has_link(quad)) {
            let property = terms.as_iri(quad.predicate).unwrap_or_default();
            let Some(mut inner) = pattern.for_values(property, false) else {
                visit(quad.predicate, quad.object, Err(Obstacle::LeftOut));
                continue;
            };
            match graph.as_list(quad.object) {
                Some(items) => {
                    inner = self.frame.pattern(inner).for_items().unwrap_or(pattern.implicit);
                    pending.extend(items.map(|item| (item, inner)));
                }
                None => visit(quad.predicate, quad.object, outcome(quad.object, inner, false)),
            }
            while let Some((member, inner)) = pending.pop() {
                if let Some(items) = graph.as_list(member) {
                    let inner = self.frame.pattern(inner).for_items().unwrap_or(inner);
                    pending.extend(items.map(|item| (item, inner)));
                } else if !graph.is_literal(member) {
                    visit(quad.predicate, member, outcome(member, inner, false));
                }
            }
        }
        for property in &pattern.reverse {
            for quad in self.referrers.get(&node).into_iter().flatten() {
                if terms.as_iri(quad.predicate) == Some(&property.iri)
                    && let Some(inner) = property.patterns.first()
                {
                    visit(quad.predicate, quad.subject, outcome(quad.subject, *inner, true));
                }
            }
        }
    }
}

struct MergedGraph<'a> {
    dataset: &'a Dataset,
    lists: Lists,
    rdf_type: Option<TermId>,
}

impl<'a> MergedGraph<'a> {
    fn has(&self, quad: &Quad) -> bool {
        !quad.graph.is_some_and(|name| self.dataset.terms.is_blank(name))
    }

    fn is_literal(&self, id: TermId) -> bool {
        self.dataset.terms.spelling(id).starts_with('"')
    }

    /// Whether a statement is in this graph, points at a node or list, and gives no type.
    fn has_link(&self, quad: &Quad) -> bool {
        Some(quad.predicate) != self.rdf_type && !self.is_literal(quad.object) && self.has(quad)
    }
}

impl NodeGraph for MergedGraph<'_> {
    type Node = TermId;
    type Member = TermId;

    fn iri(&self, node: TermId) -> Option<&str> {
        self.dataset.terms.as_iri(node)
    }

    fn types(&self, node: TermId) -> impl Iterator<Item = Option<&str>> {
        let is_type = |quad: &&Quad| {
            Some(quad.predicate) == self.rdf_type && !self.is_literal(quad.object) && self.has(quad)
        };
        self.dataset.about(node).iter().filter(is_type).map(|quad| self.iri(quad.object))
    }

    fn members(&self, node: TermId, property: &str) -> impl Iterator<Item = TermId> {
        let is_member = move |quad: &&Quad| self.iri(quad.predicate) == Some(property) && self.has(quad);
        self.dataset.about(node).iter().filter(is_member).map(|quad| quad.object)
    }

    fn as_node(&self, member: TermId) -> Option<TermId> {
        (!self.is_literal(member) && !self.lists.is_list(member)).then_some(member)
    }

    fn as_list(&self, member: TermId) -> Option<impl Iterator<Item = TermId>> {
        let items = self.lists.items(member).map(|position| self.dataset.quads[position].object);
        self.lists.is_list(member).then_some(items)
    }

    fn is_value(&self, member: TermId, test: impl FnOnce(&Value<'_>) -> bool) -> bool {
        match self.dataset.terms.get(member) {
            Term::Literal(literal) => test(&Value::from(literal)),
            Term::Iri(_) | Term::Blank => false,
        }
    }
}
