//! Objects: how statements split into them, what they hold, and how their versions are named.
//!
//! A split has three steps: `place` decides the object of each named node, `assignment` gives each statement an object,
//! and `split` makes each object's canonical text. "Rule 7" and the like are the numbered rules in `docs/concepts.md`.

pub mod anonymous;
mod assignment;
mod cluster;
mod content;
mod expenses;
mod identity;
mod listing;
mod place;
mod renaming;
mod resplit;
mod split;
pub mod suggest;
#[cfg(test)]
pub(crate) mod tests;
mod time;
mod unframed;
mod unit;
mod version;

pub use cluster::{Cluster, DisjointSets, clusters, has_loose_cluster};
pub use content::{Link, Outline, links, nodes, types};
pub use expenses::Expenses;
pub use identity::{Recognition, recognise_between, recognise_unowned};
pub use listing::{BatchSize, Listed, Listing, split_or_list};
pub use renaming::Renaming;
pub use resplit::resplit;
pub use split::{Object, Split, regroup, split};
pub use time::Timestamp;
pub use unit::{Unit, UnitKey, Units};
pub use version::{VersionId, VersionIri};
