//! Finds the one place in the default graph where a pattern fits.
//!
//! First each statement with a single candidate binds its nodes, which settles a strong patch in
//! linear time. What is left is searched by backtracking, within [`MAX_STEPS`].

use foldhash::{HashMap, HashSet};

use super::{Error, text};
use crate::rdf::{Quad, TermId, Terms};

/// The most candidate statements that the searches for one patch may try.
pub(super) const MAX_STEPS: u64 = 1_000_000;

/// What each blank node of a pattern stands for.
pub type Bindings = HashMap<TermId, TermId>;

/// A predicate, with the subject and value as far as they are known.
type Key = (Option<TermId>, TermId, Option<TermId>);

pub struct Matcher<'a> {
    terms: &'a Terms,
    variables: &'a HashSet<TermId>,
    index: HashMap<Key, Vec<Quad>>,
    steps: u64,
}

impl<'a> Matcher<'a> {
    pub fn new(terms: &'a Terms, quads: &[Quad], variables: &'a HashSet<TermId>) -> Self {
        let mut index = HashMap::<Key, Vec<Quad>>::default();
        for quad in quads.iter().filter(|quad| quad.graph.is_none()) {
            for subject in [None, Some(quad.subject)] {
                for object in [None, Some(quad.object)] {
                    index.entry((subject, quad.predicate, object)).or_default().push(*quad);
                }
            }
        }
        Self { terms, variables, index, steps: 0 }
    }

    fn candidates(&self, wanted: &Quad, bindings: &Bindings) -> &[Quad] {
        let known = |node| if self.terms.is_blank(node) { bindings.get(&node).copied() } else { Some(node) };
        let key = (known(wanted.subject), wanted.predicate, known(wanted.object));
        self.index.get(&key).map_or(&[], Vec::as_slice)
    }

    /// Binds the nodes of `wanted` to those of `found`, if they fit. The newly bound nodes are pushed on `trail`.
    fn bind(&self, wanted: &Quad, found: &Quad, bindings: &mut Bindings, trail: &mut Vec<TermId>) -> bool {
        [(wanted.subject, found.subject), (wanted.object, found.object)].into_iter().all(|(node, value)| {
            if !self.terms.is_blank(node) {
                return true;
            }
            let bound = *bindings.entry(node).or_insert_with(|| {
                trail.push(node);
                value
            });
            bound == value && (self.variables.contains(&node) || self.terms.is_blank(value))
        })
    }

    pub fn only_match(&mut self, pattern: &[Quad]) -> Result<Bindings, Error> {
        let terms = self.terms;
        let mut mentions = HashMap::<TermId, Vec<usize>>::default();
        for (position, quad) in pattern.iter().enumerate() {
            for node in quad.nodes().filter(|node| terms.is_blank(*node)) {
                mentions.entry(node).or_default().push(position);
            }
        }
        let (mut bindings, mut settled) = (Bindings::default(), vec![false; pattern.len()]);
        let (mut pending, mut trail): (Vec<_>, _) = ((0..pattern.len()).collect(), Vec::new());
        while let Some(position) = pending.pop() {
            let wanted = &pattern[position];
            match self.candidates(wanted, &bindings) {
                [_, _, ..] => {}
                [found] if self.bind(wanted, found, &mut bindings, &mut trail) => settled[position] = true,
                _ => return Err(Error::Missing(text::quote(terms, pattern))),
            }
            pending.extend(trail.drain(..).flat_map(|node| &mentions[&node]));
        }

        // Order the remaining statements so that each shares a node with an earlier one, where possible.
        let mut starts: Vec<_> = (0..pattern.len()).filter(|position| !settled[*position]).collect();
        starts
            .sort_by_key(|position| std::cmp::Reverse(self.candidates(&pattern[*position], &bindings).len()));
        let mut order = Vec::new();
        while let Some(position) = starts.pop() {
            if !std::mem::replace(&mut settled[position], true) {
                order.push(pattern[position]);
                starts.extend(pattern[position].nodes().filter_map(|node| mentions.remove(&node)).flatten());
            }
        }
        let mut matches = self.search(&order, bindings)?;
        match matches.pop() {
            Some(only) if matches.is_empty() => Ok(only),
            Some(_) => Err(Error::Ambiguous(text::quote(terms, pattern))),
            None => Err(Error::Missing(text::quote(terms, pattern))),
        }
    }

    /// The first two ways to extend `bindings` over `order`.
    fn search(&mut self, order: &[Quad], mut bindings: Bindings) -> Result<Vec<Bindings>, Error> {
        let (mut matches, mut trail) = (Vec::new(), Vec::new());
        // For each statement so far: its next candidate, and the length of the trail before it.
        let mut levels = vec![(0, 0)];
        while let Some((next, mark)) = levels.pop().filter(|_| matches.len() < 2) {
            for node in trail.drain(mark..) {
                bindings.remove(&node);
            }
            let Some(wanted) = order.get(levels.len()) else {
                matches.push(bindings.clone());
                continue;
            };
            let Some(found) = self.candidates(wanted, &bindings).get(next).copied() else { continue };
            self.steps += 1;
            if self.steps > MAX_STEPS {
                return Err(Error::TooManySteps(MAX_STEPS));
            }
            levels.push((next + 1, mark));
            if self.bind(wanted, &found, &mut bindings, &mut trail) {
                levels.push((0, trail.len()));
            }
        }
        Ok(matches)
    }
}
