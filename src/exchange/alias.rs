//! The names by which a partner knows versions and anonymous objects, where a share hides properties.
//!
//! A stored version's IRI has a hash of all its statements, from which a price could be guessed, and a date that tells
//! when any of them changed. So the partner gets a history of its own, with a version for each change that it can see.

use foldhash::{HashMap, HashSet};

use super::Cursor;
use crate::{
    history::Lineage,
    object::{VersionId, VersionIri, anonymous},
    rdf::{Budget, Canonical, Dataset, Hash, Iri, TooComplex},
};

/// Maps a `stored` version to the version that the partner is `shown`. The migration that creates the table `alias`
/// explains each field.
#[derive(Clone, Debug)]
pub struct Alias {
    pub stored: VersionId,
    pub shown: VersionId,
    pub since: Cursor,
    pub predecessors: Vec<VersionIri>,
    pub unreached: Vec<Iri>,
}

/// All aliases of one object.
#[derive(Clone, Default)]
pub struct Aliases {
    /// The newest alias of each stored version.
    by_stored: HashMap<VersionId, Alias>,
    /// For each shown version, the stored versions that have been shown as it.
    by_shown: HashMap<VersionId, Vec<VersionId>>,
    /// Each shown version, with its shown predecessors in the same object.
    lineage: Lineage,
}

impl Aliases {
    pub fn add(&mut self, object: &Iri, alias: Alias) {
        let own = alias.predecessors.iter().filter(|earlier| earlier.object == *object);
        self.lineage.entry(alias.shown).or_insert_with(|| own.map(|earlier| earlier.id).collect());
        self.by_shown.entry(alias.shown).or_default().push(alias.stored);
        if self.by_stored.get(&alias.stored).is_none_or(|known| known.since <= alias.since) {
            self.by_stored.insert(alias.stored, alias);
        }
    }

    /// How a stored version is shown now.
    pub fn of(&self, stored: VersionId) -> Option<&Alias> {
        self.by_stored.get(&stored)
    }

    /// Every version that a stored one has been shown as.
    pub fn looks_of(&self, stored: VersionId) -> impl Iterator<Item = VersionId> {
        self.by_shown.iter().filter(move |(_, behind)| behind.contains(&stored)).map(|(shown, _)| *shown)
    }

    /// The stored versions behind a shown one.
    pub fn behind(&self, shown: VersionId) -> &[VersionId] {
        self.by_shown.get(&shown).map_or(&[], Vec::as_slice)
    }

    /// The stored version that a partner means when it names the `shown` version. That is `current` if it has been
    /// shown as `shown`, so that a change of hidden values causes no conflict. Otherwise it is the newest stored
    /// version that has.
    pub fn meant_by(&self, shown: VersionId, current: Option<VersionId>) -> Option<VersionId> {
        let behind = self.behind(shown);
        current.filter(|current| behind.contains(current)).or_else(|| behind.iter().copied().max())
    }

    /// Whether no stored version is shown as this one any more, because the share hides other properties now.
    pub fn is_former(&self, shown: VersionId) -> bool {
        self.behind(shown).iter().all(|stored| self.of(*stored).is_none_or(|alias| alias.shown != shown))
    }

    pub fn lineage(&self) -> &Lineage {
        &self.lineage
    }

    /// The aliases that come directly before the stored `version` in the partner's history: those of its nearest
    /// ancestors that have one. `stored` is the lineage of the stored versions.
    pub fn before(&self, stored: &Lineage, version: VersionId) -> Vec<&Alias> {
        let parents = |version: VersionId| stored.get(&version).into_iter().flatten().copied();
        let (mut pending, mut met) = (Vec::from_iter(parents(version)), HashSet::default());
        let mut found = HashMap::default();
        while let Some(version) = pending.pop() {
            if !met.insert(version) {
                continue;
            }
            let alias = self.of(version);
            found.extend(alias.map(|alias| (alias.shown, alias)));
            let covered = alias.and_then(|alias| self.lineage.get(&alias.shown));
            let is_covered = |parent: &VersionId| {
                self.of(*parent).zip(covered).is_some_and(|(parent, covered)| covered.contains(&parent.shown))
            };
            pending.extend(parents(version).filter(|parent| !is_covered(parent)));
        }
        let earlier = |version: &VersionId| self.lineage.get(version).into_iter().flatten().copied();
        let mut pending = Vec::from_iter(found.keys().filter(|_| found.len() > 1).flat_map(earlier));
        met.clear();
        while let Some(version) = pending.pop().filter(|_| found.len() > 1) {
            found.remove(&version);
            pending.extend(met.insert(version).then(|| earlier(&version)).into_iter().flatten());
        }
        let mut found = Vec::from_iter(found.into_values());
        found.sort_unstable_by_key(|alias| alias.shown);
        found
    }
}

/// Pairs our IRI for an anonymous object with the partner's IRI for it. The two are swapped in both directions, so a
/// partner that guesses our IRI names something that does not exist.
#[derive(Default)]
pub struct Pseudonyms(pub HashMap<Iri, Iri>);

impl Pseudonyms {
    /// An IRI that tells nothing of the object's statements without the `secret`.
    pub fn invent(object: &Iri, secret: Hash) -> Iri {
        anonymous::object_iri(Hash::of(format!("pseudonym {secret} {object}")), 1)
    }

    /// The other name of an object, or of a node of an anonymous one.
    pub fn swap(&self, name: &Iri) -> Iri {
        let object = anonymous::object_of(name).unwrap_or(name);
        match self.0.get(object) {
            Some(other) => Iri::checked(&name.replacen(object, other, 1)),
            None => name.clone(),
        }
    }

    pub fn swap_version(&self, version: &VersionIri) -> VersionIri {
        version.id.of(&self.swap(&version.object))
    }

    pub fn swap_in(&self, content: &Canonical, budget: &Budget) -> Result<Canonical, TooComplex> {
        let is_swapped = |object: &&str| self.0.get(*object).is_some_and(|other| other.as_str() != *object);
        if !anonymous::mentioned(content).iter().any(is_swapped) {
            return Ok(content.clone());
        }
        let Dataset { mut terms, mut quads } = content.to_dataset();
        for quad in &mut quads {
            *quad = quad.map_nodes(|node| match terms.as_iri(node).map(Iri::checked) {
                Some(iri) => terms.iri(&self.swap(&iri)),
                None => node,
            });
        }
        Canonical::new(&terms, &quads, budget)
    }
}
