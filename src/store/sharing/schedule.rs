//! When each share with an interval is synced next. Several gateways may ask at once, and one of them wins.

use crate::{
    model::{DatasetName, Interval, ShareName},
    object::Timestamp,
    store::{
        DatasetSession, Result, Session, ShareId,
        sql::value::{Row, values},
    },
};

#[derive(Clone)]
pub struct DueSync {
    pub dataset: DatasetName,
    pub share: ShareName,
    pub id: ShareId,
    pub interval: Interval,
    pub due: Timestamp,
}

impl DatasetSession {
    /// Sets when the share is synced next. With `None`, it is not synced automatically.
    pub fn schedule_sync(&mut self, share: ShareId, due: Option<Timestamp>) -> Result<()> {
        self.session
            .execute("DELETE FROM sync_schedule WHERE ds = $1 AND share = $2", &values![self.ds(), share])?;
        let row = due.map(|due| values![self.ds(), share, due]);
        self.session.insert("sync_schedule (ds, share, due)", "", row)
    }
}

impl Session {
    pub fn due_syncs(&mut self, now: Timestamp) -> Result<Vec<DueSync>> {
        let sql = "SELECT d.name, s.name, s.id, s.sync_interval, q.due FROM sync_schedule q
            JOIN share s ON s.ds = q.ds AND s.id = q.share JOIN dataset d ON d.ds = q.ds WHERE q.due <= $1 ORDER BY q.due";
        self.all(sql, &values![now], |row| {
            Ok(DueSync {
                dataset: row.get()?,
                share: row.get()?,
                id: row.get()?,
                interval: row.get()?,
                due: row.get()?,
            })
        })
    }

    /// Moves a sync to a later time, unless somebody else has moved it. Tells whether this call did.
    pub fn postpone_sync(&mut self, sync: &DueSync, due: Timestamp) -> Result<bool> {
        let sql = "UPDATE sync_schedule SET due = $3 WHERE share = $1 AND due = $2 RETURNING share";
        Ok(self.first(sql, &values![sync.id, sync.due, due], Row::get::<ShareId>)?.is_some())
    }

    /// The datasets that have a share.
    pub fn shared_datasets(&mut self) -> Result<Vec<DatasetName>> {
        self.all("SELECT name FROM dataset WHERE ds IN (SELECT ds FROM share)", &[], Row::get)
    }
}
