//! The one commit path. A write takes the dataset's lock, [plans](Transaction::plan) its commit, and hands the
//! plan to [`Transaction::commit`], which checks and stores it. A large commit takes the same steps
//! [a batch at a time](Transaction::commit_in_batches).

mod acceptance;
mod batches;
mod checks;
mod conformance;
mod dangling;
mod events;
mod notifier;
mod plan;
mod renames;
mod target;
mod transaction;
mod write_queue;

pub use acceptance::{AcceptedBundle, Judgement};
pub use conformance::ShapeResults;
pub use events::{Event, announce};
pub use notifier::CommitNotifier;
pub use plan::{ChangeSource, CommitOptions, CommitPlan, Planned, PlannedCommit};
pub use target::{Destination, Target};
pub use transaction::Transaction;
pub use write_queue::{MAX_WRITERS, WriteQueue};
