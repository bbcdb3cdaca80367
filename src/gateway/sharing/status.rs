//! What is unsent, unreviewed and in conflict.

use std::collections::BTreeMap;

use super::{BATCH, current::Purpose, lookup::find_share, view::ShareView};
use crate::{
    api::{LISTED, ShareStatus, Tally},
    exchange::News,
    gateway::{
        Result,
        auth::DatasetHandle,
        snapshot::{Snapshot, differences},
    },
    history::Difference,
    model::{Role, ShareName},
    object::VersionIri,
    rdf::Iri,
    store::{DatasetSession, Share},
};

/// Each object with whether the caller may see it.
fn tally(objects: BTreeMap<Iri, bool>) -> Tally {
    let count = objects.len();
    Tally {
        count,
        objects: objects
            .into_iter()
            .filter_map(|(object, is_shown)| is_shown.then_some(object))
            .take(LISTED)
            .collect(),
    }
}

fn unsent(db: &mut DatasetSession, share: &Share) -> Result<Tally> {
    let (queued, mut objects) = (db.queued_since(share.id, share.acknowledged)?, Vec::new());
    for batch in queued.batches(BATCH) {
        db.forget_ids();
        objects.extend(db.iris(batch)?.into_values());
        objects.sort();
        objects.truncate(LISTED);
    }
    Ok(Tally { count: queued.count(), objects })
}

fn to_erase(db: &mut DatasetSession, share: &Share) -> Result<Vec<VersionIri>> {
    let named = db.erasures_from_partner(share.id)?.into_iter().flat_map(|notice| match notice.news {
        News::Erasure { versions, .. } => versions,
        _ => Vec::new(),
    });
    let records = db.version_records(&Vec::from_iter(named))?.into_iter();
    let mut readable: Vec<_> =
        records.filter(|(_, record)| record.pins.is_some()).map(|(version, _)| version).collect();
    readable.sort_unstable();
    readable.truncate(LISTED);
    Ok(readable)
}

impl DatasetHandle<'_> {
    pub fn share_status(&self, name: &ShareName) -> Result<ShareStatus> {
        let find = |db: &mut DatasetSession| find_share(db, self.caller, name);
        let ShareView { snapshot, share } = self.current_share(Role::Write, Purpose::Status, find)?;
        let Snapshot { mut db, point, .. } = snapshot;

        let unsent = unsent(&mut db, &share)?;
        let reviews = db.open_reviews_of(share.id)?;
        let (mut unreviewed, mut conflicts) = (BTreeMap::new(), BTreeMap::new());
        for review in &reviews {
            for one in
                differences(&mut db, &point, &review.point)?.into_iter().filter(Difference::brings_statements)
            {
                conflicts.extend(
                    one.needs_resolution().then(|| (one.object.clone(), self.caller.may_see(review))),
                );
                unreviewed.insert(one.object, self.caller.may_see(review));
            }
        }
        Ok(ShareStatus {
            unsent,
            unsent_notices: db.count_notices_to_partner(share.id, share.acknowledged)?,
            unreviewed: tally(unreviewed),
            conflicts: tally(conflicts),
            reviews: reviews.iter().map(|review| review.id).collect(),
            to_erase: to_erase(&mut db, &share)?,
            name: share.name,
            partner: share.partner,
            cursor: share.latest,
            acknowledged: share.acknowledged,
            received: share.received,
            synced: share.synced,
            failure: share.failure,
        })
    }
}
