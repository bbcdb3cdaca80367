//! What a caller sees when it reads objects: the whole dataset, or its share of it.

use crate::{
    gateway::{
        Result,
        auth::{Handle, Narrowed},
        sharing::ShareView,
        snapshot::Snapshot,
    },
    model::{At, BaseId},
    object::VersionIri,
    rdf::{Canonical, Hash, Iri},
    render::Provenance,
};

#[expect(clippy::large_enum_variant, reason = "a request has one, on its stack")]
pub enum Visible<'g> {
    Whole(Snapshot<'g>),
    Share(ShareView<'g>),
}

impl<'g, Extent> Handle<'g, Extent> {
    pub(super) fn visible(&self, at: Option<&At>) -> Result<Visible<'g>> {
        self.visible_with(at, &[])
    }

    /// The same. The query that opens the dataset reads `wanted` as it is on `main`, and so as most branches have it.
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

impl<'g> Visible<'g> {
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
