//! What differs between two points of history. The cost depends only on the objects that were touched in between.

use foldhash::HashSet;

use super::with_reader;
use crate::{
    gateway::Result,
    history::{self, Difference, Span},
    patch::Sides,
    rdf::Iri,
    store::{DatasetSession, ObjectId, Point},
};

/// The objects that the commits of `theirs` changed since it parted from `ours`.
pub fn touched(db: &mut DatasetSession, ours: &Point, theirs: &Point) -> Result<Vec<Iri>> {
    let objects = touched_ids(db, ours, theirs)?;
    Ok(db.iris(objects)?.into_values().collect())
}

fn touched_ids(db: &mut DatasetSession, ours: &Point, theirs: &Point) -> Result<HashSet<ObjectId>> {
    let mut objects = HashSet::default();
    db.each_entries_beyond(theirs, ours, |_, entries| -> Result<()> {
        objects.extend(entries.changes.iter().map(|(id, _)| *id));
        Ok(())
    })?;
    Ok(objects)
}

/// What `theirs` has that `ours` has not seen.
pub fn differences(db: &mut DatasetSession, ours: &Point, theirs: &Point) -> Result<Vec<Difference>> {
    let candidates = touched(db, ours, theirs)?;
    with_reader(db, ours, &theirs.clone().into(), |reader| history::differences(reader, &candidates))
}

pub fn changes_statements(span: &Span) -> bool {
    span.hashes()[0] != span.hashes()[1]
}

/// The objects that were touched between the points and that `differ`, sorted.
pub fn spans(
    db: &mut DatasetSession,
    [from, to]: Sides<&Point>,
    differ: fn(&Span) -> bool,
) -> Result<Vec<Span>> {
    let objects = touched_ids(db, from, to)?.into_iter().chain(touched_ids(db, to, from)?);
    let mut objects = Vec::from_iter(db.iris(objects)?);
    objects.sort_unstable_by(|(_, one), (_, other)| one.cmp(other));
    Ok(db.spans([from, to], objects)?.into_iter().map(|(_, span)| span).filter(differ).collect())
}
