//! The bound on how far a document may expand.

use super::error::Cause;
use crate::rdf::Reservation;

/// Counts bytes of work against the limit on the size of statements.
pub(super) struct Allowance {
    spent: u64,
    limit: u64,
    memory: Option<Reservation>,
}

impl Allowance {
    pub(super) fn new(limit: u64) -> Self {
        Self { spent: 0, limit, memory: None }
    }

    /// An allowance for bytes that a parser may keep in memory. What is spent is also reserved in the memory budget.
    pub(super) fn reserving(limit: u64) -> Self {
        Self { memory: Some(Reservation::default()), ..Self::new(limit) }
    }

    pub(super) fn covers(&self, bytes: usize) -> bool {
        self.spent.saturating_add(bytes as u64) <= self.limit
    }

    pub(super) fn spend(&mut self, bytes: usize) -> Result<(), Cause> {
        self.spent = self.spent.saturating_add(bytes as u64);
        if self.spent > self.limit {
            return Err(Cause::TooLarge { limit: self.limit });
        }
        Ok(self.memory.iter_mut().try_for_each(|memory| memory.grow(bytes))?)
    }
}
