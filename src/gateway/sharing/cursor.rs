//! Moving a share's cursor on.

use crate::{
    exchange::{Cursor, Memo, News, Notice, Topic},
    gateway::{Result, auth::random_bytes, now},
    model::ReviewId,
    object::Timestamp,
    rdf::Hash,
    store::{DatasetSession, Direction, Handover, MemoRecord, Share},
};

/// How many objects or versions a notice or memo names, so that it fits a small page.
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

/// What one move of a share's cursor tells.
pub struct Step {
    pub first: Cursor,
    pub last: Cursor,
    /// A hash of its versions, and the time of the first change behind them.
    pub versions: Option<(Hash, Timestamp)>,
}

impl Step {
    /// A step that tells of no new version.
    pub fn to(cursor: Cursor) -> Self {
        Self { first: cursor, last: cursor, versions: None }
    }
}

/// Moves the share on, and with it the digest of all that it has told. The caller saves the share.
pub fn advance(
    db: &mut DatasetSession,
    share: &mut Share,
    Step { first, last, versions }: Step,
) -> Result<()> {
    let (before, (told, changed)) = (db.digest_at(share.id, share.latest)?, versions.unzip());
    let [before, told] = [before, told].map(|hash| hash.unwrap_or(Hash::EMPTY));
    let digest = Hash::of(format!("{} {before} {last} {told}", secret_of(share)?));
    db.add_handover(share.id, Handover { first, last, digest, changed })?;
    // Only new versions must be recorded as leaving before the partner reads on.
    if versions.is_none() && share.issued == share.latest {
        share.issued = last;
    }
    share.latest = last;
    Ok(db.advance_clock(last.time())?)
}

/// The caller saves the share, here and below.
pub fn send_notice(db: &mut DatasetSession, share: &mut Share, news: News) -> Result<()> {
    let cursor = next_cursor(db, share);
    advance(db, share, Step::to(cursor))?;
    Ok(db.add_notices(share.id, Direction::ToPartner, &[Notice { cursor, news }])?)
}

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
