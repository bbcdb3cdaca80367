//! From an intent to everything that its commit stores.

mod batches;
mod seal;

use std::collections::BTreeMap;

pub(super) use batches::OtherEdits;
pub use batches::{Batch, Batches};
use foldhash::HashMap;
use seal::{Seal, listings};

use super::{
    Absorption, Action, ChangeKind, Commit, CommitId, Entry, Error, FrameRef, Intent, PostingKey,
    PropositionId, Reader, Refusal, Reverted, SecondOwner,
    Side::Current,
    State, Version, anonymous,
    delivery::{Arrival, Received, receive},
    effect::{Effect, Step, effects},
    error::refuse_any,
    intent::{Edit, Origin},
    pin::{Pinning, pin_links},
    posting::{postings, postings_of},
    rename::{self, Rename},
};
use crate::{
    object::{self, Outline, Timestamp, VersionId, VersionIri},
    rdf::{Budget, Canonical, Hash, Iri, Reservation, map_in_parallel},
};

/// The memory that planning and storing one edit take, apart from its statements.
const BYTES_PER_EDIT: usize = 2_000;

/// Who commits, when, and on top of what.
pub struct CommitHeader {
    pub now: Timestamp,
    /// The time of the dataset's last commit, on any branch. The new commit is later, whatever the clock says.
    pub last_commit: Timestamp,
    pub parent: Option<CommitId>,
    pub merged: Option<CommitId>,
    pub reverted: Option<Reverted>,
    pub frame: FrameRef,
    pub committer: Iri,
    pub message: String,
    pub speaker: Option<Iri>,
    pub data_source: Option<Iri>,
    pub uttered: Option<Timestamp>,
    pub metadata: Option<Canonical>,
}

/// Everything that a commit stores, or one batch of it if the commit is large.
pub struct Plan {
    pub commit: Commit,
    /// Sorted by object.
    pub changes: Vec<Change>,
    pub absorbed: Vec<Absorption>,
    /// The versions that come with the commit from a partner. A change adopts those that become current.
    pub received: Vec<Received>,
    /// The renames that the commit makes, receives or adopts, sorted.
    pub renames: Vec<Rename>,
    /// The statements of the commit's propositions and versions, each once.
    pub contents: Vec<(PropositionId, Canonical)>,
    _memory: Reservation,
}

/// The result of planning an intent.
pub enum Planning {
    /// The intent changes no statement, so there is no commit.
    Nothing,
    Whole(Box<Plan>),
    InBatches(Box<Batches>),
}

impl Plan {
    fn said(&self) -> impl Iterator<Item = (Action, PropositionId)> {
        self.changes.iter().flat_map(|change| change.entry.said.iter().copied())
    }

    pub fn count(&self, kind: ChangeKind) -> usize {
        self.changes.iter().filter(|change| change.entry.counts_as(kind)).count()
    }
}

/// What a commit stores for one object.
pub struct Change {
    pub object: Iri,
    pub entry: Entry,
    pub version: Version,
    /// Whether this commit makes the version, as opposed to adopting it from elsewhere.
    pub is_new_version: bool,
    pub state: State,
    /// The postings that the replaced version did not have. It is empty if the version exists already.
    pub postings: Vec<PostingKey>,
}

/// Plans the commit, or the first batch of a large one.
pub fn plan(
    reader: &mut Reader<'_>,
    mut intent: Intent,
    header: CommitHeader,
    budget: &Budget,
) -> Result<Planning, Error> {
    // Each received version gets a microsecond of its own between the last commit and this one.
    let time = header.now.max(header.last_commit.after(intent.received.len() + 1));
    let bulk = intent.bulk.take();
    intent.always |= bulk.is_some();
    let others = bulk.as_deref().map(|bulk| OtherEdits::of(bulk, time));
    let Some(mut plan) = plan_part(reader, intent, header.unsealed(time), others, budget)? else {
        return Ok(Planning::Nothing);
    };
    if let Some(bulk) = bulk {
        return Ok(Planning::InBatches(Batches::new(plan, bulk).into()));
    }
    let mut seal = Seal::open(plan.commit.clone(), plan.said().collect(), &plan.absorbed);
    plan.changes
        .iter()
        .zip(listings(&plan.changes))
        .for_each(|(change, listed)| seal.add(&change.entry, &listed));
    plan.commit = seal.close();
    Ok(Planning::Whole(plan.into()))
}

/// Plans the intent's edits as a part of a commit that has no hashes yet. Gives `None` if they change no statement.
fn plan_part(
    reader: &mut Reader<'_>,
    intent: Intent,
    commit: Commit,
    others: Option<OtherEdits<'_>>,
    budget: &Budget,
) -> Result<Option<Plan>, Error> {
    let mut edits: BTreeMap<_, _> =
        intent.edits.into_iter().map(|edit| (edit.object.clone(), edit)).collect();
    reader.load_contents(Current, &edits.keys().cloned().collect::<Vec<_>>())?;
    anonymous::settle(reader, &mut edits, &intent.insisted)?;
    if intent.has_base {
        anonymous::require_seen(reader, &edits)?;
    }
    let edits: Vec<_> = edits.into_values().collect();

    // Only a draft can still have a version that was erased on its branch.
    let mut replaced = edits.iter().filter_map(|edit| reader.version_iri(Current, &edit.object));
    if let Some(erased) = replaced.find(|old| reader.version(old).is_some_and(|old| old.content.is_none())) {
        return Err(Refusal::Erased(erased).into());
    }

    let outlines = map_in_parallel(&edits, |edit| Outline::of(&edit.object, &edit.content));
    let (owners, steps) = check_owners(reader, &edits, &outlines)?;
    let memory = Reservation::of(memory_for(&steps))?;
    let effects = effects(reader, &steps, others.is_some_and(|others| others.change_statements()), budget)?;
    if !intent.always && effects.iter().all(|effect| effect.propositions.is_empty()) {
        return Ok(None);
    }

    let time = commit.time;
    let predecessors: Vec<_> = edits.iter().map(|edit| predecessors(reader, edit)).collect();
    let pinnings: Vec<_> = (steps.iter().zip(&predecessors).zip(&outlines))
        .map(|((step, predecessors), outline)| Pinning {
            edit: step.edit,
            links: &outline.links,
            version: version_id(step.edit, time),
            predecessors,
            takes_nodes: step.takes_nodes,
        })
        .collect();
    let pins = pin_links(reader, &pinnings, &owners, others, intent.renaming.as_ref())?;

    let mut contents = HashMap::default();
    let mut changes = Vec::with_capacity(edits.len());
    for (((edit, effect), predecessors), pins) in edits.iter().zip(effects).zip(predecessors).zip(pins) {
        let version = match edit.origin {
            Origin::Adopted(id) => {
                reader.version(&id.of(&edit.object)).map(|version| (**version).clone()).unwrap_or_default()
            }
            _ => Version { content: Some(edit.content.clone()), predecessors, pins, received: None },
        };
        changes.push(change(reader, edit, version, &effect, time, &mut contents));
    }
    add_postings(reader, &mut changes, &outlines);
    let mut renames = new_renames(reader, &changes, &intent.received)?;
    let mut received = receive(intent.received, time);
    post_renames(&renames, &mut changes, &mut received);
    let adopted =
        changes.iter().filter(|change| !change.is_new_version && change.entry.version.is_deletion());
    renames.extend(rename::renames(
        reader,
        &Vec::from_iter(adopted.map(|one| one.entry.version.of(&one.object))),
    )?);
    renames.sort_unstable();
    renames.dedup();
    for content in received.iter().map(|one| &one.version.content).filter(|content| !content.is_empty()) {
        keep(&mut contents, content);
    }
    let mut absorbed = intent.absorbed;
    absorbed.sort_unstable();
    absorbed.dedup();
    let mut contents: Vec<_> = contents.into_values().collect();
    contents.sort_unstable_by_key(|(id, _)| *id);
    Ok(Some(Plan { commit, changes, absorbed, received, renames, contents, _memory: memory }))
}

/// Estimates the memory that a plan needs. New statements are held both as text and compressed. Where they replace old
/// statements, both are also parsed and compared.
fn memory_for(steps: &[Step<'_>]) -> usize {
    let bytes = |step: &Step<'_>| match (step.old.as_str().len(), step.edit.content.as_str().len()) {
        (0, new) => new + new / 4,
        (old, new) => old + 2 * new,
    };
    let largest = steps.iter().map(bytes).max().unwrap_or_default();
    steps.iter().map(|step| bytes(step) + BYTES_PER_EDIT).sum::<usize>() + 2 * largest
}

type Owners<'e> = HashMap<&'e str, usize>;

/// Checks that each named node has one owner after the commit. Returns the index of the edit that holds each node, and
/// a step for each edit.
fn check_owners<'e>(
    reader: &mut Reader<'_>,
    edits: &'e [Edit],
    outlines: &[Outline<'e>],
) -> Result<(Owners<'e>, Vec<Step<'e>>), Error> {
    let mut steps: Vec<_> = edits
        .iter()
        .map(|edit| Step { edit, old: reader.content(Current, &edit.object), takes_nodes: false })
        .collect();
    let mut owners = Owners::default();
    let mut arrivals = Vec::new();
    let mut seconds = Vec::new();
    let mut second = |node: &str, one: &Iri, other: &Iri| {
        seconds.push(SecondOwner { node: Iri::checked(node), owners: [one.clone(), other.clone()] });
    };
    for (index, (step, outline)) in steps.iter().zip(outlines).enumerate() {
        let before = object::nodes(&step.old);
        for &node in &outline.nodes {
            if let Some(other) = owners.insert(node, index) {
                second(node, &edits[other].object, &step.edit.object);
            }
            if before.binary_search(&node).is_err() {
                arrivals.push((node, index));
            }
        }
    }
    reader.load_holders(Current, arrivals.iter().map(|(node, _)| node))?;
    for (node, index) in arrivals {
        let Some(holder) = reader.holder(Current, node) else { continue };
        steps[index].takes_nodes = true;
        if edits.binary_search_by(|edit| edit.object.cmp(holder)).is_err() {
            second(node, holder, &edits[index].object);
        }
    }
    refuse_any(seconds, Refusal::SecondOwners)?;
    Ok((owners, steps))
}

fn version_id(edit: &Edit, time: Timestamp) -> VersionId {
    match edit.origin {
        Origin::Adopted(id) => id,
        _ => VersionId { time, hash: edit.content.hash() },
    }
}

fn predecessors(reader: &Reader<'_>, edit: &Edit) -> Vec<VersionIri> {
    if let Origin::Diverged(seen) = &edit.origin {
        return Vec::from_iter(seen.clone());
    }
    let mut all = Vec::from_iter(reader.version_iri(Current, &edit.object));
    if let Origin::Derived(others) = &edit.origin {
        all.extend(others.iter().cloned());
    }
    all.sort_by_cached_key(VersionIri::to_string);
    all.dedup();
    all
}

type Contents = HashMap<Hash, (PropositionId, Canonical)>;

/// Adds the statements to those that the commit stores, and gives their id.
fn keep(contents: &mut Contents, statements: &Canonical) -> PropositionId {
    let hash = statements.hash();
    contents.entry(hash).or_insert_with(|| (PropositionId::of(hash), statements.clone())).0
}

fn change(
    reader: &Reader<'_>,
    edit: &Edit,
    version: Version,
    effect: &Effect,
    time: Timestamp,
    contents: &mut Contents,
) -> Change {
    if !edit.content.is_empty() {
        keep(contents, &edit.content);
    }
    let mut name = |(action, statements): &(Action, Canonical)| (*action, keep(contents, statements));
    let (id, before) = (version_id(edit, time), reader.state(Current, &edit.object));
    let entry = Entry {
        version: id,
        previous: before.map(|state| state.version),
        said: edit.said.iter().map(&mut name).collect(),
        effect: effect.propositions.iter().map(&mut name).collect(),
    };
    let (since, regrouped) = match before {
        _ if !effect.propositions.is_empty() => (time, false),
        Some(before) if !effect.receives => (before.since, before.regrouped),
        _ => (time, true),
    };
    Change {
        object: edit.object.clone(),
        entry,
        version,
        is_new_version: !matches!(edit.origin, Origin::Adopted(_)),
        state: State { version: id, time, since, regrouped },
        postings: Vec::new(),
    }
}

fn add_postings(reader: &Reader<'_>, changes: &mut [Change], outlines: &[Outline<'_>]) {
    let replaced = |change: &Change| reader.version(&change.entry.previous?.of(&change.object));
    let pairs = changes.iter().zip(outlines).map(|(change, outline)| (change, outline, replaced(change)));
    let all = map_in_parallel(
        &Vec::from_iter(pairs),
        |(Change { object, version, is_new_version, .. }, outline, replaced)| {
            let content = version.content.as_ref().filter(|_| *is_new_version);
            let mut new = content
                .map(|content| postings_of(object, content, outline, &version.pins))
                .unwrap_or_default();
            let old = replaced
                .and_then(|old| Some(postings(object, old.content.as_ref()?, &old.pins)))
                .unwrap_or_default();
            new.retain(|key| old.binary_search(key).is_err());
            new
        },
    );
    changes.iter_mut().zip(all).for_each(|(change, postings)| change.postings = postings);
}

/// The renames among the versions that the commit makes or receives.
fn new_renames(
    reader: &mut Reader<'_>,
    changes: &[Change],
    arrivals: &[Arrival],
) -> Result<Vec<Rename>, Error> {
    let made = changes.iter().filter(|change| change.is_new_version);
    let made = made.map(|change| (change.entry.version.of(&change.object), &change.version.predecessors[..]));
    rename::among(
        reader,
        made.chain(arrivals.iter().map(|one| (one.id.clone(), &one.predecessors[..]))),
        arrivals,
    )
}

/// Gives the first version after each rename the posting that leads to it from the old object.
fn post_renames(renames: &[Rename], changes: &mut [Change], received: &mut [Received]) {
    let keys: HashMap<_, _> = renames
        .iter()
        .map(|one| ((&one.to, one.deletion.id.time), PostingKey::of_successor(&one.deletion)))
        .collect();
    for change in changes.iter_mut().filter(|change| change.is_new_version && !keys.is_empty()) {
        change.postings.extend(keys.get(&(&change.object, change.entry.version.time)));
    }
    for Received { version: Arrival { id, .. }, postings, .. } in received {
        postings.extend(keys.get(&(&id.object, id.id.time)));
    }
}
