//! A dataset as a share shows it: to a token that is bound to the share, and in a bundle.

use foldhash::{HashMap, HashSet};

use super::{base::base_at, catch_up::Cause};
use crate::{
    gateway::{Access, Error, Gateway, Missing, Result, snapshot::Snapshot},
    model::{At, BaseId, DatasetName, Role},
    object::VersionIri,
    rdf::Iri,
    render::Provenance,
    store::{DatasetSession, ObjectId, Share},
};

/// Those of the versions that the partner may hold.
pub fn held<'v>(
    db: &mut DatasetSession,
    share: &Share,
    versions: impl IntoIterator<Item = &'v VersionIri> + Clone,
) -> Result<HashSet<VersionIri>> {
    let objects: Vec<_> = versions.into_iter().map(|version| &version.object).collect();
    let iris: HashMap<_, _> = db.ids(objects)?.into_iter().collect();
    let rows = db.shared_versions(share.id, iris.keys().copied())?;
    Ok(rows.into_iter().map(|row| row.version.of(&iris[&row.object])).collect())
}

impl Gateway {
    /// Like [`Self::snapshot`], but a share's token is let in, and sees the share as it is now.
    pub(in crate::gateway) fn snapshot_as_guest<'g>(
        &'g self,
        access: &'g Access,
        name: &DatasetName,
        at: Option<&At>,
    ) -> Result<Snapshot<'g>> {
        if access.share.is_none() || at.is_some() {
            return self.snapshot(access, name, at);
        }
        let mut transaction = self.begin_as_guest(access, Role::Read, name)?;
        let mut share = own_share(&mut transaction.db, access)?.ok_or(Error::UnknownToken)?;
        let (seen, issued) = (share.seen, share.issued);
        let point = transaction.catch_up(&mut share, Cause::Commits)?;
        share.issued = share.latest;
        if (seen, issued) != (share.seen, share.issued) {
            transaction.db.save_share(&share)?;
        }
        transaction.into_snapshot(point, Some(share))
    }
}

/// The share that the caller's token is bound to, if it is.
pub fn own_share(db: &mut DatasetSession, access: &Access) -> Result<Option<Share>> {
    access.share.map(|id| db.share_numbered(id)?.ok_or(Error::UnknownToken)).transpose()
}

impl Snapshot<'_> {
    /// What to name as `basedOn` after this read.
    pub fn base(&self) -> Option<BaseId> {
        self.share
            .as_ref()
            .map(|share| base_at(share, share.latest))
            .or(self.point.commit().map(BaseId::from))
    }

    /// The objects in the share, in the order of their numbers; `None` without a share.
    pub fn shown(&mut self) -> Result<Option<Vec<(ObjectId, Iri)>>> {
        let Some(share) = &self.share else { return Ok(None) };
        let mut members = self.db.all_members(share.id)?;
        // Another request may have caught up further by now.
        members.retain(|(_, member)| member.entered <= share.latest);
        let mut shown = Vec::from_iter(self.db.iris(members.into_iter().map(|(id, _)| id))?);
        let states = self.db.states(&self.point, shown.iter().map(|(id, _)| *id))?;
        let rows = self.db.shared_versions(share.id, shown.iter().map(|(id, _)| *id))?;
        let shared: HashSet<_> = rows.iter().map(|row| (row.object, row.version)).collect();
        shown.retain(|(id, _)| {
            states.get(id).is_some_and(|state| state.is_live() && shared.contains(&(*id, state.version)))
        });
        shown.sort_unstable();
        Ok(Some(shown))
    }

    /// The version that a persistent or versioned IRI names in the share. What is not in it is answered
    /// exactly as what does not exist.
    pub(in crate::gateway) fn find_shown(&mut self, share: &Share, iri: &Iri) -> Result<VersionIri> {
        let named = self.existing_version(iri)?;
        let object = named.as_ref().map_or(iri, |version| &version.object);
        let id = self.db.id(object)?;
        let member = self.db.members(share.id, id)?.into_values().next();
        let version = match (member, &named) {
            (Some(_), Some(version)) => Some(version.clone()),
            (Some(member), None) if !member.is_live() => {
                return Err(Missing::Deleted(member.version.of(iri)).into());
            }
            (Some(_), None) => self.db.state(&self.point, iri)?.map(|state| state.version.of(iri)),
            (None, _) => None,
        };
        let shown = held(&mut self.db, share, &version)?;
        Ok(version.filter(|version| shown.contains(version)).ok_or_else(|| Missing::Object(iri.clone()))?)
    }

    /// Drops all that tells of objects outside the share, and of commits.
    pub(in crate::gateway) fn redact(
        &mut self,
        versions: &[VersionIri],
        provenance: &mut [Provenance],
    ) -> Result<()> {
        let Some(share) = &self.share else { return Ok(()) };
        let edges = || provenance.iter().flat_map(|one| &one.edges).map(|(edge, _)| edge);
        let targets = edges().flat_map(|edge| [Some(&edge.pinned), edge.current.as_ref()]).flatten();
        let ids = self.db.ids(Vec::from_iter(targets.map(|version| &version.object)))?;
        let members = self.db.members(share.id, ids.iter().map(|(id, _)| *id))?;
        let members: HashMap<_, _> =
            ids.into_iter().filter_map(|(id, iri)| Some((iri, members.get(&id)?.version))).collect();
        let foreign = versions.iter().zip(&*provenance).flat_map(|(version, one)| {
            one.predecessors.iter().filter(|other| other.object != version.object)
        });
        let outside = edges().map(|edge| &edge.pinned).filter(|pinned| !members.contains_key(&pinned.object));
        let held = held(&mut self.db, share, Vec::from_iter(foreign.chain(outside)))?;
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
}
