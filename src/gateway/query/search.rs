//! Finding objects by type, label or IRI.

use foldhash::HashMap;

use crate::{
    gateway::{
        Result,
        auth::DatasetHandle,
        snapshot::{Current, Snapshot},
    },
    model::{At, Role},
    query::{Listing, label_of},
    rdf::Iri,
    store::{BatchSize, ObjectId},
};

/// The most objects that one look at the summaries puts in order. A later page takes several looks.
const STRIDE: usize = 50_000;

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

impl<'g> DatasetHandle<'g> {
    /// A snapshot of which every commit has its summaries. Only after an earlier release's dump was restored under a
    /// running gateway does that take the lock, once.
    fn summarized_snapshot(&self, at: Option<&At>) -> Result<Snapshot<'g>> {
        let snapshot = self.snapshot(at)?;
        if snapshot.db.dataset.is_summarized {
            return Ok(snapshot);
        }
        let point = snapshot.point.clone();
        drop(snapshot);
        let mut transaction = self.begin(Role::Read)?;
        transaction.db.complete_summaries()?;
        transaction.into_snapshot(point)
    }

    /// The objects that have each of the words in their IRI or a label, in the order of their IRIs.
    pub fn search(&self, at: Option<&At>, search: &Search<'_>) -> Result<Found> {
        let mut snapshot = self.summarized_snapshot(at)?;
        let (mut after, mut skip) = (ObjectId::default(), search.skip);
        let matches = loop {
            let limit = skip.min(STRIDE) + search.limit;
            let matches = snapshot.db.search(&snapshot.point, search.of_type, search.words, after, limit)?;
            match matches.first.get(STRIDE - 1).filter(|_| skip > STRIDE && search.skip < matches.count) {
                Some(last) => (after, skip) = (*last, skip - STRIDE),
                None => break matches,
            }
        };
        let listing = |Current { version, content, .. }| Listing::of(version, &content.unwrap_or_default());
        let page = snapshot.current_among(matches.first.get(skip..).unwrap_or_default())?;
        Ok(Found {
            page: page.into_iter().map(listing).collect(),
            matches: matches.count,
            objects: matches.objects,
            types: matches.types.into_iter().collect(),
        })
    }

    /// The labels of those of the objects that have one.
    pub fn labels<'i>(
        &self,
        at: Option<&At>,
        objects: impl IntoIterator<Item = &'i Iri>,
    ) -> Result<HashMap<Iri, String>> {
        let (mut snapshot, mut labels) = (self.snapshot(at)?, HashMap::default());
        let mut objects = snapshot.db.ids(Vec::from_iter(objects))?;
        objects.sort_unstable();
        objects.dedup();
        BatchSize::default().each(&objects, |batch| -> Result<_> {
            let mut bytes = 0;
            for one in snapshot.current(batch.to_vec())? {
                let content = one.content.unwrap_or_default();
                bytes += content.as_str().len();
                labels
                    .extend(label_of(&one.version.object, &content).map(|label| (one.version.object, label)));
            }
            Ok(bytes)
        })?;
        Ok(labels)
    }
}
