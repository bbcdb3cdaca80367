//! Reading one object or version.

use std::sync::Arc;

use super::{Access, Gateway, Neighbours, Result, log::first_visible, snapshot::Snapshot};
use crate::{
    api::View,
    history::{self, CommitId, Edge, Version},
    model::{At, BaseId, DatasetName},
    object::{Timestamp, VersionIri},
    rdf::{Canonical, Iri},
    render::{CompiledFrame, Piece, Provenance},
    syntax::Format,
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
    pub commit: Option<BaseId>,
}

/// All that it takes to write an object, for which no connection is needed.
struct FoundObject {
    version: VersionIri,
    content: Canonical,
    commit: Option<BaseId>,
    neighbours: Option<Neighbours>,
    /// For the versioned view.
    provenance: Option<Provenance>,
    compiled: Arc<CompiledFrame>,
}

impl FoundObject {
    fn write(self, format: Format) -> Result<ObjectDocument> {
        let Self { version, content, commit, neighbours, provenance, compiled } = self;
        let text = match (provenance, format) {
            (Some(provenance), _) => {
                Piece::versioned(&version, &content, &provenance).document(format, &compiled)?
            }
            (None, Format::NQuads) => content.as_str().to_owned(),
            (None, _) => Piece::exact(&version.object, &content).document(format, &compiled)?,
        };
        Ok(ObjectDocument { neighbours, text, version, commit })
    }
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

    /// The head of `main`, with these objects read ahead. The first comes with the dataset itself.
    fn snapshot_with<'g>(
        &'g self,
        access: &'g Access,
        name: &DatasetName,
        objects: &[Iri],
    ) -> Result<Snapshot<'g>> {
        let mut snapshot = if access.share.is_some() {
            self.snapshot_as_guest(access, name, None)?
        } else {
            self.snapshot_for(access, name, None, objects.first())?
        };
        snapshot.db.read_ahead(&snapshot.point, objects)?;
        Ok(snapshot)
    }

    /// Answers requests for current objects from one look at the dataset, each with its `Tag`. If that
    /// look fails, only the first is told, and the others must ask again.
    pub fn object_batch<Tag>(
        &self,
        access: &Access,
        name: &DatasetName,
        requests: Vec<(ObjectRequest, Tag)>,
        answer: impl Fn(Tag, Result<ObjectDocument>),
    ) {
        let iris: Vec<_> = requests.iter().map(|(request, _)| request.iri.clone()).collect();
        let mut snapshot = match self.snapshot_with(access, name, &iris) {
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
}

impl Snapshot<'_> {
    fn find_object(&mut self, ObjectRequest { iri, time, view, .. }: &ObjectRequest) -> Result<FoundObject> {
        let present = self.point.clone();
        time.map(|time| self.travel(iri, time)).transpose()?;
        let (version, content) = self.find(iri)?;
        let commit = match version.object == *iri {
            true => self.base(),
            false if self.share.is_some() => None,
            false => self.commit_with(&version)?.map(BaseId::from),
        };
        let provenance = match view {
            View::Versioned => self.provenance(std::slice::from_ref(&version))?.pop(),
            View::Plain => None,
        };
        let compiled = self.compiled_frame()?;
        self.point = present;
        Ok(FoundObject {
            neighbours: self.neighbours(&version)?,
            version,
            content,
            commit,
            provenance,
            compiled,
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
        let commits = self.db.commit_ids_at(times.iter().flatten().copied())?;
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
