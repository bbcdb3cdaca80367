//! A share's *notices*: the withdrawals, verdicts and erasures that go to and come from a partner.

use crate::{
    exchange::{Cursor, MemoKind, News, Notice},
    object::Timestamp,
    store::{
        DatasetSession, Direction, Result, ShareId,
        sql::value::{Row, values},
    },
};

impl DatasetSession {
    pub fn add_notices(&mut self, share: ShareId, direction: Direction, notices: &[Notice]) -> Result<()> {
        let (ds, is_inbound) = (self.ds(), direction == Direction::FromPartner);
        let rows = notices.iter().map(|notice| {
            values![
                ds,
                share,
                is_inbound,
                notice.cursor,
                matches!(notice.news, News::Erasure { .. }),
                *notice
            ]
        });
        self.session.insert(
            "notice (ds, share, is_inbound, position, is_erasure, body)",
            "ON CONFLICT DO NOTHING",
            rows,
        )
    }

    /// The notices strictly between two cursors, newest first.
    pub fn notices(
        &mut self,
        share: ShareId,
        direction: Direction,
        (after, before): (Cursor, Option<Cursor>),
        limit: usize,
    ) -> Result<Vec<Notice>> {
        let sql = "SELECT body FROM notice WHERE ds = $1 AND share = $2 AND is_inbound = $3 AND position > $4
            AND position < $5 ORDER BY position DESC LIMIT $6";
        let before = before.map_or(Timestamp::MAX, Cursor::time);
        self.session.all(
            sql,
            &values![self.ds(), share, direction == Direction::FromPartner, after, before, limit],
            Row::get,
        )
    }

    /// The first cursors after `after` that have a notice or a memo for the partner.
    pub fn cursors_with_news(&mut self, share: ShareId, after: Cursor, limit: usize) -> Result<Vec<Cursor>> {
        let mut cursors = Vec::new();
        for table in ["notice", "memo"] {
            let sql = format!(
                "SELECT position FROM {table} WHERE ds = $1 AND share = $2 AND is_inbound = 0 AND position > $3
                 ORDER BY position LIMIT $4"
            );
            cursors.extend(self.session.all(
                &sql,
                &values![self.ds(), share, after, limit],
                Row::get::<Cursor>,
            )?);
        }
        cursors.sort_unstable();
        cursors.truncate(limit);
        Ok(cursors)
    }

    /// Counts the notices for the partner after a cursor. Comments and revisions count too, since people wait for
    /// those.
    pub fn count_notices_to_partner(&mut self, share: ShareId, after: Cursor) -> Result<usize> {
        let sql =
            "SELECT (SELECT count(*) FROM notice WHERE ds = $1 AND share = $2 AND is_inbound = 0 AND position > $3)
            + (SELECT count(*) FROM memo WHERE share = $2 AND kind = $4 AND is_inbound = 0 AND position > $3)
            + (SELECT count(*) FROM issue WHERE ds = $1 AND share = $2 AND is_inbound = 0 AND position > $3)";
        Ok(self
            .session
            .first(sql, &values![self.ds(), share, after, MemoKind::Comment], Row::get)?
            .unwrap_or(0))
    }

    pub fn erasures_from_partner(&mut self, share: ShareId) -> Result<Vec<Notice>> {
        let sql =
            "SELECT body FROM notice WHERE ds = $1 AND share = $2 AND is_inbound = 1 AND is_erasure = 1";
        self.session.all(sql, &values![self.ds(), share], Row::get)
    }
}
