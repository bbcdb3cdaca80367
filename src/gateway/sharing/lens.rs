//! Translates between stored versions and the versions that a share's partner knows. For a share that hides properties,
//! every translation goes through here, and it fails closed: the partner gets neither the IRI nor the statements of a
//! version that has no alias.

use foldhash::HashMap;

use crate::{
    exchange::{Mask, Pseudonyms},
    gateway::{Gateway, Result},
    history::CommitId,
    object::{VersionIri, anonymous},
    rdf::{Budget, Canonical, Hash, Iri},
    store::{DatasetSession, Point, Share, ShareId},
};

/// Shows stored versions as one share's partner sees them, and finds the stored versions that the partner names.
#[derive(Clone)]
pub struct Lens {
    pub share: ShareId,
    /// `None` for a share that has never hidden anything, whose partner knows every version as it is stored.
    pub mask: Option<Mask>,
    pub secret: Hash,
    steps: u64,
}

/// A version as the partner knows it.
#[derive(Clone)]
pub struct Shown {
    pub id: VersionIri,
    pub content: Canonical,
    /// `None` if the partner sees the stored predecessors.
    pub predecessors: Option<Vec<VersionIri>>,
}

impl Lens {
    pub fn of(gateway: &Gateway, share: &Share) -> Self {
        let (secret, steps) = (share.secret.unwrap_or(Hash::EMPTY), gateway.limits.canonicalization_steps);
        Self { share: share.id, mask: share.hide.clone(), secret, steps: steps.saturating_mul(4) }
    }

    pub fn is_masked(&self) -> bool {
        self.mask.is_some()
    }

    /// The canonicalization budget for one object. It is large, since the object may have used a whole request's budget
    /// when it was stored.
    pub fn budget(&self) -> Budget {
        Budget::new(self.steps)
    }

    /// The id that the partner is told for a commit that it has made. With a mask the id is disguised, since the real
    /// id depends on the hashes of hidden values.
    pub fn commit(&self, commit: CommitId) -> CommitId {
        if self.is_masked() { commit.disguised(self.secret) } else { commit }
    }

    /// Loads the pseudonyms for these names of objects and nodes, and for the anonymous objects in the `contents`.
    pub fn pseudonyms<'a>(
        &self,
        db: &mut DatasetSession,
        names: impl IntoIterator<Item = &'a Iri>,
        contents: impl IntoIterator<Item = &'a Canonical>,
    ) -> Result<Pseudonyms> {
        if !self.is_masked() {
            return Ok(Pseudonyms::default());
        }
        let names = names.into_iter().map(|name| anonymous::object_of(name).unwrap_or(name));
        Ok(db.pseudonyms(self.share, names.chain(contents.into_iter().flat_map(anonymous::mentioned)))?)
    }

    /// The other side's name for an object, in either direction.
    pub fn swap(&self, db: &mut DatasetSession, name: &Iri) -> Result<Iri> {
        Ok(self.pseudonyms(db, [name], [])?.swap(name))
    }

    /// The partner's IRI for each of the stored versions that has one.
    pub fn ids<'v>(
        &self,
        db: &mut DatasetSession,
        versions: impl IntoIterator<Item = &'v VersionIri> + Clone,
    ) -> Result<HashMap<VersionIri, VersionIri>> {
        if !self.is_masked() {
            return Ok(versions.into_iter().map(|version| (version.clone(), version.clone())).collect());
        }
        let objects = Vec::from_iter(versions.clone().into_iter().map(|version| &version.object));
        let (aliases, names) = (db.aliases(self.share, objects.clone())?, self.pseudonyms(db, objects, [])?);
        let shown = |stored: &VersionIri| {
            let alias = aliases.get(&stored.object)?.of(stored.id)?;
            Some((stored.clone(), alias.shown.of(&names.swap(&stored.object))))
        };
        Ok(versions.into_iter().filter_map(shown).collect())
    }

    /// The stored version that the partner means by each of these, if it knows any by that IRI. See
    /// [`Aliases::meant_by`](crate::exchange::Aliases::meant_by) for the part that `point` plays.
    pub fn stored<'v>(
        &self,
        db: &mut DatasetSession,
        point: &Point,
        versions: impl IntoIterator<Item = &'v VersionIri> + Clone,
    ) -> Result<HashMap<VersionIri, VersionIri>> {
        if !self.is_masked() {
            return self.ids(db, versions);
        }
        let names = self.pseudonyms(db, versions.clone().into_iter().map(|version| &version.object), [])?;
        let objects = Vec::from_iter(versions.clone().into_iter().map(|version| names.swap(&version.object)));
        let (aliases, ids) = (db.aliases(self.share, &objects)?, db.ids(&objects)?);
        let states = db.states(point, ids.iter().map(|(id, _)| *id))?;
        let current: HashMap<_, _> =
            ids.into_iter().filter_map(|(id, iri)| Some((iri, states.get(&id)?.version))).collect();
        let stored = |(shown, object): (&VersionIri, &Iri)| {
            Some((
                shown.clone(),
                aliases.get(object)?.meant_by(shown.id, current.get(object).copied())?.of(object),
            ))
        };
        Ok(versions.into_iter().zip(&objects).filter_map(stored).collect())
    }

    /// What the partner sees of each stored version. A version is left out if it has no alias, or if its alias dates
    /// from when the share hid other properties.
    pub fn show(
        &self,
        db: &mut DatasetSession,
        versions: HashMap<VersionIri, Canonical>,
    ) -> Result<HashMap<VersionIri, Shown>> {
        let Some(mask) = &self.mask else {
            let plain =
                |(id, content): (VersionIri, _)| (id.clone(), Shown { id, content, predecessors: None });
            return Ok(versions.into_iter().map(plain).collect());
        };
        let aliases = db.aliases(self.share, versions.keys().map(|version| &version.object))?;
        let alias_of = |version: &VersionIri| aliases.get(&version.object)?.of(version.id);
        let earlier = versions.keys().filter_map(alias_of).flat_map(|alias| &alias.predecessors);
        let names =
            self.pseudonyms(db, versions.keys().chain(earlier).map(|one| &one.object), versions.values())?;
        let mut found = HashMap::default();
        for (stored, content) in &versions {
            let (Some(alias), budget) = (alias_of(stored), self.budget()) else { continue };
            let content =
                names.swap_in(&mask.apply(&stored.object, content, &alias.unreached, &budget)?, &budget)?;
            if content.hash() == alias.shown.hash {
                let predecessors =
                    Some(alias.predecessors.iter().map(|one| names.swap_version(one)).collect());
                found.insert(
                    stored.clone(),
                    Shown { id: alias.shown.of(&names.swap(&stored.object)), content, predecessors },
                );
            }
        }
        Ok(found)
    }

    /// Reads the stored versions, and [shows](Self::show) those that are not erased.
    pub fn read(
        &self,
        db: &mut DatasetSession,
        versions: &[VersionIri],
    ) -> Result<HashMap<VersionIri, Shown>> {
        let contents = db.readable_contents(versions)?;
        self.show(db, contents)
    }
}
