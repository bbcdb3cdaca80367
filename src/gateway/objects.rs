//! Reading one object, and listing them.

use std::sync::Arc;

use foldhash::HashMap;

use super::{
    Access, Gateway, Neighbours, Result,
    contexts::Shape,
    log::first_visible,
    page,
    render::{Piece, Provenance},
    snapshot::{Snapshot, expand_type},
};
use crate::{
    api::{At, DatasetName, Format, ObjectInfo, ObjectList, ObjectsQuery, PageQuery, View},
    history::{self, CommitId, Edge, PostingKey, Version},
    object::{self, Timestamp, VersionIri},
    rdf::{Canonical, Iri},
    store::{DatasetSession, ObjectId, Point},
};

#[derive(Clone)]
pub struct ObjectRequest {
    /// Persistent or versioned.
    pub iri: Iri,
    pub at: Option<At>,
    /// Go back from `at` to this time.
    pub time: Option<Timestamp>,
    pub view: View,
    pub format: Format,
}

pub struct ObjectDocument {
    pub neighbours: Option<Neighbours>,
    pub text: String,
    pub version: VersionIri,
    /// A commit at which the version is current.
    pub commit: Option<CommitId>,
}

/// All that it takes to write an object, for which no connection is needed.
struct FoundObject {
    version: VersionIri,
    content: Canonical,
    commit: Option<CommitId>,
    neighbours: Option<Neighbours>,
    /// For the versioned view.
    provenance: Option<Provenance>,
    shape: Arc<Shape>,
}

impl FoundObject {
    fn write(self, format: Format) -> Result<ObjectDocument> {
        let Self { version, content, commit, neighbours, provenance, shape } = self;
        let text = match (provenance, format) {
            (Some(provenance), _) => {
                Piece::versioned(&version, &content, &provenance).document(format, &shape)?
            }
            (None, Format::NQuads) => content.as_str().to_owned(),
            (None, _) => Piece::exact(&version.object, &content).document(format, &shape)?,
        };
        Ok(ObjectDocument { neighbours, text, version, commit })
    }
}

/// An object at a point of history.
pub struct Current {
    pub id: ObjectId,
    pub version: VersionIri,
    /// `None` if the version is erased.
    pub content: Option<Canonical>,
}

impl Gateway {
    pub fn object(
        &self,
        access: &Access,
        name: &DatasetName,
        request: &ObjectRequest,
    ) -> Result<ObjectDocument> {
        let found = self.snapshot_as_guest(access, name, request.at.as_ref())?.find_object(request)?;
        found.write(request.format)
    }

    /// Answers requests for current objects from one look at the dataset, each with its `Tag`. If that
    /// look fails, only the first is told, and the others must ask again.
    pub fn objects_together<Tag>(
        &self,
        access: &Access,
        name: &DatasetName,
        requests: Vec<(ObjectRequest, Tag)>,
        answer: impl Fn(Tag, Result<ObjectDocument>),
    ) {
        let look = || {
            let mut snapshot = self.snapshot_as_guest(access, name, None)?;
            let iris: Vec<_> = requests.iter().map(|(request, _)| request.iri.clone()).collect();
            snapshot.db.read_ahead(&snapshot.point, &iris)?;
            Ok(snapshot)
        };
        let mut snapshot = match look() {
            Ok(snapshot) => snapshot,
            Err(error) => {
                let error = self.confirm_token(access).err().unwrap_or(error);
                return requests.into_iter().next().map_or((), |(_, tag)| answer(tag, Err(error)));
            }
        };
        let find = |(request, tag)| (snapshot.find_object(&request), request.format, tag);
        let mut all: Vec<_> = requests.into_iter().map(find).collect();
        drop(snapshot);
        // No small object waits while a large one is written.
        all.sort_by_key(|(found, ..)| found.as_ref().map_or(0, |found| found.content.as_str().len()));
        all.into_iter()
            .for_each(|(found, format, tag)| answer(tag, found.and_then(|found| found.write(format))));
    }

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
        let wanted = expand_type(&*snapshot.shape()?, filter.of_type.as_deref())?;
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
            commit: snapshot.commit(),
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
    fn find_object(&mut self, ObjectRequest { iri, time, view, .. }: &ObjectRequest) -> Result<FoundObject> {
        let present = self.point.clone();
        time.map(|time| self.travel(iri, time)).transpose()?;
        let (version, content) = self.find(iri)?;
        let commit = match version.object == *iri {
            true => self.commit(),
            false if self.share.is_some() => None,
            false => self.commit_with(&version)?,
        };
        let provenance = match view {
            View::Versioned => self.provenance(std::slice::from_ref(&version))?.pop(),
            View::Plain => None,
        };
        let shape = self.shape()?;
        self.point = present;
        Ok(FoundObject {
            neighbours: self.neighbours(&version)?,
            version,
            content,
            commit,
            provenance,
            shape,
        })
    }

    /// The first commit that has the version and that the caller may see. It is the one that made
    /// it, unless that is a draft of which only some objects are published.
    pub(super) fn commit_with(&mut self, version: &VersionIri) -> Result<Option<CommitId>> {
        // A bundle can bring a version together with a later one, so its commit may not have it.
        let record = self.db.version_record(version)?;
        let made = self
            .db
            .commits_at(record.filter(|record| record.receipt.is_none()).map(|record| record.id.time))?;
        let mut found = first_visible(&mut self.db, self.access, made)?;
        if found.is_none() {
            let adopting = self.db.commits_adopting(version)?;
            found = first_visible(&mut self.db, self.access, adopting)?;
        }
        Ok(found.map(|record| record.commit.id))
    }

    pub fn current(&mut self, objects: Vec<(ObjectId, Iri)>) -> Result<Vec<Current>> {
        current(&mut self.db, &self.point, objects)
    }

    pub fn provenance(&mut self, versions: &[VersionIri]) -> Result<Vec<Provenance>> {
        let (versions_read, edges) = self.read(|reader| {
            let edges = history::edges(reader, versions)?;
            Ok((
                Vec::from_iter(
                    versions.iter().map(|version| reader.version(version).cloned().unwrap_or_default()),
                ),
                edges,
            ))
        })?;
        let made_here =
            |(iri, version): (&VersionIri, &Arc<Version>)| version.received.is_none().then_some(iri.id.time);
        let times: Vec<_> = versions.iter().zip(&versions_read).map(made_here).collect();
        let commits = self.db.commits_at(foldhash::HashSet::from_iter(times.iter().flatten().copied()))?;
        let commits: HashMap<_, _> =
            commits.into_iter().map(|record| (record.commit.time, record.commit.id)).collect();
        let with_staleness = |edge: Edge| {
            let is_stale = edge.is_stale();
            (edge, Some(is_stale))
        };
        let mut provenance: Vec<_> = (versions_read.iter().zip(times).zip(edges))
            .map(|((version, time), edges)| Provenance {
                predecessors: version.predecessors.clone(),
                commit: time.and_then(|time| commits.get(&time).copied()),
                edges: edges.into_iter().map(with_staleness).collect(),
            })
            .collect();
        self.redact(versions, &mut provenance)?;
        Ok(provenance)
    }
}
