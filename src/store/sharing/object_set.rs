//! Sets of objects by their numbers.

use std::{collections::BTreeMap, iter};

use crate::store::ObjectId;

/// Objects as bits. Numbers are given out in sequence, so a million objects take under half a megabyte.
#[derive(Clone, Default)]
pub struct ObjectSet(BTreeMap<i64, u64>);

/// The word that holds an object, and its bit there.
fn place(object: ObjectId) -> (i64, u64) {
    (object.0 >> 6, 1 << (object.0 & 63))
}

impl ObjectSet {
    /// Tells whether the object is new in the set.
    pub fn insert(&mut self, object: ObjectId) -> bool {
        let (word, bit) = place(object);
        let bits = self.0.entry(word).or_default();
        std::mem::replace(bits, *bits | bit) & bit == 0
    }

    /// Tells whether the object was in the set.
    pub fn remove(&mut self, object: ObjectId) -> bool {
        let (word, bit) = place(object);
        self.0.get_mut(&word).is_some_and(|bits| std::mem::replace(bits, *bits & !bit) & bit != 0)
    }

    pub fn contains(&self, object: ObjectId) -> bool {
        let (word, bit) = place(object);
        self.0.get(&word).is_some_and(|bits| bits & bit != 0)
    }

    pub fn count(&self) -> usize {
        self.0.values().map(|bits| bits.count_ones() as usize).sum()
    }

    /// In the order of their numbers.
    pub fn iter(&self) -> impl Iterator<Item = ObjectId> {
        self.0.iter().flat_map(|(word, bits)| {
            (0..64).filter(move |bit| bits >> bit & 1 == 1).map(move |bit| ObjectId(word << 6 | bit))
        })
    }

    /// The objects in order, `size` at a time.
    pub fn batches(&self, size: usize) -> impl Iterator<Item = Vec<ObjectId>> {
        let mut rest = self.iter();
        iter::from_fn(move || {
            Some(Vec::from_iter(rest.by_ref().take(size))).filter(|batch| !batch.is_empty())
        })
    }
}

impl Extend<ObjectId> for ObjectSet {
    fn extend<I: IntoIterator<Item = ObjectId>>(&mut self, objects: I) {
        objects.into_iter().for_each(|object| _ = self.insert(object));
    }
}
