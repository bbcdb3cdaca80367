//! Implements `HistorySource` on the database.

use foldhash::HashMap;

use crate::{
    history::{self, Among, HistorySource, Lineage, PostingKey, Side, State, Version, last_with_hash},
    object::{Timestamp, VersionIri},
    rdf::Iri,
    store::{DatasetSession, LineId, ObjectId, Point, Result, Sighting, Trail},
};

/// What a sender has seen: a point of history, with the changes of later commits laid over it.
#[derive(Default)]
pub struct Seen {
    pub point: Point,
    /// What the sender has seen after the point and before the `overlays`.
    pub trail: Option<Trail>,
    /// For each object, the last of the later commits that changed it.
    pub overlays: HashMap<ObjectId, (LineId, Timestamp)>,
    /// The states of objects that the sender has seen singly, or `None` for an object that it has not seen. They
    /// override everything else.
    pub given: HashMap<Iri, Option<State>>,
}

impl Seen {
    /// What the sender knows of each object that it has seen, when it writes at `head`.
    pub fn sightings(
        &self,
        db: &mut DatasetSession,
        head: &Point,
        objects: &[(ObjectId, Iri)],
    ) -> Result<HashMap<ObjectId, Sighting>> {
        let ids = objects.iter().map(|(id, _)| *id);
        let sighting = |(id, state): (ObjectId, State)| (id, Sighting::from(state));
        let mut seen: HashMap<_, _> =
            db.states(&self.point, ids.clone())?.into_iter().map(sighting).collect();
        seen.extend(db.sightings(self.trail.as_ref(), ids.clone())?);
        // If what the sender sent went to a review and was published unchanged, the sender knows the current state. If
        // a reviewer resolved the conflict in another way, the branch descends from the sender's version, which is then
        // the sender's base.
        let parked: HashMap<_, _> = seen.iter().filter_map(|(id, one)| Some((*id, one.parked?))).collect();
        let now = db.states(head, parked.keys().copied())?;
        let unsettled: Vec<_> = objects.iter().filter(|(id, _)| now.contains_key(id)).collect();
        let lineages = db.lineages(&Vec::from_iter(unsettled.iter().map(|(_, iri)| iri.clone())))?;
        for (id, iri) in unsettled {
            let (now, base) = (now[id], seen[id].state.map(|state| state.version.time));
            let own = lineages.get(iri).and_then(|lineage| last_with_hash(lineage, now.version, parked[id]));
            let resolved = own.filter(|own| Some(own.time) > base).map(State::of);
            let settled = if parked[id] == now.version.hash { Some(now) } else { resolved };
            seen.extend(settled.map(|state| sighting((*id, state))));
        }
        let overlaid: Vec<_> = ids.filter_map(|id| Some((id, *self.overlays.get(&id)?))).collect();
        seen.extend(db.exact_states(&overlaid)?.into_iter().map(sighting));
        let given = |(id, iri): &(ObjectId, Iri)| {
            Some((*id, Sighting { state: *self.given.get(iri)?, ..Sighting::default() }))
        };
        seen.extend(objects.iter().filter_map(given));
        Ok(seen)
    }
}

impl From<Point> for Seen {
    fn from(point: Point) -> Self {
        Self { point, ..Self::default() }
    }
}

/// The stored history as planning reads it: `current` is the branch, and `other` is the sender's base or the branch
/// that is merged in.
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
        let states = match side {
            Side::Current => self.db.states(self.current, objects.iter().map(|(id, _)| *id))?,
            Side::Other => {
                let state = |(id, Sighting { state, sent, .. })| {
                    Some((id, sent.map(|(hash, _)| State::sent(hash)).or(state)?))
                };
                self.other.sightings(self.db, self.current, &objects)?.into_iter().filter_map(state).collect()
            }
        };
        Ok(objects.into_iter().filter_map(|(id, iri)| Some((iri, *states.get(&id)?))).collect())
    }

    /// What the sender sent of these objects, as [`State::sent`] describes it.
    fn sent_versions(&mut self, objects: &[Iri]) -> Result<Vec<(VersionIri, Version)>> {
        let objects = self.db.ids(objects)?;
        let mut sightings =
            self.db.sightings(self.other.trail.as_ref(), objects.iter().map(|(id, _)| *id))?;
        let version = |(id, iri)| {
            let Sighting { state, sent, .. } = sightings.remove(&id)?;
            let ((hash, content), predecessors) =
                (sent?, Vec::from_iter(state.map(|state| state.version.of(&iri))));
            Some((
                State::sent(hash).version.of(&iri),
                Version { content, predecessors, ..Version::default() },
            ))
        };
        Ok(objects.into_iter().filter_map(version).collect())
    }
}

impl HistorySource for StoredHistory<'_> {
    fn states(&mut self, side: Side, objects: &[Iri]) -> Answer<Vec<(Iri, State)>> {
        self.db.read_ahead(self.current, objects)?;
        let objects = self.db.ids(objects)?;
        Ok(self.states_of(side, objects)?)
    }

    fn has_commits(&self) -> bool {
        self.current.head.is_some()
    }

    fn next_objects(&mut self, among: Among<'_>, after: Option<&Iri>) -> Answer<Vec<Iri>> {
        const BATCH: usize = 1_000;
        let objects = match among {
            Among::Posted(keys) => {
                let after = after.map(|after| self.db.id(after)).transpose()?.flatten();
                self.db.posted_after(keys, after.unwrap_or_default(), BATCH)?
            }
            Among::Prefixed(prefix) => self.db.objects_after(prefix, after, BATCH)?,
        };
        Ok(objects.into_iter().map(|(_, iri)| iri).collect())
    }

    fn end_batch(&mut self) {
        self.db.forget_ids();
    }

    fn next_states(&mut self, asked: &[(Iri, Timestamp)]) -> Answer<Vec<Option<State>>> {
        let ids: HashMap<_, _> =
            self.db.ids(asked.iter().map(|(iri, _)| iri))?.into_iter().map(|(id, iri)| (iri, id)).collect();
        let asked: Vec<_> = asked.iter().map(|(iri, time)| (ids.get(iri).copied(), *time)).collect();
        Ok(self.db.next_states(self.current, &asked)?)
    }

    fn versions(&mut self, versions: &[VersionIri]) -> Answer<Vec<(VersionIri, Version)>> {
        let sent = versions.iter().filter(|version| !State::of(version.id).is_stored());
        let mut found = self.sent_versions(&Vec::from_iter(sent.map(|version| version.object.clone())))?;
        found.extend(self.db.versions(versions)?);
        Ok(found)
    }

    fn posted(&mut self, keys: &[PostingKey]) -> Answer<Vec<(PostingKey, Iri)>> {
        Ok(self.db.posted(keys)?)
    }

    fn lineages(&mut self, objects: &[Iri]) -> Answer<HashMap<Iri, Lineage>> {
        Ok(self.db.lineages(objects)?)
    }
}
