//! The partners' reads, which show in a share's status. A read takes no lock, so it is noted in memory and stored soon
//! after.

use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::hearing::has_told;
use crate::{
    exchange::Cursor,
    gateway::{Caller, Error, Gateway, Result, now},
    model::{DatasetName, Role},
    object::Timestamp,
    store::{DatasetSession, Share, ShareId},
};

#[derive(Clone, Copy)]
pub enum Visit {
    Read,
    /// The partner has exported the whole share as it is now.
    Exported,
    /// The partner has asked for what comes after a cursor.
    Pulled {
        since: Cursor,
    },
}

/// What a share's partner has done that has not been stored yet.
#[derive(Clone, PartialEq, Eq)]
struct Noted {
    dataset: DatasetName,
    time: Timestamp,
    exported: Option<Cursor>,
    pulled: Option<(Cursor, Timestamp)>,
}

/// The partners' reads that have not been stored yet, by share.
#[derive(Default)]
pub struct Visits(Mutex<HashMap<ShareId, Noted>>);

impl Visits {
    fn all(&self) -> MutexGuard<'_, HashMap<ShareId, Noted>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, dataset: &DatasetName, share: &Share, visit: Visit) {
        let (mut all, time) = (self.all(), now());
        let noted = all.entry(share.id).or_insert_with(|| Noted {
            dataset: dataset.clone(),
            time,
            exported: None,
            pulled: None,
        });
        noted.time = time;
        match visit {
            Visit::Read => {}
            Visit::Exported => noted.exported = noted.exported.max(Some(share.latest)),
            Visit::Pulled { since } => noted.pulled = Some((since, time)),
        }
    }

    /// Updates a share that was read from the database with the visits that are still only in memory.
    pub fn apply(&self, db: &mut DatasetSession, share: &mut Share) -> Result<()> {
        let Some(Noted { time, exported, pulled, .. }) = self.all().get(&share.id).cloned() else {
            return Ok(());
        };
        // A person's export says nothing of what the partner's gateway has.
        let has_gateway = db.session.partner(&share.partner)?.is_some_and(|partner| partner.key.is_some());
        let confirmed = if has_gateway {
            pulled.filter(|(_, time)| Some(*time) > share.contact.time).map(|(since, _)| since)
        } else {
            exported
        };
        if let Some(cursor) = confirmed.filter(|cursor| *cursor <= share.issued)
            && has_told(db, share, cursor, None)?
        {
            share.acknowledged = share.acknowledged.max(cursor);
        }
        share.contact.time = share.contact.time.max(Some(time));
        share.synced = share.synced.max(pulled.map(|(_, time)| time));
        Ok(())
    }
}

impl Gateway {
    pub fn has_unstored_visits(&self) -> bool {
        !self.visits.all().is_empty()
    }

    pub fn store_visits(&self) -> Result<()> {
        let (caller, all) = (Caller::itself(), self.visits.all().clone());
        for (id, noted) in all {
            match self.dataset(&caller, &noted.dataset)?.begin_unqueued(Role::Write) {
                Err(Error::Missing(_)) => {}
                transaction => {
                    let mut transaction = transaction?;
                    if let Some(mut share) = transaction.db.share_numbered(id)? {
                        self.visits.apply(&mut transaction.db, &mut share)?;
                        transaction.db.save_share(&share)?;
                    }
                    transaction.finish()?;
                }
            }
            self.visits.all().retain(|other, now| *other != id || *now != noted);
        }
        Ok(())
    }
}
