//! The bound on how far a document may expand.

use super::error::Cause;

/// Counts bytes of work against the limit on the size of statements.
pub(super) struct Allowance {
    spent: u64,
    limit: u64,
}

impl Allowance {
    pub(super) fn new(limit: u64) -> Self {
        Self { spent: 0, limit }
    }

    pub(super) fn spend(&mut self, bytes: usize) -> Result<(), Cause> {
        self.spent = self.spent.saturating_add(bytes as u64);
        if self.spent > self.limit { Err(Cause::TooLarge { limit: self.limit }) } else { Ok(()) }
    }
}
