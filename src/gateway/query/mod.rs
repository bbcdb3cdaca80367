//! Questions that are answered from copies of a dataset in memory: SPARQL, and searching for objects.

mod all_versions;
mod current;
mod mirrors;
mod search;
mod slots;
mod sparql;

pub use search::{Found, Search};
pub use sparql::{QueryAnswer, QueryRequest};

use self::{all_versions::AllVersions, current::Current, mirrors::Mirrors, slots::Slots};
use crate::{
    model::DatasetName,
    query::{Catalog, Index},
};

#[derive(Default)]
pub struct Queries {
    plain: Mirrors<Current<Index>>,
    history: Mirrors<AllVersions>,
    catalogs: Mirrors<Current<Catalog>>,
    slots: Slots,
}

impl Queries {
    /// Frees the copies of a dataset that is deleted, or from which something is erased.
    pub fn forget(&self, dataset: &DatasetName) {
        self.plain.forget(dataset);
        self.history.forget(dataset);
        self.catalogs.forget(dataset);
    }

    /// How many versions have been read into copies.
    pub fn versions_loaded(&self) -> usize {
        self.plain.versions_loaded() + self.history.versions_loaded() + self.catalogs.versions_loaded()
    }
}
