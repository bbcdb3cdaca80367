//! How far the exchange through a share has come, in both directions.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    BATCH,
    current::Purpose,
    deliveries::{UNSETTLED, delivery_info},
    lens::Lens,
    lookup::find_share,
    view::ShareView,
};
use crate::{
    api::{LISTED, ShareState, ShareStatus, Tally},
    exchange::{Cursor, DeliveredObject, Fate, News},
    gateway::{
        Result,
        auth::DatasetHandle,
        snapshot::{Snapshot, differences},
    },
    history::Difference,
    model::{Role, ShareName},
    object::VersionIri,
    rdf::{Hash, Iri},
    store::{DatasetSession, Direction, Point, Share},
};

const SHOWN_DELIVERIES: usize = 10;

/// Counts all the objects, and lists only those that are marked `true`, which the caller may see.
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
    let (queued, mut objects) = (db.queued_between(share.id, share.acknowledged, Cursor::MAX)?, Vec::new());
    for batch in queued.batches(BATCH) {
        db.forget_ids();
        objects.extend(db.iris(batch)?.into_values());
        objects.sort();
        objects.truncate(LISTED);
    }
    Ok(Tally { count: queued.count(), objects })
}

fn to_erase(db: &mut DatasetSession, share: &Share, lens: &Lens) -> Result<Vec<VersionIri>> {
    let named = db.erasures_from_partner(share.id)?.into_iter().flat_map(|notice| match notice.news {
        News::Erasure { versions, .. } => versions,
        _ => Vec::new(),
    });
    let mut named = Vec::from_iter(named);
    if lens.is_masked() {
        let names = lens.pseudonyms(db, named.iter().map(|version| &version.object), [])?;
        let shown = Vec::from_iter(named.iter().map(|version| names.swap_version(version)));
        let aliases = db.aliases(share.id, shown.iter().map(|version| &version.object))?;
        let behind = shown.iter().filter_map(|one| {
            Some(aliases.get(&one.object)?.behind(one.id).iter().map(|id| id.of(&one.object)))
        });
        named = behind.flatten().collect();
    }
    let records = db.version_records(&named)?.into_iter();
    let mut readable: Vec<_> =
        records.filter(|(_, record)| record.pins.is_some()).map(|(version, _)| version).collect();
    readable.sort_unstable();
    readable.truncate(LISTED);
    Ok(readable)
}

/// Two tallies: the objects that wait for the partner's review, and the objects that the partner has declined and that
/// we have not changed since.
fn unsettled(db: &mut DatasetSession, share: &Share, lens: &Lens, head: &Point) -> Result<[Tally; 2]> {
    let reports = db.unsettled_deliveries(share.id, Direction::ToPartner, UNSETTLED)?;
    let listed = || reports.iter().flat_map(|report| &report.objects);
    let (waiting, declined): (Vec<&DeliveredObject>, Vec<_>) =
        listed().filter(|one| one.state != Fate::Published).partition(|one| one.state == Fate::Waits);
    let mut waiting: Tally =
        BTreeSet::from_iter(waiting.into_iter().map(|one| one.object.clone())).into_iter().collect();
    let unlisted = reports.iter().map(|report| {
        report
            .counts
            .waits
            .saturating_sub(report.objects.iter().filter(|one| one.state == Fate::Waits).count())
    });
    waiting.count += unlisted.sum::<usize>();

    // An object that was set aside is in a later delivery once the partner has asked for it again.
    let later =
        if declined.is_empty() { Vec::new() } else { db.deliveries(share.id, Cursor::MAX, UNSETTLED)? };
    let later =
        later.iter().filter(|one| one.direction == Direction::ToPartner).flat_map(|one| &one.report.objects);
    let taken: BTreeSet<_> = later
        .filter(|one| matches!(one.state, Fate::Published | Fate::Waits))
        .map(|one| &one.version)
        .collect();
    let declined = Vec::from_iter(
        declined.into_iter().map(|one| &one.version).filter(|version| !taken.contains(version)),
    );
    let stored = lens.stored(db, head, declined)?;
    let ids = db.ids(stored.values().map(|version| &version.object))?;
    let members = db.members(share.id, ids.iter().map(|(id, _)| *id))?;
    let heads: BTreeSet<_> =
        ids.iter().filter_map(|(id, iri)| Some(members.get(id)?.version.of(iri))).collect();
    Ok([
        waiting,
        stored
            .into_values()
            .filter(|version| heads.contains(version))
            .map(|version| version.object)
            .collect(),
    ])
}

/// The most pressing state that applies to the share. `frame` is the frame of the share's branch.
fn state_of(status: &ShareStatus, share: &Share, frame: Hash, is_registered: bool) -> ShareState {
    let contact = &share.contact;
    let states = [
        (!is_registered, ShareState::Revoked),
        (status.proposed_frame.is_some(), ShareState::FrameProposed),
        (contact.frame.is_some_and(|theirs| theirs != frame), ShareState::FramesDiffer),
        (status.refused_here.is_some(), ShareState::RefusedHere),
        (status.refused_there.is_some(), ShareState::RefusedThere),
        (status.failure.is_some(), ShareState::Failed),
        (contact.awaits_repair, ShareState::Repairing),
        (status.conflicts.count > 0, ShareState::Conflicts),
        (!status.to_erase.is_empty(), ShareState::ErasureRequested),
        (!status.reviews.is_empty(), ShareState::WaitsHere),
        (status.set_aside.count > 0, ShareState::SetAside),
        (status.last_contact.is_none(), ShareState::NeverSynced),
        (contact.paging.is_some(), ShareState::Receiving),
        (status.unsent.count + status.unsent_notices > 0, ShareState::Unsent),
        (status.waiting_there.count > 0, ShareState::WaitsThere),
        (status.declined_there.count > 0, ShareState::DeclinedThere),
    ];
    states.into_iter().find_map(|(holds, state)| holds.then_some(state)).unwrap_or(ShareState::UpToDate)
}

fn limitations(share: &Share) -> Vec<String> {
    let general = "The partner's gateway is of an earlier release. It gets no messages, comments, revisions or proposed frames, \
        and reports only the verdicts of its reviews. Ask the partner to upgrade it.";
    let repair = "This gateway has lost versions that the partner holds, and the partner's release cannot send them back.";
    let all = [Some(general), share.contact.awaits_repair.then_some(repair)];
    all.into_iter().flatten().filter(|_| share.contact.is_first_protocol()).map(str::to_owned).collect()
}

impl DatasetHandle<'_> {
    pub fn share_status(&self, name: &ShareName) -> Result<ShareStatus> {
        let find = |db: &mut DatasetSession| find_share(db, self.caller, name);
        let ShareView { mut snapshot, mut share, lens, .. } =
            self.current_share(Role::Write, Purpose::Status, find)?;
        let frame = snapshot.compiled_frame()?.id.hash;
        let Snapshot { mut db, point, .. } = snapshot;
        self.gateway.visits.apply(&mut db, &mut share)?;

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
        let [waiting_there, declined_there] = unsettled(&mut db, &share, &lens, &point)?;
        let mut set_aside: Tally = db.objects_set_aside(share.id, false, LISTED)?.into_iter().collect();
        set_aside.count = db.count_set_aside(share.id, false)?;
        let deliveries = db.deliveries(share.id, Cursor::MAX, SHOWN_DELIVERIES)?.into_iter();
        let mut status = ShareStatus {
            unsent,
            unsent_notices: db.count_notices_to_partner(share.id, share.acknowledged)?,
            unreviewed: tally(unreviewed),
            conflicts: tally(conflicts),
            reviews: reviews.iter().map(|review| review.id).collect(),
            to_erase: to_erase(&mut db, &share, &lens)?,
            name: share.name.clone(),
            partner: share.partner.clone(),
            cursor: share.latest,
            acknowledged: share.acknowledged,
            received: share.received,
            synced: share.synced,
            failure: share.failure.clone(),
            state: None,
            number: share.id.0,
            last_contact: share.contact.time,
            waiting_there,
            declined_there,
            set_aside,
            refused_here: share.contact.refused_here.clone(),
            refused_there: share.contact.refused_there.clone(),
            proposed_frame: share
                .contact
                .proposal
                .as_ref()
                .map(|proposal| proposal.hash)
                .filter(|hash| *hash != frame),
            limitations: limitations(&share),
            deliveries: deliveries.map(|record| delivery_info(self.caller, record)).collect(),
        };
        status.state = Some(state_of(&status, &share, frame, db.session.partner(&share.partner)?.is_some()));
        Ok(status)
    }
}
