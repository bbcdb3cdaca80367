//! SPARQL, which is answered from copies of datasets in memory; the statements for a copy elsewhere; and
//! searching for objects.

mod all_versions;
mod changes;
mod copies;
mod copy;
mod copy_cache;
mod current;
mod loader;
mod misfits;
mod reader;
mod search;
mod slots;
mod sparql;
mod statements;

use std::sync::{Arc, atomic::AtomicUsize};

pub use search::{Found, Search};
pub use sparql::{QueryAnswer, QueryRequest};

use self::{copies::Copies, slots::Slots};
use super::Gateway;
use crate::model::DatasetName;

#[derive(Default)]
pub struct Queries {
    copies: Copies,
    slots: Slots,
    /// What the running queries hold of `--query-work-bytes`.
    work_bytes: Arc<AtomicUsize>,
}

impl Queries {
    /// Frees the copies of a dataset that is deleted, or from which something is erased.
    pub fn forget(&self, dataset: &DatasetName) {
        self.copies.cache.forget(dataset);
    }

    /// How many versions have been read into copies.
    pub fn versions_loaded(&self) -> usize {
        self.copies.versions_loaded()
    }
}

impl Gateway {
    /// What the copies for queries hold of `--query-memory-bytes`.
    pub fn query_memory_bytes(&self) -> usize {
        self.queries.copies.cache.used()
    }

    pub fn queries_running(&self) -> usize {
        self.queries.slots.running()
    }
}
