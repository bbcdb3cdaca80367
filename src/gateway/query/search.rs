//! Finding objects by type, label or IRI.

use foldhash::{HashMap, HashSet};

use crate::{
    gateway::{
        Error, Result,
        auth::DatasetHandle,
        contexts::expand_type,
        snapshot::{Current, Snapshot},
    },
    history::Side,
    model::{At, Role},
    query::{Listing, label_of},
    rdf::Iri,
    store::{AdaptiveBatchSize, ObjectId},
};

/// The most objects that one pass over the summaries sorts. A page that starts later than that takes several passes.
const STRIDE: usize = 50_000;

pub struct Search<'a> {
    pub of_type: Option<&'a Iri>,
    pub words: &'a str,
    pub skip: usize,
    pub limit: usize,
}

pub struct Found {
    pub page: Vec<Listing>,
    /// How many objects fit the whole search. `objects` counts those that fit its words.
    pub matches: usize,
    pub objects: usize,
    /// Each type with its number of objects.
    pub types: Vec<(Iri, usize)>,
}

impl<'g> DatasetHandle<'g> {
    /// A snapshot in which every commit has its summaries. If any are missing, this takes the dataset's lock once to
    /// make them. That happens only after a dump of an earlier release was restored under a running gateway.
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

    /// The objects that have each of the words in their IRI or a label, or in a part's. Exact matches come first, and the
    /// others in the order of their IRIs.
    pub fn search(&self, at: Option<&At>, search: &Search<'_>) -> Result<Found> {
        let mut snapshot = self.summarized_snapshot(at)?;
        let (mut after, mut passed) = (ObjectId::default(), 0);
        let (matches, skip) = loop {
            let limit = (search.skip - passed).min(STRIDE) + search.limit;
            let matches = snapshot.db.search(&snapshot.point, search.of_type, search.words, after, limit)?;
            let skip = search.skip.saturating_sub(matches.exact.len() + passed);
            match matches.first.get(STRIDE - 1).filter(|_| skip > STRIDE && search.skip < matches.count) {
                Some(last) => (after, passed) = (*last, passed + STRIDE),
                None => break (matches, skip),
            }
        };
        let words = Vec::from_iter(search.words.split_whitespace().map(str::to_lowercase));
        let listing =
            |Current { version, content, .. }| Listing::of(version, &content.unwrap_or_default(), &words);
        let ids =
            matches.exact.iter().skip(search.skip).chain(matches.first.iter().skip(skip)).take(search.limit);
        let page = snapshot.current_among(&Vec::from_iter(ids.copied()))?;
        Ok(Found {
            page: page.into_iter().map(listing).collect(),
            matches: matches.count,
            objects: matches.objects,
            types: matches.types.into_iter().collect(),
        })
    }

    /// Those of the nodes that are objects or parts.
    pub fn existing_nodes(&self, at: Option<&At>, mut nodes: Vec<Iri>) -> Result<HashSet<Iri>> {
        self.snapshot(at)?.read(|reader| {
            reader.load_holders(Side::Current, &nodes)?;
            nodes.retain(|node| reader.holder(Side::Current, node).is_some());
            Ok(nodes.into_iter().collect())
        })
    }

    /// The IRI that a term of the frame, or an IRI, stands for.
    pub fn expand(&self, at: Option<&At>, name: &str) -> Result<Iri> {
        expand_type(&*self.snapshot(at)?.compiled_frame()?, Some(name))?
            .ok_or_else(|| Error::UnknownType(name.to_owned()))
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
        AdaptiveBatchSize::default().each(&objects, |batch| -> Result<_> {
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
