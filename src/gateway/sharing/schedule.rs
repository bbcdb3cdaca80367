//! Syncing shares on their intervals. Of several gateways on one database, the first to claim a sync runs it.

use std::time::Duration;

use super::sync::PageMemory;
use crate::{
    gateway::{Caller, Gateway, Result, now},
    store::DueSync,
};

/// How long a claim holds. A gateway renews it while the sync runs, so another takes over soon after it dies.
const CLAIM: Duration = Duration::from_secs(30);

impl Gateway {
    pub fn due_syncs(&self) -> Result<Vec<DueSync>> {
        Ok(self.store.read_primary()?.due_syncs(now())?)
    }

    /// Claims a sync or renews the claim, and tells whether this gateway has it.
    pub fn claim_sync(&self, sync: &mut DueSync) -> Result<bool> {
        self.postpone(sync, CLAIM)
    }

    /// Gives up the claim, until the share's interval has passed.
    pub fn release_sync(&self, mut sync: DueSync) -> Result<()> {
        let interval = sync.interval.duration();
        self.postpone(&mut sync, interval).map(drop)
    }

    fn postpone(&self, sync: &mut DueSync, time: Duration) -> Result<bool> {
        let (mut session, due) = (self.store.write()?, now().plus(time));
        let is_ours = session.postpone_sync(sync, due)?;
        session.commit()?;
        sync.due = due;
        Ok(is_ours)
    }

    /// Runs a scheduled sync as the gateway itself. A failure shows in the share's status afterwards.
    pub fn sync_by_itself(&self, sync: &DueSync, memory: &dyn PageMemory) -> Result<()> {
        self.dataset(&Caller::itself(), &sync.dataset)?.sync(&sync.share, None, memory).map(drop)
    }
}
