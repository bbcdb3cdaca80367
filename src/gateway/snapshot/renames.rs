//! Following a rename, forwards from the old object and backwards from the new one.

use super::with_reader;
use crate::{
    gateway::Result,
    history::{Rename, Side, renames, successor},
    object::VersionIri,
    rdf::Iri,
    store::{DatasetSession, Point, Seen, VersionRecord},
};

/// The IRI that the object has at `point`, if its `deletion` was a rename.
pub fn renamed_to(db: &mut DatasetSession, point: &Point, deletion: &VersionIri) -> Result<Option<Iri>> {
    with_reader(db, point, &Seen::default(), |reader| successor(reader, Side::Current, deletion))
}

/// The renames among these deletions, on any branch.
pub fn renames_among(db: &mut DatasetSession, deletions: &[VersionIri]) -> Result<Vec<Rename>> {
    with_reader(db, &Point::default(), &Seen::default(), |reader| renames(reader, deletions))
}

/// The old object's last version, if this version of `object` was made by a rename.
pub fn renamed_from(
    db: &mut DatasetSession,
    object: &Iri,
    record: &VersionRecord,
) -> Result<Option<VersionIri>> {
    let Some((rename, last)) = Rename::suspected(&record.id.of(object), &record.predecessors) else {
        return Ok(None);
    };
    let found = renames_among(db, std::slice::from_ref(&rename.deletion))?;
    Ok(found.contains(&rename).then(|| last.clone()))
}
