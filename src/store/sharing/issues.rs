//! The revisions that were issued to and by a share's partner.

use super::shares::Direction;
use crate::{
    exchange::{Cursor, Issue},
    model::RefName,
    object::Timestamp,
    store::{
        DatasetSession, Result, ShareId,
        sql::value::{Row, values},
    },
};

pub struct IssueRecord {
    pub direction: Direction,
    /// The sender's cursor, at which the statement travels.
    pub cursor: Cursor,
    /// Only a revision that we have issued has one.
    pub roster: Option<Roster>,
    pub issue: Issue,
}

/// The versions in a revision. They are stored like the members of a share, under a share number of their own.
#[derive(Clone, Copy)]
pub struct Roster {
    pub members: ShareId,
    /// The tag's commit.
    pub head: Option<Timestamp>,
}

const COLUMNS: &str = "is_inbound, position, roster, head, body";

fn record(row: &mut Row) -> Result<IssueRecord> {
    let (direction, cursor, members, head) =
        (row.get()?, row.get()?, row.get::<Option<ShareId>>()?, row.get()?);
    Ok(IssueRecord {
        direction,
        cursor,
        roster: members.map(|members| Roster { members, head }),
        issue: row.get()?,
    })
}

impl DatasetSession {
    pub fn new_roster(&mut self, head: Option<Timestamp>) -> Result<Roster> {
        Ok(Roster { members: ShareId(self.session.next_number("share")?), head })
    }

    pub fn save_issue(
        &mut self,
        share: ShareId,
        IssueRecord { direction, cursor, roster, issue }: &IssueRecord,
    ) -> Result<()> {
        let (members, head) = (roster.map(|roster| roster.members), roster.and_then(|roster| roster.head));
        let row = values![self.ds(), share, issue.revision.name, *direction, *cursor, members, head, *issue];
        let conflict = "ON CONFLICT (ds, share, is_inbound, name) DO UPDATE SET position = excluded.position, body = excluded.body";
        self.session.insert(&format!("issue (ds, share, name, {COLUMNS})"), conflict, [row])
    }

    pub fn issue(
        &mut self,
        share: ShareId,
        direction: Direction,
        name: &RefName,
    ) -> Result<Option<IssueRecord>> {
        let sql = format!(
            "SELECT {COLUMNS} FROM issue WHERE ds = $1 AND share = $2 AND is_inbound = $3 AND name = $4"
        );
        self.session.first(&sql, &values![self.ds(), share, direction, *name], record)
    }

    /// In both directions, newest first.
    pub fn issues(&mut self, share: ShareId) -> Result<Vec<IssueRecord>> {
        let sql = format!("SELECT {COLUMNS} FROM issue WHERE ds = $1 AND share = $2 ORDER BY position DESC");
        self.session.all(&sql, &values![self.ds(), share], record)
    }
}
