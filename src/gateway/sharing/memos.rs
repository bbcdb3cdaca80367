//! Acting on the memos of a bundle.

use super::{
    comments::receive_comment,
    cursor::{next_cursor, send_memo},
    deliveries::receive_report,
    hearing::{begin_repair, has_told},
    inbound_revisions::{receive_revision, settle_revisions},
    requeue::{advance_again, send_again},
};
use crate::{
    exchange::{IssueState, Memo, Topic},
    gateway::{Result, commit::Transaction},
    store::{Direction, IssueRecord, MemoRecord, Share},
};

/// Acts on each memo in turn. The memos must be new, and the bundle's versions must be stored already. The caller saves
/// the share.
pub fn act_on<'m>(
    transaction: &mut Transaction<'_>,
    share: &mut Share,
    memos: impl Iterator<Item = &'m Memo>,
) -> Result<()> {
    for memo in memos {
        let db = &mut transaction.db;
        match &memo.topic {
            Topic::Receipt { delivery } => receive_report(db, share, delivery)?,
            Topic::Comment { comment } => receive_comment(db, share, memo.cursor, comment.clone())?,
            Topic::Wanted { objects } => send_again(transaction, share, objects)?,
            Topic::Holds { until, digest } => {
                if !has_told(db, share, *until, Some(*digest))? {
                    begin_repair(db, share, *until)?;
                }
            }
            Topic::Lost { since } => {
                let cursor = next_cursor(db, share);
                db.queue_theirs(share.id, *since, cursor)?;
                advance_again(db, share, cursor, cursor)?;
                send_memo(db, share, Topic::Returned, None)?;
            }
            Topic::Returned => share.contact.awaits_repair = false,
            Topic::RevisionPart { .. } => {
                db.add_memo(
                    share.id,
                    &MemoRecord { direction: Direction::FromPartner, review: None, memo: memo.clone() },
                )?;
            }
            Topic::Revision { revision } => receive_revision(db, share, memo.cursor, revision)?,
            Topic::RevisionProgress { name, digest, progress } => {
                let record = db.issue(share.id, Direction::ToPartner, name)?;
                let is_open = |record: &IssueRecord| {
                    record.issue.revision.digest == *digest
                        && record.issue.progress.state != IssueState::Acknowledged
                };
                if let Some(mut record) = record.filter(is_open) {
                    record.issue.progress = progress.clone();
                    db.save_issue(share.id, &record)?;
                }
            }
            Topic::Message { .. } | Topic::Unknown => {}
        }
    }
    settle_revisions(transaction, share)
}
