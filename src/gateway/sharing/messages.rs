//! Passing the messages of commits on to the partner, as the message of a delivery.

use crate::{
    exchange::{Cursor, Memo, Topic},
    gateway::Result,
    history::Entry,
    model::Note,
    store::{CommitRecord, DatasetSession, Direction, MemoRecord, ObjectId, Point, Share},
};

/// Only the messages of this many of the newest commits are passed on at once.
const COMMITS: usize = 10;

/// Queues the messages of the commits since the share's last catch-up, to go with the versions at `cursor`.
///
/// A message may describe all that its commit changed. So it is not sent if the commit changed an object outside the
/// share, or if the share hides properties. The message of a partner's delivery is not sent either.
pub fn pass_on_messages(db: &mut DatasetSession, share: &Share, head: &Point, cursor: Cursor) -> Result<()> {
    if share.hide.as_ref().is_some_and(|mask| !mask.0.is_empty()) {
        return Ok(());
    }
    let mut records = db.log(head, cursor.time(), COMMITS)?;
    records.retain(|one| {
        Some(one.commit.time) > share.seen && one.partner.is_none() && !one.commit.message.trim().is_empty()
    });
    let mut messages = Vec::new();
    for record in records.into_iter().rev() {
        if !messages.contains(&record.commit.message) && is_wholly_shared(db, share, &record)? {
            messages.push(record.commit.message);
        }
    }
    if messages.is_empty() {
        return Ok(());
    }
    let memo = Memo { cursor, topic: Topic::Message { text: Note::start_of(&messages.join("\n")) } };
    Ok(db.add_memo(share.id, &MemoRecord { direction: Direction::ToPartner, review: None, memo })?)
}

/// Whether the partner is to get every version that the commit made, and has those that it replaced.
fn is_wholly_shared(db: &mut DatasetSession, share: &Share, record: &CommitRecord) -> Result<bool> {
    let (mut reader, mut has_changes) = (db.entry_reader(record.commit.time), false);
    while let Some(entries) = reader.next(db)? {
        let rows = db.shared_versions(share.id, entries.changes.iter().map(|(id, _)| *id))?;
        let shared = foldhash::HashSet::from_iter(rows.iter().map(|row| (row.object, row.version)));
        let is_shared = |(id, entry): &(ObjectId, Entry)| {
            let replaced = entry.previous.filter(|previous| !previous.is_deletion());
            replaced.into_iter().chain([entry.version]).all(|version| shared.contains(&(*id, version)))
        };
        if !entries.changes.iter().all(is_shared) {
            return Ok(false);
        }
        has_changes |= !entries.changes.is_empty();
    }
    Ok(has_changes)
}
