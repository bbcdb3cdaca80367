//! A history in memory. It stores plans as the database does, and answers the same questions.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use super::budget;
use crate::{
    history::{
        Absorption, Among, Batches, CommitHeader, CommitId, Error, FrameRef, HistorySource, Lineage, Outcome,
        Plan, Planning, PostingKey, Reader, Side, Span, State, Version, plan,
    },
    object::{Timestamp, VersionId, VersionIri, anonymous},
    rdf::{Canonical, Hash, Iri},
};

/// What all branches share.
#[derive(Clone, Default)]
pub struct MemoryHistory {
    pub versions: BTreeMap<VersionIri, Version>,
    postings: HashMap<PostingKey, BTreeSet<Iri>>,
    absorptions: Vec<Absorption>,
    last_commit: Option<Timestamp>,
}

/// A point of history. A clone is a new branch, or what a reader has seen.
#[derive(Clone, Default)]
pub struct Branch {
    /// The states that each object has had, oldest first.
    states: BTreeMap<Iri, Vec<State>>,
    head: Option<CommitId>,
}

struct TwoSides<'a> {
    history: &'a MemoryHistory,
    sides: [&'a Branch; 2],
}

impl Branch {
    /// Every object that ever had a state, sorted.
    pub fn objects(&self) -> Vec<Iri> {
        self.states.keys().cloned().collect()
    }

    fn state(&self, object: &Iri) -> Option<State> {
        self.states.get(object)?.last().copied()
    }

    pub fn version(&self, object: &Iri) -> Option<VersionId> {
        self.state(object).map(|state| state.version)
    }

    /// The versions of the objects that exist.
    pub fn current(&self) -> Vec<VersionIri> {
        let versions = self.states.keys().filter_map(|object| Some(self.version(object)?.of(object)));
        versions.filter(|version| !version.id.is_deletion()).collect()
    }

    pub fn hashes(&self) -> BTreeMap<Iri, Hash> {
        self.current().into_iter().map(|version| (version.object, version.id.hash)).collect()
    }

    /// The objects whose statements differ between this point and a later one.
    pub fn spans_to(&self, later: &Self) -> Vec<Span> {
        let span = |object| Span { versions: [self.version(&object), later.version(&object)], object };
        later.objects().into_iter().map(span).filter(|span| span.hashes()[0] != span.hashes()[1]).collect()
    }
}

impl MemoryHistory {
    pub fn read<T>(
        &self,
        current: &Branch,
        other: &Branch,
        work: impl FnOnce(&mut Reader<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        Reader::run(&mut TwoSides { history: self, sides: [current, other] }, work)
    }

    /// Plans what `decide` wants of the branch, and stores it. The clock stands still, so each commit's time
    /// is the least that planning allows.
    pub fn commit(
        &mut self,
        branch: &mut Branch,
        other: &Branch,
        decide: impl FnOnce(&mut Reader<'_>) -> Result<Outcome, Error>,
    ) -> Result<Option<Plan>, Error> {
        let now = Timestamp::from_micros(1_000_000);
        let header = CommitHeader {
            now,
            last_commit: self.last_commit.unwrap_or(now),
            parent: branch.head,
            merged: None,
            reverted: None,
            frame: FrameRef { hash: Hash::EMPTY, source: Hash::EMPTY },
            committer: Iri::checked("urn:committer"),
            message: String::new(),
            speaker: None,
            data_source: None,
            uttered: None,
            metadata: None,
        };
        let planned = self.read(branch, other, |reader| {
            let intent = decide(reader)?.intent;
            match plan(reader, intent, header, &budget())? {
                Planning::Nothing => Ok(None),
                Planning::Whole(plan) => Ok(Some(*plan)),
                Planning::InBatches(batches) => joined(reader, *batches).map(Some),
            }
        })?;
        planned.iter().for_each(|plan| self.store(branch, plan));
        Ok(planned)
    }

    fn store(&mut self, branch: &mut Branch, plan: &Plan) {
        for change in &plan.changes {
            branch.states.entry(change.object.clone()).or_default().push(change.state);
            if change.is_new_version {
                self.add(change.entry.version.of(&change.object), change.version.clone(), &change.postings);
            }
        }
        for one in &plan.received {
            let version = Version {
                content: Some(one.version.content.clone()),
                predecessors: one.version.predecessors.clone(),
                pins: one.version.pins.clone(),
                received: Some(plan.commit.time),
            };
            self.add(one.version.id.clone(), version, &one.postings);
        }
        self.absorptions.extend(plan.absorbed.iter().cloned());
        (branch.head, self.last_commit) = (Some(plan.commit.id), Some(plan.commit.time));
    }

    fn add(&mut self, iri: VersionIri, version: Version, postings: &[PostingKey]) {
        for key in postings {
            self.postings.entry(*key).or_default().insert(iri.object.clone());
        }
        assert!(self.versions.insert(iri, version).is_none(), "a version is stored once");
    }

    pub fn content(&self, version: &VersionIri) -> Canonical {
        self.versions[version].content.clone().unwrap_or_default()
    }

    /// The branch's statements, with blank nodes for its anonymous objects.
    pub fn export(&self, branch: &Branch) -> Canonical {
        let contents: Vec<_> = branch.current().iter().map(|version| self.content(version)).collect();
        let (dataset, _) = anonymous::plain(&contents);
        Canonical::new(&dataset.terms, &dataset.quads, &budget()).unwrap()
    }
}

/// The batches as one plan.
fn joined(reader: &mut Reader<'_>, mut batches: Batches) -> Result<Plan, Error> {
    let first = batches.next(reader, &budget())?.unwrap();
    let (mut whole, mut entries) = (first.plan, first.entries);
    while let Some(batch) = reader.apart(|reader| batches.next(reader, &budget()))? {
        whole.changes.extend(batch.plan.changes);
        whole.contents.extend(batch.plan.contents);
        whole.renames.extend(batch.plan.renames);
        entries.extend(batch.entries);
    }
    whole.changes.sort_by(|one, other| one.object.cmp(&other.object));
    whole.contents.sort_by_key(|(id, _)| *id);
    whole.contents.dedup();
    whole.renames.sort();
    assert_eq!(
        entries,
        Vec::from_iter(whole.changes.iter().map(|one| (one.object.clone(), one.entry.clone())))
    );
    let summary = batches.finish();
    whole.commit = summary.commit.clone();
    assert_eq!(summary, whole.summary());
    Ok(whole)
}

impl HistorySource for TwoSides<'_> {
    fn states(&mut self, side: Side, objects: &[Iri]) -> Result<Vec<(Iri, State)>, Error> {
        let branch = self.sides[side as usize];
        Ok(objects.iter().filter_map(|object| Some((object.clone(), branch.state(object)?))).collect())
    }

    fn has_commits(&self) -> bool {
        self.sides[0].head.is_some()
    }

    fn next_objects(&mut self, among: Among<'_>, after: Option<&Iri>) -> Result<Vec<Iri>, Error> {
        let mut objects: Vec<_> = match among {
            Among::Posted(keys) => self.posted(keys)?.into_iter().map(|(_, object)| object).collect(),
            Among::Prefixed(_) => self.sides.iter().flat_map(|side| side.states.keys().cloned()).collect(),
        };
        objects.retain(|object| Some(object) > after);
        objects.sort_unstable();
        objects.dedup();
        Ok(objects)
    }

    fn next_states(&mut self, asked: &[(Iri, Timestamp)]) -> Result<Vec<Option<State>>, Error> {
        let next = |(object, time): &(Iri, Timestamp)| {
            self.sides[0].states.get(object)?.iter().find(|state| state.time > *time).copied()
        };
        Ok(asked.iter().map(next).collect())
    }

    fn versions(&mut self, versions: &[VersionIri]) -> Result<Vec<(VersionIri, Version)>, Error> {
        let stored = |iri: &VersionIri| Some((iri.clone(), self.history.versions.get(iri)?.clone()));
        Ok(versions.iter().filter_map(stored).collect())
    }

    fn posted(&mut self, keys: &[PostingKey]) -> Result<Vec<(PostingKey, Iri)>, Error> {
        let postings = keys.iter().filter_map(|key| self.history.postings.get_key_value(key));
        Ok(postings.flat_map(|(key, objects)| objects.iter().map(|object| (*key, object.clone()))).collect())
    }

    fn lineages(&mut self, objects: &[Iri]) -> Result<HashMap<Iri, Lineage>, Error> {
        let mut lineages = HashMap::<Iri, Lineage>::default();
        for (iri, version) in self.history.versions.iter().filter(|(iri, _)| objects.contains(&iri.object)) {
            let own = version.predecessors.iter().filter(|earlier| earlier.object == iri.object);
            lineages.entry(iri.object.clone()).or_default().insert(iri.id, own.map(|one| one.id).collect());
        }
        for one in self.history.absorptions.iter().filter(|one| objects.contains(&one.object)) {
            lineages.entry(one.object.clone()).or_default().entry(one.winner).or_default().push(one.absorbed);
        }
        Ok(lineages)
    }
}
