//! The history view: every published version, on whatever branch, as a named graph, with its PROV links
//! in the default graph.

use std::collections::{BTreeMap, BTreeSet};

use super::{changes::FEW_CHANGES, loader::Loader, reader::BATCH};
use crate::{
    gateway::Result,
    model::{ReviewId, ReviewStatus},
    object::{Timestamp, VersionIri},
    query::Index,
    rdf::{Iri, Quad},
    render::{Piece, Provenance, has_graph_names},
    store::{DatasetSession, VersionRecord},
};

/// What keeping an object's IRI in a set takes beside its text.
const WAITING_BYTES: usize = 64;

/// The state of a dataset's whole history that the history view is at.
#[derive(Clone)]
pub struct Horizon {
    /// Versions that were committed later are left out.
    pub until: Timestamp,
    /// The reviews that are still open. Publishing a review can reveal versions without making a commit.
    pub open_reviews: BTreeSet<ReviewId>,
}

impl Horizon {
    pub fn new(db: &mut DatasetSession, until: Timestamp) -> Result<Self> {
        let open = db.reviews(Some(ReviewStatus::Open), None, ReviewId(0), usize::MAX)?;
        Ok(Self { until, open_reviews: open.iter().map(|review| review.id).collect() })
    }

    /// How often the commits between the horizons changed an object.
    pub fn distance(&self, db: &mut DatasetSession, other: &Self) -> Result<usize> {
        Ok(db.changes_between(self.until.min(other.until), self.until.max(other.until))?)
    }
}

/// The objects that have versions which wait in a review.
#[derive(Default)]
pub struct Waiting(BTreeMap<ReviewId, BTreeSet<Iri>>);

impl Waiting {
    pub fn bytes(&self) -> usize {
        self.0.values().flatten().map(|object| object.len() + WAITING_BYTES).sum()
    }

    pub fn still_waits(&self, horizon: &Horizon) -> bool {
        self.0.keys().all(|review| horizon.open_reviews.contains(review))
    }

    /// Brings an index from one horizon, or from none, to another.
    pub fn move_index(
        &mut self,
        index: &mut Index,
        loader: &mut Loader<'_>,
        from: Option<&Horizon>,
        to: &Horizon,
    ) -> Result<()> {
        let closed: Vec<_> = self.0.extract_if(.., |review, _| !to.open_reviews.contains(review)).collect();
        let touched = from.map(|from| touched(&mut loader.reader.session()?, [from, to])).transpose()?;
        let Some(mut suspects) = touched.flatten() else {
            return loader.for_all_objects(|loader, objects| {
                self.update(index, loader, &Vec::from_iter(objects.into_iter().map(|(_, iri)| iri)), to)
            });
        };
        suspects.extend(closed.into_iter().flat_map(|(_, objects)| objects));
        Vec::from_iter(suspects).chunks(BATCH).try_for_each(|objects| self.update(index, loader, objects, to))
    }

    /// Gives the index those versions of the objects that it should have, and no others.
    fn update(
        &mut self,
        index: &mut Index,
        loader: &mut Loader<'_>,
        objects: &[Iri],
        horizon: &Horizon,
    ) -> Result<()> {
        let mut db = loader.reader.session()?;
        let (mut versions, mut records) = (Vec::new(), Vec::new());
        for (object, record) in db.all_versions(objects)? {
            let version: VersionIri = record.id.of(&object);
            if let Some(review) = record.review {
                if horizon.open_reviews.contains(&review) {
                    self.0.entry(review).or_default().insert(object);
                }
            } else if record.committed() > horizon.until {
                index.remove(&version);
            } else if !index.has(&version) {
                versions.push(version);
                records.push(record);
            }
        }
        let made_here = |record: &VersionRecord| record.receipt.is_none().then_some(record.id.time);
        let commits = db.commit_ids_at(records.iter().filter_map(made_here))?;
        drop(db);
        loader.load(index, &versions, |index, position, content| {
            let (version, record) = (&versions[position], &records[position]);
            let commit = made_here(record).and_then(|time| commits.get(&time).copied());
            let provenance =
                Provenance { predecessors: record.predecessors.clone(), commit, edges: Vec::new() };
            let Piece { mut dataset, .. } = Piece::versioned(version, content, &provenance);
            // The versioned view holds statements with graph names only in a string, which no SPARQL pattern could
            // match.
            if has_graph_names(content) {
                let graph = Some(dataset.terms.iri(&version.to_string()));
                let quads = content.quads(&mut dataset.terms);
                dataset.quads.extend(quads.into_iter().map(|quad| Quad { graph, ..quad }));
            }
            index.add_dataset(version, &dataset);
        })
    }
}

/// The objects that the commits between the horizons gave a version, unless they are many.
fn touched(db: &mut DatasetSession, [from, to]: [&Horizon; 2]) -> Result<Option<BTreeSet<Iri>>> {
    if from.distance(db, to)? > FEW_CHANGES {
        return Ok(None);
    }
    let entries = db.entries_between(from.until.min(to.until), from.until.max(to.until))?;
    let ids = entries.iter().flat_map(|entries| {
        entries.changes.iter().map(|(id, _)| *id).chain(entries.absorbed.iter().map(|(id, _)| *id))
    });
    Ok(Some(db.iris(ids)?.into_values().collect()))
}
