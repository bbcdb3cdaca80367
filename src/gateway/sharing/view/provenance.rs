//! The speakers and provenance of versions, without anything that the share keeps from the partner.

use foldhash::{HashMap, HashSet};

use super::ShareView;
use crate::{
    gateway::{
        Missing, Result,
        sharing::{held::held, lens::Shown},
        snapshot::Snapshot,
    },
    history::Edge,
    object::{self, Link, VersionIri},
    rdf::Iri,
    render::Provenance,
    store::VersionRecord,
};

impl ShareView<'_> {
    /// The speaker of each stored version. Someone who has only changed hidden values does not count.
    pub fn speakers(
        &mut self,
        records: &HashMap<VersionIri, VersionRecord>,
    ) -> Result<HashMap<VersionIri, Iri>> {
        let (db, mut first) = (&mut self.snapshot.db, HashMap::default());
        if self.lens.is_masked() {
            let aliases = db.aliases(self.share.id, records.keys().map(|version| &version.object))?;
            let first_alike = |version: &VersionIri| {
                let own = aliases.get(&version.object)?;
                Some((
                    version.clone(),
                    own.behind(own.of(version.id)?.shown).iter().min()?.of(&version.object),
                ))
            };
            first.extend(records.keys().filter_map(first_alike));
        }
        let earlier = db.version_records(&Vec::from_iter(first.values().cloned()))?;
        let record_of = |version: &VersionIri| {
            first.get(version).and_then(|first| earlier.get(first)).unwrap_or(&records[version])
        };
        let made_here: HashSet<_> = records
            .keys()
            .map(record_of)
            .filter(|one| one.receipt.is_none())
            .map(|one| one.id.time)
            .collect();
        let spoke: HashMap<_, _> = db
            .commits_at(made_here)?
            .into_iter()
            .map(|one| (one.commit.time, one.commit.speech_act.speaker))
            .collect();
        let speaker = |version: &VersionIri| {
            let VersionRecord { id, receipt, .. } = record_of(version);
            let speaker = receipt.as_ref().map(|receipt| &receipt.speaker).or_else(|| spoke.get(&id.time));
            Some((version.clone(), speaker?.clone()?))
        };
        Ok(records.keys().filter_map(speaker).collect())
    }

    /// The provenance of versions that the partner knows by these IRIs.
    pub fn provenance_of_shown(&mut self, versions: &[VersionIri]) -> Result<Vec<Provenance>> {
        if !self.lens.is_masked() {
            return self.provenance(versions, &HashMap::default());
        }
        let Snapshot { db, point, .. } = &mut self.snapshot;
        let stored = self.lens.stored(db, point, versions)?;
        let stored = versions.iter().map(|version| {
            stored.get(version).cloned().ok_or_else(|| Missing::Version(version.clone()).into())
        });
        let stored = stored.collect::<Result<Vec<_>>>()?;
        let shown = self.lens.read(db, &stored)?;
        self.provenance(&stored, &shown)
    }

    /// The provenance of stored versions, for the partner. It needs them as they are `shown` if the share hides anything.
    pub fn provenance(
        &mut self,
        versions: &[VersionIri],
        shown: &HashMap<VersionIri, Shown>,
    ) -> Result<Vec<Provenance>> {
        let mut provenance = self.snapshot.provenance(versions)?;
        self.redact(versions, &mut provenance)?;
        if self.lens.is_masked() {
            self.disguise(versions.iter().map(|version| shown.get(version)).zip(&mut provenance).collect())?;
        }
        Ok(provenance)
    }

    /// Drops all that tells of objects outside the share, and of commits.
    fn redact(&mut self, versions: &[VersionIri], provenance: &mut [Provenance]) -> Result<()> {
        let (share, roster) = (&self.share, self.roster());
        let edges = || provenance.iter().flat_map(|one| &one.edges).map(|(edge, _)| edge);
        let targets = edges().flat_map(|edge| [Some(&edge.pinned), edge.current.as_ref()]).flatten();
        let ids = self.snapshot.db.ids(Vec::from_iter(targets.map(|version| &version.object)))?;
        let members = self.snapshot.db.members(roster, ids.iter().map(|(id, _)| *id))?;
        let members: HashMap<_, _> =
            ids.into_iter().filter_map(|(id, iri)| Some((iri, members.get(&id)?.version))).collect();
        let foreign = versions.iter().zip(&*provenance).flat_map(|(version, one)| {
            one.predecessors.iter().filter(|other| other.object != version.object)
        });
        let outside = edges().map(|edge| &edge.pinned).filter(|pinned| !members.contains_key(&pinned.object));
        let held = held(&mut self.snapshot.db, share.id, Vec::from_iter(foreign.chain(outside)))?;
        for (version, one) in versions.iter().zip(provenance) {
            one.commit = None;
            one.predecessors.retain(|other| other.object == version.object || held.contains(other));
            one.edges.retain(|(edge, _)| {
                members.get(&edge.pinned.object).is_some_and(|now| !now.is_deletion())
                    || held.contains(&edge.pinned)
            });
            for (edge, is_stale) in &mut one.edges {
                *is_stale = is_stale.filter(|_| {
                    edge.current.as_ref().is_some_and(|now| members.get(&now.object) == Some(&now.id))
                });
            }
        }
        Ok(())
    }

    /// Gives every version the partner's IRI, and drops the links that it does not see.
    fn disguise(&mut self, all: Vec<(Option<&Shown>, &mut Provenance)>) -> Result<()> {
        let edges = || all.iter().flat_map(|(_, one)| &one.edges).map(|(edge, _)| edge);
        let db = &mut self.snapshot.db;
        let ids = self
            .lens
            .ids(db, Vec::from_iter(edges().flat_map(|edge| edge.current.iter().chain([&edge.pinned]))))?;
        let names =
            self.lens.pseudonyms(db, edges().flat_map(|edge| edge.from.iter().chain([&edge.to])), [])?;
        for (shown, one) in all {
            let links =
                shown.map(|shown| object::links(&shown.id.object, &shown.content)).unwrap_or_default();
            let disguise = |(edge, is_stale): (Edge, Option<bool>)| {
                let (from, to) = (edge.from.as_ref().map(|from| names.swap(from)), names.swap(&edge.to));
                links
                    .binary_search(&Link {
                        subject: from.as_deref(),
                        predicate: &edge.predicate,
                        target: &to,
                    })
                    .ok()?;
                let (pinned, current) = (
                    ids.get(&edge.pinned)?.clone(),
                    edge.current.as_ref().and_then(|now| ids.get(now)).cloned(),
                );
                let edge = Edge { source: shown?.id.clone(), from, to, pinned, current, ..edge };
                let is_stale = is_stale.map(|_| edge.is_stale());
                Some((edge, is_stale))
            };
            one.edges = std::mem::take(&mut one.edges).into_iter().filter_map(disguise).collect();
            one.predecessors = shown.and_then(|shown| shown.predecessors.clone()).unwrap_or_default();
        }
        Ok(())
    }
}
