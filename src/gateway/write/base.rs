//! What the sender of a write has seen. This reads `basedOn` into a `Seen`, and works out `nextBasedOn` for the answer.

mod file;
mod next;

pub use file::FileBase;
use foldhash::HashMap;
pub use next::Written;

use crate::{
    gateway::{
        Caller, Error, Result,
        commit::Transaction,
        snapshot::{is_visible, visible_commit},
    },
    history::{Basis, Commit, CommitId, State},
    model::{BaseId, BasedOn},
    object::{Timestamp, VersionIri},
    rdf::Hash,
    store::{DatasetSession, ObjectId, Point, Seen, ShareId, Sighting, Trail},
};

/// A commit that `basedOn` lists after the base, with the objects that it changed. Its versions count as seen too.
type Overlay = (Commit, Vec<ObjectId>);

/// What the sender of a write has seen, which the base rule judges the write by.
pub struct Base {
    pub basis: Basis,
    pub seen: Seen,
    /// For a partner, the base that it is told instead of the id of the commit that it has seen.
    pub cursor: Option<BaseId>,
    /// Set for a partner that must not learn the id of any commit, since ids depend on hidden values.
    pub secret: Option<Hash>,
    /// Whether `nextBasedOn` must go on listing the sender's own commits, which outrank the versions that its file names.
    pub lists_own_commits: bool,
    overlays: Vec<Overlay>,
}

impl Base {
    pub fn of(transaction: &mut Transaction<'_>, head: &Point, based_on: Option<&BasedOn>) -> Result<Self> {
        let Transaction { db, caller, .. } = transaction;
        let plain = |basis| Self {
            basis,
            seen: Seen::default(),
            cursor: None,
            secret: None,
            lists_own_commits: false,
            overlays: Vec::new(),
        };
        let (base, overlays) = match based_on {
            None if head.head.is_some() => return Ok(plain(Basis::Nothing)),
            Some(BasedOn::Commits { base, overlays })
                if base.map(BaseId::as_commit) != head.commit() || !overlays.is_empty() =>
            {
                (base.map(BaseId::as_commit), overlays)
            }
            _ => return Ok(plain(Basis::Head)),
        };
        let point = base
            .map(|base| visible_commit(db, caller, base)?.ok_or(Error::UnknownBase(base.into())))
            .transpose()?;
        let mut this = Self { seen: point.unwrap_or_default().into(), ..plain(Basis::Commits) };
        let records: HashMap<_, _> =
            db.commits(overlays)?.into_iter().map(|record| (record.commit.id, record)).collect();
        if let Some(first) = overlays.first().filter(|id| !records.contains_key(id)) {
            this.seen.trail = trail_of(db, caller, *first)?;
        }
        for id in overlays.iter().skip(usize::from(this.seen.trail.is_some())) {
            let record = records.get(id).ok_or(Error::UnknownBase((*id).into()))?;
            if !is_visible(db, caller, record.review)? {
                return Err(Error::UnknownBase((*id).into()));
            }
            let (mut reader, mut objects) = (db.entry_reader(record.commit.time), Vec::new());
            while let Some(entries) = reader.next(db)? {
                objects.extend(entries.changes.iter().map(|(object, _)| *object));
            }
            this.seen
                .overlays
                .extend(objects.iter().map(|object| (*object, (record.line, record.commit.time))));
            this.overlays.push((record.commit.clone(), objects));
        }
        Ok(this)
    }

    /// Makes the base explicit in `seen`, so that single objects can then be given another base.
    pub fn spell_out(&mut self, head: &Point) {
        if self.basis == Basis::Head {
            self.seen.point = head.clone();
        }
        self.basis = Basis::Commits;
    }

    /// Takes each version as its object's base, unless the sender's own commits have gone beyond it.
    pub fn add_versions(
        &mut self,
        db: &mut DatasetSession,
        caller: &Caller,
        head: &Point,
        versions: &[VersionIri],
    ) -> Result<()> {
        self.spell_out(head);
        let records = db.version_records(versions)?;
        let ids: HashMap<_, _> = db
            .ids(versions.iter().map(|version| &version.object))?
            .into_iter()
            .map(|(id, iri)| (iri, id))
            .collect();
        let states = db.states(head, ids.values().copied())?;
        let own_writes = self.own_writes(db, ids.values().copied())?;
        for version in versions {
            let unknown = || Error::UnknownVersion(version.clone());
            let (record, id) = records.get(version).zip(ids.get(&version.object)).ok_or_else(unknown)?;
            if !is_visible(db, caller, record.review)? {
                return Err(unknown());
            }
            if own_writes.get(id).is_none_or(|time| *time < record.arrival) {
                // A confirmation since then has changed no statement.
                let same = states
                    .get(id)
                    .filter(|now| now.version.hash == version.id.hash && now.since <= record.committed());
                let state = same.map_or(State::of(version.id), |now| State { version: version.id, ..*now });
                self.seen.given.insert(version.object.clone(), Some(state));
            }
        }
        Ok(())
    }

    /// For each of the objects that the sender has written since its base, when it last did.
    pub fn own_writes(
        &self,
        db: &mut DatasetSession,
        objects: impl Iterator<Item = ObjectId> + Clone,
    ) -> Result<HashMap<ObjectId, Timestamp>> {
        let time = |(id, Sighting { state, sent, .. })| {
            Some((id, sent.map(|_| Timestamp::MAX).or(state.map(|state| state.time))?))
        };
        let mut times: HashMap<_, _> =
            db.sightings(self.seen.trail.as_ref(), objects.clone())?.into_iter().filter_map(time).collect();
        times.extend(objects.filter_map(|id| Some((id, self.seen.overlays.get(&id)?.1))));
        Ok(times)
    }
}

/// The share that the caller's token is bound to.
pub fn share_of(caller: &Caller) -> Option<ShareId> {
    if let Caller::Partner(_, share) = caller { Some(*share) } else { None }
}

/// The trail that has this id, if the caller may use it. A trail is the stored record of what a sender has seen beyond
/// its base. A trail that leads through a draft is only for its own sender.
pub fn trail_of(db: &mut DatasetSession, caller: &Caller, id: CommitId) -> Result<Option<Trail>> {
    Ok(db.trail(id)?.filter(|Trail { walker, .. }| {
        walker.share == share_of(caller)
            && (walker.review.is_none() || walker.share.is_some() || walker.agent == *caller.agent())
    }))
}
