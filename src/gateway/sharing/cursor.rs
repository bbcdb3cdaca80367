//! Advancing a share's cursor, and queueing notices and memos at new cursors.

use crate::{
    exchange::{Cursor, Memo, News, Notice, Topic},
    gateway::{Result, auth::random_bytes, now},
    model::ReviewId,
    object::Timestamp,
    rdf::Hash,
    store::{DatasetSession, Direction, Handover, MemoRecord, Share},
};

/// The most objects or versions that one notice or memo names, so that it fits a small page.
pub const NAMED_AT_ONCE: usize = 200;

/// A cursor that lies after every commit so far.
pub fn next_cursor(db: &DatasetSession, share: &Share) -> Cursor {
    Cursor::at(now().max(db.dataset.last_time.next()).max(share.latest.time().next()))
}

/// The share's secret, which is made when it is first needed. The caller saves the share.
pub fn secret_of(share: &mut Share) -> Result<Hash> {
    Ok(match share.secret {
        Some(secret) => secret,
        None => *share.secret.insert(Hash::from_bytes(random_bytes()?)),
    })
}

/// One move of a share's cursor, which uses the cursors from `first` to `last`.
pub struct Step {
    pub first: Cursor,
    pub last: Cursor,
    /// A hash of the versions that were queued, and the time of the first change that led to them.
    pub versions: Option<(Hash, Timestamp)>,
}

impl Step {
    /// A step that tells of no new version.
    pub fn to(cursor: Cursor) -> Self {
        Self { first: cursor, last: cursor, versions: None }
    }
}

/// Advances the share's cursor, and adds the step to the running digest of all that the share has sent. The caller
/// saves the share.
pub fn advance(
    db: &mut DatasetSession,
    share: &mut Share,
    Step { first, last, versions }: Step,
) -> Result<()> {
    let (before, (told, changed)) = (db.digest_at(share.id, share.latest)?, versions.unzip());
    let [before, told] = [before, told].map(|hash| hash.unwrap_or(Hash::EMPTY));
    let digest = Hash::of(format!("{} {before} {last} {told}", secret_of(share)?));
    db.add_handover(share.id, Handover { first, last, digest, changed })?;
    // If `issued` is behind `latest`, the partner's next read takes the lock to record what it may hold. A step without
    // versions does not need that.
    if versions.is_none() && share.issued == share.latest {
        share.issued = last;
    }
    share.latest = last;
    Ok(db.advance_clock(last.time())?)
}

/// Queues a notice for the partner at a new cursor. The caller saves the share.
pub fn send_notice(db: &mut DatasetSession, share: &mut Share, news: News) -> Result<()> {
    let cursor = next_cursor(db, share);
    advance(db, share, Step::to(cursor))?;
    Ok(db.add_notices(share.id, Direction::ToPartner, &[Notice { cursor, news }])?)
}

/// Queues a memo for the partner at a new cursor, and returns the cursor. The caller saves the share.
pub fn send_memo(
    db: &mut DatasetSession,
    share: &mut Share,
    topic: Topic,
    review: Option<ReviewId>,
) -> Result<Cursor> {
    let cursor = next_cursor(db, share);
    advance(db, share, Step::to(cursor))?;
    db.add_memo(
        share.id,
        &MemoRecord { direction: Direction::ToPartner, review, memo: Memo { cursor, topic } },
    )?;
    Ok(cursor)
}

/// Whether the partner has a gateway that may read memos.
pub fn reads_memos(db: &mut DatasetSession, share: &Share) -> Result<bool> {
    let has_key = db.session.partner(&share.partner)?.is_some_and(|partner| partner.key.is_some());
    Ok(has_key && !share.contact.is_first_protocol())
}
