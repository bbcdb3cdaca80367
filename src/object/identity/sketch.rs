//! Sketches: hashes that describe a blank node or a cluster, whatever its labels are.
//!
//! A sketch only suggests a pair. Nothing that is stored depends on its hashes being free of collisions.

use std::hash::{BuildHasher, Hash};

use foldhash::{HashMap, quality::FixedState};

use crate::{
    object::Cluster,
    rdf::{Quad, TermId, Terms, vocab::RDF_TYPE},
};

/// A node's form takes in the statements that are up to this many steps away.
const STEPS: usize = 4;

/// The hash of one feature of a node or cluster. Marks can be compared only if they were made over the same [`Terms`].
pub type Mark = u64;

pub fn mark(value: impl Hash) -> Mark {
    FixedState::default().hash_one(value)
}

#[derive(Clone, Default)]
pub struct Sketch {
    /// The same for nodes or clusters with the same statements.
    pub form: Mark,
    /// A mark of the subject, property and graph of each statement that points at the node or cluster. Sorted.
    pub pointers: Vec<Mark>,
    /// Each property with a value that is not blank. Sorted.
    pub values: Vec<Mark>,
    /// The same for clusters that have the same types and properties.
    pub outline: Mark,
}

/// How many marks two sorted lists share.
pub fn overlap(one: &[Mark], other: &[Mark]) -> usize {
    let (short, long) = if one.len() < other.len() { (one, other) } else { (other, one) };
    short.iter().filter(|mark| long.binary_search(mark).is_ok()).count()
}

fn sorted(marks: impl IntoIterator<Item = Mark>) -> Vec<Mark> {
    let mut marks = Vec::from_iter(marks);
    marks.sort_unstable();
    marks.dedup();
    marks
}

pub fn pointer_mark(quad: &Quad) -> Mark {
    mark((quad.subject, quad.predicate, quad.graph))
}

fn value_mark(terms: &Terms, quad: &Quad) -> Option<Mark> {
    (!terms.is_blank(quad.object)).then(|| mark((quad.predicate, quad.object)))
}

/// The form of each blank node in the statements, by colour refinement.
fn forms(terms: &Terms, statements: &[Quad]) -> HashMap<TermId, Mark> {
    let mut forms = HashMap::<TermId, Mark>::default();
    for _ in 0..STEPS {
        let mut next = HashMap::<TermId, Mark>::default();
        for quad in statements {
            let term = |node: TermId| match terms.is_blank(node) {
                true => Err(forms.get(&node)),
                false => Ok(node),
            };
            let statement =
                mark((term(quad.subject), quad.predicate, term(quad.object), quad.graph.map(term)));
            for (position, node) in quad.nodes().enumerate().filter(|(_, node)| terms.is_blank(*node)) {
                let form = next.entry(node).or_default();
                *form = form.wrapping_add(mark((statement, position)));
            }
        }
        forms = next;
    }
    forms
}

impl Sketch {
    pub fn of_cluster(terms: &Terms, Cluster { statements, pointers }: &Cluster) -> Self {
        let heading = |quad: &Quad| {
            let is_type = terms.as_iri(quad.predicate) == Some(RDF_TYPE) && !terms.is_blank(quad.object);
            mark((quad.predicate, is_type.then_some(quad.object)))
        };
        Self {
            form: forms(terms, statements).values().map(mark).fold(0, Mark::wrapping_add),
            pointers: sorted(pointers.iter().map(pointer_mark)),
            values: sorted(statements.iter().filter_map(|quad| value_mark(terms, quad))),
            outline: mark(sorted(statements.iter().map(heading))),
        }
    }

    /// The sketch of each blank node of the cluster, in the order of the nodes.
    pub fn of_nodes(terms: &Terms, Cluster { statements, pointers }: &Cluster) -> Vec<(TermId, Self)> {
        let of_form = |(node, form)| (node, Self { form, ..Self::default() });
        let mut nodes: HashMap<_, _> = forms(terms, statements).into_iter().map(of_form).collect();
        for quad in statements.iter().filter(|quad| terms.is_blank(quad.subject)) {
            nodes.entry(quad.subject).or_default().values.extend(value_mark(terms, quad));
        }
        for quad in pointers {
            nodes.entry(quad.object).or_default().pointers.push(pointer_mark(quad));
        }
        let tidy = |(node, sketch): (TermId, Self)| {
            (node, Self { pointers: sorted(sketch.pointers), values: sorted(sketch.values), ..sketch })
        };
        let mut nodes: Vec<_> = nodes.into_iter().map(tidy).collect();
        nodes.sort_unstable_by_key(|(node, _)| *node);
        nodes
    }

    /// Mixes `group` into the form and the values, so that the sketch matches only sketches of the same group.
    pub fn within(self, group: TermId) -> Self {
        let values = sorted(self.values.into_iter().map(|value| mark((group, value))));
        Self { form: mark((group, self.form)), values, ..self }
    }

    /// The share of their values that two sketches have in common, in millionths. `None` if that is less than half
    /// of the values of the smaller one.
    pub fn likeness(&self, other: &Self) -> Option<usize> {
        let (shared, sizes) = (overlap(&self.values, &other.values), [self.values.len(), other.values.len()]);
        (shared > 0 && 2 * shared >= sizes[0].min(sizes[1]))
            .then(|| shared.saturating_mul(1_000_000) / (sizes[0] + sizes[1] - shared))
    }
}
