//! Sets of objects, each with the reasons why it is in a share.

use std::collections::BTreeMap;

use super::BATCH;
use crate::store::{ObjectId, ObjectSet, Reach, Spot};

/// One set of objects for each reason. A frame has few patterns, so this takes a few bits for each object.
#[derive(Default)]
pub struct SpotSet(BTreeMap<Reach, ObjectSet>);

impl SpotSet {
    /// Puts the spot in or takes it out, and tells whether that is a change.
    pub fn set(&mut self, (object, reach): Spot, holds: bool) -> bool {
        let objects = self.0.entry(reach).or_default();
        if holds { objects.insert(object) } else { objects.remove(object) }
    }

    pub fn contains(&self, (object, reach): Spot) -> bool {
        self.0.get(&reach).is_some_and(|objects| objects.contains(object))
    }

    pub fn is_empty(&self) -> bool {
        self.0.values().all(|objects| objects.iter().next().is_none())
    }

    /// The reasons why the object is in the share, sorted.
    pub fn reaches_of(&self, object: ObjectId) -> impl Iterator<Item = Reach> {
        self.0.iter().filter(move |(_, objects)| objects.contains(object)).map(|(reach, _)| *reach)
    }

    pub fn batches(&self) -> impl Iterator<Item = Vec<Spot>> {
        self.0.iter().flat_map(|(reach, objects)| {
            objects
                .batches(BATCH)
                .map(move |batch| batch.into_iter().map(|object| (object, *reach)).collect())
        })
    }
}

impl Extend<Spot> for SpotSet {
    fn extend<I: IntoIterator<Item = Spot>>(&mut self, spots: I) {
        spots.into_iter().for_each(|spot| _ = self.set(spot, true));
    }
}
