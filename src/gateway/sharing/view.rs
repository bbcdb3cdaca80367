//! A dataset as a share shows it: to the partner's token, and in a bundle.

use foldhash::{HashMap, HashSet};

use super::{base::base_at, held::held};
use crate::{
    gateway::{
        Missing, Result,
        snapshot::{Current, Snapshot, renamed_to},
    },
    model::BaseId,
    object::VersionIri,
    rdf::Iri,
    render::Provenance,
    store::{Member, ObjectId, Share},
};

/// A share at its branch's head. Its methods tell nothing of the objects outside the share.
pub struct ShareView<'g> {
    pub snapshot: Snapshot<'g>,
    pub share: Share,
}

impl ShareView<'_> {
    /// What the partner names as `basedOn` after this read.
    pub fn base(&self) -> BaseId {
        base_at(&self.share, self.share.latest)
    }

    /// The share's objects among its next `size` members, in the order of their numbers; `None` at the end. It
    /// moves `after` on, which starts as the default.
    pub fn next(&mut self, after: &mut ObjectId, size: usize) -> Result<Option<Vec<Current>>> {
        self.snapshot.db.forget_ids();
        let members = self.snapshot.db.members_after(self.share.id, *after, size)?;
        let Some((last, _)) = members.last() else { return Ok(None) };
        *after = *last;
        self.shown(members).map(Some)
    }

    /// Those of the members that the partner sees, in the order of their numbers.
    pub fn shown(&mut self, mut members: Vec<(ObjectId, Member)>) -> Result<Vec<Current>> {
        let (share, db) = (&self.share, &mut self.snapshot.db);
        // Another request may have caught up further by now.
        members.retain(|(_, member)| member.entered <= share.latest);
        let ids = || members.iter().map(|(id, _)| *id);
        let shared: HashSet<_> =
            db.shared_versions(share.id, ids())?.iter().map(|row| (row.object, row.version)).collect();
        let mut objects = Vec::from_iter(db.iris(ids())?);
        objects.sort_unstable();
        let mut shown = self.snapshot.current(objects)?;
        shown.retain(|one| shared.contains(&(one.id, one.version.id)));
        Ok(shown)
    }

    /// The number of an object that is in the share, for a list that goes on after it.
    pub fn number_of(&mut self, object: &str) -> Result<Option<ObjectId>> {
        let id = self.snapshot.db.id(&Iri::checked(object))?;
        Ok(self.snapshot.db.members(self.share.id, id)?.into_keys().next())
    }

    /// The version that a persistent or versioned IRI names in the share. What is not in it is answered
    /// exactly as what does not exist.
    pub fn find_version(&mut self, iri: &Iri) -> Result<VersionIri> {
        let share = &self.share;
        let named = self.snapshot.existing_version(iri)?;
        let object = named.as_ref().map_or(iri, |version| &version.object);
        let id = self.snapshot.db.id(object)?;
        let member = self.snapshot.db.members(share.id, id)?.into_values().next();
        let version = match (member, &named) {
            (Some(_), Some(version)) => Some(version.clone()),
            (Some(member), None) if !member.is_live() => {
                return Err(self.why_gone(member.version.of(iri))?.into());
            }
            (Some(_), None) => {
                self.snapshot.db.state(&self.snapshot.point, iri)?.map(|state| state.version.of(iri))
            }
            (None, _) => None,
        };
        let shown = held(&mut self.snapshot.db, share, &version)?;
        Ok(version.filter(|version| shown.contains(version)).ok_or_else(|| Missing::Object(iri.clone()))?)
    }

    /// A rename shows only if the new object is in the share.
    fn why_gone(&mut self, deletion: VersionIri) -> Result<Missing> {
        let Snapshot { db, point, .. } = &mut self.snapshot;
        let to = renamed_to(db, point, &deletion)?;
        let ids = db.ids(&to)?.into_iter().map(|(id, _)| id);
        let is_shown = !db.members(self.share.id, ids)?.is_empty();
        Ok(match to.filter(|_| is_shown) {
            Some(to) => Missing::Renamed { from: deletion.object, to },
            None => Missing::Deleted(deletion),
        })
    }

    pub fn provenance(&mut self, versions: &[VersionIri]) -> Result<Vec<Provenance>> {
        let mut provenance = self.snapshot.provenance(versions)?;
        self.redact(versions, &mut provenance)?;
        Ok(provenance)
    }

    /// Drops all that tells of objects outside the share, and of commits.
    fn redact(&mut self, versions: &[VersionIri], provenance: &mut [Provenance]) -> Result<()> {
        let share = &self.share;
        let edges = || provenance.iter().flat_map(|one| &one.edges).map(|(edge, _)| edge);
        let targets = edges().flat_map(|edge| [Some(&edge.pinned), edge.current.as_ref()]).flatten();
        let ids = self.snapshot.db.ids(Vec::from_iter(targets.map(|version| &version.object)))?;
        let members = self.snapshot.db.members(share.id, ids.iter().map(|(id, _)| *id))?;
        let members: HashMap<_, _> =
            ids.into_iter().filter_map(|(id, iri)| Some((iri, members.get(&id)?.version))).collect();
        let foreign = versions.iter().zip(&*provenance).flat_map(|(version, one)| {
            one.predecessors.iter().filter(|other| other.object != version.object)
        });
        let outside = edges().map(|edge| &edge.pinned).filter(|pinned| !members.contains_key(&pinned.object));
        let held = held(&mut self.snapshot.db, share, Vec::from_iter(foreign.chain(outside)))?;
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
