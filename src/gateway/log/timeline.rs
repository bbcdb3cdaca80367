//! An object's versions in the order in which a branch had them, for Memento and version links.

use crate::{
    gateway::{
        Result,
        auth::DatasetHandle,
        snapshot::{Snapshot, current_version},
    },
    model::At,
    object::{Timestamp, VersionIri},
    rdf::Iri,
};

/// The versions around one, as RFC 5829 names them.
#[derive(Default)]
pub struct Neighbours {
    pub predecessors: Vec<VersionIri>,
    pub successor: Option<VersionIri>,
    pub latest: Option<VersionIri>,
}

impl DatasetHandle<'_> {
    /// The versions that the branch has had, oldest first and without deletions.
    pub fn timeline(&self, object: &Iri, at: Option<&At>) -> Result<Vec<VersionIri>> {
        let mut snapshot = self.snapshot(at)?;
        let states = snapshot.db.states_of(&snapshot.point, object, Timestamp::MAX, usize::MAX)?;
        let versions: Vec<_> = states
            .iter()
            .rev()
            .filter(|state| state.is_live())
            .map(|state| state.version.of(object))
            .collect();
        if versions.is_empty() {
            current_version(&mut snapshot.db, &snapshot.point, object)?;
        }
        Ok(versions)
    }
}

impl Snapshot<'_> {
    /// Moves back to `time`, or to the object's first version if that came later (RFC 7089, 4.5.3).
    pub(in crate::gateway) fn travel(&mut self, object: &Iri, time: Timestamp) -> Result<()> {
        let id = self.db.id(object)?;
        let first = self.db.next_states(&self.point, &[(id, Timestamp::MIN)])?.pop().flatten();
        if let Some(first) = first {
            let commit = self.db.log(&self.point, time.max(first.time), 1)?.pop();
            self.point = self.db.point_at(commit.map(|record| record.commit.time))?;
        }
        Ok(())
    }

    pub(in crate::gateway) fn neighbours(&mut self, version: &VersionIri) -> Result<Option<Neighbours>> {
        let (object, record) = (&version.object, self.db.version_record(version)?);
        let Some(record) = record else { return Ok(None) };
        let latest = self.db.state(&self.point, object)?.map(|state| state.version);
        let (id, mut after, mut successor) = (self.db.id(object)?, record.committed().previous(), None);
        // The first state from the version's own commit on is the version itself, if the branch ever had it.
        for is_own in [true, false].into_iter().filter(|_| latest != Some(version.id)) {
            let Some(state) = self.db.next_states(&self.point, &[(id, after)])?.pop().flatten() else {
                break;
            };
            if is_own && state.version != version.id {
                break;
            }
            (after, successor) = (state.time, (!is_own).then(|| state.version.of(object)));
        }
        Ok(Some(Neighbours {
            predecessors: record.predecessors,
            successor,
            latest: latest.map(|id| id.of(object)),
        }))
    }
}
