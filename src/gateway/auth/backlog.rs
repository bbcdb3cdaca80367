//! What reads need to store: events for the audit trail, the uses of tokens, and people's names. A read must not wait
//! for the database's writers, so the gateway keeps these in memory and stores them a moment later.

use std::{
    mem,
    sync::{Mutex, MutexGuard, PoisonError},
};

use foldhash::HashMap;

use crate::{
    gateway::{Gateway, Result, now},
    model::AuditEntry,
    object::Timestamp,
    rdf::{Hash, Iri},
};

/// When this many events are waiting, a request stores them itself, and fails if it cannot.
const MAX_EVENTS: usize = 10_000;

#[derive(Default)]
pub struct Backlog {
    waiting: Mutex<Waiting>,
    /// Held while a batch is stored, so that the next call of `store_backlog` returns only after that batch is stored
    /// too.
    storing: Mutex<()>,
}

#[derive(Default)]
struct Waiting {
    events: Vec<AuditEntry>,
    names: HashMap<Iri, String>,
    uses: HashMap<Hash, Timestamp>,
}

impl Backlog {
    fn waiting(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn note_use(&self, token: Hash) {
        self.waiting().uses.insert(token, now());
    }

    pub(super) fn note_name(&self, agent: Iri, name: String) {
        self.waiting().names.insert(agent, name);
    }
}

impl Gateway {
    pub(in crate::gateway) fn audit_soon(&self, entry: AuditEntry) -> Result<()> {
        if self.backlog.waiting().events.len() >= MAX_EVENTS {
            self.store_backlog(false)?;
        }
        self.backlog.waiting().events.push(entry);
        Ok(())
    }

    /// Whether anything waits to be stored. Every request uses a token, so those uses count only `with_uses`.
    pub fn has_backlog(&self, with_uses: bool) -> bool {
        let Waiting { events, names, uses } = &*self.backlog.waiting();
        !events.is_empty() || !names.is_empty() || (with_uses && !uses.is_empty())
    }

    pub fn store_backlog(&self, with_uses: bool) -> Result<()> {
        let _storing = self.backlog.storing.lock().unwrap_or_else(PoisonError::into_inner);
        if !self.has_backlog(with_uses) {
            return Ok(());
        }
        let mut session = self.store.write()?;
        let taken = mem::take(&mut *self.backlog.waiting());
        // Sorted, so that several gateways lock the rows in the same order and cannot deadlock.
        let (mut names, mut uses) =
            (Vec::from_iter(&taken.names), Vec::from_iter(taken.uses.iter().filter(|_| with_uses)));
        names.sort_unstable();
        uses.sort_unstable();
        let stored = (names.into_iter().try_for_each(|(agent, name)| session.save_name(agent, name)))
            .and_then(|()| {
                uses.into_iter().try_for_each(|(token, time)| session.note_token_use(*token, *time))
            })
            .and_then(|()| taken.events.iter().try_for_each(|entry| session.add_to_trail(entry)))
            .and_then(|()| session.commit());
        let mut waiting = self.backlog.waiting();
        if stored.is_err() || !with_uses {
            taken.uses.into_iter().for_each(|(token, time)| _ = waiting.uses.entry(token).or_insert(time));
        }
        if stored.is_err() {
            waiting.events.splice(..0, taken.events);
            taken.names.into_iter().for_each(|(agent, name)| _ = waiting.names.entry(agent).or_insert(name));
        }
        Ok(stored?)
    }
}
