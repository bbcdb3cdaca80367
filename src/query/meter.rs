//! The bounds on a running query.
//!
//! The engine can be cancelled only where it reads statements, and a join can run for hours without.
//! But it copies a term for every value of every row, so the terms count themselves, and unwind the
//! engine's stack once a bound is passed.

use std::{
    panic::{self, AssertUnwindSafe},
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use super::Error;

/// What one query may hold at a time, by estimate.
pub const MEMORY_BYTES: usize = 1 << 30;
/// The bytes that are handled between two looks at the clock.
const BYTES_PER_LOOK: usize = 1 << 14;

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

/// One thread uses it. The counters are atomic only since the engine's functions must be `Sync`.
pub struct Meter {
    time: Duration,
    elapsed: Box<dyn Fn() -> Duration + Send + Sync>,
    held: AtomicUsize,
    since_look: AtomicUsize,
}

fn add(counter: &AtomicUsize, amount: usize) -> usize {
    let sum = counter.load(Relaxed).saturating_add(amount);
    counter.store(sum, Relaxed);
    sum
}

fn stop(error: Error) -> ! {
    // Unlike a panic, this calls no hook and prints nothing.
    panic::resume_unwind(Box::new(error))
}

impl Meter {
    pub fn new(time: Duration, elapsed: impl Fn() -> Duration + Send + Sync + 'static) -> Self {
        Self { time, elapsed: Box::new(elapsed), held: 0.into(), since_look: 0.into() }
    }

    pub fn take(&self, bytes: usize) {
        if add(&self.held, bytes) > MEMORY_BYTES {
            stop(Error::TooMuchMemory);
        }
        if add(&self.since_look, bytes) > BYTES_PER_LOOK {
            self.since_look.store(0, Relaxed);
            if (self.elapsed)() > self.time {
                stop(Error::TooSlow(self.time));
            }
        }
    }

    pub fn release(&self, bytes: usize) {
        self.held.store(self.held.load(Relaxed).saturating_sub(bytes), Relaxed);
    }

    /// For memory that is needed for a moment.
    pub fn borrow(&self, bytes: usize) {
        self.take(bytes);
        self.release(bytes);
    }
}

/// Runs work that uses a meter. It must change nothing that outlives it.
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
