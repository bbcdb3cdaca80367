//! The statements of one state, arranged for walking from a node to its values.

use foldhash::{HashMap, HashSet};

use crate::rdf::{Lists, Quad, TermId, Terms};

/// The limits on the depth and the number of the values below a node that are used to tell it from other nodes.
const LEAF_DEPTH: usize = 3;
pub(super) const MAX_LEAVES: usize = 128;

/// An IRI or literal at or a little below a blank node.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Leaf {
    /// The properties that lead to it. A list adds none.
    pub path: Vec<TermId>,
    pub value: TermId,
}

pub struct Graph {
    /// Sorted, and so grouped by subject.
    quads: Vec<Quad>,
    lists: Lists,
    /// For each blank node, the number of statements that have it as their value.
    referrers: HashMap<TermId, usize>,
}

impl Graph {
    pub(super) fn new(terms: &Terms, mut quads: Vec<Quad>) -> Self {
        quads.sort_unstable();
        quads.dedup();
        let mut referrers = HashMap::default();
        for quad in quads.iter().filter(|quad| terms.is_blank(quad.object)) {
            *referrers.entry(quad.object).or_default() += 1;
        }
        Self { lists: Lists::find(terms, &quads, |_| false), quads, referrers }
    }

    pub fn quads(&self) -> &[Quad] {
        &self.quads
    }

    pub fn about(&self, node: TermId) -> &[Quad] {
        let from = &self.quads[self.quads.partition_point(|quad| quad.subject < node)..];
        &from[..from.partition_point(|quad| quad.subject == node)]
    }

    /// How many statements have this blank node as their value.
    pub fn referrers(&self, node: TermId) -> usize {
        self.referrers.get(&node).copied().unwrap_or(0)
    }

    /// Whether a well-formed list starts here, which is empty for `rdf:nil`.
    pub fn is_list(&self, value: TermId) -> bool {
        self.lists.is_list(value)
    }

    /// The `rdf:first` statements of a list: each has a cell as its subject, and an item as its value.
    pub fn cells(&self, list: TermId) -> impl Iterator<Item = &Quad> {
        self.lists.items(list).map(|position| &self.quads[position])
    }

    /// All subjects, except the cells of a list after its first.
    pub(super) fn subjects(&self) -> Vec<TermId> {
        let mut subjects: Vec<_> = self.quads.iter().map(|quad| quad.subject).collect();
        subjects.dedup();
        let second_cell = |node: &TermId| Some(self.cells(*node).nth(1)?.subject);
        let later: HashSet<_> = subjects.iter().filter_map(second_cell).collect();
        subjects.retain(|node| !later.contains(node));
        subjects
    }

    /// The blank subjects that lie on or below a cycle which nothing else leads into.
    pub(super) fn rootless(&self, terms: &Terms) -> Vec<TermId> {
        let (mut rest, mut pending): (Vec<_>, Vec<_>) =
            self.subjects().into_iter().partition(|node| self.referrers(*node) > 0);
        let mut reached = HashSet::default();
        while let Some(node) = pending.pop() {
            let values = self.about(node).iter().map(|quad| quad.object);
            pending.extend(values.filter(|value| terms.is_blank(*value) && reached.insert(*value)));
        }
        rest.retain(|node| !reached.contains(node) && !self.is_list(*node));
        rest
    }

    /// The nearest of the IRIs and literals below a blank node.
    pub fn leaves(&self, terms: &Terms, node: TermId) -> Vec<Leaf> {
        let (mut found, mut next) = (vec![(0, Leaf { path: Vec::new(), value: node })], 0);
        while let Some((depth, Leaf { path, value })) = found.get(next).cloned() {
            next += 1;
            if depth == LEAF_DEPTH || !terms.is_blank(value) {
                continue;
            }
            let room = MAX_LEAVES - found.len();
            let below = |step: Option<TermId>, value| {
                (depth + 1, Leaf { path: path.iter().copied().chain(step).collect(), value })
            };
            if self.is_list(value) {
                found.extend(self.cells(value).take(room).map(|cell| below(None, cell.object)));
            } else {
                let own = self.about(value).iter().take(room);
                found.extend(own.map(|quad| below(Some(quad.predicate), quad.object)));
            }
        }
        found.into_iter().map(|(_, leaf)| leaf).filter(|leaf| !terms.is_blank(leaf.value)).collect()
    }
}
