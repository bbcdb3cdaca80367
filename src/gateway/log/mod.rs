//! Reading a dataset's history: its commits, the chains of its objects, and what changed between two points.

mod blame;
mod chain;
mod commits;
mod compare;
mod diff;
mod feed;
mod reports;
mod timeline;
mod verify;

pub use diff::DiffAnswer;
pub use reports::Reports;
pub use timeline::Neighbours;
