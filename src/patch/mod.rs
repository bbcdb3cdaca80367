//! Differences between two states, the formats that they travel in, and applying them.
//!
//! A [`Diff`] is what changed, and is written in a format. A [`Patch`] is what a format said, and is
//! applied to statements. A [`Reporter`] tells what changed, value by value.

mod apply;
mod changeset;
mod delta;
mod diff;
mod error;
mod format;
mod label;
mod moves;
mod parts;
mod pattern;
mod reach;
mod read;
mod report;
mod revisions;
mod rows;
mod shared;
mod sparql;
#[cfg(test)]
mod tests;
mod text;

pub use diff::{Diff, Heading, Revision, Sides};
pub use error::{Error, Inexpressible};
pub use format::{DiffFormat, PatchFormat, Written};
pub use label::Identifying;
pub use moves::{MoveFilter, Moves};
pub use parts::PartWriter;
pub use read::Patch;
pub use report::{ObjectReport, PathStep, Reporter, ValueChange, Wording};
pub use revisions::{MEMORY_PER_BYTE, compare, inline, surroundings};
pub use sparql::constant as sparql_constant;
