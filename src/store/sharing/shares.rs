//! Shares, each of which says what a dataset exchanges with one partner.

use crate::{
    exchange::{Contact, Cursor, Mask, Selection},
    model::{DatasetName, Interval, Note, PartnerName, RefName, ShareName},
    object::Timestamp,
    rdf::Hash,
    store::{
        DatasetSession, Result, Review,
        sql::value::{Row, values},
    },
};

/// A share's number. It is never reused, so a token of a deleted share cannot work for a later one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ShareId(pub i64);

/// What a dataset exchanges with one partner. The table `share` in `migrations/` says what each field holds.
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
    pub hide: Option<Mask>,
    pub secret: Option<Hash>,
    pub sets_aside: bool,
    pub interval: Option<Interval>,
    pub named_under: Option<Hash>,
    pub contact: Contact,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    ToPartner,
    FromPartner,
}

const COLUMNS: &str =
    "name, id, partner, branch, sends, accepts, review, remote_dataset, remote_share, token, seen,
    latest, issued, acknowledged, received, synced, failure, hide, secret, sets_aside, sync_interval, named_under, contact";
const TABLES: [&str; 13] = [
    "member",
    "embed",
    "barred_link",
    "shared_version",
    "notice",
    "alias",
    "pseudonym",
    "handover",
    "memo",
    "delivery",
    "set_aside",
    "issue",
    "sync_schedule",
];

fn share(row: &mut Row) -> Result<Share> {
    let share = Share {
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
        hide: row.get()?,
        secret: row.get()?,
        sets_aside: row.get::<Option<bool>>()?.unwrap_or(false),
        interval: row.get()?,
        named_under: row.get()?,
        contact: Contact::default(),
    };
    // A share of an earlier release has given out its cursors without a record of them.
    let first = || Contact { undigested: share.latest, time: share.synced, ..Contact::default() };
    Ok(Share { contact: row.get::<Option<Contact>>()?.unwrap_or_else(first), ..share })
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

    /// The share that a review came through, if it is a partner's and the share still exists.
    pub fn share_of(&mut self, review: &Review) -> Result<Option<Share>> {
        review.share.map_or(Ok(None), |id| self.share_numbered(id))
    }

    /// A share that sends and accepts nothing, and is not saved yet.
    pub fn new_share(&mut self, name: ShareName, partner: PartnerName) -> Result<Share> {
        let start = Cursor::default();
        Ok(Share {
            name,
            id: ShareId(self.session.next_number("share")?),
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
            hide: None,
            secret: None,
            sets_aside: false,
            interval: None,
            named_under: None,
            contact: Contact::default(),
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
            share.failure,
            share.hide,
            share.secret,
            share.sets_aside,
            share.interval,
            share.named_under,
            share.contact
        ];
        let conflict = format!("ON CONFLICT (ds, name) DO UPDATE SET {}", assignments.join(","));
        self.session.insert(&format!("share (ds, {COLUMNS})"), &conflict, [row])
    }

    pub fn delete_share(&mut self, share: ShareId) -> Result<()> {
        let values = values![self.ds(), share];
        let rosters = "DELETE FROM member WHERE ds = $1 AND share IN (SELECT roster FROM issue WHERE ds = $1 AND share = $2)";
        self.session.execute(rosters, &values)?;
        for table in TABLES {
            self.session.execute(&format!("DELETE FROM {table} WHERE ds = $1 AND share = $2"), &values)?;
        }
        self.session.execute("DELETE FROM token WHERE share = $1", &values![share])?;
        self.session.execute("DELETE FROM role_grant WHERE share = $1", &values![share])?;
        self.session.execute("DELETE FROM share WHERE ds = $1 AND id = $2", &values)
    }
}
