//! The objects of a patch: all at once if they are few, and otherwise in parts that can each be compared alone.

use foldhash::HashSet;

use super::listing::ends;
use crate::{
    gateway::{
        Result,
        log::{
            Touched,
            reports::{Loaded, revisions},
            touched::FEW,
        },
        snapshot::{changes_statements, erased},
    },
    history::{PostingKey, Span},
    object::anonymous,
    patch::{MEMORY_PER_BYTE, Revision},
    rdf::{Canonical, Iri, Reservation},
    store::{AdaptiveBatchSize, DatasetSession, ObjectId, ObjectSet},
};

/// The most N-Quads that are compared all at once.
const WHOLE_BYTES: usize = 32 << 20;
/// How many referrers of a shared blank node are loaded at a time.
const REFERRERS: usize = 100;

fn load(db: &mut DatasetSession, spans: impl Iterator<Item = Span>) -> Result<Vec<Loaded>> {
    revisions(db, &Vec::from_iter(spans.map(ends)))
}

/// An erased version is an error.
fn load_whole(db: &mut DatasetSession, spans: impl Iterator<Item = Span>) -> Result<Vec<Revision>> {
    load(db, spans)?.into_iter().map(|one| one.map_err(|version| erased(db, &version))).collect()
}

/// All changed objects in the order of their IRIs, unless they are too many or too large. Their memory stays reserved
/// until the request ends.
pub fn all_if_few(db: &mut DatasetSession, touched: &Touched) -> Result<Option<Vec<Revision>>> {
    let (mut after, mut spans) = (ObjectId::default(), Vec::new());
    while let Some(more) = touched.next_by_number(db, &mut after)? {
        spans.extend(more.into_iter().map(|(_, span)| span));
        if spans.len() > FEW {
            return Ok(None);
        }
    }
    spans.sort_unstable_by(|one, other| one.object.cmp(&other.object));
    let (mut spans, mut all, mut bytes) = (spans.into_iter(), Vec::new(), 0);
    let (mut size, mut memory) = (AdaptiveBatchSize::default(), Reservation::default());
    while spans.len() > 0 {
        let batch = load_whole(db, spans.by_ref().take(size.get()))?;
        let more: usize = batch.iter().map(Revision::bytes).sum();
        size.adapt(batch.len(), more);
        bytes += more;
        if bytes > WHOLE_BYTES {
            return Ok(None);
        }
        memory.resize(bytes)?;
        all.extend(batch);
    }
    memory.resize(bytes * MEMORY_PER_BYTE)?;
    memory.keep();
    Ok(Some(all))
}

/// Changed objects, with all others that share a blank node with one of them.
#[derive(Default)]
pub struct Part {
    pub revisions: Vec<Revision>,
    /// The statements of the objects in the part that did not change.
    pub around: Vec<Canonical>,
    bytes: usize,
}

/// One pass over a diff. Every pass has the same parts.
#[derive(Default)]
pub struct Parts {
    after: Option<Iri>,
    size: AdaptiveBatchSize,
    /// The objects that have been in a part.
    done: ObjectSet,
}

fn shared_by(revision: &Revision) -> impl Iterator<Item = &str> {
    revision.contents.iter().flat_map(anonymous::mentioned)
}

impl Parts {
    /// The next part, which may be empty; `None` at the end. `reserve` is told the memory that it takes so far.
    pub fn next(
        &mut self,
        db: &mut DatasetSession,
        touched: &Touched,
        reserve: &mut dyn FnMut(usize) -> Result<()>,
    ) -> Result<Option<Part>> {
        let Some(mut spans) = touched.next_by_iri(db, &mut self.after, self.size.get())? else {
            return Ok(None);
        };
        spans.retain(|(id, _)| !self.done.contains(*id));
        self.done.extend(spans.iter().map(|(id, _)| *id));
        let revisions = load_whole(db, spans.into_iter().map(|(_, span)| span))?;
        let mut part =
            Part { bytes: revisions.iter().map(Revision::bytes).sum(), revisions, around: Vec::new() };
        // The batch size must also grow after a batch in which no object changed.
        self.size.adapt(part.revisions.len().max(1), part.bytes);
        reserve(part.bytes * MEMORY_PER_BYTE)?;

        let mut followed = HashSet::<Iri>::default();
        let mut pending = Vec::from_iter(part.revisions.iter().flat_map(shared_by).map(Iri::checked));
        loop {
            pending.retain(|object| followed.insert(object.clone()));
            if pending.is_empty() {
                return Ok(Some(part));
            }
            let shared = std::mem::take(&mut pending);
            let keys = Vec::from_iter(shared.iter().map(|object| PostingKey::of_link(object)));
            let (mut objects, mut after) = (db.ids(&shared)?, ObjectId::default());
            loop {
                pending.extend(self.take_sharers(db, touched, objects, &followed, &mut part)?);
                reserve(part.bytes * MEMORY_PER_BYTE)?;
                objects = db.posted_after(&keys, after, REFERRERS)?;
                let Some((last, _)) = objects.last() else { break };
                after = *last;
            }
        }
    }

    /// Adds to the part each of the `objects` that points into one of the `shared` anonymous objects at either point.
    /// Returns the further anonymous objects that those point into.
    fn take_sharers(
        &mut self,
        db: &mut DatasetSession,
        touched: &Touched,
        mut objects: Vec<(ObjectId, Iri)>,
        shared: &HashSet<Iri>,
        part: &mut Part,
    ) -> Result<Vec<Iri>> {
        objects.retain(|(id, _)| !self.done.contains(*id));
        let spans = db.spans(touched.points(), objects)?;
        // Of an object that did not change, the new version counts for both sides.
        let wanted = spans.iter().map(|(_, span)| Span {
            object: span.object.clone(),
            versions: if changes_statements(span) { span.versions } else { [None, span.versions[1]] },
        });
        let mut onward = Vec::new();
        // A changed object with an erased version is skipped here. It fails later, when its own part is loaded.
        for (loaded, (id, span)) in load(db, wanted)?.into_iter().zip(&spans) {
            let Some(revision) = loaded.ok().filter(|one| shared_by(one).any(|other| shared.contains(other)))
            else {
                continue;
            };
            self.done.insert(*id);
            onward.extend(shared_by(&revision).filter(|other| !shared.contains(*other)).map(Iri::checked));
            part.bytes += revision.bytes();
            match changes_statements(span) {
                true => part.revisions.push(revision),
                false => part.around.push(revision.contents[1].clone()),
            }
        }
        Ok(onward)
    }
}
