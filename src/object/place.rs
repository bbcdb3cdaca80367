//! Rules 1 to 4 and 7: the object that each named node goes to.

use foldhash::{HashMap, HashSet};

use super::anonymous;
use crate::{
    jsonld::{Frame, Matcher},
    rdf::{Dataset, Quad, TermId, Terms},
};

/// The objects that reach or own a node. The rules only need to know whether there are none, one or many.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Owners {
    #[default]
    None,
    One(TermId),
    Many,
}

impl Owners {
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, owners) | (owners, Self::None) => owners,
            _ if self == other => self,
            _ => Self::Many,
        }
    }

    pub fn or_else(self, next: impl FnOnce() -> Self) -> Self {
        if self == Self::None { next() } else { self }
    }
}

impl FromIterator<Owners> for Owners {
    fn from_iter<I: IntoIterator<Item = Self>>(all: I) -> Self {
        all.into_iter().fold(Self::None, Self::and)
    }
}

pub struct Placement {
    /// Indexed by term: the object of each named subject, and the roots that reach each blank node.
    pub owners: Vec<Owners>,
    /// The objects that are no roots, and that no root reaches in either walk.
    pub unreached: HashSet<TermId>,
    /// The nodes that are objects only because no single root reaches them (rule 4), sorted.
    pub unframed: Vec<TermId>,
}

/// Whether the statement describes a named node in the default graph or an IRI-named graph.
pub fn is_placed(terms: &Terms, quad: &Quad) -> bool {
    let named = |node| terms.as_iri(node).is_some_and(|iri| anonymous::object_of(iri).is_none());
    named(quad.subject) && quad.graph.is_none_or(named)
}

/// Places the named subjects. Those in `standing` are objects whatever reaches them (rule 7).
pub fn place(dataset: &Dataset, frame: &Frame, standing: &HashSet<TermId>) -> Placement {
    let terms = &dataset.terms;
    let mut subjects: Vec<_> =
        dataset.quads.iter().filter(|quad| is_placed(terms, quad)).map(|quad| quad.subject).collect();
    subjects.dedup();

    // Rule 1.
    let matcher = Matcher::new(frame, dataset);
    let (roots, others): (Vec<TermId>, Vec<TermId>) =
        subjects.iter().partition(|node| matcher.matches(**node, matcher.top()));
    let mut is_object = vec![false; terms.bound()];
    roots.iter().for_each(|root| is_object[root.index()] = true);

    // Rules 2 and 3.
    let mut owners = walk(&matcher, &roots, &is_object);
    let unreached = others.iter().copied().filter(|node| owners[node.index()] == Owners::None).collect();
    let mut walk_again = false;
    for node in &others {
        if owners[node.index()] == Owners::Many || standing.contains(node) {
            is_object[node.index()] = true;
            walk_again = true;
        }
    }
    if walk_again {
        drop(owners);
        owners = walk(&matcher, &roots, &is_object);
    }

    // Rule 4. The walk also passes named nodes that are not described; those have no object.
    let reaching: Vec<_> = subjects.iter().map(|node| owners[node.index()]).collect();
    for node in dataset.quads.iter().flat_map(Quad::nodes).filter(|node| !terms.is_blank(*node)) {
        owners[node.index()] = Owners::None;
    }
    let mut unframed = Vec::new();
    for (node, reaching) in subjects.into_iter().zip(reaching) {
        owners[node.index()] = match reaching {
            _ if is_object[node.index()] => Owners::One(node),
            Owners::One(root) => Owners::One(root),
            Owners::None | Owners::Many => {
                unframed.push(node);
                Owners::One(node)
            }
        };
    }
    Placement { owners, unreached, unframed }
}

/// The roots that reach each node. A pair of node and pattern is followed again only when its roots go
/// from one to many, so the time is linear.
fn walk(matcher: &Matcher<'_>, roots: &[TermId], is_object: &[bool]) -> Vec<Owners> {
    let mut reached = vec![Owners::None; is_object.len()];
    // Most nodes are reached with only one pattern of the frame. `reached` is enough for those, and only the others
    // need an entry in `visited`.
    let mut patterns = vec![Patterns::NONE; is_object.len()];
    let (mut visited, mut pending) = (HashMap::default(), Vec::new());
    for root in roots {
        pending.push((*root, matcher.top(), Owners::One(*root)));
        while let Some((node, pattern, from)) = pending.pop() {
            matcher.embeds(node, pattern, |step| {
                let index = step.node.index();
                if is_object[index] {
                    return;
                }
                let (met, pattern) = (patterns[index], Patterns::only(step.pattern.number()));
                let is_only = met == Patterns::NONE || met == pattern;
                if !is_only && met != Patterns::SEVERAL {
                    visited.insert((step.node, met), reached[index]);
                }
                patterns[index] = if is_only { pattern } else { Patterns::SEVERAL };
                let known: &mut Owners = if is_only {
                    &mut reached[index]
                } else {
                    visited.entry((step.node, pattern)).or_default()
                };
                let all = known.and(from);
                if all != *known {
                    *known = all;
                    reached[index] = reached[index].and(all);
                    pending.push((step.node, step.pattern, all));
                }
            });
        }
    }
    reached
}

/// The patterns that a walk has met a node with.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Patterns(u32);

impl Patterns {
    const NONE: Self = Self(0);
    const SEVERAL: Self = Self(1);

    /// A frame has far fewer than 2^32 patterns.
    fn only(number: usize) -> Self {
        Self(number as u32 + 2)
    }
}
