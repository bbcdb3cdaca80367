//! Both sides split an object anew when they change the frame. If one of them has also edited it, that is no conflict.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::{
    gateway::{Result, snapshot::with_reader},
    history::{Delivery, Difference, Resolution},
    rdf::{Budget, Iri},
    store::{DatasetSession, Point, Seen},
};

/// Resolves each conflict whose base is from another frame, and in which one side has all the changes of the other.
pub fn across_frames(
    db: &mut DatasetSession,
    head: &Point,
    delivery: &Delivery,
    differences: &[Difference],
    budget: &Budget,
) -> Result<BTreeMap<Iri, Resolution>> {
    let conflicts = differences.iter().filter(|one| one.needs_resolution());
    let mut conflicts: HashMap<_, _> =
        conflicts.filter_map(|one| Some((one.base?.of(&one.object), one))).collect();
    if conflicts.is_empty() {
        return Ok(BTreeMap::new());
    }
    let bases = db.version_records(&Vec::from_iter(conflicts.keys().cloned()))?;
    let commits = db.commits_at(foldhash::HashSet::from_iter(bases.values().map(|base| base.committed())))?;
    let frames: HashMap<_, _> = commits.iter().map(|one| (one.commit.time, one.commit.frame.hash)).collect();
    let current = head.head.map(|head| head.frame.hash);
    conflicts.retain(|base, _| {
        bases
            .get(base)
            .and_then(|base| frames.get(&base.committed()))
            .is_some_and(|frame| Some(*frame) != current)
    });
    with_reader(db, head, &Seen::default(), |reader| {
        // This shows the reader the delivery's versions.
        delivery.differences(reader)?;
        reader.load_versions(conflicts.values().flat_map(|one| one.versions()).flatten())?;
        let mut resolutions = BTreeMap::new();
        for one in conflicts.values() {
            resolutions.extend(one.including_side(reader, budget)?.map(|side| (one.object.clone(), side)));
        }
        Ok(resolutions)
    })
}
