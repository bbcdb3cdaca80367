//! A dataset's shapes, and its objects as validation reads them.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use super::{current, frame_at, with_reader};
use crate::{
    gateway::{Error, Gateway, Result},
    history::{PostingKey, Side},
    object::Timestamp,
    rdf::{Canonical, Hash, Iri, Reservation},
    shapes::{Naming, Need, Shapes, Source},
    store::{DatasetSession, Point, Seen, ShapesChange},
};

const CACHED_SHAPES: usize = 32;
const LISTED_AT_ONCE: usize = 10_000;

/// Shapes by the hash of their statements.
#[derive(Default)]
pub struct ShapesCache(Mutex<HashMap<Hash, Arc<Shapes>>>);

impl ShapesCache {
    pub fn get(&self, db: &mut DatasetSession, hash: Hash) -> Result<Arc<Shapes>> {
        let all = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(shapes) = all().get(&hash) {
            return Ok(shapes.clone());
        }
        let (shapes, mut all) = (Arc::new(Shapes::read(db.shapes(hash)?.0.to_dataset(), true)?), all());
        if all.len() >= CACHED_SHAPES {
            all.clear();
        }
        all.insert(hash, shapes.clone());
        Ok(shapes)
    }
}

/// The shapes that a commit at this time was checked against.
pub fn shapes_at(changes: &[ShapesChange], time: Timestamp) -> Option<Hash> {
    changes[..changes.partition_point(|change| change.time < time)].last()?.hash
}

/// The objects at one point of history. An erased version counts as absent.
pub struct StoredObjects<'a> {
    pub gateway: &'a Gateway,
    pub db: &'a mut DatasetSession,
    pub point: &'a Point,
}

impl StoredObjects<'_> {
    /// A function that shortens IRIs to the terms of the point's frame.
    pub fn naming(&mut self) -> Result<Box<Naming<'static>>> {
        let frame = frame_at(self.db, self.point);
        let wording = self.gateway.contexts.compiled_frame(self.db, frame)?.wording();
        Ok(Box::new(move |iri| wording.term(iri)))
    }
}

impl Source for StoredObjects<'_> {
    type Error = Error;

    fn find(&mut self, need: Need<'_>) -> Result<Vec<Iri>> {
        let (nodes, linked) = match need {
            Need::Holders(nodes) => (nodes, &[][..]),
            Need::Referrers(nodes) => (nodes, nodes),
            Need::Everything => {
                let (mut all, mut memory) = (Vec::<Iri>::new(), Reservation::default());
                loop {
                    self.db.forget_ids();
                    let objects = self.db.objects_after("", all.last(), LISTED_AT_ONCE)?;
                    if objects.is_empty() {
                        return Ok(all);
                    }
                    memory.grow(objects.iter().map(|(_, iri)| iri.len() + 50).sum())?;
                    all.extend(objects.into_iter().map(|(_, iri)| iri));
                }
            }
        };
        with_reader(self.db, self.point, &Seen::default(), |reader| {
            let keys = linked.iter().flat_map(|node| PostingKey::of_references(node));
            let mut objects = reader.posted(keys)?;
            objects.extend(reader.holders_of(Side::Current, nodes)?);
            Ok(objects)
        })
    }

    fn load(&mut self, objects: &[Iri]) -> Result<Vec<(Iri, Canonical)>> {
        let ids = self.db.ids(objects)?;
        Ok(current(self.db, self.point, ids)?
            .into_iter()
            .filter_map(|one| Some((one.version.object, one.content?)))
            .collect())
    }
}
