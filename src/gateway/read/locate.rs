//! Finding the dataset that serves an IRI.

use crate::{
    gateway::{Caller, Error, Gateway, Missing, Result},
    model::DatasetName,
    rdf::Iri,
};

impl Gateway {
    /// The dataset that has an object or version under this URI, or under the IRI that it encodes. If several have, a
    /// dataset whose base IRI the URI starts with is preferred, and then the first by name.
    pub fn locate(&self, caller: &Caller, uri: &Iri) -> Result<(DatasetName, Iri)> {
        let mut datasets = self.store.read()?.datasets("", usize::MAX)?;
        datasets.retain(|dataset| caller.applies_to(&dataset.name));
        datasets.sort_by_key(|dataset| {
            !dataset.settings.base_iri.as_ref().is_some_and(|base| uri.starts_with(base.as_str()))
        });
        for iri in [uri.clone()].into_iter().chain(uri.unescape_beyond_ascii()) {
            for dataset in &datasets {
                match self.dataset_or_share(caller, &dataset.name).visible(None)?.find(&iri) {
                    Err(Error::Missing(Missing::Object(_) | Missing::Version(_))) => {}
                    Ok(_) | Err(Error::Missing(_) | Error::Erased { .. }) => {
                        return Ok((dataset.name.clone(), iri));
                    }
                    Err(error) => return Err(error),
                }
            }
        }
        Err(Missing::Object(uri.clone()).into())
    }
}
