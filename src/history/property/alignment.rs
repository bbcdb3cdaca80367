//! Aligns two states of an object: which old value corresponds to which new one. Diffs, proposed merges and the pages
//! all use this alignment.

use foldhash::HashSet;

use super::{
    graph::Graph,
    pairing::{Partners, Place, partners},
};
use crate::rdf::{Budget, Quad, TermId, Terms};

/// A value in the old state, and the same one in the new. Either is missing where only the other state
/// has the value at this place.
pub type Pair = [Option<TermId>; 2];

/// An old and a new state, with their blank nodes and lists paired. A `side` is 0 for the old state and 1 for the new.
pub struct Alignment<'a> {
    pub terms: &'a Terms,
    /// The old state, then the new.
    pub graphs: [Graph; 2],
    partners: Partners,
}

impl<'a> Alignment<'a> {
    /// Aligns two states that have no blank node in common, in near-linear time.
    pub fn new(terms: &'a Terms, states: [Vec<Quad>; 2], budget: &Budget) -> Self {
        let graphs = states.map(|quads| Graph::new(terms, quads));
        Self { terms, partners: partners(terms, &graphs, budget), graphs }
    }

    /// The blank node that corresponds to `node` in the other state.
    pub fn partner(&self, node: TermId) -> Option<TermId> {
        self.partners.nodes.get(&node).copied()
    }

    /// A value of one state, with what it is in the other. An IRI or literal is itself in both.
    pub fn pair(&self, side: usize, value: TermId) -> Pair {
        let other = match self.terms.is_blank(value) {
            true if self.graphs[side].is_list(value) => self.partners.lists.get(&value).copied(),
            true => self.partner(value),
            false => Some(value),
        };
        if side == 0 { [Some(value), other] } else { [other, Some(value)] }
    }

    /// Every described node once: the named ones, the blank ones that nothing points at, and then the
    /// others. A walk that starts at each which it has not yet met sees every statement.
    pub fn subjects(&self) -> Vec<Pair> {
        let (mut seen, mut subjects) = (HashSet::default(), Vec::new());
        for (side, graph) in self.graphs.iter().enumerate() {
            for node in graph.subjects() {
                let (pair, is_blank) = (self.pair(side, node), self.terms.is_blank(node));
                subjects.extend(seen.insert(pair).then_some(((is_blank, graph.referrers(node) > 0), pair)));
            }
        }
        subjects.sort_by_key(|(rank, _)| *rank);
        subjects.into_iter().map(|(_, pair)| pair).collect()
    }

    /// Whether a blank node is the value of some statement in each state that has it.
    pub fn is_pointed_at(&self, node: Pair) -> bool {
        node.iter().zip(&self.graphs).all(|(node, graph)| node.is_none_or(|node| graph.referrers(node) > 0))
    }

    pub fn is_same_graph(&self, one: Option<TermId>, other: Option<TermId>) -> bool {
        one.map(|name| self.partners.common(name)) == other.map(|name| self.partners.common(name))
    }

    pub fn is_list(&self, pair: Pair) -> bool {
        pair.iter().zip(&self.graphs).all(|(value, graph)| value.is_none_or(|value| graph.is_list(value)))
    }

    /// A node's values by property and graph. The values of the new state come first, and then those that were lost.
    pub fn properties(&self, node: Pair) -> Vec<(Place, Vec<Pair>)> {
        let statements = [0, 1].map(|side| node[side].map_or(&[][..], |node| self.graphs[side].about(node)));
        let places = self.partners.places(statements).into_iter();
        places.map(|(place, values)| (place, self.side_by_side(values))).collect()
    }

    fn side_by_side(&self, [old, new]: [Vec<TermId>; 2]) -> Vec<Pair> {
        let mut left: HashSet<_> = old.iter().copied().collect();
        let with_old = |value| [self.pair(1, value)[0].filter(|old| left.remove(old)), Some(value)];
        let mut pairs: Vec<_> = new.into_iter().map(with_old).collect();
        pairs.extend(old.into_iter().filter(|value| left.contains(value)).map(|value| [Some(value), None]));
        // An empty list is the IRI `rdf:nil`, and so has no partner.
        let is_lone_list = |at: &usize| pairs[*at].contains(&None) && self.is_list(pairs[*at]);
        if let [gained, lost] = Vec::from_iter((0..pairs.len()).filter(is_lone_list))[..]
            && let ([None, Some(new)], [Some(old), None]) = (pairs[gained], pairs[lost])
            && !(self.terms.is_blank(old) && self.terms.is_blank(new))
        {
            pairs[gained][0] = Some(old);
            pairs.remove(lost);
        }
        pairs
    }

    /// The items of two lists in order. Where a stretch was replaced, the lost items come before the gained ones.
    pub fn items(&self, lists: Pair) -> Vec<Pair> {
        let [old, new] =
            [0, 1].map(|side| lists[side].into_iter().flat_map(move |list| self.graphs[side].cells(list)));
        let (mut items, mut old) = (Vec::new(), old.peekable());
        for cell in new {
            while let Some(lost) = old.next_if(|cell| self.partner(cell.subject).is_none()) {
                items.push([Some(lost.object), None]);
            }
            let before = old.next_if(|old| self.partner(old.subject) == Some(cell.subject));
            let values = [Vec::from_iter(before.map(|old| old.object)), vec![cell.object]];
            items.extend(self.side_by_side(values).into_iter().rev());
        }
        items.extend(old.map(|lost| [Some(lost.object), None]));
        items
    }
}
