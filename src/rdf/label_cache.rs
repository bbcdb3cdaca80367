//! Canonical labels that were costly to find. One write meets the same statements several times.

use foldhash::HashMap;

use super::{Hash, Quad, TermId, Terms, canonical::sorted_lines};

/// By the number of statements, and then by their [`spelling`], the labels of the blank nodes in the
/// order of their ids.
#[derive(Debug, Default)]
pub(super) struct LabelCache(HashMap<usize, HashMap<Hash, Vec<u32>>>);

impl LabelCache {
    /// The steps above which looking labels up is cheaper than finding them again.
    pub const WORTH_KEEPING: u64 = 10_000;

    pub fn labels(&self, terms: &Terms, quads: &[Quad]) -> Option<HashMap<TermId, u32>> {
        let of_this_size = self.0.get(&quads.len())?;
        let (blanks, hash) = spelling(terms, quads);
        Some(blanks.into_iter().zip(of_this_size.get(&hash)?.iter().copied()).collect())
    }

    pub fn keep(&mut self, terms: &Terms, quads: &[Quad], labels: &HashMap<TermId, u32>) {
        let (blanks, hash) = spelling(terms, quads);
        let labels = blanks.iter().map(|blank| labels[blank]).collect();
        self.0.entry(quads.len()).or_default().insert(hash, labels);
    }
}

/// The blank nodes in the order of their ids, and the hash of the statements with them so numbered.
fn spelling(terms: &Terms, quads: &[Quad]) -> (Vec<TermId>, Hash) {
    let mut blanks: Vec<_> =
        quads.iter().flat_map(Quad::nodes).filter(|node| terms.is_blank(*node)).collect();
    blanks.sort_unstable();
    blanks.dedup();
    let numbers: HashMap<_, _> = blanks.iter().copied().zip(0..).collect();
    (blanks, Hash::of(sorted_lines(terms, quads, |node| numbers[&node])))
}
