//! What a caller sees when it reads objects: the whole dataset, or its share of it.

use crate::{
    gateway::{
        Caller, Gateway, Result,
        auth::{Handle, Narrowed},
        log::require_still_there,
        sharing::{ShareView, Visit},
        snapshot::Snapshot,
    },
    model::{At, AuditAction, AuditEntry, BaseId},
    object::VersionIri,
    patch::Wording,
    rdf::{Canonical, Hash, Iri},
    render::Provenance,
    store::{DatasetRecord, Point, Roster, Share},
};

#[expect(clippy::large_enum_variant, reason = "a request has one, on its stack")]
pub enum Visible<'g> {
    Whole(Snapshot<'g>),
    Share(ShareView<'g>),
}

impl<'g, Extent> Handle<'g, Extent> {
    /// The terms of the frame that is in force at a point.
    pub fn wording(&self, at: Option<&At>) -> Result<Wording> {
        Ok(self.visible(at)?.snapshot().compiled_frame()?.wording())
    }

    pub(super) fn visible(&self, at: Option<&At>) -> Result<Visible<'g>> {
        self.visible_with(at, &[])
    }

    /// Like `visible`. The query that opens the dataset prefetches `wanted` as it is on `main`, which is also how most
    /// branches have it.
    pub(super) fn visible_with(&self, at: Option<&At>, wanted: &[Iri]) -> Result<Visible<'g>> {
        match self.narrow() {
            Narrowed::Dataset(dataset) => dataset.snapshot_reading_ahead(at, wanted).map(Visible::Whole),
            Narrowed::Share(share) => share.view(at).map(Visible::Share),
        }
    }

    /// The frame in force, as it was sent, with its hash.
    pub fn frame(&self, at: Option<&At>) -> Result<(String, Hash)> {
        let compiled = self.visible(at)?.snapshot().compiled_frame()?;
        Ok((compiled.frame.source().to_owned(), compiled.id.hash))
    }
}

/// What a streamed answer keeps of a view between its batches, while it holds no connection.
pub struct Bookmark {
    caller: Caller,
    dataset: DatasetRecord,
    point: Point,
    /// The share that a partner is limited to, and the revision that it is at.
    pub share: Option<(Share, Option<Roster>)>,
}

impl Bookmark {
    pub fn open<'g>(&'g self, gateway: &'g Gateway) -> Result<Visible<'g>> {
        let db = gateway.store.read()?.enter(self.dataset.clone());
        let snapshot = Snapshot { gateway, caller: &self.caller, db, point: self.point.clone() };
        Ok(match self.share.clone() {
            None => Visible::Whole(snapshot),
            Some((share, revision)) => Visible::Share(ShareView::new(snapshot, share, revision)),
        })
    }

    /// Checks that the caller still has access and that the dataset still exists. Call it before the answer's last
    /// bytes.
    pub fn conclude(&self, gateway: &Gateway) -> Result<()> {
        require_still_there(gateway, &self.caller, &self.dataset)
    }

    /// The start of a download, for the audit trail.
    pub fn event(&self, media_type: &str, commit: Option<BaseId>) -> AuditEntry {
        let event = self.caller.event(AuditAction::ExportStarted, Some(&self.dataset.name));
        event
            .with("format", media_type)
            .with_any("at", commit)
            .with_any("share", self.share.as_ref().map(|(share, _)| &share.name))
    }

    /// Records that a partner has read all of its share.
    pub fn note_export(&self, gateway: &Gateway) {
        if let Some((share, None)) = &self.share {
            gateway.visits.note(&self.dataset.name, share, Visit::Exported);
        }
    }
}

impl<'g> Visible<'g> {
    pub fn bookmark(&mut self) -> Bookmark {
        let share = match self {
            Self::Whole(_) => None,
            Self::Share(view) => Some((view.share.clone(), view.revision)),
        };
        let Snapshot { caller, db, point, .. } = self.snapshot();
        Bookmark { caller: (*caller).clone(), dataset: db.dataset.clone(), point: point.clone(), share }
    }

    /// The dataset behind the view, for loading the objects that the other methods have named.
    pub fn snapshot(&mut self) -> &mut Snapshot<'g> {
        match self {
            Self::Whole(snapshot) => snapshot,
            Self::Share(view) => &mut view.snapshot,
        }
    }

    /// What the caller names as `basedOn` after this read.
    pub fn base(&self) -> Option<BaseId> {
        match self {
            Self::Whole(snapshot) => snapshot.point.commit().map(BaseId::from),
            Self::Share(view) => Some(view.base()),
        }
    }

    /// The version that a persistent or versioned IRI names, with its statements.
    pub fn find(&mut self, iri: &Iri) -> Result<(VersionIri, Canonical)> {
        match self {
            Self::Whole(snapshot) => snapshot.find(iri),
            Self::Share(view) => {
                let (_, shown) = view.find(iri)?;
                Ok((shown.id, shown.content))
            }
        }
    }

    pub fn provenance(&mut self, versions: &[VersionIri]) -> Result<Vec<Provenance>> {
        match self {
            Self::Whole(snapshot) => snapshot.provenance(versions),
            Self::Share(view) => view.provenance_of_shown(versions),
        }
    }
}
