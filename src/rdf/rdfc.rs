//! Canonical labels for blank nodes: [RDFC-1.0](https://www.w3.org/TR/rdf-canon/).
//!
//! The specification copies its identifier issuer at every step, which makes a list of equal
//! values cubic. Here there is one issuer, and a step that is not chosen is rolled back.

#[cfg(test)]
mod tests;

use foldhash::HashMap;
use sha2::{Digest, digest::Output};

use super::{Budget, Quad, TermId, Terms, TooComplex, canonical::sorted_lines_with, hash::push_hex};

/// Steps per statement that are not charged, so that a large ordinary document needs no more
/// budget than a small one.
const FREE_STEPS_PER_STATEMENT: u64 = 16;

/// The search checks its stack once in this many levels, and pays as many steps for the check, which
/// may map a new stack. What is paid does not depend on the thread.
const LEVELS_PER_STACK_CHECK: usize = 128;

/// Each level of the search holds about a kilobyte, so beyond this depth a level costs
/// [`STEPS_PER_DEEP_LEVEL`], and the budget bounds memory too.
const SHALLOW_LEVELS: usize = 16_384;
const STEPS_PER_DEEP_LEVEL: u64 = 128;

/// The cache of related hashes starts again at this size.
const CACHED_HASHES: usize = 1 << 16;

/// The `n` of each blank node's canonical label `c14n<n>`.
pub(super) fn labels<D: Digest>(
    terms: &Terms,
    quads: &[Quad],
    budget: &Budget,
) -> Result<HashMap<TermId, u32>, TooComplex> {
    // Section 4.4.3, step 2. Blank nodes are numbered from 0 in the order met.
    let mut numbers: HashMap<TermId, u32> = HashMap::default();
    let mut mentions: Vec<(TermId, Vec<&Quad>)> = Vec::new();
    for quad in quads {
        for id in quad.nodes().filter(|id| terms.is_blank(*id)) {
            let number = *numbers.entry(id).or_insert(mentions.len() as u32) as usize;
            if number == mentions.len() {
                mentions.push((id, Vec::new()));
            }
            // A statement counts once for a node that it holds twice, as in rdf-canonize. sophia counts
            // it twice, and the W3C suite does not tell the two readings apart.
            if mentions[number].1.last() != Some(&quad) {
                mentions[number].1.push(quad);
            }
        }
    }
    if mentions.len() < 2 {
        return Ok(numbers);
    }

    // Steps 3 and 4.
    let first_degree: Vec<_> =
        mentions.iter().map(|(id, quads)| hash_first_degree::<D>(terms, *id, quads)).collect();
    let mut by_hash: Vec<u32> = (0..mentions.len() as u32).collect();
    by_hash.sort_by_key(|node| &first_degree[*node as usize]);
    let groups = by_hash.chunk_by(|a, b| first_degree[*a as usize] == first_degree[*b as usize]);
    let (unique, alike): (Vec<_>, Vec<_>) = groups.partition(|group| group.len() == 1);
    let mut canonical = Issuer::new(mentions.len());
    for group in unique {
        canonical.issue(group[0]);
    }

    if !alike.is_empty() {
        let neighbours: Vec<_> =
            mentions.iter().map(|(id, quads)| neighbours(*id, quads, &numbers)).collect();
        let mut search = Search::<D> {
            terms,
            neighbours: &neighbours,
            first_degree: &first_degree,
            canonical,
            temporary: Issuer::new(mentions.len()),
            related_hashes: HashMap::default(),
            free_steps: FREE_STEPS_PER_STATEMENT * quads.len() as u64,
            budget,
            depth: 0,
        };
        // One stack serves all the walks along a list, so that each does not map its own.
        let levels = mentions.len().min(SHALLOW_LEVELS) + LEVELS_PER_STACK_CHECK;
        with_stack(levels, || alike.into_iter().try_for_each(|group| search.label_group(group)))?;
        canonical = search.canonical;
    }
    for number in numbers.values_mut() {
        *number = canonical.issue(*number);
    }
    Ok(numbers)
}

/// Runs `search` with room for `levels` levels, even in a debug build.
fn with_stack<T>(levels: usize, search: impl FnOnce() -> T) -> T {
    let room = levels * (4 << 10);
    stacker::maybe_grow(room, room + (4 << 20), search)
}

/// Section 4.6.
fn hash_first_degree<D: Digest>(terms: &Terms, node: TermId, quads: &[&Quad]) -> Output<D> {
    let label = |out: &mut String, id| out.push(if id == node { 'a' } else { 'z' });
    D::digest(sorted_lines_with(terms, quads.iter().copied(), label))
}

/// How a statement relates another blank node to the one in hand.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Position {
    Subject(TermId),
    Object(TermId),
    Graph,
}

fn neighbours(node: TermId, quads: &[&Quad], numbers: &HashMap<TermId, u32>) -> Vec<(Position, u32)> {
    let positions = quads.iter().flat_map(|quad| {
        [
            (Position::Subject(quad.predicate), Some(quad.subject)),
            (Position::Object(quad.predicate), Some(quad.object)),
            (Position::Graph, quad.graph),
        ]
    });
    positions
        .filter_map(|(position, id)| Some((position, *numbers.get(&id.filter(|id| *id != node)?)?)))
        .collect()
}

/// Section 4.5, with a way back.
struct Issuer {
    labels: Vec<Option<u32>>,
    order: Vec<u32>,
}

impl Issuer {
    fn new(nodes: usize) -> Self {
        Self { labels: vec![None; nodes], order: Vec::new() }
    }

    fn get(&self, node: u32) -> Option<u32> {
        self.labels[node as usize]
    }

    fn issue(&mut self, node: u32) -> u32 {
        *self.labels[node as usize].get_or_insert_with(|| {
            self.order.push(node);
            self.order.len() as u32 - 1
        })
    }

    /// Takes back every label after the first `kept`.
    fn roll_back(&mut self, kept: usize) {
        for node in self.order.drain(kept..) {
            self.labels[node as usize] = None;
        }
    }
}

/// What a related node is called in section 4.7.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Name {
    Canonical(u32),
    Temporary(u32),
    FirstDegreeOf(u32),
}

/// The search that orders nodes whose first-degree hashes are equal.
struct Search<'a, D: Digest> {
    terms: &'a Terms,
    neighbours: &'a [Vec<(Position, u32)>],
    first_degree: &'a [Output<D>],
    canonical: Issuer,
    temporary: Issuer,
    related_hashes: HashMap<(Position, Name), Output<D>>,
    free_steps: u64,
    budget: &'a Budget,
    depth: usize,
}

impl<D: Digest> Search<'_, D> {
    /// Section 4.4.3, step 5.
    fn label_group(&mut self, group: &[u32]) -> Result<(), TooComplex> {
        let mut paths = Vec::new();
        for &node in group {
            if self.canonical.get(node).is_none() {
                self.temporary.issue(node);
                paths.push((self.hash_n_degree(node)?, self.temporary.order.clone()));
                self.temporary.roll_back(0);
            }
        }
        paths.sort_by(|a, b| a.0.cmp(&b.0));
        for node in paths.into_iter().flat_map(|(_, order)| order) {
            self.canonical.issue(node);
        }
        Ok(())
    }

    /// Section 4.8. The temporary issuer is left as the chosen paths made it.
    fn hash_n_degree(&mut self, node: u32) -> Result<Output<D>, TooComplex> {
        let neighbours = &self.neighbours[node as usize];
        self.spend(neighbours.len())?;
        let mut related = Vec::with_capacity(neighbours.len());
        for &(position, other) in neighbours {
            related.push((self.hash_related(position, other)?, other));
        }
        related.sort_unstable();
        let mut data = Vec::with_capacity(related.len() * 144);
        for group in related.chunk_by_mut(|a, b| a.0 == b.0) {
            push_hex(&mut data, &group[0].0);
            self.push_chosen_path(group, &mut data)?;
        }
        Ok(D::digest(data))
    }

    /// [`Self::hash_n_degree`], one level down.
    fn descend(&mut self, node: u32) -> Result<Output<D>, TooComplex> {
        self.depth += 1;
        if self.depth > SHALLOW_LEVELS {
            self.budget.spend(STEPS_PER_DEEP_LEVEL)?;
        }
        let hash = if self.depth.is_multiple_of(LEVELS_PER_STACK_CHECK) {
            self.spend(LEVELS_PER_STACK_CHECK)?;
            with_stack(LEVELS_PER_STACK_CHECK, || self.hash_n_degree(node))
        } else {
            self.hash_n_degree(node)
        };
        self.depth -= 1;
        hash
    }

    /// Section 4.8.3, steps 5.2 to 5.6.
    fn push_chosen_path(
        &mut self,
        group: &mut [(Output<D>, u32)],
        data: &mut Vec<u8>,
    ) -> Result<(), TooComplex> {
        if group.len() == 1 {
            return self.push_path(group, data, None).map(drop);
        }
        let kept = self.temporary.order.len();
        let mut chosen: Option<(Vec<u8>, Vec<u32>)> = None;
        loop {
            self.spend(group.len())?;
            let mut path = Vec::new();
            let best = chosen.as_ref().map(|(path, _)| path.as_slice());
            if self.push_path(group, &mut path, best)? && best.is_none_or(|best| path.as_slice() < best) {
                self.spend((self.temporary.order.len() - kept) / 16)?;
                chosen = Some((path, self.temporary.order[kept..].to_vec()));
            }
            self.temporary.roll_back(kept);
            if !next_permutation(group) {
                break;
            }
        }
        let (path, issued) = chosen.unwrap_or_default();
        data.extend(path);
        for node in issued {
            self.temporary.issue(node);
        }
        Ok(())
    }

    /// Step 5.4, for one permutation. Gives `false` as soon as the path cannot beat `best`.
    fn push_path(
        &mut self,
        permutation: &[(Output<D>, u32)],
        path: &mut Vec<u8>,
        best: Option<&[u8]>,
    ) -> Result<bool, TooComplex> {
        let beaten = |path: &[u8]| best.is_some_and(|best| path.len() >= best.len() && path > best);
        let before = self.temporary.order.len();
        for &(_, node) in permutation {
            let name = match self.canonical.get(node) {
                Some(label) => Name::Canonical(label),
                None => Name::Temporary(self.temporary.issue(node)),
            };
            self.push_name(path, name);
            if beaten(path) {
                return Ok(false);
            }
        }
        // The recursion list is the nodes that were issued just now.
        for label in before..self.temporary.order.len() {
            let hash = self.descend(self.temporary.order[label])?;
            self.push_name(path, Name::Temporary(label as u32));
            path.push(b'<');
            push_hex(path, &hash);
            path.push(b'>');
            if beaten(path) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Section 4.7.
    fn hash_related(&mut self, position: Position, node: u32) -> Result<Output<D>, TooComplex> {
        let name = (self.canonical.get(node).map(Name::Canonical))
            .or_else(|| self.temporary.get(node).map(Name::Temporary))
            .unwrap_or(Name::FirstDegreeOf(node));
        if let Some(hash) = self.related_hashes.get(&(position, name)) {
            return Ok(hash.clone());
        }
        let mut input = match position {
            Position::Subject(predicate) => ["s", self.terms.spelling(predicate)].concat().into_bytes(),
            Position::Object(predicate) => ["o", self.terms.spelling(predicate)].concat().into_bytes(),
            Position::Graph => b"g".to_vec(),
        };
        self.push_name(&mut input, name);
        // A long predicate takes many blocks to hash.
        self.spend(input.len() / 64)?;
        let hash = D::digest(input);
        if self.related_hashes.len() == CACHED_HASHES {
            self.related_hashes.clear();
        }
        self.related_hashes.insert((position, name), hash.clone());
        Ok(hash)
    }

    fn push_name(&self, out: &mut Vec<u8>, name: Name) {
        match name {
            Name::Canonical(label) => push_label(out, b"_:c14n", label),
            Name::Temporary(label) => push_label(out, b"_:b", label),
            Name::FirstDegreeOf(node) => push_hex(out, &self.first_degree[node as usize]),
        }
    }

    fn spend(&mut self, steps: usize) -> Result<(), TooComplex> {
        let free = self.free_steps.min(steps as u64);
        self.free_steps -= free;
        self.budget.spend(steps as u64 - free)
    }
}

/// Appends `prefix` and a number in decimal, without the cost of `write!` on the hottest path.
fn push_label(out: &mut Vec<u8>, prefix: &[u8], number: u32) {
    match number / 10 {
        0 => out.extend_from_slice(prefix),
        leading => push_label(out, prefix, leading),
    }
    out.push(b'0' + (number % 10) as u8);
}

/// Steps to the next arrangement in lexicographic order; `false` after the last.
fn next_permutation<T: Ord>(items: &mut [T]) -> bool {
    let Some(pivot) = items.windows(2).rposition(|pair| pair[0] < pair[1]) else {
        return false;
    };
    let greater = items[pivot + 1..].partition_point(|item| *item > items[pivot]);
    items.swap(pivot, pivot + greater);
    items[pivot + 1..].reverse();
    true
}
