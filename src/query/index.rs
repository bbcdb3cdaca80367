//! Statements, sorted so that those that fit any pattern lie together.

use std::mem;

use foldhash::{HashMap, fast::RandomState};
use rayon::prelude::*;

use super::{
    dictionary::{Dictionary, TermId},
    sorted::{Key, SortedKeys, pack, unpack},
};
use crate::{
    object::{VersionIri, anonymous},
    rdf::{Canonical, Dataset, Hash, unbracket},
};

/// The order of a key's columns, as positions in a quad: subject (0), predicate (1), object (2) and graph name (3).
type Order = [usize; 4];

const GRAPH: usize = 3;
/// The first three orders index all statements. The others index only the statements in named graphs, for `GRAPH ?g`.
const ORDERS: [Order; 6] = [
    [GRAPH, 0, 1, 2],
    [GRAPH, 1, 2, 0],
    [GRAPH, 2, 0, 1],
    [0, 1, 2, GRAPH],
    [1, 2, 0, GRAPH],
    [2, 0, 1, GRAPH],
];

/// Below this many removed statements, their terms are not worth freeing.
const TOLERATED_WASTE: usize = 100_000;
/// Pending changes are sorted in once there are `PENDING` of them, and they are also one `PENDING_PART`th of all
/// statements. Sorting them in may rewrite every block, so it must not happen much more often.
const PENDING: usize = 1000;
const PENDING_PART: usize = 32;
/// The memory for a pending statement: its list doubles as it grows, and is copied for sorting.
const PENDING_BYTES: usize = 6 * size_of::<Key>();
/// What the allocator rounds a version's packed statements up by.
const ROUNDING: usize = 16;

/// Half of the SHA-256 of a versioned IRI.
type VersionKey = [u8; 16];
type Versions = hashbrown::HashMap<VersionKey, Box<[u8]>, RandomState>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Quad {
    pub subject: TermId,
    pub predicate: TermId,
    pub object: TermId,
    pub graph: Option<TermId>,
}

/// The statements of a set of versions. No two versions may have a statement in common, so a statement that moves
/// between objects must be removed before it is added again.
#[derive(Default)]
pub struct Index {
    terms: Dictionary,
    /// Each version's statements, packed. There are many small tables, since a table is in memory twice while it grows.
    versions: [Versions; 32],
    version_bytes: usize,
    sorted: [SortedKeys; 6],
    /// The changes that are not sorted in yet.
    adding: Vec<Key>,
    removing: Vec<Key>,
    statements: usize,
    removed: usize,
}

fn version_key(version: &VersionIri) -> (usize, VersionKey) {
    let hash = Hash::of(version.to_string());
    (usize::from(hash.as_bytes()[31]) % 32, std::array::from_fn(|at| hash.as_bytes()[at]))
}

fn number(term: Option<TermId>) -> u32 {
    term.map_or(0, TermId::get)
}

fn quad(key: Key, order: Order) -> Option<Quad> {
    let mut terms = [None; 4];
    order.into_iter().zip(key).for_each(|(place, term)| terms[place] = TermId::new(term));
    Some(Quad { subject: terms[0]?, predicate: terms[1]?, object: terms[2]?, graph: terms[GRAPH] })
}

impl Index {
    pub(super) fn terms(&self) -> &Dictionary {
        &self.terms
    }

    /// The memory that it holds, and that sorting in its pending changes will take.
    pub fn bytes(&self) -> usize {
        let tables: usize = self.versions.iter().map(Versions::allocation_size).sum();
        let sorted: usize = self.sorted.iter().map(SortedKeys::bytes).sum();
        let pending = (self.adding.len() + self.removing.len()) * PENDING_BYTES;
        size_of::<Self>() + self.terms.bytes() + tables + self.version_bytes + sorted + pending
    }

    /// The least that a version adds to [`Self::bytes`], even if other versions have all its values.
    pub fn least_bytes(content: &Canonical) -> usize {
        let named = content.spellings().next().map_or(0, |(subject, ..)| subject.len());
        size_of::<(VersionKey, Box<[u8]>)>() + ROUNDING + named + 8 * content.as_str().lines().count()
    }

    /// Whether the index is close to running out of term ids.
    pub fn is_full(&self) -> bool {
        self.terms.is_full()
    }

    /// Whether any statement was removed. The terms of removed statements stay in the dictionary.
    pub fn has_waste(&self) -> bool {
        self.removed > 0
    }

    /// Whether so much has been removed that rebuilding the index would free about half of its memory.
    pub fn is_wasteful(&self) -> bool {
        self.removed > self.statements.max(TOLERATED_WASTE)
    }

    pub fn has(&self, version: &VersionIri) -> bool {
        let (table, key) = version_key(version);
        self.versions[table].contains_key(&key)
    }

    /// Adds the statements as a plain export has them, where the nodes of anonymous objects are blank.
    pub fn add(&mut self, version: &VersionIri, content: &Canonical) {
        let (terms, mut blanks) = (&mut self.terms, HashMap::default());
        let mut keys = Vec::new();
        for (subject, predicate, object, graph) in content.spellings() {
            let mut id = |spelling, is_node: bool| match unbracket(spelling) {
                None if spelling.starts_with('_') => *blanks.entry(spelling).or_insert_with(|| terms.blank()),
                // Without its brackets, the IRI names a blank node.
                Some(iri) if is_node && anonymous::object_of(iri).is_some() => terms.intern(iri),
                _ => terms.intern(spelling),
            };
            let [subject, predicate, object] = [id(subject, true), id(predicate, false), id(object, true)];
            keys.push([
                subject.get(),
                predicate.get(),
                object.get(),
                number(graph.map(|graph| id(graph, true))),
            ]);
        }
        self.add_keys(version, keys);
    }

    /// Adds statements as they are.
    pub fn add_dataset(&mut self, version: &VersionIri, dataset: &Dataset) {
        let mut ids = vec![None; dataset.terms.bound()];
        let mut id = |term: crate::rdf::TermId| {
            let known = ids[term.index()].get_or_insert_with(|| match dataset.terms.spelling(term) {
                "" => self.terms.blank(),
                spelling => self.terms.intern(spelling),
            });
            known.get()
        };
        let keys = dataset.quads.iter().map(|quad| {
            [id(quad.subject), id(quad.predicate), id(quad.object), quad.graph.map_or(0, &mut id)]
        });
        let keys = keys.collect();
        self.add_keys(version, keys);
    }

    fn add_keys(&mut self, version: &VersionIri, mut keys: Vec<Key>) {
        keys.sort_unstable();
        keys.dedup();
        let ((table, key), packed) = (version_key(version), pack(Key::default(), &keys));
        self.version_bytes += packed.len() + ROUNDING;
        self.versions[table].insert(key, packed);
        self.statements += keys.len();
        self.adding.extend(keys);
        self.settle_if_due();
    }

    pub fn remove(&mut self, version: &VersionIri) {
        let (table, key) = version_key(version);
        let Some(packed) = self.versions[table].remove(&key) else { return };
        let keys: Vec<_> = unpack(Key::default(), &packed).collect();
        self.version_bytes -= packed.len() + ROUNDING;
        self.statements -= keys.len();
        self.removed += keys.len();
        self.removing.extend(keys);
        self.settle_if_due();
    }

    fn settle_if_due(&mut self) {
        if self.adding.len() + self.removing.len() >= PENDING.max(self.statements / PENDING_PART) {
            self.settle();
        }
    }

    /// Sorts the pending changes in, so that queries see them. Removals are applied first, so a version must not be
    /// added and then removed without a call in between.
    pub fn settle(&mut self) {
        let (adding, removing) = (mem::take(&mut self.adding), mem::take(&mut self.removing));
        // Small changes stay on this thread, so that they do not queue behind an upload in the thread pool.
        let orders_per_task = if adding.len() + removing.len() < 10_000 { ORDERS.len() } else { 1 };
        self.sorted.par_iter_mut().zip(ORDERS).with_min_len(orders_per_task).for_each(|(sorted, order)| {
            let in_order = |quads: &[Key]| {
                let kept = quads.iter().filter(|quad| order[0] == GRAPH || quad[GRAPH] != 0);
                kept.map(|quad| order.map(|place| quad[place])).collect()
            };
            sorted.remove(in_order(&removing));
            sorted.insert(in_order(&adding));
        });
    }

    /// The statements that have the given subject, predicate and object: in one graph (of which `None`
    /// is the default graph), or else in all named graphs.
    pub(super) fn matching(
        &self,
        triple: [Option<TermId>; 3],
        graph: Option<Option<TermId>>,
    ) -> impl Iterator<Item = Quad> + '_ {
        let rotation = match triple.map(|term| term.is_some()) {
            [false, true, _] => 1,
            [_, false, true] => 2,
            _ => 0,
        };
        let chosen = rotation + if graph.is_some() { 0 } else { 3 };
        let (order, terms) = (ORDERS[chosen], [triple[0], triple[1], triple[2], graph.flatten()]);
        let start = order.map(|place| number(terms[place]));
        let known = triple.iter().flatten().count() + usize::from(graph.is_some());
        self.sorted[chosen]
            .starting_at(start)
            .take_while(move |key| key[..known] == start[..known])
            .filter_map(move |key| quad(key, order))
    }
}
