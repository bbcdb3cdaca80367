//! Pairs old nodes or clusters with new ones by their sketches, in linear time.

use std::{cmp::Reverse, hash::Hash};

use foldhash::HashMap;

use super::sketch::{Mark, Sketch};

/// A mark that more than this many old sketches have is too common to find candidates by.
const COMMON: usize = 16;
/// A new sketch is compared in full with at most this many old ones.
const CANDIDATES: usize = 8;

/// What to do where a sketch has two equally good partners.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ties {
    TakeFirst,
    /// Like `Refuse` where one old sketch has become several new ones, and otherwise like `TakeFirst`.
    RefuseCopies,
    /// The tied sketches get no partner, neither in this step nor in a later one.
    Refuse,
}

impl Ties {
    /// Whether so many old and new sketches, all equally good for each other, stay without partners.
    fn refuses(self, old: usize, new: usize) -> bool {
        match self {
            Self::TakeFirst => false,
            Self::RefuseCopies => old == 1 && new > 1,
            Self::Refuse => old > 1 || new > 1,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Free,
    Paired,
    Tied,
}

/// A pairing in progress. Each call of `equal` or `best` pairs some of the sketches that are still free.
pub struct Pairing<'a> {
    old: &'a [Sketch],
    new: &'a [Sketch],
    old_status: Vec<Status>,
    new_status: Vec<Status>,
    /// Positions among the old and the new sketches.
    pub pairs: Vec<(usize, usize)>,
}

fn free(status: &[Status]) -> impl DoubleEndedIterator<Item = usize> {
    (0..status.len()).filter(|index| status[*index] == Status::Free)
}

impl<'a> Pairing<'a> {
    pub fn new(old: &'a [Sketch], new: &'a [Sketch]) -> Self {
        let status = |sketches: &[Sketch]| vec![Status::Free; sketches.len()];
        Self { old, new, old_status: status(old), new_status: status(new), pairs: Vec::new() }
    }

    fn pair(&mut self, old: usize, new: usize) {
        (self.old_status[old], self.new_status[new]) = (Status::Paired, Status::Paired);
        self.pairs.push((old, new));
    }

    /// The new sketches that were left alone because of a tie.
    pub fn tied(&self) -> impl Iterator<Item = usize> {
        (0..self.new.len()).filter(|new| self.new_status[*new] == Status::Tied)
    }

    /// Pairs the sketches that have the same key, in order. A sketch with no key is passed over.
    pub fn equal<K: Eq + Hash>(&mut self, key: impl Fn(&'a Sketch) -> Option<K>, ties: Ties) {
        let mut groups = HashMap::<K, [Vec<usize>; 2]>::default();
        for (side, (sketches, status)) in
            [(self.old, &self.old_status), (self.new, &self.new_status)].into_iter().enumerate()
        {
            for (index, key) in free(status).filter_map(|index| Some((index, key(&sketches[index])?))) {
                groups.entry(key).or_default()[side].push(index);
            }
        }
        let mut groups: Vec<_> =
            groups.into_values().filter(|[old, new]| old.len() * new.len() > 0).collect();
        groups.sort_unstable();
        for [old, new] in groups {
            if ties.refuses(old.len(), new.len()) {
                old.into_iter().for_each(|old| self.old_status[old] = Status::Tied);
                new.into_iter().for_each(|new| self.new_status[new] = Status::Tied);
            } else {
                old.into_iter().zip(new).for_each(|(old, new)| self.pair(old, new));
            }
        }
    }

    /// Pairs sketches that have one of their `marks` in common, the best `score` first. Two sketches whose score is
    /// `None` are never paired.
    pub fn best<S: Ord + Copy>(
        &mut self,
        marks: impl Fn(&Sketch) -> Vec<Mark>,
        score: impl Fn(&Sketch, &Sketch) -> Option<S>,
        ties: Ties,
    ) {
        let mut scored: Vec<_> = (self.candidates(marks).into_iter())
            .filter_map(|(old, new)| Some((Reverse(score(&self.old[old], &self.new[new])?), old, new)))
            .collect();
        scored.sort_unstable();
        for level in scored.chunk_by(|one, other| one.0 == other.0) {
            let is_open = |this: &Self, old: usize, new: usize| {
                this.old_status[old] == Status::Free && this.new_status[new] == Status::Free
            };
            let open: Vec<_> = level
                .iter()
                .map(|(_, old, new)| (*old, *new))
                .filter(|(old, new)| is_open(self, *old, *new))
                .collect();
            let (mut of_old, mut of_new) = (HashMap::<_, usize>::default(), HashMap::<_, usize>::default());
            for (old, new) in &open {
                *of_old.entry(*old).or_default() += 1;
                *of_new.entry(*new).or_default() += 1;
            }
            for (old, new) in open {
                if ties.refuses(of_new[&new], of_old[&old]) {
                    (self.old_status[old], self.new_status[new]) = (Status::Tied, Status::Tied);
                } else if is_open(self, old, new) {
                    self.pair(old, new);
                }
            }
        }
    }

    /// For each free new sketch, the free old ones that have most of its rare marks.
    fn candidates(&self, marks: impl Fn(&Sketch) -> Vec<Mark>) -> Vec<(usize, usize)> {
        let mut index = HashMap::<Mark, Vec<usize>>::default();
        for old in free(&self.old_status) {
            marks(&self.old[old]).into_iter().for_each(|mark| index.entry(mark).or_default().push(old));
        }
        index.retain(|_, olds| olds.len() <= COMMON);
        let mut candidates = Vec::new();
        for new in free(&self.new_status).take_while(|_| !index.is_empty()) {
            let mut hits: Vec<_> =
                marks(&self.new[new]).iter().filter_map(|mark| index.get(mark)).flatten().copied().collect();
            hits.sort_unstable();
            let mut ranked: Vec<_> =
                hits.chunk_by(usize::eq).map(|run| (Reverse(run.len()), run[0])).collect();
            ranked.sort_unstable();
            candidates.extend(ranked.into_iter().take(CANDIDATES).map(|(_, old)| (old, new)));
        }
        candidates
    }
}
