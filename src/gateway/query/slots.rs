//! Lets a few queries run at a time, so that their memory is bounded and other requests find a core.

use std::{
    sync::{Condvar, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use crate::gateway::{Error, Result};

const RUNNING: usize = 4;
const WAITING: usize = 32;

#[derive(Default)]
struct Counts {
    running: usize,
    waiting: usize,
}

#[derive(Default)]
pub struct Slots {
    counts: Mutex<Counts>,
    freed: Condvar,
}

pub struct Slot<'a>(&'a Slots);

impl Slots {
    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.counts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn wait(&self, patience: Duration) -> Result<Slot<'_>> {
        let mut counts = self.counts();
        if counts.waiting < WAITING {
            counts.waiting += 1;
            let waited = self.freed.wait_timeout_while(counts, patience, |counts| counts.running == RUNNING);
            counts = waited.unwrap_or_else(PoisonError::into_inner).0;
            counts.waiting -= 1;
        }
        if counts.running == RUNNING {
            return Err(Error::TooManyQueries);
        }
        counts.running += 1;
        Ok(Slot(self))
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
        let slots = Slots::default();
        let mut taken: Vec<_> = (0..RUNNING).map(|_| slots.wait(Duration::ZERO).unwrap()).collect();
        assert!(slots.wait(Duration::ZERO).is_err());
        taken.pop();
        assert!(slots.wait(Duration::ZERO).is_ok());
    }
}
