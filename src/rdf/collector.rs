//! Collecting the statements of a document, in memory that is reserved.

use std::mem;

use super::{Dataset, NoMemory, Quad, Reservation, TermId, Terms, dataset::move_to_capacity};

/// The dataset may gain about this many bytes before its reservation is looked at again.
const UNCHECKED_BYTES: usize = 64 << 10;

/// A dataset that is being read, with the labels of its blank nodes.
#[derive(Default)]
pub struct Collector {
    pub dataset: Dataset,
    /// The labels, interned as if they were spellings, and the term for each in the same order.
    labels: Terms,
    labelled: Vec<TermId>,
    memory: Reservation,
    checked_at: usize,
}

impl Collector {
    /// The blank node that has this label, which is not empty.
    pub fn blank(&mut self, label: &str) -> TermId {
        let place = self.labels.spelled(label).index() - 1;
        if place == self.labelled.len() {
            self.labelled.push(self.dataset.terms.blank());
        }
        self.labelled[place]
    }

    /// Makes a label that has not been used yet stand for `term`.
    pub fn bind(&mut self, label: &str, term: TermId) {
        if self.labels.spelled(label).index() > self.labelled.len() {
            self.labelled.push(term);
        }
    }

    /// Reserves what has been added. It is cheap enough to be called for each term.
    #[inline]
    pub fn reserve(&mut self) -> Result<(), NoMemory> {
        let Dataset { terms, quads } = &self.dataset;
        let size =
            terms.text_bytes() + self.labels.text_bytes() + size_of_val(&quads[..]) + 16 * terms.bound();
        if size.abs_diff(self.checked_at) < UNCHECKED_BYTES {
            return Ok(());
        }
        self.checked_at = size;
        self.reserve_for(UNCHECKED_BYTES)
    }

    /// A vector that is about to grow counts twice, since growing copies it.
    fn reserve_for(&mut self, more: usize) -> Result<(), NoMemory> {
        let quads = &self.dataset.quads;
        let of_quads = [(size_of_val(&quads[..]), quads.capacity() * size_of::<Quad>())];
        let vectors = of_quads.into_iter().chain(self.dataset.terms.vectors()).chain(self.labels.vectors());
        let copied =
            vectors.filter(|(used, capacity)| used + used / 8 + 2 * more > *capacity).map(|(used, _)| used);
        let held = self.dataset.heap_bytes() + self.labels.heap_bytes() + size_of_val(&self.labelled[..]);
        self.memory.resize(held + copied.sum::<usize>() + more)
    }

    /// Adds what was read from the next part of the document. Each term gets the id that reading the document
    /// in one go would have given it. The result has those ids by the index that the terms had in the part.
    pub fn append(&mut self, part: &Self) -> Result<Renumbering, NoMemory> {
        self.reserve_for(part.dataset.heap_bytes())?;
        let mut labelled = part.labels.ids().zip(&part.labelled).peekable();
        let copy = |id| match (part.dataset.terms.spelling(id), labelled.next_if(|(_, node)| **node == id)) {
            (_, Some((label, _))) => self.blank(part.labels.spelling(label)),
            ("", None) => self.dataset.terms.blank(),
            (spelling, None) => self.dataset.terms.spelled(spelling),
        };
        let ids = Renumbering(part.dataset.terms.ids().map(copy).collect());
        let copy =
            |quad: &Quad| Quad { predicate: ids.of(quad.predicate), ..*quad }.map_nodes(|node| ids.of(node));
        self.dataset.quads.extend(part.dataset.quads.iter().map(copy));
        Ok(ids)
    }

    /// Makes room for a whole text of `total` bytes, if the rest is like the first `read`. Room that is never
    /// written to takes no memory, whereas growing a large vector takes twice its size for a while.
    pub fn make_room(&mut self, read: usize, total: usize) -> Result<(), NoMemory> {
        // The capacity to move a vector to, if it needs more. Both are in bytes.
        let plan = |used: usize, capacity: usize| {
            let expected = (used as f64 * total as f64 / read.max(1) as f64) as usize;
            let expected = expected.min(total.max(used).saturating_mul(2));
            (expected > capacity).then(|| expected.saturating_add(expected / 2).max(2 * used))
        };
        let quads = &mut self.dataset.quads;
        if let Some(bytes) = plan(size_of_val(&quads[..]), quads.capacity() * size_of::<Quad>()) {
            move_to_capacity(quads, bytes)?;
        }
        self.dataset.terms.make_room(plan)?;
        self.labels.make_room(plan)
    }

    /// The dataset, normalized. Its memory stays reserved until the request ends.
    pub fn finish(mut self) -> Dataset {
        drop((mem::take(&mut self.labels), mem::take(&mut self.labelled)));
        // What is left was reserved before, to within a step.
        let _ = self.memory.resize(self.dataset.heap_bytes().min(self.memory.bytes()));
        self.memory.keep();
        self.dataset.normalize();
        self.dataset
    }
}

/// The ids that the terms of a part have got in the whole.
pub struct Renumbering(Vec<TermId>);

impl Renumbering {
    #[inline]
    pub fn of(&self, in_part: TermId) -> TermId {
        self.0[in_part.index() - 1]
    }
}
