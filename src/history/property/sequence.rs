//! What two sequences have in common, in near-linear time.

use std::{hash::Hash, ops::Range};

use foldhash::HashMap;

/// The most insertions and removals for which the shortest edit is looked for.
const MAX_EDITS: usize = 256;

/// A position in the old sequence, and one in the new.
type Match = [usize; 2];

/// The keys that occur exactly once on each side, each with its two values, in no order.
pub fn unique<K: Eq + Hash, V: Copy>(sides: [Vec<(K, V)>; 2]) -> Vec<(K, [V; 2])> {
    let mut holders = HashMap::<K, [(usize, Option<V>); 2]>::default();
    for (side, entries) in sides.into_iter().enumerate() {
        for (key, value) in entries {
            let held = &mut holders.entry(key).or_insert([(0, None); 2])[side];
            *held = (held.0 + 1, Some(value));
        }
    }
    let once = |(key, held): (K, [(usize, Option<V>); 2])| match held {
        [(1, Some(old)), (1, Some(new))] => Some((key, [old, new])),
        _ => None,
    };
    holders.into_iter().filter_map(once).collect()
}

/// The positions of equal items, in order. Sequences that differ much are first cut at the items that occur once in
/// each.
pub fn common(old: &[u64], new: &[u64]) -> Vec<Match> {
    if let Some(matches) = shortest_edit(old, new) {
        return matches;
    }
    let once = unique([old, new].map(|items| items.iter().copied().zip(0..).collect()));
    let mut matches = rising(once.into_iter().map(|(_, positions)| positions).collect());
    for [lost, gained] in gaps(&matches, [old.len(), new.len()]) {
        let (start, old, new) = ([lost.start, gained.start], &old[lost], &new[gained]);
        let found = shortest_edit(old, new).unwrap_or_else(|| equal_ends(old, new));
        matches.extend(found.into_iter().map(|[from, to]| [start[0] + from, start[1] + to]));
    }
    matches.sort_unstable();
    matches
}

/// The stretches before, between and after the matches in which both sequences have items.
pub fn gaps(matches: &[Match], lengths: [usize; 2]) -> Vec<[Range<usize>; 2]> {
    let (mut gaps, mut start) = (Vec::new(), [0, 0]);
    for &[from, to] in matches.iter().chain([&lengths]) {
        if start[0] < from && start[1] < to {
            gaps.push([start[0]..from, start[1]..to]);
        }
        start = [from + 1, to + 1];
    }
    gaps
}

fn equal_run<'a>(old: impl Iterator<Item = &'a u64>, new: impl Iterator<Item = &'a u64>) -> usize {
    old.zip(new).take_while(|(old, new)| old == new).count()
}

fn equal_ends(old: &[u64], new: &[u64]) -> Vec<Match> {
    let start = equal_run(old.iter(), new.iter());
    let end = equal_run(old[start..].iter().rev(), new[start..].iter().rev());
    (0..start).map(|at| [at, at]).chain((1..=end).map(|back| [old.len() - back, new.len() - back])).collect()
}

/// The items that a shortest edit keeps (Myers, 1986), unless it is longer than [`MAX_EDITS`].
fn shortest_edit(old: &[u64], new: &[u64]) -> Option<Vec<Match>> {
    // `rounds[edits][removals]` is the run of equal items that ends the furthest path with that many
    // edits: its positions in `old`, and the removals of the path that it extends.
    let mut rounds = Vec::<Vec<(Range<usize>, usize)>>::new();
    let in_new = |from: usize, edits: usize, removals: usize| from + edits - 2 * removals;
    for edits in 0..=MAX_EDITS {
        let mut round = Vec::with_capacity(edits + 1);
        for removals in 0..=edits {
            let end_of = |before: usize| Some(rounds.last()?.get(before)?.0.end);
            let inserting = end_of(removals).map(|end| (end, removals));
            let removing = removals.checked_sub(1).and_then(|before| Some((end_of(before)? + 1, before)));
            let (from, before) = inserting.max(removing).unwrap_or((0, 0));
            let to = in_new(from, edits, removals);
            let run = equal_run(old.iter().skip(from), new.iter().skip(to));
            round.push((from..from + run, before));
            if from + run >= old.len() && to + run >= new.len() {
                rounds.push(round);
                let (mut matches, mut removals) = (Vec::new(), removals);
                for (edits, round) in rounds.iter().enumerate().rev() {
                    let (run, before) = round[removals].clone();
                    matches.extend(run.rev().map(|from| [from, in_new(from, edits, removals)]));
                    removals = before;
                }
                matches.reverse();
                return Some(matches);
            }
        }
        rounds.push(round);
    }
    None
}

/// A longest series of the matches in which both positions rise.
pub fn rising(mut matches: Vec<Match>) -> Vec<Match> {
    matches.sort_unstable();
    let (mut tops, mut before) = (Vec::<usize>::new(), Vec::new());
    for (index, [_, to]) in matches.iter().enumerate() {
        let pile = tops.partition_point(|top| matches[*top][1] < *to);
        before.push(pile.checked_sub(1).map(|below| tops[below]));
        match tops.get_mut(pile) {
            Some(top) => *top = index,
            None => tops.push(index),
        }
    }
    let backward = std::iter::successors(tops.last().copied(), |index| before[*index]);
    let mut series: Vec<_> = backward.map(|index| matches[index]).collect();
    series.reverse();
    series
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_are_equal_items_in_order_and_a_small_edit_loses_no_others() {
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (kinds, edits) = (random.u64(1..2000), if seed % 30 == 0 { 600 } else { random.usize(..6) });
            let kinds = if random.bool() { kinds } else { 2 };
            let old: Vec<_> = (0..random.usize(..edits * 3 + 30)).map(|_| random.u64(..kinds)).collect();
            let (mut new, mut removed) = (old.clone(), 0);
            for _ in 0..edits {
                if random.bool() && !new.is_empty() {
                    new.remove(random.usize(..new.len()));
                    removed += 1;
                } else {
                    new.insert(random.usize(..=new.len()), random.u64(..kinds));
                }
            }
            let matches = common(&old, &new);
            assert!(matches.iter().all(|[from, to]| old[*from] == new[*to]), "{seed}");
            assert!(matches.is_sorted_by(|one, next| one[0] < next[0] && one[1] < next[1]), "{seed}");
            assert!(edits > MAX_EDITS || matches.len() + removed >= old.len(), "{seed}");
        }
    }
}
