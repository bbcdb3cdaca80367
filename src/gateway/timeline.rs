//! An object's versions in the order in which a branch had them, for Memento and version links.

use super::{
    Access, Error, Gateway, Missing, Result,
    snapshot::{Snapshot, current_version},
};
use crate::{
    model::{At, DatasetName},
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

impl Gateway {
    /// The versions that the branch has had, oldest first and without deletions.
    pub fn timeline(
        &self,
        access: &Access,
        name: &DatasetName,
        object: &Iri,
        at: Option<&At>,
    ) -> Result<Vec<VersionIri>> {
        let mut snapshot = self.snapshot(access, name, at)?;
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

    /// The dataset that has an object or version under this IRI, or under the one that it is the URI of.
    /// Of several, one whose base IRI it lies under comes first, and then the first by name.
    pub fn locate(&self, access: &Access, uri: &Iri) -> Result<(DatasetName, Iri)> {
        let mut datasets = self.store.read()?.datasets("", usize::MAX)?;
        datasets.retain(|dataset| access.applies_to(&dataset.name));
        datasets.sort_by_key(|dataset| {
            !dataset.settings.base_iri.as_ref().is_some_and(|base| uri.starts_with(base.as_str()))
        });
        for iri in [uri.clone()].into_iter().chain(uri.unescape_beyond_ascii()) {
            for dataset in &datasets {
                match self.snapshot_as_guest(access, &dataset.name, None)?.find(&iri) {
                    Err(Error::Missing(Missing::Object(_) | Missing::Version(_))) => {}
                    Ok(_) | Err(Error::Missing(_) | Error::Erased { .. }) => {
                        return Ok((dataset.name.clone(), iri));
                    }
                    Err(error) => return Err(error),
                }
            }
        }
        Err(Missing::Object(uri.clone()).into())
    }
}

impl Snapshot<'_> {
    /// Moves back to `time`, or to the object's first version if that came later (RFC 7089, 4.5.3).
    pub(super) fn travel(&mut self, object: &Iri, time: Timestamp) -> Result<()> {
        if self.share.is_some() {
            return Err(Error::ShareToken);
        }
        let id = self.db.id(object)?;
        let first = self.db.next_states(&self.point, &[(id, Timestamp::MIN)])?.pop().flatten();
        if let Some(first) = first {
            let commit = self.db.log(&self.point, time.max(first.time), 1)?.pop();
            self.point = self.db.point_at(commit.map(|record| record.commit.time))?;
        }
        Ok(())
    }

    /// A share's token is told of none.
    pub(super) fn neighbours(&mut self, version: &VersionIri) -> Result<Option<Neighbours>> {
        if self.share.is_some() {
            return Ok(None);
        }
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
