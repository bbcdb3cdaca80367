//! Statements, sorted so that those that fit any pattern lie together.

use std::{collections::BTreeSet, mem};

use foldhash::HashMap;
use rayon::prelude::*;

use super::Projection;
use crate::{
    object::{VersionIri, anonymous::Plain},
    rdf::{Canonical, Quad, TermId, Terms},
};

/// Subject, predicate, object and graph name, in some order.
type Key = [Option<TermId>; 4];
type Order = [usize; 4];

const GRAPH: usize = 3;
/// The first three hold all statements. The others hold those in named graphs, for `GRAPH ?g`.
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

/// The statements of versions. No two of them may have a statement in common.
#[derive(Default)]
pub struct Index {
    /// Only its terms and its blank nodes are kept.
    plain: Plain,
    versions: HashMap<VersionIri, Box<[Quad]>>,
    sorted: [BTreeSet<Key>; 6],
    /// Added, and not sorted yet. Removing goes first, so a statement can move between objects.
    pending: Vec<Quad>,
    removed: usize,
}

fn key(quad: &Quad, order: Order) -> Option<Key> {
    let terms = [Some(quad.subject), Some(quad.predicate), Some(quad.object), quad.graph];
    (order[0] == GRAPH || quad.graph.is_some()).then(|| order.map(|place| terms[place]))
}

fn quad(key: &Key, order: Order) -> Option<Quad> {
    let mut terms = [None; 4];
    order.into_iter().zip(key).for_each(|(place, term)| terms[place] = *term);
    Some(Quad { subject: terms[0]?, predicate: terms[1]?, object: terms[2]?, graph: terms[GRAPH] })
}

impl Index {
    pub(super) fn terms(&self) -> &Terms {
        &self.plain.dataset.terms
    }

    pub fn has(&self, version: &VersionIri) -> bool {
        self.versions.contains_key(version)
    }

    /// Adds the statements that `make` gives over the index's terms.
    pub fn add_with(&mut self, version: &VersionIri, make: impl FnOnce(&mut Terms) -> Vec<Quad>) {
        let quads = make(&mut self.plain.dataset.terms);
        self.pending.extend(&quads);
        self.versions.insert(version.clone(), quads.into());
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
        let start = order.map(|place| terms[place]);
        let known = triple.iter().flatten().count() + usize::from(graph.is_some());
        self.sorted[chosen]
            .range(start..)
            .take_while(move |key| key[..known] == start[..known])
            .filter_map(move |key| quad(key, order))
    }
}

impl Projection for Index {
    /// Adds the statements as a plain export has them.
    fn add(&mut self, version: &VersionIri, content: &Canonical) {
        self.plain.add(content);
        let quads = mem::take(&mut self.plain.dataset.quads);
        self.add_with(version, |_| quads);
    }

    fn remove(&mut self, version: &VersionIri) {
        let quads = self.versions.remove(version).unwrap_or_default();
        self.removed += quads.len();
        for (keys, order) in self.sorted.iter_mut().zip(ORDERS) {
            quads.iter().filter_map(|quad| key(quad, order)).for_each(|key| _ = keys.remove(&key));
        }
    }

    fn settle(&mut self) {
        let pending = mem::take(&mut self.pending);
        // A few statements stay on this thread, where no upload is ahead of them.
        let orders_per_task = if pending.len() < 10_000 { ORDERS.len() } else { 1 };
        self.sorted.par_iter_mut().zip(ORDERS).with_min_len(orders_per_task).for_each(|(keys, order)| {
            let added = pending.iter().filter_map(|quad| key(quad, order));
            // Collecting sorts once and fills the nodes, where inserting leaves them half empty.
            if keys.is_empty() { *keys = added.collect() } else { keys.extend(added) }
        });
    }

    fn is_wasteful(&self) -> bool {
        self.removed > self.sorted[0].len().max(TOLERATED_WASTE)
    }
}
