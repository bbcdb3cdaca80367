//! The statements and clusters that one part of a diff loses and another gains. They have only moved from one
//! object to another, which is no change.
//!
//! Few diffs have any, so a first pass over the parts only fills a filter of a fixed size. A second pass keeps the
//! hashes that the filter has on both sides.

use super::{Diff, Sides};
use crate::rdf::{Budget, Canonical, Hash, TooComplex};

/// The first half of the SHA-256 of a statement without blank nodes, or of a cluster with its pointers.
type UnitHash = u128;

const FILTER_BITS: usize = 1 << 27;

impl Diff {
    /// The hashes of a side's statements without blank nodes, and then those of its clusters.
    fn unit_hashes(&self, side: usize, budget: &Budget) -> Result<Vec<UnitHash>, TooComplex> {
        let half = |hash: Hash| UnitHash::from_be_bytes(std::array::from_fn(|at| hash.as_bytes()[at]));
        let (side, mut hashes, mut line) = (&self.sides[side], Vec::new(), String::new());
        for quad in &side.ground {
            line.clear();
            self.terms.write_quad(&mut line, quad, |_, _| {});
            hashes.push(half(Hash::of(&line)));
        }
        for cluster in &side.clusters {
            hashes.push(half(Canonical::new(&self.terms, &self.marks.on(cluster), budget)?.hash()));
        }
        Ok(hashes)
    }
}

/// A bit set for each side, indexed by the low bits of the hashes that the side has.
pub struct MoveFilter(Sides<Vec<u64>>);

/// The word of a filter that has the hash, and its bit there.
fn place(hash: UnitHash) -> (usize, u64) {
    (hash as usize % FILTER_BITS / 64, 1 << (hash % 64))
}

impl Default for MoveFilter {
    fn default() -> Self {
        Self([(); 2].map(|()| vec![0; FILTER_BITS / 64]))
    }
}

impl MoveFilter {
    pub const BYTES: usize = 2 * FILTER_BITS / 8;

    pub fn note(&mut self, part: &Diff, budget: &Budget) -> Result<(), TooComplex> {
        for (side, words) in self.0.iter_mut().enumerate() {
            part.unit_hashes(side, budget)?.into_iter().map(place).for_each(|(word, bit)| words[word] |= bit);
        }
        Ok(())
    }

    pub fn suspects_any(&self) -> bool {
        self.0[0].iter().zip(&self.0[1]).any(|(lost, gained)| lost & gained != 0)
    }

    /// Adds to `suspects` the hashes of what the part loses and gains, if the filter has them on the other side too.
    pub fn collect(
        &self,
        part: &Diff,
        budget: &Budget,
        suspects: &mut Sides<Vec<UnitHash>>,
    ) -> Result<(), TooComplex> {
        for (side, suspects) in suspects.iter_mut().enumerate() {
            let is_on_other_side = |(word, bit): (usize, u64)| self.0[1 - side][word] & bit != 0;
            suspects.extend(
                part.unit_hashes(side, budget)?.into_iter().filter(|hash| is_on_other_side(place(*hash))),
            );
        }
        Ok(())
    }
}

/// The hashes of the statements and clusters that have moved.
#[derive(Default)]
pub struct Moves {
    /// Sorted. Twin clusters have the same hash, which is here once for each that has moved.
    hashes: Vec<UnitHash>,
    /// For each side, how many copies of a hash this pass has dropped. The count is at the hash's first position.
    dropped: Vec<Sides<u32>>,
}

impl Moves {
    pub fn among([mut lost, mut gained]: Sides<Vec<UnitHash>>) -> Self {
        lost.sort_unstable();
        gained.sort_unstable();
        let mut gained = gained.into_iter().peekable();
        lost.retain(|hash| {
            while gained.next_if(|other| other < hash).is_some() {}
            gained.next_if_eq(hash).is_some()
        });
        drop(gained);
        lost.shrink_to_fit();
        Self { dropped: vec![[0, 0]; lost.len()], hashes: lost }
    }

    pub fn is_empty(&self) -> bool {
        self.hashes.is_empty()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.hashes[..]) + size_of_val(&self.dropped[..])
    }

    /// Makes ready for another pass over the parts.
    pub fn rewind(&mut self) {
        self.dropped.fill([0, 0]);
    }

    /// Takes what has moved out of the next part.
    pub fn drop_from(&mut self, part: &mut Diff, budget: &Budget) -> Result<(), TooComplex> {
        if self.is_empty() {
            return Ok(());
        }
        for side in [0, 1] {
            let mut stays = part.unit_hashes(side, budget)?.into_iter().map(|hash| !self.take(hash, side));
            part.sides[side].ground.retain(|_| stays.next() == Some(true));
            part.sides[side].clusters.retain(|_| stays.next() == Some(true));
        }
        Ok(())
    }

    fn take(&mut self, hash: UnitHash, side: usize) -> bool {
        let first = self.hashes.partition_point(|other| *other < hash);
        let Some(dropped) = self.dropped.get_mut(first).map(|dropped| &mut dropped[side]) else {
            return false;
        };
        let is_left = self.hashes.get(first + *dropped as usize) == Some(&hash);
        *dropped += u32::from(is_left);
        is_left
    }
}
