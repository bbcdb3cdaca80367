//! The bound on canonicalization, whose worst case is exponential.

use std::cell::{Cell, RefCell};

use super::label_cache::LabelCache;

/// Steps that canonicalization may still take. A step is one look at a statement while telling
/// look-alike blank nodes apart, so most documents take none.
#[derive(Debug)]
pub struct Budget {
    limit: u64,
    left: Cell<u64>,
    /// What costly work has found, so that it is paid for once.
    pub(super) label_cache: RefCell<LabelCache>,
}

/// The budget ran out.
#[derive(Clone, Debug, thiserror::Error)]
#[error("telling look-alike blank nodes apart takes more than {limit} steps")]
pub struct TooComplex {
    pub limit: u64,
}

impl Budget {
    /// Steps for one request. A list of 1,000 look-alike items takes 3 to 6 million, and using them
    /// all takes a few seconds.
    pub const DEFAULT_LIMIT: u64 = 12_000_000;

    pub fn new(limit: u64) -> Self {
        Self { limit, left: Cell::new(limit), label_cache: RefCell::default() }
    }

    pub(crate) fn left(&self) -> u64 {
        self.left.get()
    }

    /// Allows so many more steps.
    pub(crate) fn raise(&self, steps: u64) {
        self.left.set(self.left.get().saturating_add(steps));
    }

    /// Lets `work` take as many steps as a whole budget has, and charges none of them. Gives how many it took.
    pub(crate) fn on_credit<T>(
        &self,
        work: impl FnOnce() -> Result<T, TooComplex>,
    ) -> Result<(T, u64), TooComplex> {
        let left = self.left.replace(self.limit);
        let done = work();
        let steps = self.limit.saturating_sub(self.left.replace(left));
        Ok((done?, steps))
    }

    pub(crate) fn spend(&self, steps: u64) -> Result<(), TooComplex> {
        let left = self.left.get().checked_sub(steps).ok_or(TooComplex { limit: self.limit })?;
        self.left.set(left);
        Ok(())
    }
}
