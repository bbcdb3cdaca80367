//! Filling a copy's index, with room reserved before each step.

use super::reader::{BATCH, Reader, text_bytes};
use crate::{
    gateway::Result,
    object::VersionIri,
    query::Index,
    rdf::{Canonical, Iri},
    store::{DatasetSession, ObjectId, Point},
};

/// How many objects are sampled to estimate a dataset's size. A dataset with fewer than `SAMPLED_FROM` objects is not
/// sampled.
const SAMPLE: i64 = 500;
const SAMPLED_FROM: i64 = 4 * SAMPLE;

pub struct Loader<'a> {
    pub reader: Reader<'a>,
    /// Sets the memory that is reserved for the copy to this many bytes, or fails.
    pub reserve: &'a dyn Fn(usize) -> Result<()>,
}

impl Loader<'_> {
    /// Reads the versions, and calls `add` to put each into the index. `add` gets the version's position in `versions`,
    /// and its statements.
    pub fn load(
        &mut self,
        index: &mut Index,
        versions: &[VersionIri],
        mut add: impl FnMut(&mut Index, usize, &Canonical),
    ) -> Result<()> {
        let mut done = 0;
        while done < versions.len() {
            let contents = self.reader.first_contents(&versions[done..])?;
            // The text, and about as much for what the index makes of it.
            let needed = index.bytes() + 2 * text_bytes(&contents);
            (self.reserve)(if index.is_full() { usize::MAX } else { needed })?;
            for content in &contents {
                add(index, done, content);
                done += 1;
            }
        }
        Ok(())
    }

    /// Calls `visit` with all objects that ever were, in batches in the order of their IRIs.
    pub fn for_all_objects(
        &mut self,
        mut visit: impl FnMut(&mut Self, Vec<(ObjectId, Iri)>) -> Result<()>,
    ) -> Result<()> {
        let mut after = None;
        loop {
            let objects = self.reader.session()?.objects_after("", after.as_ref(), BATCH)?;
            let is_last = objects.len() < BATCH;
            after = objects.last().map(|(_, iri)| iri.clone());
            visit(self, objects)?;
            if is_last {
                return Ok(());
            }
        }
    }

    /// The least that a copy of a large dataset will take, from a sample of its objects. It errs low.
    pub fn least_bytes(&mut self, point: &Point) -> Result<usize> {
        let mut db = self.reader.session()?;
        let last = last_number(&db);
        if last < SAMPLED_FROM {
            return Ok(0);
        }
        // Steps of the golden ratio spread the sample evenly, and do not line up with any period in the data.
        let ids =
            (1..=SAMPLE).map(|step| 1 + ((step as f64 * 0.618_033_988_75).fract() * last as f64) as i64);
        let objects = Vec::from_iter(db.iris(ids.map(ObjectId))?);
        let versions = live_versions(&mut db, point, &objects)?;
        drop(db);
        let mut sizes = Vec::new();
        while sizes.len() < versions.len() {
            sizes
                .extend(self.reader.first_contents(&versions[sizes.len()..])?.iter().map(Index::least_bytes));
        }
        self.reader.versions_read -= sizes.len();
        // The largest objects of the sample are left out, since they may be the only large ones in the dataset.
        sizes.sort_unstable();
        let usual: usize = sizes.iter().rev().skip(SAMPLE as usize / 50).sum();
        Ok(usual.saturating_mul((last / SAMPLE) as usize))
    }
}

fn last_number(db: &DatasetSession) -> i64 {
    let with_bit =
        |last: i64, bit: u32| Some(last | 1 << bit).filter(|id| db.dataset.has_numbered(ObjectId(*id)));
    (0..i64::BITS - 1).rev().fold(0, |last, bit| with_bit(last, bit).unwrap_or(last))
}

/// The current versions of those of the objects that exist at a point.
pub fn live_versions(
    db: &mut DatasetSession,
    point: &Point,
    objects: &[(ObjectId, Iri)],
) -> Result<Vec<VersionIri>> {
    let states = db.states(point, objects.iter().map(|(id, _)| *id))?;
    let live =
        |(id, iri): &(ObjectId, Iri)| Some(states.get(id).filter(|state| state.is_live())?.version.of(iri));
    Ok(objects.iter().filter_map(live).collect())
}
