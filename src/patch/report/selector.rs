//! Says which of several blank values is meant, as in `[name=normal]`.

use foldhash::{HashMap, HashSet};

use super::wording::{Wording, shortened};
use crate::{
    history::property::{Alignment, Leaf, Pair, naming_rank},
    rdf::Term,
};

/// The most values that are given where no single one tells a node from its siblings.
const MAX_VALUES: usize = 4;

pub struct Selectors<'a> {
    alignment: &'a Alignment<'a>,
    /// For each value, how many of the siblings have it in either state.
    holders: HashMap<Leaf, usize>,
    siblings: usize,
}

/// The values below a node in each of its states.
fn leaves(alignment: &Alignment<'_>, node: Pair) -> Vec<Vec<Leaf>> {
    let states = node.into_iter().zip(&alignment.graphs);
    states.filter_map(|(node, graph)| Some(graph.leaves(alignment.terms, node?))).collect()
}

impl<'a> Selectors<'a> {
    pub fn new(alignment: &'a Alignment<'a>, siblings: &[Pair]) -> Self {
        let mut holders = HashMap::default();
        for sibling in siblings {
            for leaf in HashSet::from_iter(leaves(alignment, *sibling).into_iter().flatten()) {
                *holders.entry(leaf).or_default() += 1;
            }
        }
        Self { alignment, holders, siblings: siblings.len() }
    }

    /// A selector for `node`: a value that it keeps and that its siblings lack, if possible a name. The selector is
    /// empty if the node keeps no such value, since the old values in the report then identify it.
    pub fn of(&self, node: Pair, wording: &Wording) -> String {
        let terms = self.alignment.terms;
        let mut states = leaves(self.alignment, node);
        let mut kept = states.pop().unwrap_or_default();
        if let Some(old) = states.pop().map(HashSet::from_iter) {
            kept.retain(|leaf| old.contains(leaf));
        }
        let holders = |leaf: &Leaf| self.holders.get(leaf).copied().unwrap_or(1);
        kept.retain(|leaf| holders(leaf) < self.siblings.max(2));
        kept.sort_by_cached_key(|leaf| {
            let rank = leaf.path.last().and_then(|property| naming_rank(terms, *property));
            let is_typed = matches!(terms.get(leaf.value), Term::Literal(_))
                && terms.spelling(leaf.value).ends_with('>');
            (holders(leaf) > 1, rank.unwrap_or(usize::MAX), holders(leaf), leaf.path.len(), is_typed)
        });
        kept.truncate(if kept.first().is_some_and(|best| holders(best) == 1) { 1 } else { MAX_VALUES });
        let condition = |Leaf { path, value }: &Leaf| {
            let text = wording.value(terms, path.last().copied(), *value, false);
            let text =
                shortened(text.strip_prefix('"').and_then(|text| text.strip_suffix('"')).unwrap_or(&text));
            let path: Vec<_> = path.iter().map(|property| wording.property(terms, *property)).collect();
            if path.is_empty() { text } else { format!("{}={text}", path.join(".")) }
        };
        let conditions: Vec<_> = kept.iter().map(condition).collect();
        if conditions.is_empty() { String::new() } else { format!("[{}]", conditions.join(", ")) }
    }
}
