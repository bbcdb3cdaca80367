//! Going through the objects at a point of history, in batches.

use foldhash::HashMap;

use super::Snapshot;
use crate::{
    gateway::Result,
    history::{PostingKey, Version},
    object::VersionIri,
    rdf::{Canonical, Iri},
    store::{DatasetSession, ObjectId, Point},
};

/// An object at a point of history.
pub struct Current {
    pub id: ObjectId,
    pub version: VersionIri,
    /// `None` if the version is erased.
    pub content: Option<Canonical>,
}

/// Goes through the current objects in batches: those that ever had one of the postings, in the
/// order of their numbers, or else all, in the order of their IRIs.
#[derive(Default)]
pub struct Scan<'a> {
    pub after: ObjectId,
    pub keys: Option<&'a [PostingKey]>,
    pub prefix: &'a str,
}

impl Scan<'_> {
    /// The current ones among the next `size` objects; `None` at the end.
    pub fn next(&mut self, snapshot: &mut Snapshot<'_>, size: usize) -> Result<Option<Vec<Current>>> {
        snapshot.db.forget_ids();
        let mut objects = match self.keys {
            Some(keys) => snapshot.db.posted_after(keys, self.after, size)?,
            None => {
                let after = snapshot.db.iris([self.after])?.remove(&self.after);
                snapshot.db.objects_after(self.prefix, after.as_ref(), size)?
            }
        };
        let Some((last, _)) = objects.last() else { return Ok(None) };
        self.after = *last;
        objects.retain(|(_, iri)| iri.starts_with(self.prefix));
        snapshot.current(objects).map(Some)
    }
}

/// Loads those of the objects that exist at a point.
pub fn current(
    db: &mut DatasetSession,
    point: &Point,
    objects: Vec<(ObjectId, Iri)>,
) -> Result<Vec<Current>> {
    let states = db.states(point, objects.iter().map(|(id, _)| *id))?;
    let live = |(id, iri): (ObjectId, Iri)| {
        Some((id, states.get(&id).filter(|state| state.is_live())?.version.of(&iri)))
    };
    let (ids, versions): (Vec<_>, Vec<_>) = objects.into_iter().filter_map(live).unzip();
    let mut stored: HashMap<_, _> = db.versions(&versions)?.into_iter().collect();
    let current = |(id, version)| Current {
        id,
        content: stored.remove(&version).and_then(|stored: Version| stored.content),
        version,
    };
    Ok(ids.into_iter().zip(versions).map(current).collect())
}

impl Snapshot<'_> {
    pub fn current(&mut self, objects: Vec<(ObjectId, Iri)>) -> Result<Vec<Current>> {
        current(&mut self.db, &self.point, objects)
    }
}
