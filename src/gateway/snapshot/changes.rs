//! What differs between two points of history, at a cost that follows the objects touched in between.

use std::collections::BTreeSet;

use super::with_reader;
use crate::{
    gateway::Result,
    history::{self, Difference, Span},
    patch::Sides,
    rdf::Iri,
    store::{DatasetSession, Point},
};

/// The objects that the commits of `theirs` changed since it parted from `ours`.
pub fn touched(db: &mut DatasetSession, ours: &Point, theirs: &Point) -> Result<Vec<Iri>> {
    let entries = db.entries_beyond(theirs, ours)?;
    Ok(db
        .iris(entries.iter().flat_map(|entries| &entries.changes).map(|(id, _)| *id))?
        .into_values()
        .collect())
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
    let objects: BTreeSet<_> = touched(db, from, to)?.into_iter().chain(touched(db, to, from)?).collect();
    let objects = db.ids(&objects)?;
    let ids = || objects.iter().map(|(id, _)| *id);
    let states = [db.states(from, ids())?, db.states(to, ids())?];
    let span = |(id, object)| Span {
        object,
        versions: states.each_ref().map(|states| states.get(&id).map(|state| state.version)),
    };
    Ok(objects.into_iter().map(span).filter(differ).collect())
}
