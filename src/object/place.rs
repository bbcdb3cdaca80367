//! Rules 1 to 4 and 7: the object that each named node goes to.

use foldhash::{HashMap, HashSet};

use super::anonymous;
use crate::{
    jsonld::{Frame, Matcher},
    rdf::{Dataset, Quad, TermId, Terms},
};

/// Who reaches or owns something. Two are as many as the rules ever count.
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
    /// By term: the object of a named subject, and the roots that reach a blank node.
    pub owners: Vec<Owners>,
    /// The objects that are no roots, and that no root reaches in either walk.
    pub unreached: HashSet<TermId>,
    /// The nodes that are objects only because no one root reaches them (rule 4), sorted.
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
        owners = walk(&matcher, &roots, &is_object);
    }

    // Rule 4. The walk also passes named nodes that are not described; those have no object.
    let mut placed: Vec<_> = owners.clone();
    for node in dataset.quads.iter().flat_map(Quad::nodes).filter(|node| !terms.is_blank(*node)) {
        placed[node.index()] = Owners::None;
    }
    let mut unframed = Vec::new();
    for node in subjects {
        placed[node.index()] = match owners[node.index()] {
            _ if is_object[node.index()] => Owners::One(node),
            Owners::One(root) => Owners::One(root),
            Owners::None | Owners::Many => {
                unframed.push(node);
                Owners::One(node)
            }
        };
    }
    Placement { owners: placed, unreached, unframed }
}

/// The roots that reach each node. All roots walk at once, and a pair of node and pattern is
/// followed again only when its roots go from one to many, so the time is linear.
fn walk(matcher: &Matcher<'_>, roots: &[TermId], is_object: &[bool]) -> Vec<Owners> {
    let mut reached = vec![Owners::None; is_object.len()];
    let mut visited = HashMap::default();
    let mut pending: Vec<_> = roots.iter().map(|root| (*root, matcher.top(), Owners::One(*root))).collect();
    while let Some((node, pattern, from)) = pending.pop() {
        matcher.embeds(node, pattern, |step| {
            if is_object[step.node.index()] {
                return;
            }
            let known: &mut Owners = visited.entry((step.node, step.pattern)).or_default();
            let all = known.and(from);
            if all != *known {
                *known = all;
                reached[step.node.index()] = reached[step.node.index()].and(all);
                pending.push((step.node, step.pattern, all));
            }
        });
    }
    reached
}
