//! Handovers: the steps by which a share's cursor has advanced, each with a running digest.

use crate::{
    exchange::Cursor,
    object::Timestamp,
    rdf::Hash,
    store::{
        DatasetSession, Result, ShareId,
        sql::value::{Row, values},
    },
};

/// One step of the cursor. The table `handover` in `migrations/` says what each field holds.
pub struct Handover {
    pub first: Cursor,
    pub last: Cursor,
    pub digest: Hash,
    pub changed: Option<Timestamp>,
}

impl DatasetSession {
    pub fn add_handover(
        &mut self,
        share: ShareId,
        Handover { first, last, digest, changed }: Handover,
    ) -> Result<()> {
        let row = values![self.ds(), share, last, first, digest, changed];
        self.session.insert("handover (ds, share, position, first, digest, changed)", "", [row])
    }

    /// The digest of the step that has this cursor.
    pub fn digest_at(&mut self, share: ShareId, cursor: Cursor) -> Result<Option<Hash>> {
        let sql = "SELECT first, digest FROM handover WHERE ds = $1 AND share = $2 AND position >= $3
            ORDER BY position LIMIT 1";
        let read = |row: &mut Row| Ok((row.get::<Cursor>()?, row.get()?));
        let step = self.session.first(sql, &values![self.ds(), share, cursor], read)?;
        Ok(step.filter(|(first, _)| *first <= cursor).map(|(_, digest)| digest))
    }

    /// The end of the last step that ends before a cursor.
    pub fn step_before(&mut self, share: ShareId, cursor: Cursor) -> Result<Option<Cursor>> {
        let sql = "SELECT position FROM handover WHERE ds = $1 AND share = $2 AND position < $3 ORDER BY position DESC LIMIT 1";
        self.session.first(sql, &values![self.ds(), share, cursor], Row::get)
    }

    /// When the first change after a cursor was made.
    pub fn first_change_after(&mut self, share: ShareId, cursor: Cursor) -> Result<Option<Timestamp>> {
        let sql = "SELECT changed FROM handover WHERE ds = $1 AND share = $2 AND position > $3 AND changed IS NOT NULL
            ORDER BY position LIMIT 1";
        self.session.first(sql, &values![self.ds(), share, cursor], Row::get)
    }
}
