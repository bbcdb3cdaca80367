//! The terms of a context, in a hash trie whose copies share what they have not changed. A scoped
//! context of three terms over one of 3,000 therefore costs three insertions.

use std::{hash::BuildHasher, sync::Arc};

use foldhash::quality::RandomState;

use super::TermDefinition;

const BITS: u32 = 4;
const FANOUT: usize = 1 << BITS;
const LEAF_SIZE: usize = 8;

#[derive(Clone, Debug, Default)]
pub(super) struct TermMap {
    root: Arc<Node>,
    hasher: RandomState,
    protected: usize,
    /// How many terms have a context of their own.
    scoped: usize,
}

#[derive(Clone, Debug)]
enum Node {
    Leaf(Vec<Entry>),
    Branch([Arc<Node>; FANOUT]),
}

impl Default for Node {
    fn default() -> Self {
        Self::Leaf(Vec::new())
    }
}

#[derive(Clone, Debug)]
struct Entry {
    hash: u64,
    term: Arc<str>,
    definition: Arc<TermDefinition>,
}

impl TermMap {
    pub fn get(&self, term: &str) -> Option<&Arc<TermDefinition>> {
        let hash = self.hasher.hash_one(term);
        let (mut node, mut shift) = (&*self.root, 0);
        loop {
            match node {
                Node::Branch(children) => (node, shift) = (&children[slot(hash, shift)], shift + BITS),
                Node::Leaf(entries) => {
                    let entry = entries.iter().find(|entry| entry.hash == hash && *entry.term == *term)?;
                    return Some(&entry.definition);
                }
            }
        }
    }

    /// Defines a term that has no definition.
    pub fn insert(&mut self, term: &str, definition: Arc<TermDefinition>) {
        let hash = self.hasher.hash_one(term);
        self.protected += usize::from(definition.protected);
        self.scoped += usize::from(definition.context.is_some());
        leaf(&mut self.root, hash, 0).push(Entry { hash, term: term.into(), definition });
    }

    pub fn remove(&mut self, term: &str) -> Option<Arc<TermDefinition>> {
        let (protected, scoped) = self.get(term).map(|old| (old.protected, old.context.is_some()))?;
        self.protected -= usize::from(protected);
        self.scoped -= usize::from(scoped);
        let entries = leaf(&mut self.root, self.hasher.hash_one(term), 0);
        let at = entries.iter().position(|entry| *entry.term == *term)?;
        Some(entries.swap_remove(at).definition)
    }

    pub fn has_protected(&self) -> bool {
        self.protected > 0
    }

    pub fn has_scoped(&self) -> bool {
        self.scoped > 0
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Arc<str>, &Arc<TermDefinition>)> {
        let mut pending = vec![&self.root];
        let leaves = std::iter::from_fn(move || {
            loop {
                match &**pending.pop()? {
                    Node::Branch(children) => pending.extend(children),
                    Node::Leaf(entries) => return Some(entries),
                }
            }
        });
        leaves.flatten().map(|entry| (&entry.term, &entry.definition))
    }
}

fn slot(hash: u64, shift: u32) -> usize {
    (hash >> shift) as usize % FANOUT
}

/// The leaf for `hash`, unshared and with room for one more entry.
fn leaf(node: &mut Arc<Node>, hash: u64, shift: u32) -> &mut Vec<Entry> {
    let node = Arc::make_mut(node);
    if let Node::Leaf(entries) = node
        && entries.len() >= LEAF_SIZE
        && shift < u64::BITS
    {
        let child = |at| entries.iter().filter(|entry| slot(entry.hash, shift) == at).cloned().collect();
        *node = Node::Branch(std::array::from_fn(|at| Arc::new(Node::Leaf(child(at)))));
    }
    match node {
        Node::Leaf(entries) => entries,
        Node::Branch(children) => leaf(&mut children[slot(hash, shift)], hash, shift + BITS),
    }
}
