//! A dataset as a share shows it: to the partner's token, and in a bundle.

mod provenance;

use foldhash::HashSet;

use super::{
    base::base_at,
    held::held,
    lens::{Lens, Shown},
};
use crate::{
    exchange::Cursor,
    gateway::{
        Error, Missing, Result,
        exchange_error::ExchangeError,
        snapshot::{Current, Snapshot, erased, renamed_to},
    },
    model::BaseId,
    object::VersionIri,
    rdf::Iri,
    store::{Member, ObjectId, Roster, Share, ShareId},
};

/// A share at its branch's head, or at a revision. Its methods tell nothing of the objects outside the share, nor of
/// hidden values.
pub struct ShareView<'g> {
    pub snapshot: Snapshot<'g>,
    pub share: Share,
    pub lens: Lens,
    pub revision: Option<Roster>,
}

impl<'g> ShareView<'g> {
    pub fn new(snapshot: Snapshot<'g>, share: Share, revision: Option<Roster>) -> Self {
        Self { lens: Lens::of(snapshot.gateway, &share), snapshot, share, revision }
    }

    pub fn go_to(&mut self, revision: Roster) -> Result<()> {
        (self.snapshot.point, self.revision) = (self.snapshot.db.point_at(revision.head)?, Some(revision));
        Ok(())
    }

    /// The id under which the view's members are stored: the revision's if there is one, and otherwise the share's.
    pub fn roster(&self) -> ShareId {
        self.revision.map_or(self.share.id, |revision| revision.members)
    }

    /// What the partner names as `basedOn` after this read.
    pub fn base(&self) -> BaseId {
        // A revision has no cursor in the share, so its reader counts as having seen nothing.
        base_at(&self.share, if self.revision.is_some() { Cursor::default() } else { self.share.latest })
    }

    /// Reads the share's next `size` members in the order of their numbers, and advances `after`, which starts as
    /// `ObjectId::default()`. Returns `None` at the end.
    pub fn next(&mut self, after: &mut ObjectId, size: usize) -> Result<Option<Vec<Current>>> {
        self.snapshot.db.forget_ids();
        let members = self.snapshot.db.members_after(self.roster(), *after, size)?;
        let Some((last, _)) = members.last() else { return Ok(None) };
        *after = *last;
        self.shown(members).map(Some)
    }

    /// Those of the members that the partner sees, as it sees them, in the order of their numbers.
    pub fn shown(&mut self, mut members: Vec<(ObjectId, Member)>) -> Result<Vec<Current>> {
        let (share, db) = (&self.share, &mut self.snapshot.db);
        // Another request may have caught up further by now.
        members.retain(|(_, member)| member.entered <= share.latest);
        let ids = || members.iter().map(|(id, _)| *id);
        let shared: HashSet<_> =
            db.shared_versions(share.id, ids())?.iter().map(|row| (row.object, row.version)).collect();
        let mut objects = Vec::from_iter(db.iris(ids())?);
        objects.sort_unstable();
        let mut stored = self.snapshot.current(objects)?;
        stored.retain(|one| self.revision.is_some() || shared.contains(&(one.id, one.version.id)));
        if !self.lens.is_masked() {
            return Ok(stored);
        }
        let contents = stored.iter().filter_map(|one| Some((one.version.clone(), one.content.clone()?)));
        let mut shown = self.lens.show(&mut self.snapshot.db, contents.collect())?;
        let show = |Current { id, version, .. }| match shown.remove(&version) {
            Some(one) => Ok(Current { id, version: one.id, content: Some(one.content) }),
            None => Err(self.why_unreadable(&version)),
        };
        stored.into_iter().map(show).collect()
    }

    /// The error for a stored version that the partner holds and cannot be shown.
    pub fn why_unreadable(&mut self, stored: &VersionIri) -> Error {
        let shown = self.lens.ids(&mut self.snapshot.db, [stored]).map(|mut ids| ids.remove(stored));
        match (shown, erased(&mut self.snapshot.db, stored)) {
            (Err(error), _) => error,
            (Ok(Some(version)), Error::Erased { erased, .. }) => Error::Erased { version, erased },
            (Ok(Some(version)), Error::Missing(_)) if self.lens.is_masked() => {
                ExchangeError::MaskChanged(version).into()
            }
            (Ok(None), _) => Missing::Object(stored.object.clone()).into(),
            (_, error) => error,
        }
    }

    /// The number of an object that is in the share, for a list that goes on after it.
    pub fn number_of(&mut self, object: &str) -> Result<Option<ObjectId>> {
        Ok(self.member(&Iri::checked(object))?.map(|(id, ..)| id))
    }

    /// The member that the partner knows by this IRI, with its number and its stored IRI.
    pub fn member(&mut self, object: &Iri) -> Result<Option<(ObjectId, Iri, Member)>> {
        let (roster, db) = (self.roster(), &mut self.snapshot.db);
        let stored = self.lens.swap(db, object)?;
        let id = db.id(&stored)?;
        Ok(db.members(roster, id)?.into_iter().next().map(|(id, member)| (id, stored, member)))
    }

    /// The stored version that the partner means by a versioned IRI, if it holds it.
    pub fn held_version(&mut self, iri: &Iri) -> Result<Option<VersionIri>> {
        let Ok(given) = iri.parse::<VersionIri>() else { return Ok(None) };
        // The header `Framegate-Version` gives the IRI as a URI.
        let unescaped = given.object.unescape_beyond_ascii().map(|object| given.id.of(&object));
        let Snapshot { db, point, .. } = &mut self.snapshot;
        let stored = Vec::from_iter(
            self.lens.stored(db, point, [&given].into_iter().chain(&unescaped))?.into_values(),
        );
        let held = held(db, self.share.id, &stored)?;
        for version in stored.into_iter().filter(|version| held.contains(version)) {
            let (roster, db) = (self.roster(), &mut self.snapshot.db);
            let id = db.id(&version.object)?;
            if !db.members(roster, id)?.is_empty()
                && self.snapshot.existing_version(&Iri::checked(&version.to_string()))?.is_some()
            {
                return Ok(Some(version));
            }
        }
        Ok(None)
    }

    /// The version that a persistent or versioned IRI names in the share: as it is stored, and as it is shown. What is
    /// not in the share is answered exactly as what does not exist.
    pub fn find(&mut self, iri: &Iri) -> Result<(VersionIri, Shown)> {
        let version = match (self.held_version(iri)?, self.member(iri)?) {
            (Some(version), _) => Some(version),
            (None, Some((_, object, member))) if !member.is_live() => {
                return Err(self.why_gone(member.version.of(&object))?.into());
            }
            (None, Some((_, object, _))) => {
                let Snapshot { db, point, .. } = &mut self.snapshot;
                let version = db.state(point, &object)?.map(|state| state.version.of(&object));
                let held = held(db, self.share.id, &version)?;
                version.filter(|version| self.revision.is_some() || held.contains(version))
            }
            (None, None) => None,
        };
        let stored = version.ok_or_else(|| Missing::Object(iri.clone()))?;
        match self.lens.read(&mut self.snapshot.db, std::slice::from_ref(&stored))?.remove(&stored) {
            Some(shown) => Ok((stored, shown)),
            None => Err(self.why_unreadable(&stored)),
        }
    }

    /// The error for a deleted object. It tells of a rename only if the new object is in the share.
    fn why_gone(&mut self, deletion: VersionIri) -> Result<Missing> {
        let Snapshot { db, point, .. } = &mut self.snapshot;
        let to = renamed_to(db, point, &deletion)?;
        let ids = db.ids(&to)?.into_iter().map(|(id, _)| id);
        let is_shown = !db.members(self.share.id, ids)?.is_empty();
        Ok(match (to.filter(|_| is_shown), self.lens.ids(db, [&deletion])?.remove(&deletion)) {
            (Some(to), _) => Missing::Renamed { from: deletion.object, to },
            (None, Some(shown)) => Missing::Deleted(shown),
            (None, None) => Missing::Object(self.lens.swap(db, &deletion.object)?),
        })
    }
}
