//! Reading a dataset's history: its commits, the chains of its objects, and what changed between two points.

mod blame;
mod chain;
mod commits;
mod compare;
mod diff;
mod diff_report;
mod diff_request;
mod feed;
mod manifest;
mod reports;
mod shared_chain;
mod shared_diff;
mod text;
mod timeline;
mod touched;
mod verify;

pub use diff::DiffAnswer;
pub use reports::Reports;
pub use text::{Text, require_still_there};
pub use timeline::Neighbours;
pub use touched::Touched;
