//! Differences between two states, the formats that they travel in, and applying them.
//!
//! A [`Diff`] is what changed, and is written in a format. A [`Patch`] is what a format said, and is
//! applied to statements. A [`report`] is what changed, for people.

mod apply;
mod changeset;
mod delta;
mod diff;
mod error;
mod format;
mod label;
mod pattern;
mod reach;
mod read;
mod report;
mod revisions;
mod rows;
mod sparql;
#[cfg(test)]
mod tests;
mod text;

pub use diff::{Diff, Heading, Revision, Sides};
pub use error::{Error, Inexpressible};
pub use format::{DiffFormat, PatchFormat, Written};
pub use label::Identifying;
pub use read::Patch;
pub use report::{ObjectReport, PathStep, ValueChange, report, report_all};
pub use revisions::{compare, inline, surroundings};
