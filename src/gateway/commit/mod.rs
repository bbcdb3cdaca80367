//! The one commit path. A write takes the dataset's lock, [plans](Transaction::plan) its commit, and hands the
//! plan to [`Transaction::commit`], which checks and stores it.

mod acceptance;
mod checks;
mod notifier;
mod plan;
mod target;
mod transaction;
mod write_queue;

pub use acceptance::AcceptedBundle;
pub use notifier::CommitNotifier;
pub use plan::{ChangeSource, CommitOptions, CommitPlan, Planned};
pub use target::{Destination, Target};
pub use transaction::Transaction;
pub use write_queue::{MAX_WRITERS, WriteQueue};
