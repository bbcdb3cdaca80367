//! Lets a few queries run at a time, so that their memory is bounded and other requests find a core.

use std::{
    sync::{
        Condvar, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use crate::{
    gateway::{Error, Result},
    query,
};

const RUNNING: usize = 4;
const WAITING: usize = 32;
const LOOK_EVERY: Duration = Duration::from_millis(100);

#[derive(Default)]
struct Counts {
    running: usize,
    /// The queries that run, or wait for a slot or for their copy of a dataset.
    admitted: usize,
}

#[derive(Default)]
pub struct Slots {
    counts: Mutex<Counts>,
    freed: Condvar,
}

/// A query's place among the admitted queries. It waits for a `Slot` with this.
pub struct Ticket<'a>(&'a Slots);

/// The permission for one query to run.
pub struct Slot<'a>(&'a Slots);

impl Slots {
    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.counts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn running(&self) -> usize {
        self.counts().running
    }

    pub fn admit(&self) -> Result<Ticket<'_>> {
        let mut counts = self.counts();
        if counts.admitted == RUNNING + WAITING {
            return Err(Error::TooManyQueries);
        }
        counts.admitted += 1;
        Ok(Ticket(self))
    }
}

impl Ticket<'_> {
    pub fn wait(&self, patience: Duration, has_client_left: &AtomicBool) -> Result<Slot<'_>> {
        let (Self(slots), start) = (self, Instant::now());
        let mut counts = slots.counts();
        loop {
            if has_client_left.load(Ordering::Relaxed) {
                return Err(query::Error::ClientLeft.into());
            }
            if counts.running < RUNNING {
                break;
            }
            if start.elapsed() >= patience {
                return Err(Error::TooManyQueries);
            }
            counts = slots.freed.wait_timeout(counts, LOOK_EVERY).unwrap_or_else(PoisonError::into_inner).0;
        }
        counts.running += 1;
        Ok(Slot(slots))
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        self.0.counts().admitted -= 1;
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        self.0.counts().running -= 1;
        self.0.freed.notify_one();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_query_past_the_limit_is_refused_until_one_ends() {
        let (slots, has_left) = (Slots::default(), AtomicBool::new(false));
        let tickets: Vec<_> = (0..RUNNING + WAITING).map(|_| slots.admit().unwrap()).collect();
        assert!(slots.admit().is_err());
        let mut taken: Vec<_> =
            tickets[..RUNNING].iter().map(|one| one.wait(Duration::ZERO, &has_left).unwrap()).collect();
        assert!(tickets[RUNNING].wait(Duration::ZERO, &has_left).is_err());
        taken.pop();
        assert!(tickets[RUNNING].wait(Duration::ZERO, &has_left).is_ok());
        drop(taken);
        drop(tickets);
        assert!(slots.admit().is_ok());
    }
}
