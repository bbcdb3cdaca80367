//! The history's reader, over the database.

use crate::{
    gateway::Result,
    history::{self, Reader},
    store::{DatasetSession, Point, Seen, StoredHistory},
};

/// Runs `work` with a `Reader` whose current side is the point `current`, and whose other side is `other`.
pub fn with_reader<T>(
    db: &mut DatasetSession,
    current: &Point,
    other: &Seen,
    work: impl FnOnce(&mut Reader<'_>) -> std::result::Result<T, history::Error>,
) -> Result<T> {
    Ok(Reader::run(&mut StoredHistory { db, current, other }, work)?)
}
