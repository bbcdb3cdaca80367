//! The verbs that change a dataset.

pub mod base;
pub mod branch;
pub mod change;
pub mod erasure;
pub mod merge;
pub mod object;
pub mod options;
mod outgoing;
pub mod review;
pub mod upload;
