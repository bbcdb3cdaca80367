//! Finds the branches, tags and open drafts at which a version is current. Such a version must not be erased.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::{
    gateway::{Error, Result, commit::Transaction},
    model::{ReviewId, ReviewStatus},
    object::{Timestamp, VersionIri},
    rdf::Iri,
    store::{Point, Ref, Review},
};

/// How many objects have their states read at a time.
const BATCH: usize = 500;

/// A branch, tag or open draft, whose current versions cannot be erased.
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

    /// For each keeper, its current versions of the `objects`, as far as they are `wanted`. The objects' states are
    /// read once, however many branches there are.
    pub(super) fn kept(
        &mut self,
        keepers: &[Keeper],
        objects: &BTreeSet<Iri>,
        wanted: impl Fn(&VersionIri) -> bool,
    ) -> Result<Vec<Vec<VersionIri>>> {
        let mut kept = vec![Vec::new(); keepers.len()];
        for batch in self.db.ids(objects)?.chunks(BATCH) {
            let iris: HashMap<_, _> = batch.iter().cloned().collect();
            let mut states = self.db.states_on_all_lines(&Vec::from_iter(iris.keys().copied()))?;
            states.sort_unstable_by_key(|(object, _, state)| (*object, state.time));
            for states in states.chunk_by(|one, other| one.0 == other.0) {
                for (keeper, kept) in keepers.iter().zip(&mut kept) {
                    let point = keeper.point();
                    let earlier =
                        &states[..states.partition_point(|(.., state)| Some(state.time) <= point.time())];
                    let now = earlier.iter().rfind(|(_, line, state)| point.includes(*line, state.time));
                    let now = now.filter(|(.., state)| state.is_live() && keeper.keeps(state.time));
                    kept.extend(
                        now.map(|(object, _, state)| state.version.of(&iris[object])).filter(&wanted),
                    );
                }
            }
        }
        Ok(kept)
    }
}
