//! Pairs the old blank values of one property with the new ones, by how alike they are.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, VecDeque},
};

use foldhash::{HashMap, HashSet};

use super::sequence::unique;
use crate::rdf::TermId;

/// A shared name counts as much as this many other shared values.
const NAME_VOTES: usize = 8;

/// A digest of something that a node says.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Feature {
    /// A value that names it, such as its label.
    Name(u64),
    Value(u64),
    /// Something that does not make two nodes similar, but can tell a node from its siblings: its type, or all its
    /// statements except those of one property.
    Hint(u64),
}

type Features = HashSet<Feature>;

pub trait Describe {
    /// Equal for nodes that say the same.
    fn digest(&self, node: TermId) -> u64;
    fn features(&self, side: usize, node: TermId) -> Features;
}

/// Whether each of the two nodes shares at least half of its values with the other.
fn are_similar(both: [&Features; 2]) -> bool {
    let is_value = |feature: &&Feature| !matches!(feature, Feature::Hint(_));
    let shared = both[0].intersection(both[1]).filter(is_value).count();
    shared > 0 && both.iter().all(|features| features.iter().filter(is_value).count() <= 2 * shared)
}

fn have_other_names(both: [&Features; 2]) -> bool {
    let is_name = |feature: &Feature| matches!(feature, Feature::Name(_));
    both.iter().all(|features| features.iter().any(is_name)) && !both[0].intersection(both[1]).any(is_name)
}

/// Pairs the old and new `siblings` that have no partner yet: first equal nodes, then nodes that share a feature which
/// no other sibling has, and then similar nodes. A node that is like no other stays unpaired, unless each side has only
/// one node.
pub fn counterparts(
    siblings: &[Vec<TermId>; 2],
    is_free: impl Fn(TermId) -> bool,
    nodes: &impl Describe,
) -> Vec<[TermId; 2]> {
    if let ([old], [new]) = (&siblings[0][..], &siblings[1][..]) {
        return Vec::from_iter((is_free(*old) && is_free(*new)).then_some([*old, *new]));
    }
    let mut free: HashSet<_> = siblings.iter().flatten().copied().filter(|node| is_free(*node)).collect();
    let mut equals = HashMap::<_, VecDeque<_>>::default();
    for new in siblings[1].iter().filter(|node| free.contains(*node)) {
        equals.entry(nodes.digest(*new)).or_default().push_back(*new);
    }
    let equal = |old: &TermId| Some([*old, equals.get_mut(&nodes.digest(*old))?.pop_front()?]);
    let mut pairs: Vec<_> =
        siblings[0].iter().filter(|node| free.contains(*node)).filter_map(equal).collect();
    pairs.iter().flatten().for_each(|node| _ = free.remove(node));
    if !siblings.iter().all(|side| side.iter().any(|node| free.contains(node))) {
        return pairs;
    }

    let described = |side: usize| siblings[side].iter().map(move |node| (*node, nodes.features(side, *node)));
    let features: HashMap<_, _> = described(0).chain(described(1)).collect();
    for among_all in [true, false] {
        let said = siblings.each_ref().map(|side| {
            let voters = side.iter().filter(|node| among_all || free.contains(*node));
            voters.flat_map(|node| features[node].iter().map(|feature| (*feature, *node))).collect()
        });
        let mut votes = BTreeMap::<_, usize>::new();
        for (feature, pair) in unique(said) {
            *votes.entry(pair).or_default() +=
                if matches!(feature, Feature::Name(_)) { NAME_VOTES } else { 1 };
        }
        let mut ranked: Vec<_> = votes.into_iter().collect();
        ranked.sort_by_key(|(_, votes)| Reverse(*votes));
        for (pair, _) in ranked {
            let both = pair.map(|node| &features[&node]);
            if pair.iter().all(|node| free.contains(node))
                && ((among_all && !have_other_names(both)) || are_similar(both))
            {
                pair.iter().for_each(|node| _ = free.remove(node));
                pairs.push(pair);
            }
        }
    }
    pairs
}
