//! The base that a partner reads at, and writes from.

use crate::{exchange::Cursor, model::BaseId, object::Timestamp, rdf::Hash, store::Share};

/// The base that a partner gets instead of a commit's id, which would change with objects that the partner may not see.
/// It holds a cursor, and a hash that ties the cursor to this share.
pub fn base_at(share: &Share, cursor: Cursor) -> BaseId {
    let mut bytes = *Hash::of(format!("share {} {} {cursor}", share.id.0, share.branch)).as_bytes();
    bytes[24..].copy_from_slice(&cursor.time().micros().to_be_bytes());
    BaseId(Hash::from_bytes(bytes))
}

/// The cursor in a base from `base_at`. `None` if this share has not given out that base.
pub fn cursor_of(share: &Share, base: BaseId) -> Option<Cursor> {
    let cursor = Cursor::at(Timestamp::from_micros(i64::from_be_bytes(*base.0.as_bytes().last_chunk()?)));
    (base_at(share, cursor) == base && cursor <= share.issued).then_some(cursor)
}
