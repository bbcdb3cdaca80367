//! Finding objects by type, label or IRI.

use foldhash::HashMap;

use crate::{
    gateway::{Result, auth::DatasetHandle},
    model::At,
    query::{Catalog, Listing},
    rdf::Iri,
};

pub struct Search<'a> {
    pub of_type: Option<&'a Iri>,
    pub words: &'a str,
    pub skip: usize,
    pub limit: usize,
}

pub struct Found {
    pub page: Vec<Listing>,
    /// How many fit the search, and how many there are.
    pub matches: usize,
    pub objects: usize,
    /// Each with its number of objects.
    pub types: Vec<(Iri, usize)>,
}

impl DatasetHandle<'_> {
    fn with_catalog<T>(&self, at: Option<&At>, work: impl FnOnce(&Catalog) -> T) -> Result<T> {
        let snapshot = self.snapshot(at)?;
        let point = snapshot.point.clone();
        Ok(self
            .gateway
            .queries
            .catalogs
            .with(snapshot, &point, || Ok(()), |mirror| work(&mirror.projection))?
            .0)
    }

    pub fn search(&self, at: Option<&At>, search: &Search<'_>) -> Result<Found> {
        self.with_catalog(at, |catalog| {
            let matches: Vec<_> = catalog.search(search.of_type, search.words).collect();
            Found {
                page: matches.iter().skip(search.skip).take(search.limit).copied().cloned().collect(),
                matches: matches.len(),
                objects: catalog.len(),
                types: catalog.types().iter().map(|(name, count)| (name.clone(), *count)).collect(),
            }
        })
    }

    /// The labels of those of the objects that have one.
    pub fn labels<'i>(
        &self,
        at: Option<&At>,
        objects: impl IntoIterator<Item = &'i Iri>,
    ) -> Result<HashMap<Iri, String>> {
        self.with_catalog(at, |catalog| {
            let label = |object: &Iri| Some((object.clone(), catalog.get(object)?.label.clone()?));
            objects.into_iter().filter_map(label).collect()
        })
    }
}
