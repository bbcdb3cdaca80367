//! Statements by their node and property.

use foldhash::HashMap;

use crate::rdf::TermId;

const END: u32 = u32::MAX;

/// A list of terms for each node and property. A term that is added twice is listed twice.
#[derive(Default)]
pub struct Index {
    /// The place of each list's newest entry.
    heads: HashMap<(TermId, TermId), u32>,
    /// Each term, with the place of the one before it.
    entries: Vec<(TermId, u32)>,
}

impl Index {
    /// Adds a term, and returns whether it is the first for this node and property.
    pub fn add(&mut self, node: TermId, property: TermId, term: TermId) -> bool {
        let before = self.heads.insert((node, property), self.entries.len() as u32);
        self.entries.push((term, before.unwrap_or(END)));
        before.is_none()
    }

    /// Newest first.
    pub fn get(&self, node: TermId, property: TermId) -> impl Iterator<Item = TermId> {
        let entry = |place: u32| self.entries.get(place as usize);
        let first = self.heads.get(&(node, property)).and_then(|place| entry(*place));
        std::iter::successors(first, move |(_, before)| entry(*before)).map(|(term, _)| *term)
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn heap_bytes(&self) -> usize {
        15 * self.heads.capacity() + size_of_val(&self.entries[..])
    }
}

/// Statements, indexed by subject (`values`) and by value (`referrers`).
#[derive(Default)]
pub struct Graph {
    pub values: Index,
    pub referrers: Index,
    /// The properties of each node, under the key (node, node).
    pub properties: Index,
}

impl Graph {
    pub fn heap_bytes(&self) -> usize {
        [&self.values, &self.referrers, &self.properties].map(Index::heap_bytes).iter().sum()
    }
}
