//! The clusters that are trees, as nested nodes and lists are.

use foldhash::{HashMap, HashSet};

use crate::{
    object::Unit,
    rdf::{
        TermId, Terms,
        vocab::{RDF_FIRST, RDF_NIL, RDF_REST},
    },
};

/// Equal for values that are the same but for the labels of their blank nodes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Fingerprint {
    Term(TermId),
    Tree(usize),
}

struct Node {
    properties: Vec<(TermId, TermId)>,
    fingerprint: Fingerprint,
    /// The item and the rest, if a well-formed list starts here.
    cell: Option<(TermId, TermId)>,
}

pub struct Forest<'a> {
    pub terms: &'a Terms,
    nodes: HashMap<TermId, Node>,
    fingerprints: HashMap<Vec<(TermId, Fingerprint)>, usize>,
}

impl<'a> Forest<'a> {
    pub fn new(terms: &'a Terms) -> Self {
        Self { terms, nodes: HashMap::default(), fingerprints: HashMap::default() }
    }

    /// Adds a cluster and gives its root, if it is a tree within one graph.
    pub fn plant(&mut self, unit: &Unit) -> Option<TermId> {
        let (terms, quads) = (self.terms, unit.quads());
        let graph = quads.first()?.graph;
        let (mut pointed, mut properties) = (HashSet::default(), HashMap::<_, Vec<_>>::default());
        for quad in quads {
            let is_shared = terms.is_blank(quad.object) && !pointed.insert(quad.object);
            if is_shared || quad.graph != graph || graph.is_some_and(|graph| terms.is_blank(graph)) {
                return None;
            }
            if terms.is_blank(quad.subject) {
                properties.entry(quad.subject).or_default().push((quad.predicate, quad.object));
            }
        }
        let root = match unit.anchors() {
            [] => quads.iter().map(|quad| quad.subject).find(|subject| !pointed.contains(subject))?,
            [pointer] => pointer.object,
            _ => return None,
        };
        let (mut pending, mut downward) = (vec![root], Vec::new());
        while let Some(node) = pending.pop() {
            let own = properties.remove(&node).unwrap_or_default();
            pending.extend(own.iter().map(|(_, value)| *value).filter(|value| terms.is_blank(*value)));
            downward.push((node, own));
        }
        downward.into_iter().rev().for_each(|(node, properties)| self.add(node, properties));
        Some(root)
    }

    /// Adds a node whose values have been added.
    fn add(&mut self, node: TermId, properties: Vec<(TermId, TermId)>) {
        let mut key: Vec<_> =
            properties.iter().map(|(predicate, value)| (*predicate, self.fingerprint(*value))).collect();
        key.sort_unstable();
        let fresh = self.fingerprints.len();
        let fingerprint = Fingerprint::Tree(*self.fingerprints.entry(key).or_insert(fresh));
        let value_of = |iri| {
            properties
                .iter()
                .find(|(predicate, _)| self.terms.as_iri(*predicate) == Some(iri))
                .map(|found| found.1)
        };
        let cell = value_of(RDF_FIRST).zip(value_of(RDF_REST));
        let cell = cell.filter(|(_, rest)| properties.len() == 2 && self.is_list(*rest));
        self.nodes.insert(node, Node { properties, fingerprint, cell });
    }

    pub fn fingerprint(&self, value: TermId) -> Fingerprint {
        self.nodes.get(&value).map_or(Fingerprint::Term(value), |node| node.fingerprint)
    }

    pub fn properties(&self, value: TermId) -> &[(TermId, TermId)] {
        self.nodes.get(&value).map_or(&[], |node| node.properties.as_slice())
    }

    fn cell(&self, value: TermId) -> Option<(TermId, TermId)> {
        self.nodes.get(&value)?.cell
    }

    pub fn is_list(&self, value: TermId) -> bool {
        self.cell(value).is_some() || self.terms.as_iri(value) == Some(RDF_NIL)
    }

    pub fn items(&self, value: TermId) -> Option<Vec<TermId>> {
        let cells = std::iter::successors(self.cell(value), |(_, rest)| self.cell(*rest));
        self.is_list(value).then(|| cells.map(|(item, _)| item).collect())
    }

    /// The value in Turtle, on one line.
    pub fn turtle(&self, value: TermId) -> String {
        enum Piece {
            Mark(&'static str),
            Value(TermId),
        }
        let (mut words, mut pending) = (Vec::new(), vec![Piece::Value(value)]);
        while let Some(piece) = pending.pop() {
            match piece {
                Piece::Mark(mark) => words.push(mark),
                Piece::Value(list) if self.is_list(list) => {
                    words.push("(");
                    pending.push(Piece::Mark(")"));
                    pending.extend(self.items(list).into_iter().flatten().rev().map(Piece::Value));
                }
                Piece::Value(node) if self.terms.is_blank(node) => {
                    words.push("[");
                    pending.push(Piece::Mark("]"));
                    for (position, (predicate, value)) in self.properties(node).iter().enumerate().rev() {
                        pending.extend([Piece::Value(*value), Piece::Value(*predicate)]);
                        pending.extend((position > 0).then_some(Piece::Mark(";")));
                    }
                }
                Piece::Value(term) => words.push(self.terms.spelling(term)),
            }
        }
        words.join(" ")
    }
}
