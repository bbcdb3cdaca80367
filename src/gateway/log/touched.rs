//! The objects that may differ between two points of history, a batch at a time.

use crate::{
    gateway::{Result, snapshot::changes_statements},
    history::Span,
    patch::Sides,
    rdf::Iri,
    store::{DatasetSession, ObjectId, ObjectSet, Point},
};

/// This many objects are few enough to sort in memory.
pub const FEW: usize = 20_000;
/// How many of the dataset's objects are read at a time, to find the touched ones among them.
const SCANNED: usize = 2000;

type Spans = Vec<(ObjectId, Span)>;

pub struct Touched {
    points: Sides<Point>,
    /// `None` if the commits made so many changes that looking at every object is cheaper than reading the commits.
    objects: Option<ObjectSet>,
    /// The number of the dataset's last object.
    last: ObjectId,
}

impl Touched {
    pub fn between(db: &mut DatasetSession, [from, to]: Sides<&Point>) -> Result<Self> {
        let mut this = Self { points: [from.clone(), to.clone()], objects: None, last: db.last_object()? };
        if this.most() > FEW {
            let changes = db.changes_beyond(from, to)? + db.changes_beyond(to, from)?;
            if changes > FEW.max(this.most() / 2) {
                return Ok(this);
            }
        }
        let objects = this.objects.insert(ObjectSet::default());
        for (point, other) in [(from, to), (to, from)] {
            db.each_entries_beyond(point, other, |_, entries| -> Result<()> {
                objects.extend(entries.changes.iter().map(|(id, _)| *id));
                Ok(())
            })?;
        }
        Ok(this)
    }

    pub fn points(&self) -> Sides<&Point> {
        self.points.each_ref()
    }

    /// No more objects than this differ.
    pub fn most(&self) -> usize {
        self.objects.as_ref().map_or(usize::try_from(self.last.0).unwrap_or(0), ObjectSet::count)
    }

    /// Those of the objects whose statements differ, in the order given.
    pub fn changed(&self, db: &mut DatasetSession, objects: Vec<(ObjectId, Iri)>) -> Result<Spans> {
        let mut spans = db.spans(self.points(), objects)?;
        spans.retain(|(_, span)| changes_statements(span));
        Ok(spans)
    }

    /// All objects whose statements differ, in the order of their IRIs.
    pub fn all(&self, db: &mut DatasetSession) -> Result<Vec<Span>> {
        let (mut after, mut all) = (ObjectId::default(), Vec::new());
        while let Some(spans) = self.next_by_number(db, &mut after)? {
            all.extend(spans.into_iter().map(|(_, span)| span));
        }
        all.sort_unstable_by(|one, other| one.object.cmp(&other.object));
        Ok(all)
    }

    /// The next batch of objects whose statements differ, in the order of their numbers. A batch may be empty. `None`
    /// at the end.
    pub fn next_by_number(&self, db: &mut DatasetSession, after: &mut ObjectId) -> Result<Option<Spans>> {
        db.forget_ids();
        let ids: Vec<_> = match &self.objects {
            Some(objects) => objects.after(*after).take(SCANNED).collect(),
            None => (after.0 + 1..=self.last.0).map(ObjectId).take(SCANNED).collect(),
        };
        let Some(last) = ids.last() else { return Ok(None) };
        *after = *last;
        let mut objects = Vec::from_iter(db.iris(ids)?);
        objects.sort_unstable();
        self.changed(db, objects).map(Some)
    }

    /// Like `next_by_number`, for the next `size` touched objects in the order of the dataset's list of objects.
    /// Commits that are made meanwhile do not change which objects those are.
    pub fn next_by_iri(
        &self,
        db: &mut DatasetSession,
        after: &mut Option<Iri>,
        size: usize,
    ) -> Result<Option<Spans>> {
        let sparseness = usize::try_from(self.last.0).unwrap_or(0) / self.most().max(1);
        let (scanned, mut objects) = (size.saturating_mul(sparseness).min(SCANNED).max(size), Vec::new());
        while objects.len() < size {
            db.forget_ids();
            let listed = db.objects_after("", after.as_ref(), scanned)?;
            let Some((_, last)) = listed.last() else { break };
            *after = Some(last.clone());
            let is_touched =
                |id: ObjectId| self.objects.as_ref().map_or(id <= self.last, |objects| objects.contains(id));
            objects.extend(listed.into_iter().filter(|(id, _)| is_touched(*id)));
        }
        objects.truncate(size);
        let Some((_, last)) = objects.last() else { return Ok(None) };
        if objects.len() == size {
            *after = Some(last.clone());
        }
        self.changed(db, objects).map(Some)
    }
}
