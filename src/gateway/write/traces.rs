//! The versions that go when an object is erased whole.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use crate::{
    gateway::{Result, commit::Transaction, snapshot::renamed_from},
    object::{Timestamp, VersionIri, anonymous},
    rdf::Iri,
};

impl Transaction<'_> {
    /// All versions of the object, and those that it had under former IRIs. Of the anonymous objects that any of them
    /// points into: every version of one that is current nowhere, and otherwise the earlier ones that it shared.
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

        let mut current = HashSet::default();
        for keeper in self.keepers()? {
            current.extend(self.kept(&keeper, &companions)?);
        }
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

    /// A former IRI can have been given to another object since, so its versions count only up to the rename.
    fn versions_across_renames(&mut self, object: &Iri) -> Result<Vec<VersionIri>> {
        let (mut found, mut pending) = (BTreeSet::new(), vec![(object.clone(), Timestamp::MAX)]);
        while let Some((object, until)) = pending.pop() {
            for (_, record) in self.db.all_versions(std::slice::from_ref(&object))? {
                if record.id.time <= until && found.insert(record.id.of(&object)) {
                    let former = renamed_from(&mut self.db, &object, &record)?;
                    pending.extend(former.map(|last| (last.object, record.id.time)));
                }
            }
        }
        Ok(Vec::from_iter(found))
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
