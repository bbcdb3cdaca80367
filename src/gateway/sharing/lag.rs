//! The figures about exchange for the metrics.

use super::{
    catch_up::is_up_to_date,
    current::Purpose,
    lookup::{branch_of, find_share},
};
use crate::{
    gateway::{Caller, Gateway, Result, auth::DatasetHandle, now},
    model::Role,
    object::Timestamp,
    store::{DatasetSession, Share},
};

/// A share that is behind its branch by no more objects than this catches up for the metrics.
const FEW_CHANGES: usize = 2_000;

pub struct ShareLag {
    /// The share's number, since the metrics name nothing.
    pub share: i64,
    /// The age of the oldest change that the partner has not confirmed.
    pub seconds: f64,
}

impl Gateway {
    pub fn open_reviews(&self) -> Result<usize> {
        Ok(self.store.read()?.count_open_reviews()?)
    }

    pub fn share_lags(&self) -> Result<Vec<ShareLag>> {
        let (caller, mut lags) = (Caller::itself(), Vec::new());
        let datasets = self.store.read()?.shared_datasets()?;
        for name in datasets {
            let dataset = self.dataset(&caller, &name)?;
            let shares = dataset.open(Role::Read)?.shares()?;
            for share in shares {
                let (number, oldest) = (share.id.0, dataset.oldest_unconfirmed(share)?);
                lags.push(ShareLag {
                    share: number,
                    seconds: oldest.map_or(0, |time| now().micros() - time.micros()).max(0) as f64 / 1e6,
                });
            }
        }
        Ok(lags)
    }
}

impl DatasetHandle<'_> {
    /// The metrics must not wait for a write. So a commit that the share cannot look at just now counts as unconfirmed.
    fn oldest_unconfirmed(&self, mut share: Share) -> Result<Option<Timestamp>> {
        let mut db = self.open(Role::Read)?;
        let (head, seen) = (branch_of(&mut db, &share)?.point, db.point_at(share.seen)?);
        if !is_up_to_date(&db, &share, &head)
            && self.gateway.writers() == 0
            && db.changes_beyond(&head, &seen)? <= FEW_CHANGES
        {
            drop(db);
            let view = self.current_share(Role::Write, Purpose::Status, |db: &mut DatasetSession| {
                find_share(db, self.caller, &share.name)
            })?;
            (db, share) = (view.snapshot.db, view.share);
        }
        self.gateway.visits.apply(&mut db, &mut share)?;
        let unseen = db.log_after(&head, share.seen, 1)?.pop().map(|record| record.commit.time);
        let queued = db.queued_cursors(share.id, share.acknowledged, 1)?.pop().map(|cursor| cursor.time());
        let changed = db.first_change_after(share.id, share.acknowledged)?.filter(|_| queued.is_some());
        Ok([unseen, queued, changed].into_iter().flatten().min())
    }
}
