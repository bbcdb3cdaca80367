//! Plans a large commit a batch at a time. The batches together are the plan that would have been made of the whole.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::{
    Plan, plan_part,
    seal::{Seal, listings},
};
use crate::{
    history::{
        ChangeKind, ChangeSummary, Commit, CommitSummary, Entry, Error, Reader,
        bulk::{Bulk, Purpose},
        reader::own_object,
    },
    object::{self, Timestamp, VersionIri},
    rdf::{Budget, Iri, Reservation},
};

/// The memory for one change whose summary is kept until the end, including its wait for a place in the manifest.
const BYTES_PER_KEPT_CHANGE: usize = 200;

/// A large commit while it is planned. The first batch is planned already. It has the *entangled* edits, which depend
/// on each other and must be planned together, and it may be empty.
pub struct Batches {
    first: Option<Plan>,
    bulk: Box<Bulk>,
    entangled: Entangled,
    seal: Seal,
    /// The changes that cannot go into the manifest yet, because the manifest is sorted and a later batch has a lesser
    /// IRI. Each has its text for the manifest.
    waiting: BTreeMap<Iri, (Entry, String)>,
    summaries: Vec<ChangeSummary>,
    memory: Reservation,
}

pub struct Batch {
    /// Its commit has no hashes yet.
    pub plan: Plan,
    /// The commit's next entries, in the order of their IRIs. They may come from this batch or from earlier ones.
    pub entries: Vec<(Iri, Entry)>,
}

/// The versions that the first batch makes.
#[derive(Default)]
struct Entangled {
    objects: HashSet<Iri>,
    holders: HashMap<Iri, VersionIri>,
}

/// The edits of a commit that are in other batches than the one being planned.
#[derive(Clone, Copy)]
pub(in crate::history) struct OtherEdits<'a> {
    bulk: &'a Bulk,
    entangled: Option<&'a Entangled>,
    time: Timestamp,
}

impl<'a> OtherEdits<'a> {
    pub(super) fn of(bulk: &'a Bulk, time: Timestamp) -> Self {
        Self { bulk, entangled: None, time }
    }

    /// Whether one of these edits changes `object`.
    pub fn edit(&self, object: &Iri) -> bool {
        self.bulk.edits(object) || self.entangled.is_some_and(|entangled| entangled.objects.contains(object))
    }

    pub fn version_holding(&self, node: &str) -> Option<VersionIri> {
        let entangled = self.entangled.and_then(|entangled| entangled.holders.get(own_object(node)));
        entangled.cloned().or_else(|| self.bulk.version_holding(node, self.time))
    }

    /// Whether they change what a plain export has.
    pub fn change_statements(&self) -> bool {
        matches!(self.bulk.purpose, Purpose::Stated { .. })
    }
}

impl Entangled {
    fn of(plan: &Plan) -> Self {
        let mut this = Self::default();
        for change in &plan.changes {
            let version = change.entry.version.of(&change.object);
            this.objects.insert(change.object.clone());
            for node in change.version.content.iter().flat_map(object::nodes) {
                this.holders.insert(Iri::checked(node), version.clone());
            }
            if !version.id.is_deletion() {
                this.holders.entry(change.object.clone()).or_insert(version);
            }
        }
        this
    }
}

impl Batches {
    pub(super) fn new(first: Plan, mut bulk: Box<Bulk>) -> Self {
        let mut said = match &mut bulk.purpose {
            Purpose::Stated { said, .. } => std::mem::take(said),
            Purpose::Moved => Vec::new(),
        };
        said.extend(first.said());
        Self {
            seal: Seal::open(first.commit.clone(), said, &first.absorbed),
            entangled: Entangled::of(&first),
            first: Some(first),
            bulk,
            waiting: BTreeMap::new(),
            summaries: Vec::new(),
            memory: Reservation::default(),
        }
    }

    /// The commit without its hashes.
    pub fn commit(&self) -> &Commit {
        &self.seal.commit
    }

    /// The first batch, until it has been given out.
    pub fn first(&self) -> Option<&Plan> {
        self.first.as_ref()
    }

    /// How many objects the later batches change.
    pub fn later_changes(&self) -> usize {
        self.bulk.len()
    }

    /// The objects that the commit deletes, sorted. The first batch must not have been given out.
    pub fn deleted(&self) -> Vec<Iri> {
        let first = self.first.iter().flat_map(|plan| &plan.changes);
        let first = first.filter(|change| change.entry.counts_as(ChangeKind::Deleted));
        let mut objects =
            Vec::from_iter(first.map(|change| &change.object).chain(self.bulk.deleted()).cloned());
        objects.sort_unstable();
        objects
    }

    /// Moves out the list of the objects and parts that the later batches remove.
    pub fn take_removed(&mut self) -> Vec<Iri> {
        match &mut self.bulk.purpose {
            Purpose::Stated { removed, .. } => std::mem::take(removed),
            Purpose::Moved => Vec::new(),
        }
    }

    /// Plans the next batch. The reader must be at the commit's parent, and should be a new one for each batch.
    pub fn next(&mut self, reader: &mut Reader<'_>, budget: &Budget) -> Result<Option<Batch>, Error> {
        let (plan, is_summed_up_later) = match self.first.take() {
            Some(first) => (first, false),
            None => {
                let Some(mut intent) = self.bulk.next(reader, budget)? else { return Ok(None) };
                intent.force_commit();
                let commit = self.seal.commit.clone();
                let others = OtherEdits {
                    entangled: Some(&self.entangled),
                    ..OtherEdits::of(&self.bulk, commit.time)
                };
                let plan = plan_part(reader, intent, commit, Some(others), budget)?;
                (plan.ok_or_else(|| Error::NotLoaded("a batch".to_owned()))?, others.change_statements())
            }
        };
        if !is_summed_up_later {
            self.memory.grow(plan.changes.len() * BYTES_PER_KEPT_CHANGE)?;
            self.summaries.extend(plan.changes.iter().map(|change| change.summary()));
        }
        let entries = self.list(&plan);
        Ok(Some(Batch { plan, entries }))
    }

    /// Adds to the manifest the changes that sort before all later batches, and returns their entries.
    fn list(&mut self, plan: &Plan) -> Vec<(Iri, Entry)> {
        let is_due = |object: &Iri| self.bulk.next_object().is_none_or(|next| object < next);
        let mut due = Vec::with_capacity(plan.changes.len());
        for (change, listed) in plan.changes.iter().zip(listings(&plan.changes)) {
            let (object, part) = (change.object.clone(), (change.entry.clone(), listed));
            if is_due(&object) {
                due.push((object, part));
            } else {
                self.waiting.insert(object, part);
            }
        }
        while let Some(first) = self.waiting.first_entry().filter(|first| is_due(first.key())) {
            due.push(first.remove_entry());
        }
        due.sort_by(|one, other| one.0.cmp(&other.0));
        due.iter().for_each(|(_, (entry, listed))| self.seal.add(entry, listed));
        due.into_iter().map(|(object, (entry, _))| (object, entry)).collect()
    }

    /// Computes the commit's hashes and returns its summary. `next` must have returned every batch.
    pub fn finish(self) -> CommitSummary {
        let commit = self.seal.close();
        let mut changes = self.bulk.into_stated(commit.time);
        if !self.summaries.is_empty() {
            changes.extend(self.summaries);
            changes.sort_unstable_by(|one, other| one.object.cmp(&other.object));
        }
        CommitSummary { commit, changes }
    }
}
