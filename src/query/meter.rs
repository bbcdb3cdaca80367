//! The bounds on a running query.
//!
//! The engine can be cancelled only where it reads statements, and a join can run for hours without reading any. But
//! the engine copies a term for every value of every row. So our terms (`source::Metered`) report to the meter, which
//! unwinds the engine's stack once a bound is passed.

use std::{
    panic::{self, AssertUnwindSafe},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use super::Error;

/// How much work, in bytes, is done between two calls of `Meter::look`.
const BYTES_PER_LOOK: usize = 1 << 14;
/// A query that holds at most a quarter of the shared memory is never stopped for the sake of other queries.
const FAIR_SHARES: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// `--query-timeout`.
    pub time: Duration,
    /// `--max-result-bytes`.
    pub result_bytes: usize,
}

impl Default for Bounds {
    fn default() -> Self {
        Self { time: Duration::from_secs(30), result_bytes: 64 << 20 }
    }
}

/// What a running query needs from outside: the clock, its client's connection, and the memory that all queries share.
pub struct Surroundings {
    /// Tells how long the query has run.
    pub elapsed: Box<dyn Fn() -> Duration + Send + Sync>,
    pub has_client_left: Arc<AtomicBool>,
    /// `--query-work-bytes`.
    pub work_bytes: usize,
    /// How much of `work_bytes` all running queries hold together.
    pub held_by_all: Arc<AtomicUsize>,
}

impl Default for Surroundings {
    /// A clock that stands still, and no limit on memory.
    fn default() -> Self {
        Self {
            elapsed: Box::new(Duration::default),
            has_client_left: Arc::default(),
            work_bytes: usize::MAX,
            held_by_all: Arc::default(),
        }
    }
}

/// Counts the time and memory of one query, and stops the query at its limits. Only one thread uses a meter. The
/// counters are atomic only because the engine's functions must be `Sync`.
pub struct Meter {
    time: Duration,
    surroundings: Surroundings,
    held: AtomicUsize,
    /// The most memory that was held since the last call of `look`.
    peak: AtomicUsize,
    /// This query's part of `held_by_all`.
    declared: AtomicUsize,
    since_look: AtomicUsize,
    /// How many values an expression of the query can hold at a time.
    operands: AtomicUsize,
}

fn add(counter: &AtomicUsize, amount: usize) -> usize {
    let sum = counter.load(Relaxed).saturating_add(amount);
    counter.store(sum, Relaxed);
    sum
}

/// Ends the query that runs on this thread.
pub fn stop(error: Error) -> ! {
    // Unlike a panic, this calls no hook and prints nothing.
    panic::resume_unwind(Box::new(error))
}

impl Meter {
    pub fn new(time: Duration, surroundings: Surroundings) -> Self {
        let [held, peak, declared, since_look] = Default::default();
        Self { time, surroundings, held, peak, declared, since_look, operands: 3.into() }
    }

    /// Counts memory until it is released.
    pub fn take(&self, bytes: usize) {
        self.require(bytes);
        add(&self.held, bytes);
        self.work(bytes);
    }

    pub fn release(&self, bytes: usize) {
        self.held.store(self.held.load(Relaxed).saturating_sub(bytes), Relaxed);
    }

    /// Checks that there is room for memory that is needed for a moment.
    pub fn require(&self, bytes: usize) {
        let needed = self.held.load(Relaxed).saturating_add(bytes);
        if needed > self.surroundings.work_bytes {
            stop(Error::TooMuchMemory(self.surroundings.work_bytes));
        }
        self.peak.store(self.peak.load(Relaxed).max(needed), Relaxed);
    }

    /// Counts work that takes about as long as copying this many bytes.
    pub fn work(&self, bytes: usize) {
        if add(&self.since_look, bytes) > BYTES_PER_LOOK {
            self.look();
        }
    }

    /// Counts a value inside an expression. Each level of the expression may hold one like it, and a
    /// function's result may be three times its argument.
    pub fn operand(&self, bytes: usize) {
        self.require(bytes.saturating_mul(self.operands.load(Relaxed)));
        self.work(bytes);
    }

    pub fn note_expression_depth(&self, depth: usize) {
        self.operands.fetch_max(3 + depth, Relaxed);
    }

    /// Stops the query if its time is over, its client has left, or others need its memory.
    pub fn look(&self) {
        let Surroundings { elapsed, has_client_left, work_bytes, held_by_all } = &self.surroundings;
        self.since_look.store(0, Relaxed);
        if has_client_left.load(Relaxed) {
            stop(Error::ClientLeft);
        }
        if elapsed() > self.time {
            stop(Error::TooSlow(self.time));
        }
        let peak = self.peak.swap(self.held.load(Relaxed), Relaxed);
        let change = peak.wrapping_sub(self.declared.swap(peak, Relaxed));
        let by_all = held_by_all.fetch_add(change, Relaxed).wrapping_add(change);
        if by_all > *work_bytes && peak > work_bytes / FAIR_SHARES {
            stop(Error::Crowded(*work_bytes));
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.surroundings.held_by_all.fetch_sub(self.declared.load(Relaxed), Relaxed);
    }
}

/// Runs `work`, and turns a `stop` or a panic into an error. Since `work` can be unwound at any point, it must change
/// nothing that outlives it.
pub fn bounded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|cause| match cause.downcast::<Error>() {
        Ok(bound_passed) => Err(*bound_passed),
        Err(panic) => {
            let message =
                panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            Err(Error::Panic(message.unwrap_or("no message").to_owned()))
        }
    })
}
