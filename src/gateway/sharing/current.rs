//! Opening a share for reading. Only a share that is behind waits for the dataset's lock.

use super::{
    catch_up::{catch_up, is_up_to_date},
    lookup::branch_of,
    view::ShareView,
    visits::Visit,
};
use crate::{
    exchange::{Cause, Cursor},
    gateway::{
        Error, Result,
        auth::{Handle, ShareHandle},
        exchange_error::ExchangeError,
        snapshot::Snapshot,
    },
    model::{At, Role},
    store::{DatasetSession, Direction, Share, Store},
};

/// What a share is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The share's status is read, so no object leaves the gateway.
    Status,
    /// The partner reads objects, so the share must first record that it may hold them.
    Objects,
    /// Like `Objects`, but the session reads from one frozen snapshot of the database, since a bundle's list of
    /// versions must fit its cursor exactly.
    Bundle { since: Cursor },
}

impl Purpose {
    fn is_recorded_in(self, share: &Share) -> bool {
        self == Self::Status || share.issued == share.latest
    }

    /// Refuses a bundle that is asked for from a cursor beyond the share's latest. The share must have caught up.
    fn check(self, share: &Share) -> Result<()> {
        match self {
            Self::Bundle { since } if since > share.latest => Err(ExchangeError::UnknownCursor(since).into()),
            _ => Ok(()),
        }
    }
}

impl<'g> ShareHandle<'g> {
    /// The share as it is now, or at a revision that was issued to it. A partner cannot read any other point of history.
    pub(in crate::gateway) fn view(&self, at: Option<&At>) -> Result<ShareView<'g>> {
        let mut view = self.current_share(Role::Read, Purpose::Objects, |db| self.own_share(db))?;
        self.gateway.visits.note(self.name, &view.share, Visit::Read);
        match at {
            None => {}
            Some(At::Ref(name)) => {
                let record = view.snapshot.db.issue(view.share.id, Direction::ToPartner, name)?;
                view.go_to(record.and_then(|record| record.roster).ok_or(Error::ShareToken)?)?;
            }
            Some(_) => return Err(Error::ShareToken),
        }
        Ok(view)
    }
}

impl<'g, Extent> Handle<'g, Extent> {
    /// The share that `find` gives, with all that was committed to its branch before this call.
    pub(super) fn current_share(
        &self,
        role: Role,
        purpose: Purpose,
        find: impl Fn(&mut DatasetSession) -> Result<Share>,
    ) -> Result<ShareView<'g>> {
        let frozen =
            |store: &Store| store.read_primary().and_then(|mut session| session.freeze().map(|()| session));
        let mut has_caught_up = false;
        loop {
            let mut db = match purpose {
                Purpose::Bundle { .. } => self.open_with(role, frozen, &[])?,
                _ => self.open(role)?,
            };
            let share = find(&mut db)?;
            // After its own catch-up, a request does not chase the commits that have come since.
            let point =
                if has_caught_up { db.point_at(share.seen)? } else { branch_of(&mut db, &share)?.point };
            if is_up_to_date(&db, &share, &point) && purpose.is_recorded_in(&share) {
                purpose.check(&share)?;
                db.build_on(&point);
                let snapshot = Snapshot { gateway: self.gateway, caller: self.caller, db, point };
                return Ok(ShareView::new(snapshot, share, None));
            }
            drop(db);
            self.catch_up_for(role, purpose, &find)?;
            has_caught_up = true;
        }
    }

    fn catch_up_for(
        &self,
        role: Role,
        purpose: Purpose,
        find: impl Fn(&mut DatasetSession) -> Result<Share>,
    ) -> Result<()> {
        let mut transaction = self.begin(role)?;
        let mut share = find(&mut transaction.db)?;
        let before = (share.seen, share.issued, share.named_under);
        catch_up(&mut transaction, &mut share, Cause::Commits)?;
        purpose.check(&share)?;
        if purpose != Purpose::Status {
            share.issued = share.latest;
        }
        if before != (share.seen, share.issued, share.named_under) {
            transaction.db.save_share(&share)?;
        }
        transaction.finish()
    }
}
