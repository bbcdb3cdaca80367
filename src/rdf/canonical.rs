//! A set of statements in its one spelling: canonical N-Quads.

use std::{fmt::Write, sync::Arc};

use foldhash::HashMap;
use sha2::Sha256;

use super::{
    Budget, Dataset, Hash, NoMemory, Quad, Reservation, SharedReservation, TermId, Terms, TooComplex,
    label_cache::LabelCache, memory::Portion, rdfc,
};

/// RDFC-1.0 canonical N-Quads, with their hash. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Canonical {
    text: Arc<str>,
    hash: Hash,
    /// Counts the text as held for as long as a clone lives.
    _memory: Option<Arc<Portion>>,
}

impl Eq for Canonical {}

impl PartialEq for Canonical {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash
    }
}

impl Default for Canonical {
    fn default() -> Self {
        Self { text: Arc::default(), hash: Hash::EMPTY, _memory: None }
    }
}

impl Canonical {
    /// Canonicalizes `quads`, which must not hold a statement twice.
    pub fn new(terms: &Terms, quads: &[Quad], budget: &Budget) -> Result<Self, TooComplex> {
        Ok(Self::with_labels(terms, quads, budget)?.0)
    }

    /// Like [`Self::new`], for statements that may be much larger as text than what the request has reserved for them.
    /// Their text stays reserved in `memory`.
    pub(crate) fn reserving<Error: From<NoMemory> + From<TooComplex>>(
        terms: &Terms,
        quads: &[Quad],
        budget: &Budget,
        memory: &mut Reservation,
    ) -> Result<Self, Error> {
        let bytes = Self::size(terms, quads);
        memory.grow(bytes)?;
        let _working = Reservation::of(bytes.saturating_mul(3))?;
        Ok(Self::new(terms, quads, budget)?)
    }

    /// Like [`Self::new`], and gives the `n` of each blank node's label `c14n<n>`.
    pub fn with_labels(
        terms: &Terms,
        quads: &[Quad],
        budget: &Budget,
    ) -> Result<(Self, HashMap<TermId, u32>), TooComplex> {
        if let Some(labels) = budget.label_cache.borrow().labels(terms, quads) {
            return Ok((Self::from_text(&sorted_lines(terms, quads, |node| labels[&node])), labels));
        }
        let left = budget.left();
        let labels = rdfc::labels::<Sha256>(terms, quads, budget)?;
        let canonical = Self::from_text(&sorted_lines(terms, quads, |node| labels[&node]));
        if left - budget.left() > LabelCache::WORTH_KEEPING {
            budget.label_cache.borrow_mut().keep(terms, quads, &labels);
        }
        Ok((canonical, labels))
    }

    /// Writes statements out again, given the `label` of each blank node and the `hash` that they had before.
    pub(crate) fn again(terms: &Terms, quads: &[Quad], label: impl Fn(TermId) -> u32, hash: Hash) -> Self {
        Self { text: sorted_lines(terms, quads, label).into(), hash, _memory: None }
    }

    /// About how many bytes the statements take as text.
    pub(crate) fn size(terms: &Terms, quads: &[Quad]) -> usize {
        let line = |quad: &Quad| {
            let spellings: usize = quad.nodes().map(|node| terms.spelling_bytes(node)).sum();
            spellings + terms.spelling_bytes(quad.predicate) + " _:c14n0 .\n".len()
        };
        quads.iter().map(line).sum()
    }

    /// Wraps text that [`Self::as_str`] gave earlier.
    pub fn from_text(text: &str) -> Self {
        Self { hash: Hash::of(text), text: text.into(), _memory: None }
    }

    /// Has the text counted in `memory` until it is dropped. It must not outlive its request.
    pub(crate) fn counted_in(self, memory: &SharedReservation) -> Result<Self, NoMemory> {
        Ok(Self { _memory: Some(memory.portion(self.text.len())?.into()), ..self })
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub fn hash(&self) -> Hash {
        self.hash
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    /// Each statement as the spellings of its subject, predicate, object and graph name.
    pub fn spellings(&self) -> impl Iterator<Item = (&str, &str, &str, Option<&str>)> {
        let mut rest = &*self.text;
        std::iter::from_fn(move || {
            let line;
            (line, rest) = split_at_byte(rest, b'\n')?;
            let (subject, line) = split_at_byte(line.strip_suffix(" .")?, b' ')?;
            let (predicate, line) = split_at_byte(line, b' ')?;
            // Only a literal's text can hold a space or a quote.
            let text_end = if line.starts_with('"') { memchr::memrchr(b'"', line.as_bytes())? } else { 0 };
            Some(match split_at_byte(&line[text_end..], b' ') {
                Some((_, graph)) => (subject, predicate, &line[..line.len() - graph.len() - 1], Some(graph)),
                None => (subject, predicate, line, None),
            })
        })
    }

    /// The statements over `terms`, in canonical order, with blank nodes of their own.
    pub fn quads(&self, terms: &mut Terms) -> Vec<Quad> {
        let mut blanks = HashMap::default();
        let mut term = |spelling| match str::starts_with(spelling, '_') {
            true => *blanks.entry(spelling).or_insert_with(|| terms.blank()),
            false => terms.spelled(spelling),
        };
        self.spellings()
            .map(|(subject, predicate, object, graph)| Quad {
                subject: term(subject),
                predicate: term(predicate),
                object: term(object),
                graph: graph.map(&mut term),
            })
            .collect()
    }

    /// The statements as a dataset of their own, in canonical order.
    pub fn to_dataset(&self) -> Dataset {
        let mut terms = Terms::default();
        let quads = self.quads(&mut terms);
        Dataset { terms, quads }
    }
}

/// Like [`str::split_once`] for an ASCII character, and several times as fast.
fn split_at_byte(text: &str, byte: u8) -> Option<(&str, &str)> {
    memchr::memchr(byte, text.as_bytes()).map(|at| (&text[..at], &text[at + 1..]))
}

/// The statements as lines in code point order, with each blank node's canonical `label`.
pub(super) fn sorted_lines(terms: &Terms, quads: &[Quad], label: impl Fn(TermId) -> u32) -> String {
    sorted_lines_with(terms, quads.iter(), |out, id| {
        out.push_str("c14n");
        match label(id) {
            digit @ 0..10 => out.push(char::from(b'0' + digit as u8)),
            number => _ = write!(out, "{number}"),
        }
    })
}

/// The same, where `write_label` appends a blank node's label.
pub(super) fn sorted_lines_with<'q>(
    terms: &Terms,
    quads: impl ExactSizeIterator<Item = &'q Quad>,
    write_label: impl Fn(&mut String, TermId),
) -> String {
    let mut text = String::with_capacity(quads.len() * 128);
    let mut spans = Vec::with_capacity(quads.len());
    for quad in quads {
        let start = text.len();
        terms.write_quad(&mut text, quad, &write_label);
        spans.push(start..text.len());
    }
    let mut lines: Vec<&str> = spans.into_iter().map(|span| &text[span]).collect();
    lines.sort_unstable();
    lines.concat()
}
