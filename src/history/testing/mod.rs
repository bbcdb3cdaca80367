//! What the tests of planning and of patches share: a history in memory, and random edits for it.

mod memory;
mod random;

pub use memory::{Branch, MemoryHistory};
pub use random::{Case, seeds, sent};

use crate::rdf::Budget;

pub fn budget() -> Budget {
    Budget::new(Budget::DEFAULT_LIMIT)
}
