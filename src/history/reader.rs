//! A cache in front of a `HistorySource`. Each `load_…` method fetches what is missing in one batch, and the getters
//! answer from what was loaded. Asking a getter for anything else is a bug, which fails the whole [`Reader::run`].

use std::{borrow::Borrow, cell::OnceCell, fmt::Display, hash::Hash, sync::Arc};

use foldhash::{HashMap, HashSet};

use super::{Among, Error, HistorySource, Lineage, PostingKey, Side, State, Version, base::Deferred};
use crate::{
    object::{self, VersionId, VersionIri, anonymous},
    rdf::{Canonical, Iri, Reservation},
};

/// The memory that one state, holder or version takes in a reader and in its source, apart from statements.
const BYTES_PER_ANSWER: usize = 320;
/// How many versions are read at once. The source counts their statements as held.
const VERSIONS_AT_ONCE: usize = 1_000;

/// Reads the states and versions of objects on the two sides, and remembers them.
pub struct Reader<'a> {
    pub(super) source: &'a mut dyn HistorySource,
    states: [HashMap<Iri, Option<State>>; 2],
    holders: [HashMap<Iri, Option<Iri>>; 2],
    versions: HashMap<VersionIri, Option<Arc<Version>>>,
    /// The lineages of versions that are not stored yet.
    assumed: HashMap<Iri, Lineage>,
    /// The first key that a getter was asked for without its having been loaded.
    not_loaded: OnceCell<String>,
    /// Set while the base rule lets conflicts through.
    pub(super) deferred: Option<Deferred>,
    /// Whether the current side has no commit, and so needs no loading.
    is_new: bool,
    memory: Reservation,
}

/// The keys that `known` lacks, each once.
fn missing<V>(known: &HashMap<Iri, V>, keys: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<Iri> {
    let mut new = HashSet::<Iri>::default();
    for key in keys {
        if !known.contains_key(key.as_ref()) && !new.contains(key.as_ref()) {
            new.insert(Iri::checked(key.as_ref()));
        }
    }
    new.into_iter().collect()
}

impl<'a> Reader<'a> {
    /// Calls `work` with a new reader of the source. If `work` read anything that it had not loaded, its result may be
    /// wrong, so an error is returned instead.
    pub fn run<T>(
        source: &'a mut dyn HistorySource,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (states, holders, versions, assumed, not_loaded) = Default::default();
        let (is_new, memory) = (!source.has_commits(), Reservation::default());
        let mut reader =
            Self { source, states, holders, versions, assumed, not_loaded, deferred: None, is_new, memory };
        let result = work(&mut reader);
        if reader.deferred.is_some() && result.is_ok() {
            return Err(Error::NotLoaded("the outcome of a write's conflicts".to_owned()));
        }
        reader.not_loaded.into_inner().map_or(result, |key| Err(Error::NotLoaded(key)))
    }

    /// Calls `work` with a separate reader of the same source, so that whatever `work` loads is freed afterwards.
    pub fn apart<T>(&mut self, work: impl FnOnce(&mut Reader<'_>) -> Result<T, Error>) -> Result<T, Error> {
        let result = Reader::run(&mut *self.source, work);
        self.source.end_batch();
        result
    }

    /// Whether the side is known to have no state at all.
    pub(super) fn is_bare(&self, side: Side) -> bool {
        self.is_new && side == Side::Current
    }

    fn loaded<'m, K, Q, V>(&self, known: &'m HashMap<K, Option<V>>, key: &Q) -> Option<&'m V>
    where
        K: Borrow<Q> + Eq + Hash,
        Q: Display + Eq + Hash + ?Sized,
    {
        let answer = known.get(key);
        if answer.is_none() {
            self.not_loaded.get_or_init(|| key.to_string());
        }
        answer?.as_ref()
    }

    /// Answers from now on as if the version were stored.
    pub(super) fn assume_version(&mut self, iri: &VersionIri, version: Version, ancestors: &[VersionId]) {
        let own =
            version.predecessors.iter().filter(|other| other.object == iri.object).map(|other| other.id);
        let before = own.chain(ancestors.iter().copied()).collect();
        self.assumed.entry(iri.object.clone()).or_default().insert(iri.id, before);
        self.versions.insert(iri.clone(), Some(Arc::new(version)));
    }

    /// Answers from now on as if the other side had this version.
    pub fn assume_other(&mut self, version: &VersionIri) {
        self.states[Side::Other as usize].insert(version.object.clone(), Some(State::of(version.id)));
    }

    pub(super) fn lineages(&mut self, objects: &[Iri]) -> Result<HashMap<Iri, Lineage>, Error> {
        let mut lineages = self.source.lineages(objects)?;
        for (object, assumed) in objects.iter().filter_map(|object| self.assumed.get_key_value(object)) {
            lineages.entry(object.clone()).or_default().extend(assumed.clone());
        }
        Ok(lineages)
    }

    pub fn load_states(
        &mut self,
        side: Side,
        objects: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<(), Error> {
        if self.is_bare(side) {
            return Ok(());
        }
        let known = &mut self.states[side as usize];
        let objects = missing(known, objects);
        if !objects.is_empty() {
            self.memory.grow(objects.len() * BYTES_PER_ANSWER)?;
            let found = self.source.states(side, &objects)?;
            known.extend(objects.into_iter().map(|object| (object, None)));
            known.extend(found.into_iter().map(|(object, state)| (object, Some(state))));
        }
        Ok(())
    }

    /// The current objects under `prefix`, sorted. Their states are not loaded afterwards.
    pub fn live_objects(&mut self, prefix: &str) -> Result<Vec<Iri>, Error> {
        let (mut live, mut memory) = (Vec::new(), Reservation::default());
        self.scan_live(prefix, |_, objects| {
            memory.grow(objects.iter().map(|object| object.len() + 2 * size_of::<Iri>()).sum())?;
            live.extend_from_slice(objects);
            Ok(true)
        })?;
        memory.keep();
        live.sort_unstable();
        Ok(live)
    }

    /// Every object under `prefix` that has a state on the current side, deleted ones included. Those states are loaded.
    pub(super) fn load_all(&mut self, prefix: &str) -> Result<Vec<Iri>, Error> {
        let mut objects = Vec::new();
        loop {
            let batch = self.source.next_objects(Among::Prefixed(prefix), objects.last())?;
            if batch.is_empty() {
                break;
            }
            objects.extend(batch);
        }
        objects.retain(|object| object.starts_with(prefix));
        self.load_states(Side::Current, &objects)?;
        objects.retain(|object| self.state(Side::Current, object).is_some());
        Ok(objects)
    }

    /// Calls `visit` with batches of the objects that ever existed or, with `keys`, ever had one of the postings, until
    /// it returns false. Each batch has a reader of its own, so that its memory is freed afterwards.
    pub fn scan(
        &mut self,
        keys: Option<&[PostingKey]>,
        visit: impl FnMut(&mut Reader<'_>, &[Iri]) -> Result<bool, Error>,
    ) -> Result<(), Error> {
        self.scan_among(keys.map_or(Among::Prefixed(""), Among::Posted), visit)
    }

    /// Like [`Self::scan`], for the current objects under `prefix`, whose states each reader has loaded.
    pub(super) fn scan_live(
        &mut self,
        prefix: &str,
        mut visit: impl FnMut(&mut Reader<'_>, &[Iri]) -> Result<bool, Error>,
    ) -> Result<(), Error> {
        if self.is_bare(Side::Current) {
            return Ok(());
        }
        self.scan_among(Among::Prefixed(prefix), |reader, objects| {
            let mut objects = Vec::from_iter(objects.iter().filter(|one| one.starts_with(prefix)).cloned());
            reader.load_states(Side::Current, &objects)?;
            objects.retain(|object| reader.live(Side::Current, object).is_some());
            visit(reader, &objects)
        })
    }

    fn scan_among(
        &mut self,
        among: Among<'_>,
        mut visit: impl FnMut(&mut Reader<'_>, &[Iri]) -> Result<bool, Error>,
    ) -> Result<(), Error> {
        let mut objects = self.source.next_objects(among, None)?;
        while !objects.is_empty() && self.apart(|reader| visit(reader, &objects))? {
            objects = self.source.next_objects(among, objects.last())?;
        }
        Ok(())
    }

    /// The newest state, which may be a deletion.
    pub fn state(&self, side: Side, object: &str) -> Option<State> {
        if self.is_bare(side) { None } else { self.loaded(&self.states[side as usize], object).copied() }
    }

    /// The newest state, unless it is a deletion.
    pub fn live(&self, side: Side, object: &str) -> Option<State> {
        self.state(side, object).filter(State::is_live)
    }

    pub fn version_iri(&self, side: Side, object: &Iri) -> Option<VersionIri> {
        Some(self.state(side, object)?.version.of(object))
    }

    /// The last stored version of the object that the sender has seen. If the other side's state is only what the
    /// sender sent (see `State::sent`), that version must be loaded.
    pub(super) fn seen_version(&self, object: &Iri) -> Option<VersionIri> {
        let state = self.state(Side::Other, object)?;
        let version = state.version.of(object);
        if state.is_stored() {
            Some(version)
        } else {
            self.versions.get(&version)?.as_ref()?.predecessors.first().cloned()
        }
    }

    pub fn load_versions(&mut self, versions: impl IntoIterator<Item = VersionIri>) -> Result<(), Error> {
        let wanted: HashSet<_> =
            versions.into_iter().filter(|version| !self.versions.contains_key(version)).collect();
        for wanted in Vec::from_iter(wanted).chunks(VERSIONS_AT_ONCE) {
            let found = self.source.versions(wanted)?;
            self.memory.grow(wanted.len() * BYTES_PER_ANSWER)?;
            self.versions.extend(wanted.iter().map(|iri| (iri.clone(), None)));
            self.versions.extend(found.into_iter().map(|(iri, version)| (iri, Some(Arc::new(version)))));
        }
        Ok(())
    }

    pub fn version(&self, version: &VersionIri) -> Option<&Arc<Version>> {
        self.loaded(&self.versions, version)
    }

    /// The statements of a version; none if it is erased.
    pub fn content_of(&self, version: &VersionIri) -> Canonical {
        self.version(version).and_then(|version| version.content.clone()).unwrap_or_default()
    }

    /// Loads the objects' states and versions.
    pub fn load_contents(&mut self, side: Side, objects: &[Iri]) -> Result<(), Error> {
        self.load_states(side, objects)?;
        let versions: Vec<_> = objects.iter().filter_map(|object| self.version_iri(side, object)).collect();
        self.load_versions(versions)
    }

    /// The object's statements; none if it is absent.
    pub fn content(&self, side: Side, object: &Iri) -> Canonical {
        self.version_iri(side, object).map(|version| self.content_of(&version)).unwrap_or_default()
    }

    /// Finds the object that holds each node, and loads the contents of those that hold one as a part.
    pub fn load_holders(
        &mut self,
        side: Side,
        nodes: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<(), Error> {
        if self.is_bare(side) {
            return Ok(());
        }
        let nodes = missing(&self.holders[side as usize], nodes);
        self.load_states(side, nodes.iter().map(|node| own_object(node)))?;
        let mut parts = HashSet::default();
        for node in nodes {
            let object = own_object(&node);
            let holder = self.live(side, object).map(|_| Iri::checked(object));
            if holder.is_none() {
                parts.insert(node.clone());
            }
            self.holders[side as usize].insert(node, holder);
        }
        let candidates = self.posted(parts.iter().map(|part| PostingKey::of_part(part)))?;
        self.load_contents(side, &candidates)?;
        for candidate in candidates {
            for node in object::nodes(&self.content(side, &candidate)) {
                if let Some(part) = parts.get(node) {
                    self.holders[side as usize].insert(part.clone(), Some(candidate.clone()));
                }
            }
        }
        Ok(())
    }

    /// The object that holds the node's statements. `load_holders` must have loaded the node.
    pub fn holder(&self, side: Side, node: &str) -> Option<&Iri> {
        if self.is_bare(side) { None } else { self.loaded(&self.holders[side as usize], node) }
    }

    /// Loads and returns the objects that hold any of the nodes.
    pub fn holders_of(
        &mut self,
        side: Side,
        nodes: impl IntoIterator<Item = impl AsRef<str>> + Clone,
    ) -> Result<HashSet<Iri>, Error> {
        self.load_holders(side, nodes.clone())?;
        Ok(nodes.into_iter().filter_map(|node| self.holder(side, node.as_ref())).cloned().collect())
    }

    /// The objects that ever had one of the postings, sorted.
    pub fn posted(&mut self, keys: impl IntoIterator<Item = PostingKey>) -> Result<Vec<Iri>, Error> {
        let keys: Vec<_> = keys.into_iter().collect();
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        let mut objects: Vec<_> = self.source.posted(&keys)?.into_iter().map(|(_, object)| object).collect();
        objects.sort_unstable();
        objects.dedup();
        Ok(objects)
    }
}

/// The object that holds `node` if the node is not a part: the node itself, or the anonymous object that its generated
/// IRI belongs to.
pub(super) fn own_object(node: &str) -> &str {
    anonymous::object_of(node).unwrap_or(node)
}
