//! The objects whose versions differ between two points of history, a batch at a time.

use crate::{
    gateway::{Result, snapshot::touched},
    object::{Timestamp, VersionIri},
    rdf::Iri,
    store::{DatasetSession, ObjectId, Point},
};

/// Up to this many changes are listed in memory. For more, all objects are compared.
pub const FEW_CHANGES: usize = 20_000;

/// The number of changes of objects that the commits between two points have made. Counting stops once it is past
/// `most`.
pub fn distance(db: &mut DatasetSession, [one, other]: [&Point; 2], most: usize) -> Result<usize> {
    let mut changes = 0;
    for (point, other) in [(one, other), (other, one)] {
        // Most often one commit lies between, so the first look is a short one.
        let (mut until, mut limit) = (Timestamp::MAX, 2);
        while changes <= most && !other.follows(point) {
            let log = db.log(point, until, limit)?;
            let beyond = log.iter().filter(|record| !other.includes(record.line, record.commit.time));
            let counts: Vec<_> =
                beyond.map(|record| record.created + record.updated + record.deleted).collect();
            changes += counts.iter().map(|count| *count.max(&1)).sum::<usize>();
            let Some(last) = log.last().filter(|_| counts.len() == limit) else { break };
            (until, limit) = (last.commit.time.previous(), (8 * limit).min(1000));
        }
    }
    Ok(changes)
}

pub struct Change {
    pub id: ObjectId,
    pub object: Iri,
    /// The object's version at each point, or `None` where it does not exist.
    pub versions: [Option<VersionIri>; 2],
}

/// Goes through the changes in the order of the objects' numbers.
pub struct Changes<'p> {
    points: [&'p Point; 2],
    /// The only objects that can differ, if they are few.
    touched: Option<Vec<ObjectId>>,
    /// The last object that was looked at.
    pub after: ObjectId,
}

impl<'p> Changes<'p> {
    pub fn new(db: &mut DatasetSession, points @ [from, to]: [&'p Point; 2]) -> Result<Self> {
        let mut changes = Self { points, touched: None, after: ObjectId::default() };
        if distance(db, points, FEW_CHANGES)? <= FEW_CHANGES {
            let objects = [touched(db, from, to)?, touched(db, to, from)?].concat();
            let mut ids: Vec<_> = db.ids(&objects)?.into_iter().map(|(id, _)| id).collect();
            ids.sort_unstable();
            ids.dedup();
            changes.touched = Some(ids);
        }
        Ok(changes)
    }

    /// The changes among the next `size` objects; `None` at the end.
    pub fn next(&mut self, db: &mut DatasetSession, size: usize) -> Result<Option<Vec<Change>>> {
        let ids: Vec<_> = match &self.touched {
            Some(ids) => {
                ids[ids.partition_point(|id| *id <= self.after)..].iter().take(size).copied().collect()
            }
            None => {
                let later = (self.after.0 + 1..).take(size).map(ObjectId);
                later.take_while(|id| db.dataset.has_numbered(*id)).collect()
            }
        };
        let Some(last) = ids.last() else { return Ok(None) };
        self.after = *last;
        let [from, to] = self.points;
        let states = [db.states(from, ids.iter().copied())?, db.states(to, ids.iter().copied())?];
        // Versions are compared, not hashes. Two versions can have the same statements while only one of them is
        // erased.
        let live = |id: &ObjectId| {
            states
                .each_ref()
                .map(|states| states.get(id).filter(|state| state.is_live()).map(|state| state.version))
        };
        let changed: Vec<_> = ids.into_iter().filter(|id| live(id)[0] != live(id)[1]).collect();
        let mut iris = db.iris(changed.iter().copied())?;
        let change = |id| {
            let object = iris.remove(&id)?;
            Some(Change { id, versions: live(&id).map(|version| Some(version?.of(&object))), object })
        };
        Ok(Some(changed.into_iter().filter_map(change).collect()))
    }
}
