//! What a partner is told beside versions: verdicts and erasures.

use foldhash::HashSet;

use super::{
    cursor::{NAMED_AT_ONCE, send_notice},
    lookup::find_share,
};
use crate::{
    api::{NoticeList, PageQuery},
    exchange::{Cursor, News, Verdict},
    gateway::{
        Result,
        auth::{Handle, Narrowed},
        page,
    },
    model::{Note, ReviewStatus, Role, ShareName},
    object::VersionIri,
    store::{DatasetSession, Direction, Point, Review, Share},
};

/// The start of the reason that is recorded for the versions that an amendment erases.
pub const AMENDED: &str = "Amended";

/// Sends the partner notices about those `versions` that it may hold. With `only_theirs`, only the versions that came
/// from the partner count.
fn tell(
    db: &mut DatasetSession,
    mut share: Share,
    (versions, only_theirs): (&[VersionIri], bool),
    news: impl Fn(Vec<VersionIri>) -> News,
) -> Result<()> {
    let ids = db.ids(versions.iter().map(|version| &version.object))?;
    let mut rows = db.shared_versions(share.id, ids.iter().map(|(id, _)| *id))?;
    rows.retain(|row| row.is_theirs || (!only_theirs && row.added <= share.issued));
    let iris: foldhash::HashMap<_, _> = ids.into_iter().collect();
    let held: HashSet<_> = rows.iter().map(|row| row.version.of(&iris[&row.object])).collect();
    let mut told: Vec<_> = versions.iter().filter(|version| held.contains(version)).cloned().collect();
    if share.hide.is_some() {
        told = as_shown(db, &share, &told, !only_theirs)?;
    }
    told.sort_unstable();
    told.dedup();
    for versions in told.chunks(NAMED_AT_ONCE) {
        send_notice(db, &mut share, news(versions.to_vec()))?;
    }
    if !told.is_empty() {
        db.save_share(&share)?;
    }
    Ok(())
}

/// The partner's IRIs for stored versions, under any mask that the share has had. If the versions `are_erased`, an IRI
/// is left out while a readable version is shown under it too, since only hidden values have gone then.
fn as_shown(
    db: &mut DatasetSession,
    share: &Share,
    versions: &[VersionIri],
    are_erased: bool,
) -> Result<Vec<VersionIri>> {
    let objects = Vec::from_iter(versions.iter().map(|version| &version.object));
    let (aliases, names) = (db.aliases(share.id, objects.clone())?, db.pseudonyms(share.id, objects)?);
    let mut shown = Vec::new();
    for (stored, own) in versions.iter().filter_map(|version| Some((version, aliases.get(&version.object)?)))
    {
        for look in own.looks_of(stored.id) {
            let alike = Vec::from_iter(
                own.behind(look).iter().filter(|_| are_erased).map(|id| id.of(&stored.object)),
            );
            if db.version_records(&alike)?.values().all(|record| record.pins.is_none()) {
                shown.push(look.of(&names.swap(&stored.object)));
            }
        }
    }
    Ok(shown)
}

impl<Extent> Handle<'_, Extent> {
    /// Lists the notices that the caller's side has received: for staff those from the partner, and for the partner
    /// those from us.
    pub fn notices(&self, name: &ShareName, query: &PageQuery) -> Result<NoticeList> {
        let (role, direction) = match self.narrow() {
            Narrowed::Dataset(_) => (Role::Write, Direction::FromPartner),
            Narrowed::Share(_) => (Role::Read, Direction::ToPartner),
        };
        let mut db = self.open(role)?;
        let share = find_share(&mut db, self.caller, name)?;
        let (limit, before) = (page::limit(query)?, query.after.as_deref().map(page::parse).transpose()?);

        let mut notices = db.notices(share.id, direction, (Cursor::default(), before), limit + 1)?;
        let next = page::cut(&mut notices, limit, |notice| notice.cursor.to_string());
        Ok(NoticeList { notices, next })
    }
}

/// Tells the partner whose delivery opened a review what the reviewer decided. Even in a rejected review, some objects
/// may have been published earlier.
pub fn tell_verdict(db: &mut DatasetSession, review: &Review) -> Result<()> {
    let Some(share) = db.share_of(review)? else {
        return Ok(());
    };
    let fork: Point = db.point_at(review.fork)?;
    let mut versions = Vec::new();
    db.each_entries_beyond(&review.point, &fork, |db, entries| -> Result<()> {
        let iris = db.iris(entries.changes.iter().map(|(id, _)| *id))?;
        versions
            .extend(entries.changes.iter().filter_map(|(id, entry)| Some(entry.version.of(iris.get(id)?))));
        Ok(())
    })?;
    let (rejected, published): (Vec<_>, Vec<_>) = (db.version_records(&versions)?.into_iter())
        .partition(|(_, record)| review.status == ReviewStatus::Rejected && record.review.is_some());
    let reason = review.reason.as_ref().map(Note::to_string);
    for (verdict, reason, versions) in
        [(Verdict::Published, None, published), (Verdict::Rejected, reason, rejected)]
    {
        let Some(share) = db.share_numbered(share.id)? else { continue };
        let versions: Vec<_> = versions.into_iter().map(|(version, _)| version).collect();
        tell(db, share, (&versions, true), |versions| News::Verdict {
            verdict,
            reason: reason.clone(),
            versions,
        })?;
    }
    Ok(())
}

/// Tells each partner which of the versions that it holds have been erased.
pub fn tell_erasure(db: &mut DatasetSession, erased: &[VersionIri], reason: &Note) -> Result<()> {
    for share in db.shares()? {
        // The reason of an amendment names its commit.
        let reason = if share.hide.is_some() && reason.starts_with(AMENDED) { AMENDED } else { reason };
        tell(db, share, (erased, false), |versions| News::Erasure { reason: reason.to_string(), versions })?;
    }
    Ok(())
}
