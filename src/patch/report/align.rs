//! Which old value became which new one. Both questions are answered in near-linear time, and a poor
//! answer only makes a report longer.

use std::{cmp::Reverse, collections::BTreeMap, hash::Hash, ops::Range};

use foldhash::{HashMap, HashSet};

use super::forest::Forest;
use crate::rdf::TermId;

/// For each key that each side has exactly once, what the two sides have with it.
fn unique<K: Eq + Hash, V: Copy>(sides: [Vec<(K, V)>; 2]) -> Vec<[V; 2]> {
    let mut holders = HashMap::<K, [Vec<V>; 2]>::default();
    for (side, entries) in sides.into_iter().enumerate() {
        entries.into_iter().for_each(|(key, value)| holders.entry(key).or_default()[side].push(value));
    }
    let once = holders.into_values().filter(|[old, new]| old.len() == 1 && new.len() == 1);
    once.map(|[old, new]| [old[0], new[0]]).collect()
}

/// Pairs nested nodes with nodes and lists with lists: by the values that only they share, and then
/// the last one of each side.
pub fn counterparts(forest: &Forest<'_>, sides: &[Vec<TermId>; 2]) -> Vec<[TermId; 2]> {
    let mut pairs = Vec::new();
    for lists in [false, true] {
        let is_wanted = |value: &TermId| match lists {
            true => forest.is_list(*value),
            false => forest.terms.is_blank(*value) && !forest.is_list(*value),
        };
        let nodes =
            sides.each_ref().map(|values| values.iter().copied().filter(is_wanted).collect::<Vec<_>>());
        let features = |node: &TermId| {
            let own: Vec<_> = match forest.items(*node) {
                Some(items) => items.into_iter().map(|item| (None, item)).collect(),
                None => forest
                    .properties(*node)
                    .iter()
                    .map(|(predicate, value)| (Some(*predicate), *value))
                    .collect(),
            };
            let node = *node;
            own.into_iter().map(move |(predicate, value)| ((predicate, forest.fingerprint(value)), node))
        };
        let mut votes = BTreeMap::<_, usize>::new();
        for pair in unique(nodes.each_ref().map(|nodes| nodes.iter().flat_map(features).collect())) {
            *votes.entry(pair).or_default() += 1;
        }
        let mut ranked: Vec<_> = votes.into_iter().collect();
        ranked.sort_by_key(|(_, votes)| Reverse(*votes));
        let mut taken = HashSet::default();
        for (pair, _) in ranked {
            if !pair.iter().any(|node| taken.contains(node)) {
                taken.extend(pair);
                pairs.push(pair);
            }
        }
        let left = nodes.map(|nodes| {
            nodes.into_iter().filter(|node| !taken.contains(node)).map(|node| ((), node)).collect()
        });
        pairs.extend(unique(left));
    }
    pairs
}

/// The stretches in which two lists differ (patience diff, one level deep).
pub fn gaps<T: Copy + Eq + Hash>(old: &[T], new: &[T]) -> Vec<[Range<usize>; 2]> {
    let trimmed = |[mut lost, mut gained]: [Range<usize>; 2]| {
        while !lost.is_empty() && !gained.is_empty() && old[lost.start] == new[gained.start] {
            (lost.start, gained.start) = (lost.start + 1, gained.start + 1);
        }
        while !lost.is_empty() && !gained.is_empty() && old[lost.end - 1] == new[gained.end - 1] {
            (lost.end, gained.end) = (lost.end - 1, gained.end - 1);
        }
        [lost, gained]
    };
    let [lost, gained] = trimmed([0..old.len(), 0..new.len()]);
    let mut anchors = unique([
        lost.clone().map(|position| (old[position], position)).collect(),
        gained.clone().map(|position| (new[position], position)).collect(),
    ]);
    anchors.sort_unstable();
    let (mut gaps, mut start) = (Vec::new(), [lost.start, gained.start]);
    for [from, to] in rising(&anchors).into_iter().chain([[lost.end, gained.end]]) {
        gaps.push(trimmed([start[0]..from, start[1]..to]));
        start = [from + 1, to + 1];
    }
    gaps.retain(|[lost, gained]| !lost.is_empty() || !gained.is_empty());
    gaps
}

/// A longest series of the sorted anchors whose new positions rise too.
fn rising(anchors: &[[usize; 2]]) -> Vec<[usize; 2]> {
    let (mut tops, mut before) = (Vec::<usize>::new(), Vec::new());
    for (index, [_, to]) in anchors.iter().enumerate() {
        let pile = tops.partition_point(|top| anchors[*top][1] < *to);
        before.push(pile.checked_sub(1).map(|below| tops[below]));
        match tops.get_mut(pile) {
            Some(top) => *top = index,
            None => tops.push(index),
        }
    }
    let backward = std::iter::successors(tops.last().copied(), |index| before[*index]);
    let mut series: Vec<_> = backward.map(|index| anchors[index]).collect();
    series.reverse();
    series
}
