//! The figures about exchange for the metrics.

use super::lookup::branch_of;
use crate::{
    gateway::{
        Caller, Gateway, Result,
        auth::DatasetHandle,
        now,
        snapshot::{current, touched},
    },
    model::Role,
    object::Timestamp,
    store::{DatasetSession, Point, Share},
};

/// If a share is more than this many changed objects behind, we assume without looking that some of them concern it.
const FEW_CHANGES: usize = 2_000;

pub struct ShareLag {
    /// The share's number. The metrics do not reveal names.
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

/// Whether the commits that the share has not looked at may have something for its partner.
fn may_concern(db: &mut DatasetSession, share: &Share, head: &Point) -> Result<bool> {
    let seen = db.point_at(share.seen)?;
    if !share.sends.under.is_empty() || db.changes_beyond(head, &seen)? > FEW_CHANGES {
        return Ok(true);
    }
    let changed = touched(db, &seen, head)?;
    let objects = db.ids(&changed)?;
    let has_member =
        db.members(share.id, objects.iter().map(|(id, _)| *id))?.values().any(|member| member.is_live());
    let found = current(db, head, objects)?;
    let mut contents = found.iter().filter_map(|one| Some((&one.version.object, one.content.as_ref()?)));
    Ok(has_member || contents.any(|(object, content)| share.sends.fits_alone(object, content)))
}

impl DatasetHandle<'_> {
    /// The metrics must not wait for the dataset's lock, so the share does not catch up for this.
    fn oldest_unconfirmed(&self, mut share: Share) -> Result<Option<Timestamp>> {
        let mut db = self.open(Role::Read)?;
        let head = branch_of(&mut db, &share)?.point;
        self.gateway.visits.apply(&mut db, &mut share)?;
        let unseen = db.log_after(&head, share.seen, 1)?.pop().map(|record| record.commit.time);
        let unseen = if unseen.is_some() && may_concern(&mut db, &share, &head)? { unseen } else { None };
        let queued = db.queued_cursors(share.id, share.acknowledged, 1)?.pop().map(|cursor| cursor.time());
        let changed = db.first_change_after(share.id, share.acknowledged)?.filter(|_| queued.is_some());
        Ok([unseen, queued, changed].into_iter().flatten().min())
    }
}
