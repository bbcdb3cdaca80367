//! The plain view: the objects at one point of history. Moving it costs what differs between the points.

use super::{
    changes::Changes,
    loader::{Loader, live_versions},
    reader::BATCH,
};
use crate::{
    gateway::Result,
    object::VersionIri,
    query::Index,
    store::{ObjectId, Point},
};

fn add(index: &mut Index, loader: &mut Loader<'_>, versions: &[VersionIri]) -> Result<()> {
    loader.load(index, versions, |index, position, content| index.add(&versions[position], content))
}

pub fn fill(index: &mut Index, loader: &mut Loader<'_>, point: &Point) -> Result<()> {
    loader.for_all_objects(|loader, objects| {
        let versions = live_versions(&mut loader.reader.session()?, point, &objects)?;
        add(index, loader, &versions)
    })
}

pub fn move_between(index: &mut Index, loader: &mut Loader<'_>, points: [&Point; 2]) -> Result<()> {
    let mut changes = Changes::new(&mut loader.reader.session()?, points)?;
    // All removals go first, since a statement can move between objects.
    let (mut batches, mut added) = (0, Vec::new());
    loop {
        let Some(batch) = changes.next(&mut loader.reader.session()?, BATCH)? else { break };
        batch.iter().filter_map(|change| change.versions[0].as_ref()).for_each(|old| index.remove(old));
        added = batch.into_iter().filter_map(|change| change.versions[1].clone()).collect();
        batches += 1;
        (loader.reserve)(index.bytes())?;
    }
    if batches <= 1 {
        return add(index, loader, &added);
    }
    changes.after = ObjectId::default();
    loop {
        let Some(batch) = changes.next(&mut loader.reader.session()?, BATCH)? else { return Ok(()) };
        added = batch.into_iter().filter_map(|change| change.versions[1].clone()).collect();
        add(index, loader, &added)?;
    }
}
