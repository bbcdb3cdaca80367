//! The branches, tags and open drafts that have current versions, which erasure must not take from under them.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::{
    gateway::{Error, Result, commit::Transaction},
    model::{ReviewId, ReviewStatus},
    object::{Timestamp, VersionIri},
    rdf::Iri,
    store::{Point, Ref, Review},
};

pub enum Keeper {
    Branch(Ref),
    Tag(Ref),
    Draft(Review),
}

impl Keeper {
    fn point(&self) -> &Point {
        match self {
            Self::Branch(reference) | Self::Tag(reference) => &reference.point,
            Self::Draft(review) => &review.point,
        }
    }

    /// A draft keeps only the states that it made, not those that it inherits from its branch.
    fn keeps(&self, state_time: Timestamp) -> bool {
        !matches!(self, Self::Draft(review) if Some(state_time) <= review.fork)
    }

    pub fn refusal(&self, version: VersionIri) -> Error {
        let (place, remedy) = match self {
            Self::Branch(branch) => {
                (format!("the branch {}", branch.name), "replace or delete the object there")
            }
            Self::Tag(tag) => (format!("the tag {}", tag.name), "delete the tag"),
            Self::Draft(review) => (format!("the draft of review {}", review.id), "reject the review"),
        };
        Error::VersionInUse { version, place, remedy }
    }
}

impl Transaction<'_> {
    pub(super) fn keepers(&mut self) -> Result<Vec<Keeper>> {
        let mut keepers: Vec<_> = self.db.refs(true, "", usize::MAX)?.into_iter().map(Keeper::Tag).collect();
        keepers.extend(self.db.refs(false, "", usize::MAX)?.into_iter().map(Keeper::Branch));
        keepers.extend(
            self.db
                .reviews(Some(ReviewStatus::Open), None, ReviewId(0), usize::MAX)?
                .into_iter()
                .map(Keeper::Draft),
        );
        Ok(keepers)
    }

    /// The versions of the objects that the keeper has now.
    pub(super) fn kept(&mut self, keeper: &Keeper, objects: &BTreeSet<Iri>) -> Result<Vec<VersionIri>> {
        let iris: HashMap<_, _> = self.db.ids(objects)?.into_iter().collect();
        let states = self.db.states(keeper.point(), iris.keys().copied())?.into_iter();
        Ok(states
            .filter(|(_, state)| state.is_live() && keeper.keeps(state.time))
            .map(|(id, state)| state.version.of(&iris[&id]))
            .collect())
    }
}
