//! The terms of an index, each with a number. Unlike [`Terms`](crate::rdf::Terms), a dictionary grows in
//! small pieces, so it never holds much more than it needs, and it knows how much that is.

use std::{hash::BuildHasher, num::NonZeroU32};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::rdf::Term;

const PAGE_TERMS: usize = 512;
const TABLES: usize = 32;

/// Terms are numbered from 1, in the order in which they came.
pub type TermId = NonZeroU32;

#[derive(Default)]
struct Page {
    /// The terms' spellings, end to end.
    text: String,
    ends: Vec<usize>,
}

impl Page {
    fn bytes(&self) -> usize {
        size_of::<Self>() + self.text.capacity() + self.ends.capacity() * size_of::<usize>()
    }
}

#[derive(Default)]
pub struct Dictionary {
    /// All pages but the last are full.
    pages: Vec<Page>,
    full_page_bytes: usize,
    count: u32,
    /// A hash table is in memory twice while it grows, so the terms are spread over many small tables.
    tables: [HashTable<TermId>; TABLES],
    hasher: RandomState,
}

fn spelling(pages: &[Page], id: TermId) -> &str {
    let position = id.get() as usize - 1;
    let (page, at) = (&pages[position / PAGE_TERMS], position % PAGE_TERMS);
    &page.text[at.checked_sub(1).map_or(0, |before| page.ends[before])..page.ends[at]]
}

/// Chooses a table by the middle bits of the hash, since each table uses the lowest and the highest bits itself.
fn table_of(hash: u64) -> usize {
    (hash >> 32) as usize % TABLES
}

impl Dictionary {
    /// Numbers a term by its spelling in canonical N-Quads. Any other text names a blank node.
    pub fn intern(&mut self, text: &str) -> TermId {
        let hash = self.hasher.hash_one(text);
        self.find_hashed(text, hash).unwrap_or_else(|| {
            let id = self.push(text);
            let Self { pages, tables, hasher, .. } = self;
            tables[table_of(hash)].insert_unique(hash, id, |id| hasher.hash_one(spelling(pages, *id)));
            id
        })
    }

    /// Makes a blank node that differs from all others.
    pub fn blank(&mut self) -> TermId {
        self.push("")
    }

    fn push(&mut self, text: &str) -> TermId {
        let position = self.count as usize;
        if position.is_multiple_of(PAGE_TERMS) {
            if let Some(full) = self.pages.last_mut() {
                // Copy the text instead of shrinking it, since an allocator need not give back what a shrinking string
                // frees.
                full.text = full.text.as_str().to_owned();
                self.full_page_bytes += full.bytes();
            }
            self.pages.push(Page::default());
        }
        let page = &mut self.pages[position / PAGE_TERMS];
        page.text.push_str(text);
        page.ends.push(page.text.len());
        let id = TermId::MIN.saturating_add(self.count);
        self.count = id.get();
        id
    }

    pub fn find(&self, text: &str) -> Option<TermId> {
        self.find_hashed(text, self.hasher.hash_one(text))
    }

    fn find_hashed(&self, text: &str, hash: u64) -> Option<TermId> {
        self.tables[table_of(hash)].find(hash, |id| spelling(&self.pages, *id) == text).copied()
    }

    /// The blank node that has this number.
    pub fn find_blank(&self, number: u32) -> Option<TermId> {
        TermId::new(number).filter(|id| number <= self.count && self.get(*id) == Term::Blank)
    }

    pub fn get(&self, id: TermId) -> Term<'_> {
        Term::from_spelling(spelling(&self.pages, id))
    }

    /// Whether half of the numbers are used, so that a few more objects might use up the rest.
    pub fn is_full(&self) -> bool {
        self.count > u32::MAX / 2
    }

    pub fn bytes(&self) -> usize {
        let tables: usize = self.tables.iter().map(HashTable::allocation_size).sum();
        self.full_page_bytes + self.pages.last().map_or(0, Page::bytes) + tables
    }
}
