//! Answers the questions of planning from the database.

use foldhash::HashMap;

use crate::{
    history::{self, HistorySource, Lineage, PostingKey, Side, State, Version},
    object::{Timestamp, VersionIri},
    rdf::Iri,
    store::{DatasetSession, LineId, ObjectId, Point, Result},
};

/// A point of history, with the changes of other commits laid over it.
#[derive(Default)]
pub struct Seen {
    pub point: Point,
    /// The last of those commits that changed each object.
    pub overlays: HashMap<ObjectId, (LineId, Timestamp)>,
    /// The states of objects that were seen one by one, or not at all. These count before all else.
    pub given: HashMap<Iri, Option<State>>,
}

impl From<Point> for Seen {
    fn from(point: Point) -> Self {
        Self { point, ..Self::default() }
    }
}

pub struct StoredHistory<'a> {
    pub db: &'a mut DatasetSession,
    pub current: &'a Point,
    pub other: &'a Seen,
}

type Answer<T> = std::result::Result<T, history::Error>;

impl From<crate::store::Error> for history::Error {
    fn from(error: crate::store::Error) -> Self {
        Self::Source(Box::new(error))
    }
}

impl StoredHistory<'_> {
    fn states_of(&mut self, side: Side, objects: Vec<(ObjectId, Iri)>) -> Result<Vec<(Iri, State)>> {
        let ids = objects.iter().map(|(id, _)| *id);
        let mut states = self
            .db
            .states(if side == Side::Current { self.current } else { &self.other.point }, ids.clone())?;
        if side == Side::Other {
            let overlaid: Vec<_> = ids.filter_map(|id| Some((id, *self.other.overlays.get(&id)?))).collect();
            states.extend(self.db.exact_states(&overlaid)?);
        }
        let state = |(id, iri): (ObjectId, Iri)| {
            let given = self.other.given.get(&iri).filter(|_| side == Side::Other).copied();
            Some((iri, given.unwrap_or_else(|| states.get(&id).copied())?))
        };
        Ok(objects.into_iter().filter_map(state).collect())
    }
}

impl HistorySource for StoredHistory<'_> {
    fn states(&mut self, side: Side, objects: &[Iri]) -> Answer<Vec<(Iri, State)>> {
        self.db.read_ahead(self.current, objects)?;
        let objects = self.db.ids(objects)?;
        Ok(self.states_of(side, objects)?)
    }

    fn all_states(&mut self, prefix: &str) -> Answer<Vec<(Iri, State)>> {
        let mut objects = self.db.objects_after(prefix, None, usize::MAX)?;
        objects.retain(|(_, iri)| iri.starts_with(prefix));
        Ok(self.states_of(Side::Current, objects)?)
    }

    fn next_states(&mut self, asked: &[(Iri, Timestamp)]) -> Answer<Vec<Option<State>>> {
        let ids: HashMap<_, _> =
            self.db.ids(asked.iter().map(|(iri, _)| iri))?.into_iter().map(|(id, iri)| (iri, id)).collect();
        let asked: Vec<_> = asked.iter().map(|(iri, time)| (ids.get(iri).copied(), *time)).collect();
        Ok(self.db.next_states(self.current, &asked)?)
    }

    fn versions(&mut self, versions: &[VersionIri]) -> Answer<Vec<(VersionIri, Version)>> {
        Ok(self.db.versions(versions)?)
    }

    fn posted(&mut self, keys: &[PostingKey]) -> Answer<Vec<(PostingKey, Iri)>> {
        Ok(self.db.posted(keys)?)
    }

    fn lineages(&mut self, objects: &[Iri]) -> Answer<HashMap<Iri, Lineage>> {
        Ok(self.db.lineages(objects)?)
    }
}
