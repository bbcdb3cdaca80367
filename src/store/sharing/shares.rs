//! Shares, and the notices that go through them.

use crate::{
    exchange::{Cursor, News, Notice, Selection},
    model::{DatasetName, Note, PartnerName, RefName, ShareName},
    object::Timestamp,
    store::{
        DatasetSession, Result,
        sql::value::{Row, values},
    },
};

/// Never given twice, so a token does not outlive its share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShareId(pub i64);

/// The schema says what each field holds.
#[derive(Clone)]
pub struct Share {
    pub name: ShareName,
    pub id: ShareId,
    pub partner: PartnerName,
    pub branch: RefName,
    pub sends: Selection,
    pub accepts: Selection,
    pub review: bool,
    pub remote_dataset: Option<DatasetName>,
    pub remote_share: Option<ShareName>,
    pub token: Option<String>,
    pub seen: Option<Timestamp>,
    pub latest: Cursor,
    pub issued: Cursor,
    pub acknowledged: Cursor,
    pub received: Cursor,
    pub synced: Option<Timestamp>,
    pub failure: Option<Note>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    ToPartner,
    FromPartner,
}

const COLUMNS: &str =
    "name, id, partner, branch, sends, accepts, review, remote_dataset, remote_share, token, seen,
    latest, issued, acknowledged, received, synced, failure";
const TABLES: [&str; 5] = ["member", "embed", "barred_link", "shared_version", "notice"];

fn share(row: &mut Row) -> Result<Share> {
    Ok(Share {
        name: row.get()?,
        id: row.get()?,
        partner: row.get()?,
        branch: row.get()?,
        sends: row.get()?,
        accepts: row.get()?,
        review: row.get()?,
        remote_dataset: row.get()?,
        remote_share: row.get()?,
        token: row.get()?,
        seen: row.get()?,
        latest: row.get()?,
        issued: row.get()?,
        acknowledged: row.get()?,
        received: row.get()?,
        synced: row.get()?,
        failure: row.get()?,
    })
}

impl DatasetSession {
    /// In the order of their names.
    pub fn shares(&mut self) -> Result<Vec<Share>> {
        let mut shares = self.session.all(
            &format!("SELECT {COLUMNS} FROM share WHERE ds = $1"),
            &values![self.ds()],
            share,
        )?;
        shares.sort_unstable_by(|one, other| one.name.cmp(&other.name));
        Ok(shares)
    }

    pub fn share(&mut self, name: &ShareName) -> Result<Option<Share>> {
        let sql = format!("SELECT {COLUMNS} FROM share WHERE ds = $1 AND name = $2");
        self.session.first(&sql, &values![self.ds(), *name], share)
    }

    pub fn share_numbered(&mut self, id: ShareId) -> Result<Option<Share>> {
        let sql = format!("SELECT {COLUMNS} FROM share WHERE ds = $1 AND id = $2");
        self.session.first(&sql, &values![self.ds(), id], share)
    }

    /// A share that sends and accepts nothing, and is not saved yet.
    pub fn new_share(&mut self, name: ShareName, partner: PartnerName) -> Result<Share> {
        let start = Cursor::default();
        Ok(Share {
            name,
            id: ShareId(self.session.count("share")?),
            partner,
            branch: RefName::main(),
            sends: Selection::default(),
            accepts: Selection::default(),
            review: false,
            remote_dataset: None,
            remote_share: None,
            token: None,
            seen: None,
            latest: start,
            issued: start,
            acknowledged: start,
            received: start,
            synced: None,
            failure: None,
        })
    }

    pub fn save_share(&mut self, share: &Share) -> Result<()> {
        let assignments: Vec<_> =
            COLUMNS.split(',').map(|name| format!("{name} = excluded.{}", name.trim())).collect();
        let row = values![
            self.ds(),
            share.name,
            share.id,
            share.partner,
            share.branch,
            share.sends,
            share.accepts,
            share.review,
            share.remote_dataset,
            share.remote_share,
            share.token,
            share.seen,
            share.latest,
            share.issued,
            share.acknowledged,
            share.received,
            share.synced,
            share.failure
        ];
        let conflict = format!("ON CONFLICT (ds, name) DO UPDATE SET {}", assignments.join(","));
        self.session.insert(&format!("share (ds, {COLUMNS})"), &conflict, [row])
    }

    pub fn delete_share(&mut self, share: ShareId) -> Result<()> {
        let values = values![self.ds(), share];
        for table in TABLES {
            self.session.execute(&format!("DELETE FROM {table} WHERE ds = $1 AND share = $2"), &values)?;
        }
        self.session.execute("DELETE FROM token WHERE share = $1", &values![share])?;
        self.session.execute("DELETE FROM share WHERE ds = $1 AND id = $2", &values)
    }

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

    pub fn count_notices_to_partner(&mut self, share: ShareId, after: Cursor) -> Result<usize> {
        let sql =
            "SELECT count(*) FROM notice WHERE ds = $1 AND share = $2 AND is_inbound = 0 AND position > $3";
        Ok(self.session.first(sql, &values![self.ds(), share, after], Row::get)?.unwrap_or(0))
    }

    pub fn erasures_from_partner(&mut self, share: ShareId) -> Result<Vec<Notice>> {
        let sql =
            "SELECT body FROM notice WHERE ds = $1 AND share = $2 AND is_inbound = 1 AND is_erasure = 1";
        self.session.all(sql, &values![self.ds(), share], Row::get)
    }
}
