//! The work that no request asks for: scheduled syncs, webhooks, and storing what requests have noted in memory, such
//! as audit events.
//!
//! The syncs and webhooks that are due are recorded and claimed in the database. So a gateway may stop at any time, and
//! several gateways may run.

use std::{
    collections::HashMap,
    sync::{Arc, mpsc},
    thread::{self, JoinHandle},
    time::Duration,
};

use super::memory_budget::MemoryBudget;
use crate::gateway::{DueSync, Error, Gateway};

type Result<T> = std::result::Result<T, Error>;

const TICK: Duration = Duration::from_millis(500);
/// Once in this many ticks, the uses of tokens are stored, and the identity provider's keys are refreshed if they are
/// old.
const SLOW_TICKS: u64 = 60;
/// How often a running sync renews its claim.
const RENEWAL: Duration = Duration::from_secs(8);
/// How many syncs run at a time, and how many webhooks are called.
const SYNCS: usize = 4;
const WEBHOOKS: usize = 16;

/// Threads that each work on one thing, so that a slow partner or webhook holds up no other.
struct Workers<Key> {
    running: HashMap<Key, JoinHandle<()>>,
    most: usize,
}

impl<Key: std::hash::Hash + Eq> Workers<Key> {
    fn new(most: usize) -> Self {
        Self { running: HashMap::new(), most }
    }

    /// Starts the work on a new thread, unless it is running already or all threads are busy. Skipped work is still due
    /// at the next tick.
    fn start(&mut self, key: Key, work: impl FnOnce() -> Result<()> + Send + 'static) {
        self.running.retain(|_, thread| !thread.is_finished());
        if self.running.len() < self.most
            && !self.running.contains_key(&key)
            && let Ok(thread) = thread::Builder::new().spawn(|| log(work()))
        {
            self.running.insert(key, thread);
        }
    }
}

fn log(result: Result<()>) {
    if let Err(error) = result {
        tracing::warn!(%error, "work in the background failed, and will be tried again");
    }
}

fn sync(gateway: &Gateway, mut due: DueSync, budget: &Arc<MemoryBudget>) -> Result<()> {
    if !gateway.claim_sync(&mut due)? {
        return Ok(());
    }
    let (running, ended) = mpsc::channel::<()>();
    let share = due.clone();
    let synced = thread::scope(|scope| {
        let claim = &mut due;
        scope.spawn(move || {
            while ended.recv_timeout(RENEWAL) == Err(mpsc::RecvTimeoutError::Timeout) {
                log(gateway.claim_sync(claim).map(drop));
            }
        });
        let _running = running;
        gateway.sync_by_itself(&share, budget)
    });
    gateway.release_sync(due).and(synced)
}

/// Runs until the process ends.
pub fn run(gateway: &Arc<Gateway>, budget: &Arc<MemoryBudget>) {
    let (mut visits, mut syncs, mut webhooks) =
        (Workers::new(1), Workers::new(SYNCS), Workers::new(WEBHOOKS));
    let (mut backlog, mut provider) = (Workers::new(1), Workers::new(1));
    for tick in 0_u64.. {
        let is_slow_tick = tick.is_multiple_of(SLOW_TICKS);
        if is_slow_tick {
            let gateway = gateway.clone();
            provider.start((), move || gateway.refresh_provider());
        }
        thread::sleep(TICK);
        if gateway.has_backlog(is_slow_tick) {
            let gateway = gateway.clone();
            backlog.start((), move || gateway.store_backlog(is_slow_tick));
        }
        if gateway.has_unstored_visits() {
            let gateway = gateway.clone();
            visits.start((), move || gateway.store_visits());
        }
        // The error is not logged: while the database is down, requests and the health check already report that.
        let Ok((due_syncs, due_webhooks)) =
            gateway.due_syncs().and_then(|syncs| Ok((syncs, gateway.due_webhooks()?)))
        else {
            continue;
        };
        for due in due_syncs {
            let (gateway, budget) = (gateway.clone(), budget.clone());
            syncs.start(due.id, move || sync(&gateway, due, &budget));
        }
        for webhook in due_webhooks {
            let gateway = gateway.clone();
            webhooks.start(webhook.clone(), move || gateway.send_due_messages(&webhook));
        }
    }
}
