//! Copies of a dataset in memory that can be searched: an [`Index`] for SPARQL 1.1 queries, and a
//! [`Catalog`] of objects by type and label.

mod algebra;
mod catalog;
mod cost;
mod dictionary;
mod error;
mod evaluate;
mod groups;
mod index;
mod meter;
mod plan;
mod regex;
mod sorted;
mod source;
mod syntax;
#[cfg(test)]
mod tests;
mod tree;

pub use catalog::{Catalog, Listing, label_of};
pub use error::Error;
pub use evaluate::{Graphs, Outcome, Query, ResultFormat};
pub use index::Index;
pub use meter::{Bounds, Surroundings};
pub use source::literal_of;
pub use syntax::MAX_BYTES;

use crate::{object::VersionIri, rdf::Canonical};

/// Something made from the current versions of objects, and kept up to date a version at a time.
pub trait Projection: Default {
    /// An erased version has no statements.
    fn add(&mut self, version: &VersionIri, content: &Canonical);

    fn remove(&mut self, version: &VersionIri);

    /// Ends a round of changes.
    fn settle(&mut self) {}

    /// Whether so much has been removed that making it anew would free half of its memory.
    fn is_wasteful(&self) -> bool {
        false
    }
}
