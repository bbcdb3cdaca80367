//! Reserving the memory that a piece of work holds.
//!
//! The gateway [charges](charge_to) the work of each request to an account. Work that is charged to none,
//! as in the library and on the command line, is never refused.

use std::{
    cell::RefCell,
    fmt, mem,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicUsize, Ordering},
    },
};

/// A reservation tells its account of whole steps only, so resizing it for every statement is cheap.
const STEP: usize = 256 << 10;

/// Why memory was not granted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoMemory {
    #[error(
        "other large requests have the gateway's memory; send this again later, or raise --upload-memory-bytes"
    )]
    Busy,
    #[error(
        "the request needs more memory than the limit of {limit} bytes; send or ask for less at once, \
         or raise --upload-memory-bytes"
    )]
    OverLimit { limit: usize },
}

/// What one request holds of a budget.
pub trait MemoryAccount: Send + Sync {
    /// Adds `bytes`. It blocks until other requests have left room for them.
    fn take(&self, bytes: usize) -> Result<(), NoMemory>;
    fn give_back(&self, bytes: usize);
    /// Says that the request has taken, or released, a lock that other requests may wait for.
    fn set_locking(&self, is_locking: bool);
    fn was_refused(&self) -> bool {
        false
    }
}

thread_local! {
    static ACCOUNT: RefCell<Option<Arc<dyn MemoryAccount>>> = const { RefCell::new(None) };
}

/// Runs `work`, and charges the reservations that it makes on this thread to `account`.
pub fn charge_to<T>(account: Option<Arc<dyn MemoryAccount>>, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Arc<dyn MemoryAccount>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            ACCOUNT.set(self.0.take());
        }
    }
    let _outer = Restore(ACCOUNT.replace(account));
    work()
}

/// Runs one step of a long request, and then gives back what the step has [kept](Reservation::keep).
pub fn charge_apart<T>(work: impl FnOnce() -> T) -> T {
    let step = current_account().map(|request| Arc::new(Step { request, held: AtomicUsize::new(0) }) as _);
    charge_to(step, work)
}

/// Passes everything on to the account of the request, and remembers how much of it is the step's.
struct Step {
    request: Arc<dyn MemoryAccount>,
    held: AtomicUsize,
}

impl MemoryAccount for Step {
    fn take(&self, bytes: usize) -> Result<(), NoMemory> {
        self.request.take(bytes)?;
        self.held.fetch_add(bytes, Ordering::Relaxed);
        Ok(())
    }

    fn give_back(&self, bytes: usize) {
        self.held.fetch_sub(bytes, Ordering::Relaxed);
        self.request.give_back(bytes);
    }

    fn set_locking(&self, is_locking: bool) {
        self.request.set_locking(is_locking);
    }

    fn was_refused(&self) -> bool {
        self.request.was_refused()
    }
}

impl Drop for Step {
    fn drop(&mut self) {
        self.request.give_back(*self.held.get_mut());
    }
}

/// The account that this thread's work is charged to.
pub fn current_account() -> Option<Arc<dyn MemoryAccount>> {
    ACCOUNT.with_borrow(Clone::clone)
}

/// Whether this thread's request has been refused memory, so that it is no use to try something else.
pub fn was_refused() -> bool {
    current_account().is_some_and(|account| account.was_refused())
}

/// Memory that is counted as held until this is dropped. It belongs to the request on whose thread it was
/// made, and may be moved to another thread. Growing can block, so it is not for rayon's shared threads.
pub struct Reservation {
    account: Option<Arc<dyn MemoryAccount>>,
    bytes: usize,
    /// What the account has been told.
    taken: usize,
}

impl Default for Reservation {
    fn default() -> Self {
        Self { account: current_account(), bytes: 0, taken: 0 }
    }
}

impl Reservation {
    pub fn of(bytes: usize) -> Result<Self, NoMemory> {
        let mut reservation = Self::default();
        reservation.resize(bytes).map(|()| reservation)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn grow(&mut self, more: usize) -> Result<(), NoMemory> {
        self.resize(self.bytes.saturating_add(more))
    }

    /// Makes it stand for `bytes` in all. Shrinking never fails.
    pub fn resize(&mut self, bytes: usize) -> Result<(), NoMemory> {
        let steps = bytes - bytes % STEP;
        if steps != self.taken
            && let Some(account) = &self.account
        {
            match steps.checked_sub(self.taken) {
                Some(more) => account.take(more)?,
                None => account.give_back(self.taken - steps),
            }
        }
        (self.bytes, self.taken) = (bytes, steps);
        Ok(())
    }

    /// Leaves the memory counted until the request ends.
    pub fn keep(mut self) {
        self.taken = 0;
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        if let Some(account) = self.account.as_ref().filter(|_| self.taken > 0) {
            account.give_back(mem::take(&mut self.taken));
        }
    }
}

/// A reservation for many things that are dropped one by one, and that may each be too small to count.
#[derive(Clone, Default)]
pub struct SharedReservation(Arc<Mutex<Reservation>>);

/// The bytes of one of those things.
pub struct Portion {
    of: SharedReservation,
    bytes: usize,
}

impl SharedReservation {
    fn whole(&self) -> MutexGuard<'_, Reservation> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn portion(&self, bytes: usize) -> Result<Portion, NoMemory> {
        self.whole().grow(bytes)?;
        Ok(Portion { of: self.clone(), bytes })
    }
}

impl Drop for Portion {
    fn drop(&mut self) {
        let mut whole = self.of.whole();
        let rest = whole.bytes.saturating_sub(self.bytes);
        let _ = whole.resize(rest);
    }
}

impl fmt::Debug for Portion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes", self.bytes)
    }
}

/// While this lives, the request's reservations are granted or refused at once. Whoever holds a lock keeps
/// one, since the requests that have the memory may be waiting for that lock.
pub struct NoWaiting(Option<Arc<dyn MemoryAccount>>);

impl NoWaiting {
    pub fn begin() -> Self {
        Self(current_account().inspect(|account| account.set_locking(true)))
    }
}

impl Drop for NoWaiting {
    fn drop(&mut self) {
        self.0.iter().for_each(|account| account.set_locking(false));
    }
}
