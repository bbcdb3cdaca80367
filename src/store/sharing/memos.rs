//! Memos: what goes to and comes from a share's partner besides versions and notices, such as comments.

use super::shares::Direction;
use crate::{
    exchange::{Cursor, Memo, MemoKind},
    model::ReviewId,
    store::{
        DatasetSession, Result, ShareId,
        sql::value::{Row, values},
    },
};

pub struct MemoRecord {
    pub direction: Direction,
    pub review: Option<ReviewId>,
    pub memo: Memo,
}

impl MemoRecord {
    fn read(row: &mut Row) -> Result<Self> {
        Ok(Self { direction: row.get()?, review: row.get()?, memo: row.get()? })
    }
}

impl DatasetSession {
    pub fn add_memo(
        &mut self,
        share: ShareId,
        MemoRecord { direction, review, memo }: &MemoRecord,
    ) -> Result<()> {
        let row = values![self.ds(), share, *direction, memo.cursor, memo.topic.kind(), *review, *memo];
        let into = "memo (ds, share, is_inbound, position, kind, review, body)";
        self.session.insert(into, "ON CONFLICT DO NOTHING", [row])
    }

    /// The first memos for the partner with a cursor after `since` and no later than `until`.
    pub fn memos_to_partner(
        &mut self,
        share: ShareId,
        [since, until]: [Cursor; 2],
        limit: usize,
    ) -> Result<Vec<Memo>> {
        let sql = "SELECT body FROM memo WHERE ds = $1 AND share = $2 AND is_inbound = 0 AND position > $3
            AND position <= $4 ORDER BY position LIMIT $5";
        self.session.all(sql, &values![self.ds(), share, since, until, limit], Row::get)
    }

    /// The first memos of a kind after a cursor, in both directions: all, or those of a review.
    pub fn memos_of_kind(
        &mut self,
        share: ShareId,
        (kind, review): (MemoKind, Option<ReviewId>),
        after: Cursor,
        limit: usize,
    ) -> Result<Vec<MemoRecord>> {
        let sql = "SELECT is_inbound, review, body FROM memo WHERE share = $1 AND kind = $2 AND position > $3
            AND coalesce(review, 0) = coalesce($4, review, 0) ORDER BY position LIMIT $5";
        self.session.all(sql, &values![share, kind, after, review, limit], MemoRecord::read)
    }

    pub fn last_memo(&mut self, share: ShareId, kind: MemoKind) -> Result<Option<MemoRecord>> {
        let sql = "SELECT is_inbound, review, body FROM memo WHERE share = $1 AND kind = $2 ORDER BY position DESC LIMIT 1";
        self.session.first(sql, &values![share, kind], MemoRecord::read)
    }
}
