//! Statements in memory, over interned terms.

use std::{convert::Infallible, hash::BuildHasher, num::NonZeroU32};

use foldhash::fast::RandomState;
use hashbrown::{HashTable, hash_table::Entry};
use rayon::slice::ParallelSliceMut;

use super::term::{Literal, Term, unbracket};

/// A term of one [`Terms`] table. Equal terms have equal ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(NonZeroU32);

impl TermId {
    /// A number below [`Terms::bound`], for tables indexed by term.
    pub fn index(self) -> usize {
        self.0.get() as usize
    }
}

/// A statement. Statements order by subject first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Quad {
    pub subject: TermId,
    pub predicate: TermId,
    pub object: TermId,
    /// `None` is the default graph.
    pub graph: Option<TermId>,
}

impl Quad {
    /// The terms that can be blank nodes: subject, object and graph name.
    pub fn nodes(&self) -> impl Iterator<Item = TermId> + use<> {
        [Some(self.subject), Some(self.object), self.graph].into_iter().flatten()
    }

    /// Whether it has no blank node.
    pub fn is_ground(&self, terms: &Terms) -> bool {
        !self.nodes().any(|node| terms.is_blank(node))
    }

    /// The statement with each of its [`nodes`](Self::nodes) replaced.
    pub fn map_nodes(self, mut replace: impl FnMut(TermId) -> TermId) -> Self {
        Self {
            subject: replace(self.subject),
            predicate: self.predicate,
            object: replace(self.object),
            graph: self.graph.map(replace),
        }
    }
}

/// Interned terms, each held as its canonical N-Quads spelling so that writing one is a copy.
#[derive(Clone, Debug)]
pub struct Terms {
    /// All spellings, end to end. A blank node's is empty.
    text: String,
    /// Term `n` is `text[ends[n - 1]..ends[n]]`.
    ends: Vec<usize>,
    /// Each with a part of its hash, so that growing reads no spelling.
    table: HashTable<(TermId, u32)>,
    hasher: RandomState,
}

impl Default for Terms {
    fn default() -> Self {
        Self { text: String::new(), ends: vec![0], table: HashTable::new(), hasher: RandomState::default() }
    }
}

impl Terms {
    /// Interns an IRI, which the caller has checked.
    pub fn iri(&mut self, iri: &str) -> TermId {
        self.intern(|text| text.extend(["<", iri, ">"]))
    }

    /// Interns an IRI, unless it is new and `fault` finds something wrong with it.
    pub fn iri_unless<E>(&mut self, iri: &str, fault: impl FnOnce() -> Option<E>) -> Result<TermId, E> {
        self.intern_unless(|text| text.extend(["<", iri, ">"]), fault)
    }

    /// Interns a literal, whose datatype and language tag the caller has checked.
    pub fn literal(&mut self, literal: &Literal<'_>) -> TermId {
        self.intern(|text| literal.write(text))
    }

    /// Makes a blank node that differs from all others.
    pub fn blank(&mut self) -> TermId {
        close(&mut self.ends, self.text.len())
    }

    /// Interns an IRI or literal by its canonical spelling.
    pub(super) fn spelled(&mut self, spelling: &str) -> TermId {
        self.intern(|text| text.push_str(spelling))
    }

    fn intern(&mut self, write: impl FnOnce(&mut String)) -> TermId {
        let Ok(id) = self.intern_unless(write, || None::<Infallible>);
        id
    }

    fn intern_unless<E>(
        &mut self,
        write: impl FnOnce(&mut String),
        fault: impl FnOnce() -> Option<E>,
    ) -> Result<TermId, E> {
        let Self { text, ends, table, hasher } = self;
        let start = text.len();
        write(text);
        let spelling = &text[start..];
        let hash = hasher.hash_one(spelling) as u32;
        let same = |(id, known): &(TermId, u32)| *known == hash && slice(text, ends, *id) == spelling;
        match table.entry(widen(hash), same, |(_, hash)| widen(*hash)) {
            Entry::Occupied(known) => {
                text.truncate(start);
                Ok(known.get().0)
            }
            Entry::Vacant(free) => match fault() {
                Some(fault) => {
                    text.truncate(start);
                    Err(fault)
                }
                None => Ok(free.insert((close(ends, text.len()), hash)).get().0),
            },
        }
    }

    /// The id of an IRI, if it has been interned.
    pub fn find_iri(&self, iri: &str) -> Option<TermId> {
        self.find_spelled(&["<", iri, ">"].concat())
    }

    pub fn find_literal(&self, literal: &Literal<'_>) -> Option<TermId> {
        let mut spelling = String::new();
        literal.write(&mut spelling);
        self.find_spelled(&spelling)
    }

    /// The blank node that has this [`TermId::index`].
    pub fn find_blank(&self, index: u32) -> Option<TermId> {
        NonZeroU32::new(index).map(TermId).filter(|id| id.index() < self.bound() && self.is_blank(*id))
    }

    fn find_spelled(&self, spelling: &str) -> Option<TermId> {
        let hash = widen(self.hasher.hash_one(spelling) as u32);
        self.table.find(hash, |(id, _)| self.spelling(*id) == spelling).map(|(id, _)| *id)
    }

    pub fn get(&self, id: TermId) -> Term<'_> {
        Term::from_spelling(self.spelling(id))
    }

    pub fn as_iri(&self, id: TermId) -> Option<&str> {
        unbracket(self.spelling(id))
    }

    pub fn is_blank(&self, id: TermId) -> bool {
        self.ends[id.index() - 1] == self.ends[id.index()]
    }

    /// The canonical N-Quads spelling of an IRI or literal; empty for a blank node.
    pub fn spelling(&self, id: TermId) -> &str {
        slice(&self.text, &self.ends, id)
    }

    /// One more than the greatest [`TermId::index`].
    pub fn bound(&self) -> usize {
        self.ends.len()
    }

    /// Appends a statement as a line of N-Quads. `label` writes a blank node's label, without `_:`.
    pub fn write_quad(&self, out: &mut String, quad: &Quad, mut label: impl FnMut(&mut String, TermId)) {
        for id in [quad.subject, quad.predicate, quad.object].into_iter().chain(quad.graph) {
            match self.spelling(id) {
                "" => {
                    out.push_str("_:");
                    label(out, id);
                }
                spelling => out.push_str(spelling),
            }
            out.push(' ');
        }
        out.push_str(".\n");
    }
}

/// The table takes its place from the low bits, and its tag from the high ones.
fn widen(hash: u32) -> u64 {
    u64::from(hash) * 0x1_0000_0001
}

fn slice<'a>(text: &'a str, ends: &[usize], id: TermId) -> &'a str {
    &text[ends[id.index() - 1]..ends[id.index()]]
}

/// Ends the newest term. The limits on input keep a table far below 2^32 terms.
fn close(ends: &mut Vec<usize>, end: usize) -> TermId {
    let id = NonZeroU32::MIN.saturating_add(u32::try_from(ends.len() - 1).unwrap_or(u32::MAX));
    ends.push(end);
    TermId(id)
}

/// Statements and their terms.
#[derive(Clone, Debug, Default)]
pub struct Dataset {
    pub terms: Terms,
    pub quads: Vec<Quad>,
}

impl Dataset {
    /// Sorts the statements, which groups them by subject, and drops repeats.
    pub fn normalize(&mut self) {
        self.quads.par_sort_unstable();
        self.quads.dedup();
    }

    /// The statements about `node`, in any graph. The dataset must be normalized.
    pub fn about(&self, node: TermId) -> &[Quad] {
        let from = &self.quads[self.quads.partition_point(|quad| quad.subject < node)..];
        &from[..from.iter().take_while(|quad| quad.subject == node).count()]
    }

    /// The statements as N-Quads, in their present order and with arbitrary labels.
    #[cfg(test)]
    pub fn to_nquads(&self) -> String {
        use std::fmt::Write;

        let mut out = String::new();
        for quad in &self.quads {
            self.terms.write_quad(&mut out, quad, |out, id| {
                let _ = write!(out, "b{}", id.index());
            });
        }
        out
    }
}
