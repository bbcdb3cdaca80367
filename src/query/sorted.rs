//! A sorted set of statements' keys that takes about five bytes for each.
//!
//! Keys that follow each other differ little, so a block stores only the differences: the first column that
//! differs with how much it grows, and then how much each later column changes.

use std::{collections::BTreeMap, iter};

/// The numbers of a statement's terms in some order. The default graph is 0.
pub type Key = [u32; 4];

/// The most keys in a block. A lookup decodes half a block on average, and a change rewrites a whole block.
const BLOCK_KEYS: usize = 48;
/// A block's share of the map, and what the allocator rounds up.
const BLOCK_OVERHEAD: usize = 72;

fn push_number(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn read_number(bytes: &mut &[u8]) -> Option<u64> {
    let (mut number, mut shift) = (0, 0);
    loop {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
        shift += 7;
    }
}

/// The `keys` must be sorted, and greater than `previous`.
pub fn pack(mut previous: Key, keys: &[Key]) -> Box<[u8]> {
    let mut out = Vec::with_capacity(8 * keys.len());
    for key in keys {
        let first = (0..3).find(|column| key[*column] != previous[*column]).unwrap_or(3);
        push_number(u64::from(key[first] - previous[first]) << 2 | first as u64, &mut out);
        for column in first + 1..4 {
            // The sign goes into the lowest bit, so that a small decrease is a small number too.
            let change = key[column].wrapping_sub(previous[column]).cast_signed();
            push_number((change << 1 ^ change >> 31).cast_unsigned().into(), &mut out);
        }
        previous = *key;
    }
    out.as_slice().into()
}

pub fn unpack(mut key: Key, mut bytes: &[u8]) -> impl Iterator<Item = Key> {
    iter::from_fn(move || {
        let head = read_number(&mut bytes)?;
        let first = (head & 3) as usize;
        key[first] += (head >> 2) as u32;
        for term in &mut key[first + 1..] {
            let change = read_number(&mut bytes)? as u32;
            *term = term.wrapping_add(change >> 1 ^ (change & 1).wrapping_neg());
        }
        Some(key)
    })
}

#[derive(Default)]
pub struct SortedKeys {
    /// Each block's first key, with the others packed.
    blocks: BTreeMap<Key, Box<[u8]>>,
    packed_bytes: usize,
}

fn keys_of(first: Key, others: &[u8]) -> impl Iterator<Item = Key> {
    iter::once(first).chain(unpack(first, others))
}

impl SortedKeys {
    pub fn bytes(&self) -> usize {
        self.packed_bytes + self.blocks.len() * BLOCK_OVERHEAD
    }

    /// The first key of the block in which `key` belongs.
    fn block_of(&self, key: Key) -> Option<Key> {
        self.blocks
            .range(..=key)
            .next_back()
            .or_else(|| self.blocks.first_key_value())
            .map(|(first, _)| *first)
    }

    pub fn starting_at(&self, start: Key) -> impl Iterator<Item = Key> + '_ {
        let blocks = self.blocks.range(self.block_of(start).unwrap_or(start)..);
        blocks.flat_map(|(first, others)| keys_of(*first, others)).skip_while(move |key| *key < start)
    }

    pub fn insert(&mut self, keys: Vec<Key>) {
        self.change(keys, |block, added| {
            block.extend(added);
            // This sort merges the two runs.
            block.sort();
            block.dedup();
        });
    }

    pub fn remove(&mut self, keys: Vec<Key>) {
        self.change(keys, |block, removed| block.retain(|key| removed.binary_search(key).is_err()));
    }

    /// Calls `edit` on each affected block, with the `keys` that belong in that block.
    fn change(&mut self, mut keys: Vec<Key>, edit: fn(&mut Vec<Key>, &[Key])) {
        keys.sort_unstable();
        let (mut rest, mut block) = (keys.as_slice(), Vec::new());
        while let Some(&next) = rest.first() {
            block.clear();
            if let Some((first, others)) =
                self.block_of(next).and_then(|first| self.blocks.remove_entry(&first))
            {
                self.packed_bytes -= others.len();
                block.extend(keys_of(first, &others));
            }
            let end = self.blocks.range(next..).next();
            let inside;
            (inside, rest) =
                rest.split_at(end.map_or(rest.len(), |(end, _)| rest.partition_point(|key| key < end)));
            edit(&mut block, inside);
            let pieces = block.len().div_ceil(BLOCK_KEYS).max(1);
            for piece in block.chunks(block.len().div_ceil(pieces).max(1)) {
                let others = pack(piece[0], &piece[1..]);
                self.packed_bytes += others.len();
                self.blocks.insert(piece[0], others);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_set_has_what_a_plain_set_has() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut key = || [(); 4].map(|()| [0, 1, 2, 200, 1 << 31, u32::MAX][random.usize(..6)]);
        let (mut packed, mut plain) = (SortedKeys::default(), BTreeSet::new());
        for round in 0..200 {
            let keys: Vec<_> = (0..round % 13 * 20).map(|_| key()).collect();
            if round % 3 == 0 {
                plain.retain(|key| !keys.contains(key));
                packed.remove(keys);
            } else {
                plain.extend(keys.iter().copied());
                packed.insert(keys);
            }
            let start = key();
            assert!(packed.starting_at(start).eq(plain.range(start..).copied()), "round {round}");
        }
        packed.remove(plain.into_iter().collect());
        assert_eq!(packed.bytes(), 0);
    }
}
