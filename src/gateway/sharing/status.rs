//! What is unsent, unreviewed and in conflict.

use std::collections::BTreeMap;

use super::{catch_up::catch_up, lookup::find_share};
use crate::{
    api::{LISTED, ShareStatus, Tally},
    exchange::{Cause, News},
    gateway::{Result, auth::DatasetHandle, snapshot::differences},
    history::Difference,
    model::{Role, ShareName},
    object::VersionIri,
    rdf::Iri,
    store::{DatasetSession, Direction, Share},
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
        let mut transaction = self.begin(Role::Write)?;
        let mut share = find_share(&mut transaction.db, self.caller, name)?;
        let point = catch_up(&mut transaction, &mut share, Cause::Commits)?;
        transaction.db.save_share(&share)?;
        let mut db = transaction.into_snapshot(point.clone())?.db;

        let unsent = db.queued_since(share.id, share.acknowledged)?;
        let unsent = db.iris(unsent.iter().map(|row| row.object))?.into_values().map(|object| (object, true));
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
            unsent: tally(unsent.collect()),
            unsent_notices: db
                .notices(share.id, Direction::ToPartner, (share.acknowledged, None), usize::MAX)?
                .len(),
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
