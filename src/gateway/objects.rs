//! Listing the objects at a point of history.

use foldhash::HashMap;

use super::{
    Access, Gateway, Result, page,
    snapshot::{Snapshot, expand_type},
};
use crate::{
    api::{ObjectInfo, ObjectList, ObjectsQuery, PageQuery},
    history::{PostingKey, Version},
    model::{At, DatasetName},
    object::{self, VersionIri},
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

impl Gateway {
    pub fn objects(
        &self,
        access: &Access,
        name: &DatasetName,
        at: Option<&At>,
        filter: &ObjectsQuery,
        query: &PageQuery,
    ) -> Result<ObjectList> {
        let (mut snapshot, position) = match access.share {
            None => self.resume(access, name, at, query)?,
            Some(_) => (self.snapshot_as_guest(access, name, at)?, query.after.as_deref()),
        };
        let (limit, shown) = (page::limit(query)?, snapshot.shown()?);
        let wanted = expand_type(&*snapshot.compiled_frame()?, filter.of_type.as_deref())?;
        let keys: Vec<_> = wanted.iter().map(|wanted| PostingKey::of_type(wanted)).collect();
        let prefix = filter.prefix.as_deref().unwrap_or_default();
        // An object's number would tell a guest how many others there are, so its lists go by IRI.
        let after = match (position, &shown) {
            (None, _) => ObjectId::default(),
            (Some(position), None) => ObjectId(page::parse(position)?),
            (Some(position), Some(shown)) => {
                shown.iter().find(|(_, iri)| **iri == *position).ok_or(page::BAD_CURSOR)?.0
            }
        };
        let mut scan =
            Scan { after, keys: wanted.is_some().then_some(&keys), prefix, only: shown.as_deref() };
        let mut found = Vec::new();
        while found.len() <= limit
            && let Some(batch) = scan.next(&mut snapshot, (limit + 1).max(200))?
        {
            for Current { id, version, content } in batch {
                let types: Vec<_> = object::types(&version.object, &content.unwrap_or_default())
                    .into_iter()
                    .map(Iri::checked)
                    .collect();
                if wanted.as_ref().is_none_or(|wanted| types.contains(wanted)) {
                    found.push((
                        id,
                        ObjectInfo {
                            object: version.object.clone(),
                            hash: version.id.hash,
                            time: version.id.time,
                            version,
                            types,
                        },
                    ));
                }
            }
        }
        let next = page::cut(&mut found, limit, |(id, info)| match shown {
            None => snapshot.cursor(id.0),
            Some(_) => info.object.to_string(),
        });
        Ok(ObjectList {
            objects: found.into_iter().map(|(_, info)| info).collect(),
            commit: snapshot.base(),
            next,
        })
    }
}

/// Goes through the current objects in batches: those that ever had one of the postings, in the
/// order of their numbers, or else all, in the order of their IRIs.
#[derive(Default)]
pub struct Scan<'a> {
    pub after: ObjectId,
    pub keys: Option<&'a [PostingKey]>,
    pub prefix: &'a str,
    /// The only objects to go through, in the order of their numbers.
    pub only: Option<&'a [(ObjectId, Iri)]>,
}

impl Scan<'_> {
    /// The current ones among the next `size` objects; `None` at the end.
    pub fn next(&mut self, snapshot: &mut Snapshot<'_>, size: usize) -> Result<Option<Vec<Current>>> {
        let mut objects = match (self.only, self.keys) {
            (Some(only), _) => {
                only[only.partition_point(|(id, _)| *id <= self.after)..].iter().take(size).cloned().collect()
            }
            (None, Some(keys)) => snapshot.db.posted_after(keys, self.after, size)?,
            (None, None) => {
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

/// Those of the objects that exist at a point.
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
