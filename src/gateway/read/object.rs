//! Reading one object or version.

use std::sync::Arc;

use super::visible::Visible;
use crate::{
    api::View,
    gateway::{
        Error, Neighbours, Result,
        auth::{Handle, random_bytes},
        snapshot::Snapshot,
    },
    model::{At, BaseId, BaseMark},
    object::{Timestamp, VersionIri},
    rdf::{Canonical, Iri},
    render::{CompiledFrame, Piece, Provenance, Representation, marked},
    syntax::Format,
};

#[derive(Clone)]
pub struct ObjectRequest {
    /// The IRI of an object, or of a version.
    pub iri: Iri,
    pub at: Option<At>,
    /// Go back from `at` to this time.
    pub time: Option<Timestamp>,
    pub view: View,
    pub wanted: Representation,
}

pub struct ObjectDocument {
    pub neighbours: Option<Neighbours>,
    pub text: String,
    pub version: VersionIri,
    /// A commit at which the version is current.
    pub commit: Option<BaseId>,
    /// The identity of its dataset.
    dataset: u64,
    compiled: Arc<CompiledFrame>,
}

impl ObjectDocument {
    /// Adds the commit to the text as its base. The text must be in this `format`.
    pub fn add_base(&mut self, format: Format) -> Result<()> {
        let file = u64::from_be_bytes(random_bytes()?);
        let mark = BaseMark { is_whole: false, base: self.commit, dataset: self.dataset, file };
        self.text = marked(&self.text, format, &self.compiled, mark)?;
        Ok(())
    }
}

/// All that it takes to write an object, for which no connection is needed.
struct FoundObject {
    version: VersionIri,
    content: Canonical,
    commit: Option<BaseId>,
    neighbours: Option<Neighbours>,
    /// Only the versioned view needs the provenance.
    provenance: Option<Provenance>,
    dataset: u64,
    compiled: Arc<CompiledFrame>,
}

impl FoundObject {
    fn write(self, wanted: Representation) -> Result<ObjectDocument> {
        let Self { version, content, commit, neighbours, provenance, dataset, compiled } = self;
        let text = match (provenance, wanted.format) {
            (Some(provenance), _) => {
                Piece::versioned(&version, &content, &provenance).document(wanted, &compiled)?
            }
            (None, Format::NQuads) => content.as_str().to_owned(),
            (None, _) => Piece::exact(&version.object, &content).document(wanted, &compiled)?,
        };
        Ok(ObjectDocument { neighbours, text, version, commit, dataset, compiled })
    }
}

impl<Extent> Handle<'_, Extent> {
    pub fn object(&self, request: &ObjectRequest) -> Result<ObjectDocument> {
        let found = self
            .visible_with(request.at.as_ref(), std::slice::from_ref(&request.iri))?
            .find_object(request)?;
        found.write(request.wanted)
    }

    /// The head of `main` or of the share, with these objects read ahead.
    fn visible_reading_ahead(&self, objects: &[Iri]) -> Result<Visible<'_>> {
        let mut visible = self.visible_with(None, objects)?;
        let Snapshot { db, point, .. } = visible.snapshot();
        db.read_ahead(point, objects)?;
        Ok(visible)
    }

    /// Answers several requests for current objects from one snapshot, by calling `answer` with each request's `Tag`.
    /// If the snapshot cannot be opened, only the first request gets the error, and the others must ask again.
    pub fn object_batch<Tag>(
        &self,
        requests: Vec<(ObjectRequest, Tag)>,
        answer: impl Fn(Tag, Result<ObjectDocument>),
    ) {
        let iris: Vec<_> = requests.iter().map(|(request, _)| request.iri.clone()).collect();
        let mut visible = match self.visible_reading_ahead(&iris) {
            Ok(visible) => visible,
            Err(error) => {
                let error = self.gateway.confirm_token(self.caller).err().unwrap_or(error);
                return requests.into_iter().next().map_or((), |(_, tag)| answer(tag, Err(error)));
            }
        };
        let find = |(request, tag)| (visible.find_object(&request), request.wanted, tag);
        let mut all: Vec<_> = requests.into_iter().map(find).collect();
        drop(visible);
        // Small objects are written first, so that they do not wait for a large one.
        all.sort_by_key(|(found, ..)| found.as_ref().map_or(0, |found| found.content.as_str().len()));
        all.into_iter()
            .for_each(|(found, wanted, tag)| answer(tag, found.and_then(|found| found.write(wanted))));
    }
}

impl Visible<'_> {
    fn find_object(&mut self, ObjectRequest { iri, time, view, .. }: &ObjectRequest) -> Result<FoundObject> {
        let present = self.snapshot().point.clone();
        match (&mut *self, time) {
            (_, None) => {}
            (Self::Whole(snapshot), Some(time)) => snapshot.travel(iri, *time)?,
            (Self::Share(_), Some(_)) => return Err(Error::ShareToken),
        }
        let (version, content) = self.find(iri)?;
        let provenance = match view {
            View::Versioned => self.provenance(std::slice::from_ref(&version))?.pop(),
            View::Plain => None,
        };
        let (compiled, is_current) = (self.snapshot().compiled_frame()?, version.object == *iri);
        let mut commit = self.base().filter(|_| is_current);
        // A partner is told of no commit, and of no version beside the one that it reads.
        let mut neighbours = None;
        if let Self::Whole(snapshot) = self {
            if !is_current {
                commit = snapshot.commit_with(&version)?.map(BaseId::from);
            }
            snapshot.point = present;
            neighbours = snapshot.neighbours(&version)?;
        }
        let dataset = self.snapshot().db.dataset.identity();
        Ok(FoundObject { version, content, commit, neighbours, provenance, dataset, compiled })
    }
}
