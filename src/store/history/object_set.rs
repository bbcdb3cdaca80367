//! Sets of objects by their numbers.

use std::iter;

use crate::store::ObjectId;

/// Objects as bits. Numbers are given out in sequence, so a set of a million objects takes 125 kB at most.
#[derive(Clone, Default)]
pub struct ObjectSet(Vec<u64>);

/// The word that holds an object, and its bit there.
fn place(object: ObjectId) -> (usize, u64) {
    (usize::try_from(object.0 >> 6).unwrap_or_default(), 1 << (object.0 & 63))
}

impl ObjectSet {
    /// Tells whether the object is new in the set.
    pub fn insert(&mut self, object: ObjectId) -> bool {
        let (word, bit) = place(object);
        if word >= self.0.len() {
            self.0.resize(word + 1, 0);
        }
        let bits = &mut self.0[word];
        std::mem::replace(bits, *bits | bit) & bit == 0
    }

    /// Tells whether the object was in the set.
    pub fn remove(&mut self, object: ObjectId) -> bool {
        let (word, bit) = place(object);
        self.0.get_mut(word).is_some_and(|bits| std::mem::replace(bits, *bits & !bit) & bit != 0)
    }

    pub fn contains(&self, object: ObjectId) -> bool {
        let (word, bit) = place(object);
        self.0.get(word).is_some_and(|bits| bits & bit != 0)
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|bits| bits.count_ones() as usize).sum()
    }

    /// In the order of their numbers.
    pub fn iter(&self) -> impl Iterator<Item = ObjectId> {
        self.after(ObjectId::default())
    }

    /// The objects with a higher number, in order.
    pub fn after(&self, last: ObjectId) -> impl Iterator<Item = ObjectId> {
        let words = self.0.iter().enumerate().skip(place(last).0).filter(|(_, bits)| **bits != 0);
        let objects = words.flat_map(|(word, bits)| {
            (0..64).filter(move |bit| bits >> bit & 1 == 1).map(move |bit| ObjectId((word as i64) << 6 | bit))
        });
        objects.filter(move |object| *object > last)
    }

    /// The objects in order, `size` at a time.
    pub fn batches(&self, size: usize) -> impl Iterator<Item = Vec<ObjectId>> {
        let mut rest = self.iter();
        iter::from_fn(move || {
            Some(Vec::from_iter(rest.by_ref().take(size))).filter(|batch| !batch.is_empty())
        })
    }
}

impl FromIterator<ObjectId> for ObjectSet {
    fn from_iter<I: IntoIterator<Item = ObjectId>>(objects: I) -> Self {
        let mut set = Self::default();
        set.extend(objects);
        set
    }
}

impl Extend<ObjectId> for ObjectSet {
    fn extend<I: IntoIterator<Item = ObjectId>>(&mut self, objects: I) {
        objects.into_iter().for_each(|object| _ = self.insert(object));
    }
}
