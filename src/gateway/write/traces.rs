//! Finds the versions to erase when a whole object is erased.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use crate::{
    gateway::{
        Result,
        commit::Transaction,
        snapshot::{renamed_from, renames_among},
    },
    object::{VersionId, VersionIri, anonymous},
    rdf::Iri,
    store::VersionRecord,
};

impl Transaction<'_> {
    /// All versions of the object, including those under its former IRIs, and versions of the anonymous objects that
    /// they point into. For an anonymous object that is current nowhere, that is every version. For any other, it is
    /// the earlier versions that were current together with this object.
    pub(super) fn traces_of(&mut self, object: &Iri) -> Result<Vec<VersionIri>> {
        let mut traces = self.versions_across_renames(object)?;
        let mut pointed_into = HashMap::<VersionIri, Vec<Iri>>::default();
        let (mut companions, mut pending) = (BTreeSet::new(), traces.clone());
        let mut shared = Vec::new();
        while !pending.is_empty() {
            let mut found = Vec::new();
            for chunk in pending.chunks(500) {
                for (version, content) in self.db.readable_contents(chunk)? {
                    let others: Vec<_> =
                        anonymous::mentioned(&content).into_iter().map(Iri::checked).collect();
                    found.extend(others.iter().filter(|other| companions.insert((*other).clone())).cloned());
                    pointed_into.insert(version, others);
                }
            }
            pending = self.versions_of(&found)?;
            shared.extend(pending.iter().cloned());
        }

        let keepers = self.keepers()?;
        let current: HashSet<_> = self.kept(&keepers, &companions, |_| true)?.into_iter().flatten().collect();
        let living: BTreeSet<_> = current.iter().map(|version| version.object.clone()).collect();
        let together = self.current_together(&traces, &living, &pointed_into)?;
        let goes = |one: &VersionIri| {
            !living.contains(&one.object) || (together.contains(one) && !current.contains(one))
        };
        traces.extend(shared.into_iter().filter(goes));
        Ok(traces)
    }

    fn versions_of(&mut self, objects: &[Iri]) -> Result<Vec<VersionIri>> {
        Ok(self.db.all_versions(objects)?.into_iter().map(|(object, record)| record.id.of(&object)).collect())
    }

    fn versions_across_renames(&mut self, object: &Iri) -> Result<Vec<VersionIri>> {
        let (mut found, mut pending) = (BTreeSet::new(), vec![(object.clone(), None)]);
        while let Some((object, last)) = pending.pop() {
            let records = self.db.all_versions(std::slice::from_ref(&object))?;
            let mut records: Vec<_> = records.into_iter().map(|(_, record)| record).collect();
            if let Some(last) = last {
                let own = self.same_object(&object, &records, last)?;
                records.retain(|record| own.contains(&record.id));
            }
            for record in records.iter().filter(|record| found.insert(record.id.of(&object))) {
                pending.extend(
                    renamed_from(&mut self.db, &object, record)?.map(|last| (last.object, Some(last.id))),
                );
            }
        }
        Ok(Vec::from_iter(found))
    }

    /// The versions under a former IRI that belong to the same object as `one`. An IRI can be used again after its
    /// object is renamed, so the versions under one IRI may belong to unrelated objects.
    fn same_object(
        &mut self,
        iri: &Iri,
        records: &[VersionRecord],
        one: VersionId,
    ) -> Result<HashSet<VersionId>> {
        let deletions =
            records.iter().filter(|record| record.id.is_deletion()).map(|record| record.id.of(iri));
        let renames = renames_among(&mut self.db, &Vec::from_iter(deletions))?;
        let renames: HashSet<_> = renames.into_iter().map(|rename| rename.deletion.id).collect();
        let before: HashMap<_, _> =
            records.iter().map(|record| (record.id, record.own_predecessors(iri))).collect();
        let mut neighbours = HashMap::<VersionId, Vec<VersionId>>::default();
        for record in records {
            if renamed_from(&mut self.db, iri, record)?.is_some() {
                continue;
            }
            // A rename that is reverted gives the object its statements back.
            let is_back =
                |deletion: &VersionId| before[deletion].iter().any(|last| last.hash == record.id.hash);
            for earlier in
                before[&record.id].iter().filter(|earlier| !renames.contains(earlier) || is_back(earlier))
            {
                neighbours.entry(record.id).or_default().push(*earlier);
                neighbours.entry(*earlier).or_default().push(record.id);
            }
        }
        let (mut found, mut pending) = (HashSet::default(), vec![one]);
        while let Some(version) = pending.pop() {
            found.insert(version);
            pending.extend(neighbours.remove(&version).into_iter().flatten());
        }
        Ok(found)
    }

    /// The IRIs that the objects of these versions were renamed to, and whose first versions can still be read.
    pub(super) fn renamed_copies(&mut self, erased: &[VersionIri]) -> Result<Vec<Iri>> {
        let objects =
            Vec::from_iter(BTreeSet::from_iter(erased.iter().map(|version| version.object.clone())));
        let mut deletions = self.versions_of(&objects)?;
        deletions.retain(|version| version.id.is_deletion());
        let names =
            BTreeSet::from_iter(renames_among(&mut self.db, &deletions)?.into_iter().map(|rename| rename.to));
        let erased: HashSet<_> = erased.iter().collect();
        let mut copies = self.db.all_versions(&Vec::from_iter(names))?;
        copies.retain(|(object, record)| {
            record.pins.is_some()
                && record.predecessors.iter().any(|last| last.object != *object && erased.contains(last))
        });
        Ok(Vec::from_iter(BTreeSet::from_iter(copies.into_iter().map(|(object, _)| object))))
    }

    /// The versions of the anonymous objects that were current at a commit at which one of the `versions` was current
    /// too, and led to them.
    fn current_together(
        &mut self,
        versions: &[VersionIri],
        anonymous: &BTreeSet<Iri>,
        pointed_into: &HashMap<VersionIri, Vec<Iri>>,
    ) -> Result<HashSet<VersionIri>> {
        let (own, mut together): (HashSet<_>, _) = (versions.iter().collect(), HashSet::default());
        if anonymous.is_empty() {
            return Ok(together);
        }
        let objects = BTreeSet::from_iter(versions.iter().map(|version| &version.object).chain(anonymous));
        let iris: HashMap<_, _> = self.db.ids(objects)?.into_iter().collect();
        for time in self.db.commits_changing(&Vec::from_iter(iris.keys().copied()))? {
            let point = self.db.point_at(Some(time))?;
            let states = self.db.states(&point, iris.keys().copied())?.into_iter();
            let mut current: HashMap<_, _> =
                states.map(|(id, state)| (&iris[&id], state.version.of(&iris[&id]))).collect();
            let mut pending: Vec<_> =
                current.values().filter(|version| own.contains(version)).cloned().collect();
            while let Some(version) = pending.pop() {
                pending.extend(
                    pointed_into
                        .get(&version)
                        .into_iter()
                        .flatten()
                        .filter_map(|other| current.remove(other)),
                );
                together.insert(version);
            }
        }
        Ok(together)
    }
}
