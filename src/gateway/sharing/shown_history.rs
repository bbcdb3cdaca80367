//! A branch as a share's partner knows it, for judging what the partner writes.
//!
//! An object that the partner does not hold is absent, and every version has the partner's IRI and statements. So
//! nothing that is judged here, not even a conflict, can depend on what the partner may not see.

use foldhash::HashMap;

use super::{held::held, lens::Lens};
use crate::{
    gateway::{Error, Result},
    history::{self, Among, HistorySource, Lineage, PostingKey, Reader, Side, State, Version},
    object::{Timestamp, VersionIri, anonymous},
    rdf::Iri,
    store::{DatasetSession, Point, Seen, StoredHistory},
};

/// Lends a reader of `current` and `other`, as the partner knows them.
pub fn with_shown_reader<T>(
    db: &mut DatasetSession,
    lens: &Lens,
    (current, other): (&Point, &Seen),
    work: impl FnOnce(&mut Reader<'_>) -> Answer<T>,
) -> Result<T> {
    let (stored, keys) = (StoredHistory { db, current, other }, HashMap::default());
    Ok(Reader::run(&mut ShownHistory { stored, lens, keys }, work)?)
}

struct ShownHistory<'a> {
    stored: StoredHistory<'a>,
    lens: &'a Lens,
    /// Maps the posting key for links to an anonymous object from the partner's name to the stored name, for the
    /// objects that have been met so far.
    keys: HashMap<PostingKey, PostingKey>,
}

type Answer<T> = std::result::Result<T, history::Error>;

fn failed(error: Error) -> history::Error {
    match error {
        Error::Store(error) => error.into(),
        Error::NoMemory(refusal) => refusal.into(),
        Error::TooComplex(error) => error.into(),
        other => history::Error::Source(other.to_string().into()),
    }
}

impl ShownHistory<'_> {
    /// Translates names from the partner's to ours, or back.
    fn swap(&mut self, names: &[Iri]) -> Answer<Vec<Iri>> {
        let pseudonyms = self.lens.pseudonyms(self.stored.db, names, []).map_err(failed)?;
        self.keys.extend(
            pseudonyms.0.iter().map(|(one, other)| (PostingKey::of_link(one), PostingKey::of_link(other))),
        );
        Ok(names.iter().map(|name| pseudonyms.swap(name)).collect())
    }

    /// The partner's IRI for each of the stored versions that it holds.
    fn shown(&mut self, versions: &[VersionIri]) -> Result<HashMap<VersionIri, VersionIri>> {
        let held = held(self.stored.db, self.lens.share, versions)?;
        self.lens.ids(self.stored.db, versions.iter().filter(|version| held.contains(*version)))
    }
}

impl HistorySource for ShownHistory<'_> {
    fn states(&mut self, side: Side, objects: &[Iri]) -> Answer<Vec<(Iri, State)>> {
        let objects = self.swap(objects)?;
        let states = self.stored.states(side, &objects)?;
        let versions = Vec::from_iter(states.iter().map(|(object, state)| state.version.of(object)));
        let mut shown = self.shown(&versions).map_err(failed)?;
        let state = |((object, state), version): ((Iri, State), VersionIri)| match state.is_stored() {
            true => shown.remove(&version).map(|shown| (shown.object, State { version: shown.id, ..state })),
            false => Some((object, state)),
        };
        Ok(states.into_iter().zip(versions).filter_map(state).collect())
    }

    fn has_commits(&self) -> bool {
        self.stored.has_commits()
    }

    fn next_objects(&mut self, among: Among<'_>, after: Option<&Iri>) -> Answer<Vec<Iri>> {
        let (after, own_keys) = (self.swap(&Vec::from_iter(after.cloned()))?.pop(), &self.keys);
        let objects = match among {
            Among::Posted(keys) => {
                let keys = Vec::from_iter(keys.iter().map(|key| *own_keys.get(key).unwrap_or(key)));
                self.stored.next_objects(Among::Posted(&keys), after.as_ref())?
            }
            Among::Prefixed(_) => self.stored.next_objects(among, after.as_ref())?,
        };
        self.swap(&objects)
    }

    fn end_batch(&mut self) {
        self.stored.end_batch();
    }

    /// Only pins need these, and pins are made on the branch itself.
    fn next_states(&mut self, asked: &[(Iri, Timestamp)]) -> Answer<Vec<Option<State>>> {
        Ok(vec![None; asked.len()])
    }

    fn versions(&mut self, versions: &[VersionIri]) -> Answer<Vec<(VersionIri, Version)>> {
        if !self.lens.is_masked() {
            return self.stored.versions(versions);
        }
        let (named, sent): (Vec<_>, Vec<_>) =
            versions.iter().cloned().partition(|one| State::of(one.id).is_stored());
        let mut found = self.stored.versions(&sent)?;
        let seen = Vec::from_iter(found.iter().flat_map(|(_, version)| version.predecessors.clone()));
        let seen = self.shown(&seen).map_err(failed)?;
        for (_, version) in &mut found {
            version.predecessors =
                version.predecessors.iter().filter_map(|one| seen.get(one).cloned()).collect();
        }
        let StoredHistory { db, current, .. } = &mut self.stored;
        let stored = self.lens.stored(db, current, &named).map_err(failed)?;
        let mut shown = self.lens.read(db, &Vec::from_iter(stored.values().cloned())).map_err(failed)?;
        for (id, stored) in stored {
            let one = shown.remove(&stored).filter(|one| one.id == id);
            let (content, predecessors) =
                one.map(|one| (one.content, one.predecessors.unwrap_or_default())).unzip();
            found.push((
                id,
                Version { content, predecessors: predecessors.unwrap_or_default(), ..Version::default() },
            ));
        }
        let contents = found.iter().filter_map(|(_, version)| version.content.as_ref());
        self.swap(&Vec::from_iter(contents.flat_map(anonymous::mentioned).map(Iri::checked)))?;
        Ok(found)
    }

    fn posted(&mut self, keys: &[PostingKey]) -> Answer<Vec<(PostingKey, Iri)>> {
        let asked: HashMap<_, _> =
            keys.iter().map(|key| (*self.keys.get(key).unwrap_or(key), *key)).collect();
        let (keys, objects): (Vec<_>, Vec<_>) =
            self.stored.posted(&Vec::from_iter(asked.keys().copied()))?.into_iter().unzip();
        Ok(keys.iter().map(|key| asked[key]).zip(self.swap(&objects)?).collect())
    }

    fn lineages(&mut self, objects: &[Iri]) -> Answer<HashMap<Iri, Lineage>> {
        if !self.lens.is_masked() {
            return self.stored.lineages(objects);
        }
        let stored = self.swap(objects)?;
        let aliases = self.stored.db.aliases(self.lens.share, &stored)?;
        let lineage =
            |(object, stored): (&Iri, &Iri)| Some((object.clone(), aliases.get(stored)?.lineage().clone()));
        Ok(objects.iter().zip(&stored).filter_map(lineage).collect())
    }
}
