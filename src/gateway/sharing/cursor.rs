//! Moving a share's cursor on.

use crate::{
    exchange::{Cursor, News, Notice},
    gateway::{Result, now},
    store::{DatasetSession, Direction, Share},
};

/// A cursor that lies after every commit so far.
pub fn next_cursor(db: &DatasetSession, share: &Share) -> Cursor {
    Cursor::at(now().max(db.dataset.last_time.next()).max(share.latest.time().next()))
}

/// Moves the share to `cursor`, with a notice for its partner if there is `news`. The caller saves the share.
pub fn advance(db: &mut DatasetSession, share: &mut Share, cursor: Cursor, news: Option<News>) -> Result<()> {
    share.latest = cursor;
    db.advance_clock(cursor.time())?;
    Ok(db.add_notices(
        share.id,
        Direction::ToPartner,
        &Vec::from_iter(news.map(|news| Notice { cursor, news })),
    )?)
}
