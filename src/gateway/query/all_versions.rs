//! A copy of every published version, on whatever branch: each a named graph, with its PROV links in
//! the default graph.

use std::collections::{BTreeMap, BTreeSet};

use super::{current::BATCH, mirrors::Mirror};
use crate::{
    gateway::Result,
    model::{ReviewId, ReviewStatus},
    object::{Timestamp, VersionIri},
    query::{Index, Projection},
    rdf::{Iri, Quad},
    render::{Piece, Provenance, has_graph_names},
    store::{DatasetSession, VersionRecord},
};

pub struct Horizon {
    /// Versions that were committed later are left out.
    pub until: Timestamp,
    /// Publishing one can reveal versions without a commit.
    pub open_reviews: BTreeSet<ReviewId>,
}

#[derive(Default)]
pub struct AllVersions {
    pub index: Index,
    until: Option<Timestamp>,
    /// The objects that have versions which wait in a review.
    waiting: BTreeMap<ReviewId, BTreeSet<Iri>>,
}

impl Horizon {
    pub fn new(db: &mut DatasetSession, until: Timestamp) -> Result<Self> {
        let open = db.reviews(Some(ReviewStatus::Open), None, ReviewId(0), usize::MAX)?;
        Ok(Self { until, open_reviews: open.iter().map(|review| review.id).collect() })
    }
}

impl AllVersions {
    /// The objects of which the copy may have other versions than it should.
    fn suspects(&mut self, db: &mut DatasetSession, horizon: &Horizon) -> Result<Vec<Iri>> {
        let before = self.until.unwrap_or(Timestamp::MIN);
        let entries = db.entries_between(before.min(horizon.until), before.max(horizon.until))?;
        let ids = entries.iter().flat_map(|entries| {
            entries.changes.iter().map(|(id, _)| *id).chain(entries.absorbed.iter().map(|(id, _)| *id))
        });
        let mut objects: BTreeSet<_> = db.iris(ids)?.into_values().collect();
        let closed = self.waiting.extract_if(.., |review, _| !horizon.open_reviews.contains(review));
        objects.extend(closed.flat_map(|(_, objects)| objects));
        Ok(objects.into_iter().collect())
    }

    fn add(&mut self, db: &mut DatasetSession, added: &[(VersionIri, VersionRecord)]) -> Result<()> {
        let contents =
            db.readable_contents(&Vec::from_iter(added.iter().map(|(version, _)| version.clone())))?;
        let made_here = |record: &VersionRecord| record.receipt.is_none().then_some(record.id.time);
        let commits = db.commit_ids_at(added.iter().filter_map(|(_, record)| made_here(record)))?;
        for (version, record) in added {
            let content = contents.get(version).cloned().unwrap_or_default();
            let commit = made_here(record).and_then(|time| commits.get(&time).copied());
            let provenance =
                Provenance { predecessors: record.predecessors.clone(), commit, edges: Vec::new() };
            let Piece { dataset, .. } = Piece::versioned(version, &content, &provenance);
            self.index.add_with(version, |terms| {
                let mut quads = terms.import(&dataset.terms).quads(&dataset.quads);
                // The versioned view has these only in a string, which no pattern could match.
                if has_graph_names(&content) {
                    let graph = Some(terms.iri(&version.to_string()));
                    quads.extend(content.quads(terms).into_iter().map(|quad| Quad { graph, ..quad }));
                }
                quads
            });
        }
        Ok(())
    }
}

impl Mirror for AllVersions {
    type Place = Horizon;

    fn is_at(&self, horizon: &Horizon) -> bool {
        self.until == Some(horizon.until)
            && self.waiting.keys().all(|review| horizon.open_reviews.contains(review))
    }

    fn move_to(&mut self, db: &mut DatasetSession, horizon: &Horizon) -> Result<usize> {
        let mut loaded = 0;
        for objects in self.suspects(db, horizon)?.chunks(BATCH) {
            let mut added = Vec::new();
            for (object, record) in db.all_versions(objects)? {
                let version = record.id.of(&object);
                if let Some(review) = record.review {
                    if horizon.open_reviews.contains(&review) {
                        self.waiting.entry(review).or_default().insert(object);
                    }
                } else if record.committed() > horizon.until {
                    self.index.remove(&version);
                } else if !self.index.has(&version) {
                    added.push((version, record));
                }
            }
            added.chunks(BATCH).try_for_each(|batch| self.add(db, batch))?;
            loaded += added.len();
        }
        self.index.settle();
        self.until = Some(horizon.until);
        Ok(loaded)
    }

    fn is_wasteful(&self) -> bool {
        self.index.is_wasteful()
    }
}
