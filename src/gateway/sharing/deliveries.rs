//! What becomes of each delivery. Its receiver keeps a report, and tells its sender whenever that changes.

use foldhash::HashMap;

use super::{
    cursor::{NAMED_AT_ONCE, reads_memos, send_memo},
    inbound_revisions::settle_revisions,
    lens::Lens,
    lookup::find_share,
};
use crate::{
    api::{BundleAnswer, DeliveryInfo, DeliveryList, LISTED, PageQuery, Way},
    exchange::{Cursor, DeliveredObject, DeliveryReport, DeliveryState, Fate, News, Notice, Topic, Verdict},
    gateway::{Caller, Result, auth::Handle, commit::Transaction, now, page},
    model::{Note, ReviewId, Role, ShareName},
    object::{Timestamp, VersionIri},
    rdf::Iri,
    store::{DatasetSession, DeliveryRecord, Direction, Review, Share},
};

/// The most deliveries that are looked at, newest first, among those that are not wholly published.
pub const UNSETTLED: usize = 200;

/// Whether the caller's side sent or received something that went in this `direction`. The caller may be the partner.
pub fn way(caller: &Caller, direction: Direction) -> Way {
    if (direction == Direction::ToPartner) == caller.require_staff().is_ok() {
        Way::Sent
    } else {
        Way::Received
    }
}

pub fn delivery_info(caller: &Caller, DeliveryRecord { direction, report }: DeliveryRecord) -> DeliveryInfo {
    DeliveryInfo { direction: way(caller, direction), report: report.shortened(LISTED) }
}

/// Stores the report of a delivery that has come in, and tells a partner that has a gateway. The caller saves the share.
pub fn keep_report(db: &mut DatasetSession, share: &mut Share, report: DeliveryReport) -> Result<()> {
    // While objects wait, the whole list is kept, so that each can be given its fate later.
    let report = if report.counts.waits == 0 { report.shortened(LISTED) } else { report };
    db.save_delivery(share.id, Direction::FromPartner, &report)?;
    if reads_memos(db, share)? {
        send_memo(db, share, Topic::Receipt { delivery: report.shortened(NAMED_AT_ONCE) }, None)?;
    }
    Ok(())
}

/// Records an upload with a share's token, whose `versions` have the partner's IRIs. The caller saves the share.
pub fn record_upload(
    db: &mut DatasetSession,
    share: &mut Share,
    (time, versions): (Timestamp, impl IntoIterator<Item = VersionIri>),
    review: Option<ReviewId>,
    [message, reason]: [Option<Note>; 2],
) -> Result<()> {
    let fate = if review.is_some() { Fate::Waits } else { Fate::Published };
    let objects = Vec::from_iter(versions.into_iter().map(|version| DeliveredObject::new(version, fate)));
    if objects.is_empty() {
        return Ok(());
    }
    keep_report(
        db,
        share,
        DeliveryReport { review, message, reason, ..DeliveryReport::new(Cursor::at(time), time, objects) },
    )
}

/// Records a reviewer's decision in the reports of the review's deliveries. Each object in `decided` gets its own fate,
/// and every other waiting object gets the fate `rest`, if there is one.
pub fn settle_deliveries(
    transaction: &mut Transaction<'_>,
    review: &Review,
    (decided, rest): (&HashMap<Iri, Fate>, Option<Fate>),
    reason: Option<&Note>,
) -> Result<()> {
    let Transaction { gateway, db, .. } = transaction;
    let Some(mut share) = db.share_of(review)? else {
        return Ok(());
    };
    let names = Lens::of(gateway, &share).pseudonyms(db, decided.keys(), [])?;
    for mut report in db.deliveries_in(share.id, review.id)? {
        if report.settle(|one| decided.get(&names.swap(&one.object)).copied().or(rest)) {
            let is_declined = report.counts.rejected + report.counts.overruled > 0;
            report.reason = reason.filter(|_| is_declined).cloned().or(report.reason);
            report.reason.take_if(|_| report.state == DeliveryState::Published);
            keep_report(db, &mut share, report)?;
        }
    }
    settle_revisions(transaction, &mut share)?;
    Ok(transaction.db.save_share(&share)?)
}

/// Stores what the partner reports of one of our deliveries.
pub fn receive_report(db: &mut DatasetSession, share: &Share, report: &DeliveryReport) -> Result<()> {
    Ok(db.save_delivery(share.id, Direction::ToPartner, &report.clone().shortened(LISTED))?)
}

/// A gateway that speaks `Protocol::FIRST` sends no reports, so this stores one from its answer to our bundle.
pub fn infer_report(db: &mut DatasetSession, share: &Share, answer: &BundleAnswer) -> Result<()> {
    let fate = if answer.waits { Fate::Waits } else { Fate::Published };
    let objects = Vec::from_iter(
        answer.changes.iter().map(|change| DeliveredObject::new(change.version.clone(), fate)),
    );
    if objects.is_empty() {
        return Ok(());
    }
    receive_report(
        db,
        share,
        &DeliveryReport { review: answer.review, ..DeliveryReport::new(answer.cursor, now(), objects) },
    )
}

/// Updates the reports that `infer_report` made, from the verdicts among the notices.
pub fn infer_verdicts(db: &mut DatasetSession, share: &Share, notices: &[Notice]) -> Result<()> {
    for Notice { news, .. } in notices {
        let News::Verdict { verdict, reason, versions } = news else { continue };
        let fate = if *verdict == Verdict::Published { Fate::Published } else { Fate::Rejected };
        for mut report in db.unsettled_deliveries(share.id, Direction::ToPartner, UNSETTLED)? {
            if report.settle(|one| versions.contains(&one.version).then_some(fate)) {
                report.reason = reason.as_deref().map(Note::start_of).or(report.reason);
                receive_report(db, share, &report)?;
            }
        }
    }
    Ok(())
}

impl<Extent> Handle<'_, Extent> {
    /// The role needed to see what goes through a share: `write` for staff, and `read` for the share's own partner.
    pub(super) fn role_for_share(&self) -> Role {
        if self.caller.require_staff().is_ok() { Role::Write } else { Role::Read }
    }

    pub fn deliveries(&self, name: &ShareName, query: &PageQuery) -> Result<DeliveryList> {
        let mut db = self.open(self.role_for_share())?;
        let share = find_share(&mut db, self.caller, name)?;
        let (limit, before) =
            (page::limit(query)?.min(100), query.after.as_deref().map(page::parse).transpose()?);
        let mut records = db.deliveries(share.id, before.unwrap_or(Cursor::MAX), limit + 1)?;
        let next = page::cut(&mut records, limit, |record| record.report.id.to_string());
        Ok(DeliveryList {
            deliveries: records.into_iter().map(|one| delivery_info(self.caller, one)).collect(),
            next,
        })
    }
}
