//! The memory budget that all requests share.
//!
//! A request with a large body waits, before its work starts, until the memory that such a body usually takes is free.
//! The work then makes a [`Reservation`](crate::rdf::Reservation) for what it really holds. The greater of the estimate
//! and the reservations counts against the budget.

mod ledger;

use std::{
    sync::{
        Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use ledger::{Claim, Ledger, Standing, Ticket};
use tokio::{sync::Notify, time::timeout_at};

use crate::gateway::{self, PageMemory};
use crate::rdf::{MemoryAccount, NoMemory, charge_to};

/// Documents up to this size start at once, so that small writes never wait for large ones here.
pub const SMALL_BYTES: usize = 256 << 10;

/// An estimate of the memory that a document takes until it is committed. A large document is kept on disk, and so
/// takes less memory per byte.
fn usual_memory(document_bytes: usize) -> usize {
    let staged = document_bytes.saturating_mul(2).saturating_add(64 << 20);
    document_bytes.saturating_mul(10).min(staged).div_ceil(1 << 20).saturating_mul(1 << 20)
}

tokio::task_local! {
    static PERMIT: MemoryPermit;
}

pub struct MemoryBudget {
    ledger: Mutex<Ledger>,
    /// `for_threads` wakes the blocking threads that wait for memory, and `for_tasks` wakes the async tasks.
    for_threads: Condvar,
    for_tasks: Notify,
    next_ticket: AtomicU64,
    patience: Duration,
}

impl MemoryBudget {
    /// `bytes` is the size that the operator has chosen, if any. `patience` is how long a request may wait for memory.
    pub fn new(bytes: Option<usize>, patience: Duration) -> Arc<Self> {
        let (for_threads, for_tasks, next_ticket) = Default::default();
        Arc::new(Self {
            ledger: Mutex::new(Ledger::new(bytes)),
            for_threads,
            for_tasks,
            next_ticket,
            patience,
        })
    }

    pub fn reserved_bytes(&self) -> usize {
        self.ledger().reserved_bytes()
    }

    pub fn waiting(&self) -> usize {
        self.ledger().waiting()
    }

    /// The permit of a request that has just arrived.
    pub fn permit(self: &Arc<Self>) -> MemoryPermit {
        let (budget, ticket) = (self.clone(), self.next_ticket.fetch_add(1, Relaxed));
        let (is_entered, is_question, locks, refusal) = Default::default();
        MemoryPermit(Some(Arc::new(Account { budget, ticket, is_entered, is_question, locks, refusal })))
    }

    /// No update leaves the ledger half changed, so a poisoned lock is still good.
    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wake_all(&self) {
        self.for_threads.notify_all();
        self.for_tasks.notify_waiters();
    }
}

impl PageMemory for Arc<MemoryBudget> {
    fn run(
        &self,
        bytes: usize,
        work: &mut dyn FnMut() -> Result<(), gateway::Error>,
    ) -> Result<(), gateway::Error> {
        let permit = self.permit();
        if let Some(account) = permit.0.as_ref().filter(|_| bytes > SMALL_BYTES) {
            account.wait_for(Claim::Expected(usual_memory(bytes)))?;
        }
        permit.clone().charge(work).map_err(|error| permit.refusal().map_or(error, Into::into))
    }
}

/// One request's share of the budget. It is given back when the request and all its work have ended.
#[derive(Clone)]
pub struct MemoryPermit(Option<Arc<Account>>);

impl MemoryPermit {
    /// The permit of the request that this task serves.
    pub fn current() -> Self {
        PERMIT.try_with(Self::clone).unwrap_or(Self(None))
    }

    /// Makes this the current permit of `task`.
    pub fn scope<F: Future>(self, task: F) -> impl Future<Output = F::Output> + use<F> {
        PERMIT.scope(self, task)
    }

    /// Runs blocking work, whose reservations count as this request's.
    pub fn charge<T>(self, work: impl FnOnce() -> T) -> T {
        let account = self.0.clone().map(|account| account as _);
        PERMIT.sync_scope(self, || charge_to(account, work))
    }

    /// Why the request was refused memory, if it was.
    pub fn refusal(&self) -> Option<NoMemory> {
        self.0.as_ref()?.refusal.get().copied()
    }

    /// Keeps the request from taking more than the budget, even when it runs alone.
    pub fn limit_to_budget(&self) {
        self.0.iter().for_each(|account| account.is_question.store(true, Relaxed));
    }

    /// Waits, in the order of arrival, until the memory that a document of this size usually takes can be reserved.
    pub async fn cover(&self, document_bytes: usize) -> Result<(), NoMemory> {
        let Some(account) = self.0.as_ref().filter(|_| document_bytes > SMALL_BYTES) else { return Ok(()) };
        let (budget, claim) = (&account.budget, Claim::Expected(usual_memory(document_bytes)));
        let deadline = Instant::now() + budget.patience;
        loop {
            let changed = budget.for_tasks.notified();
            if let Some(verdict) = account.ask(&mut budget.ledger(), claim, deadline) {
                return verdict;
            }
            let _ = timeout_at(deadline.into(), changed).await;
        }
    }
}

struct Account {
    budget: Arc<MemoryBudget>,
    ticket: Ticket,
    /// Whether the ledger has an entry for this request. Most requests never touch the ledger.
    is_entered: AtomicBool,
    is_question: AtomicBool,
    locks: AtomicUsize,
    refusal: OnceLock<NoMemory>,
}

impl Account {
    /// Asks the ledger for the claim once. Returns `None` if the request has to wait.
    fn ask(&self, ledger: &mut Ledger, claim: Claim, deadline: Instant) -> Option<Result<(), NoMemory>> {
        self.is_entered.store(true, Relaxed);
        let standing = Standing {
            is_locking: self.locks.load(Relaxed) > 0,
            is_question: self.is_question.load(Relaxed),
        };
        let was_waiting = ledger.is_waiting(self.ticket);
        let verdict = ledger.decide(self.ticket, claim, standing).or_else(|| {
            (Instant::now() >= deadline).then(|| {
                ledger.stop_waiting(self.ticket);
                Err(NoMemory::Busy)
            })
        });
        if was_waiting != verdict.is_none() {
            self.budget.wake_all();
        }
        if let Some(Err(refusal)) = verdict {
            let _ = self.refusal.set(refusal);
        }
        verdict
    }

    fn wait_for(&self, claim: Claim) -> Result<(), NoMemory> {
        let (mut ledger, deadline) = (self.budget.ledger(), Instant::now() + self.budget.patience);
        loop {
            if let Some(verdict) = self.ask(&mut ledger, claim, deadline) {
                return verdict;
            }
            let left = deadline.saturating_duration_since(Instant::now());
            ledger =
                self.budget.for_threads.wait_timeout(ledger, left).unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}

impl MemoryAccount for Account {
    fn take(&self, bytes: usize) -> Result<(), NoMemory> {
        self.wait_for(Claim::More(bytes))
    }

    fn give_back(&self, bytes: usize) {
        self.budget.ledger().give_back(self.ticket, bytes);
        self.budget.wake_all();
    }

    fn was_refused(&self) -> bool {
        self.refusal.get().is_some()
    }

    fn set_locking(&self, is_locking: bool) {
        match is_locking {
            true => self.locks.fetch_add(1, Relaxed),
            false => self.locks.fetch_sub(1, Relaxed),
        };
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        if *self.is_entered.get_mut() {
            self.budget.ledger().close(self.ticket);
            self.budget.wake_all();
        }
    }
}
