//! A dataset's write lock, and the database transaction that holds it.

use super::write_queue::WritePermit;
use crate::{
    gateway::{Caller, Gateway, Result, auth::Handle, snapshot::Snapshot},
    model::{AuditEntry, Role},
    rdf::{Iri, NoWaiting},
    store::{DatasetSession, Point, ShareId},
};

/// A database transaction that holds a dataset's write lock. It is rolled back unless it is finished.
pub struct Transaction<'g> {
    pub gateway: &'g Gateway,
    pub caller: &'g Caller,
    pub db: DatasetSession,
    /// How many objects one of its commits may delete.
    pub max_deletes: Option<usize>,
    /// How many commits it has stored.
    pub(super) commits: u64,
    has_erased: bool,
    events: Vec<AuditEntry>,
    permit: Option<WritePermit<'g>>,
    /// Keeps this request from waiting for memory, since the requests that hold the memory may be waiting for this
    /// lock.
    no_waiting: Option<NoWaiting>,
}

impl<'g, Extent> Handle<'g, Extent> {
    /// Waits for the dataset's lock, if the caller has the role.
    pub(in crate::gateway) fn begin(&self, role: Role) -> Result<Transaction<'g>> {
        self.begin_reading_ahead(role, &[])
    }

    /// Like `begin`, and prefetches the `wanted` objects as they are on `main`.
    pub(in crate::gateway) fn begin_reading_ahead(
        &self,
        role: Role,
        wanted: &[Iri],
    ) -> Result<Transaction<'g>> {
        self.require(role)?;
        self.lock(role, Some(self.gateway.write_queue.wait(self.name)?), wanted)
    }

    /// Like `begin`, but skips the write queue and its limit on writers. This is for the gateway's own bookkeeping.
    pub(in crate::gateway) fn begin_unqueued(&self, role: Role) -> Result<Transaction<'g>> {
        self.lock(role, None, &[])
    }

    fn lock(&self, role: Role, permit: Option<WritePermit<'g>>, wanted: &[Iri]) -> Result<Transaction<'g>> {
        let db = self.open_with(role, |store| store.lock(self.name), wanted)?;
        Ok(Transaction {
            gateway: self.gateway,
            caller: self.caller,
            db,
            max_deletes: None,
            commits: 0,
            has_erased: false,
            events: Vec::new(),
            permit,
            no_waiting: Some(NoWaiting::begin()),
        })
    }
}

impl<'g> Transaction<'g> {
    /// Has the erased statements cleared out of memory and of the database's log, once the transaction ends.
    pub fn note_erasure(&mut self) {
        self.has_erased = true;
    }

    /// Adds an event to the audit trail, if the transaction is finished.
    pub fn audit(&mut self, event: AuditEntry) {
        self.events.push(event);
    }

    /// Adds audit events for the tokens and grants that go with a share. Call it before the share is deleted.
    pub fn audit_revocations(&mut self, share: ShareId) -> Result<()> {
        self.events.extend(self.caller.revocations(&mut self.db.session, share)?);
        Ok(())
    }

    pub fn finish_with(mut self, event: AuditEntry) -> Result<()> {
        self.audit(event);
        self.end()
    }

    pub fn finish(mut self) -> Result<()> {
        self.end()
    }

    /// Finishes the transaction, or rolls it back if this is a dry run.
    pub fn finish_unless(self, dry_run: bool) -> Result<()> {
        if dry_run { Ok(()) } else { self.finish() }
    }

    /// Finishes, and goes on reading without the lock.
    pub fn into_snapshot(mut self, point: Point) -> Result<Snapshot<'g>> {
        self.end()?;
        Ok(Snapshot { gateway: self.gateway, caller: self.caller, db: self.db, point })
    }

    fn end(&mut self) -> Result<()> {
        tracing::debug!("stored");
        // Let the next writer go on to the database's lock while this one waits for the disk.
        self.permit = None;
        self.events.drain(..).try_for_each(|event| self.db.session.add_to_trail(&event))?;
        self.db.session.commit()?;
        self.no_waiting = None;
        tracing::debug!("committed");
        if self.commits > 0 {
            self.gateway.notifier.tell(&self.db.dataset.name, self.commits);
        }
        if self.has_erased {
            self.gateway.queries.forget(&self.db.dataset.name);
            if let Err(error) = self.db.session.flush_log() {
                tracing::warn!("the write-ahead log still has erased statements: {error}");
            }
        }
        Ok(())
    }
}
