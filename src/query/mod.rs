//! An [`Index`] of a dataset in memory for SPARQL 1.1 queries, and the [`Listing`] of an object on the pages.
//!
//! In this module, "the engine" is Oxigraph's spareval, and "the meter" is `meter::Meter`, which counts a running
//! query's time and memory and stops the query at its limits.

mod algebra;
mod catalog;
mod corrections;
mod cost;
mod dictionary;
mod error;
mod evaluate;
mod graphs;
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

pub use catalog::{Listing, label_of};
pub use error::Error;
pub use evaluate::{Outcome, Query, ResultFormat};
pub use graphs::Graphs;
pub use index::Index;
pub use meter::{Bounds, Surroundings};
pub use source::literal_of;
pub use syntax::MAX_BYTES;
