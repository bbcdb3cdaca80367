//! A set of objects that takes a few bits for each.

use std::collections::BTreeMap;

use crate::store::ObjectId;

/// Bit n of the word with the key k is the object 64 * k + n.
#[derive(Default)]
pub struct ObjectSet(BTreeMap<i64, u64>);

fn bit(object: ObjectId) -> u64 {
    1 << (object.0 & 63)
}

impl ObjectSet {
    pub fn insert(&mut self, object: ObjectId) {
        *self.0.entry(object.0 >> 6).or_default() |= bit(object);
    }

    pub fn contains(&self, object: ObjectId) -> bool {
        self.0.get(&(object.0 >> 6)).is_some_and(|word| word & bit(object) != 0)
    }

    pub fn count(&self) -> usize {
        self.0.values().map(|word| word.count_ones() as usize).sum()
    }

    /// The objects with a higher number, in order.
    pub fn after(&self, last: ObjectId) -> impl Iterator<Item = ObjectId> {
        let objects = self.0.range(last.0 >> 6..).flat_map(|(key, word)| {
            (0..64)
                .map(move |place| ObjectId(key << 6 | place))
                .filter(move |object| word & bit(*object) != 0)
        });
        objects.filter(move |object| *object > last)
    }
}
