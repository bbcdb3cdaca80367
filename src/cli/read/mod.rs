//! The verbs that read a dataset or its history.

pub mod commit;
pub mod diff;
pub mod export;
pub mod object;
pub mod query;
pub mod verify;
