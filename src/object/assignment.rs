//! Assigns each statement to an object (rules 5 and 6), given the objects of the named nodes.
//!
//! An object's statements are kept as a few spans of the dataset's statements, and become text later. Only the
//! statements of unusual clusters are copied.

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use rayon::slice::ParallelSliceMut;

use super::{
    anonymous,
    cluster::{Cluster, DisjointSets, clusters, is_pointer},
    expenses::Expenses,
    place::Owners,
};
use crate::rdf::{
    Canonical, Dataset, Hash, Iri, Quad, TermId, Terms, TooComplex,
    vocab::{OWL_ANNOTATED_SOURCE, RDF_SUBJECT},
};

/// A run of consecutive statements that go to one object. Positions past the end of the dataset's statements refer to
/// `Assignment::quads`.
#[derive(Debug)]
struct Span {
    object: TermId,
    quads: Range<u32>,
    /// Their size as text.
    bytes: u32,
}

/// The statements of one object, as a range of the assignment's spans.
#[derive(Clone, Debug)]
pub struct ObjectSpans {
    pub object: TermId,
    spans: Range<u32>,
    /// Their size as text.
    pub bytes: u32,
}

/// The number of some objects, their total size as text, and the size of the largest.
#[derive(Clone, Copy, Default)]
pub struct Size {
    pub objects: usize,
    pub bytes: usize,
    pub largest: usize,
}

/// An unfinished assignment: every statement has its object, except for the clusters that have no single owner.
pub struct PartialAssignment {
    owners: Vec<Owners>,
    assignment: Assignment,
    unowned: Vec<Cluster>,
    with_loose_cluster: HashSet<TermId>,
}

/// Which statements go to which object.
#[derive(Debug, Default)]
pub struct Assignment {
    /// Sorted by object.
    spans: Vec<Span>,
    /// Copies of the statements of the clusters that `assign_plain` left over, with IRIs for the nodes of anonymous
    /// objects.
    quads: Vec<Quad>,
}

/// A finished assignment: every statement has its object.
pub struct CompleteAssignment {
    pub assignment: Assignment,
    /// Sorted by IRI.
    pub by_object: Vec<ObjectSpans>,
    /// The object of each named subject, indexed by term.
    pub owners: Vec<Owners>,
    /// The anonymous objects, those with no statements included.
    pub first_seen: Vec<Iri>,
    /// The objects that own a cluster which no statement points into.
    pub with_loose_cluster: HashSet<TermId>,
}

/// The limits on input keep the statements of a document far below 2^32.
fn narrow(number: usize) -> u32 {
    u32::try_from(number).unwrap_or(u32::MAX)
}

impl Assignment {
    /// The statements of an object, each once.
    pub fn statements(&self, dataset: &Dataset, object_spans: &ObjectSpans) -> Vec<Quad> {
        let spans = &self.spans[object_spans.spans.start as usize..object_spans.spans.end as usize];
        let mut quads = Vec::with_capacity(spans.iter().map(|span| span.quads.len()).sum());
        let mut may_repeat = false;
        for Span { quads: Range { start, end }, .. } in spans {
            let (start, end) = (*start as usize, *end as usize);
            match start.checked_sub(dataset.quads.len()) {
                None => quads.extend_from_slice(&dataset.quads[start..end]),
                Some(own) => {
                    quads.extend_from_slice(&self.quads[own..own + end - start]);
                    may_repeat = true;
                }
            }
        }
        if may_repeat {
            quads.sort_unstable();
            quads.dedup();
        }
        quads
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.spans[..]) + size_of_val(&self.quads[..])
    }

    /// Assigns the statement at `position` to the object. `continue_span` must be false for the first copied statement,
    /// so that no span runs from the dataset's statements into the copies.
    fn give(&mut self, object: TermId, position: usize, bytes: usize, continue_span: bool) {
        let (position, bytes) = (narrow(position), narrow(bytes));
        match self.spans.last_mut() {
            Some(last) if continue_span && last.object == object && last.quads.end == position => {
                last.quads.end += 1;
                last.bytes = last.bytes.saturating_add(bytes);
            }
            _ => self.spans.push(Span { object, quads: position..position.saturating_add(1), bytes }),
        }
    }

    fn give_copy(&mut self, dataset: &Dataset, object: TermId, quad: Quad) {
        let bytes = Canonical::size(&dataset.terms, &[quad]);
        self.give(object, dataset.quads.len() + self.quads.len(), bytes, !self.quads.is_empty());
        self.quads.push(quad);
    }

    fn sort(&mut self) {
        self.spans.par_sort_unstable_by_key(|span| (span.object, span.quads.start));
    }

    /// The spans must be sorted.
    fn by_object(&self) -> impl Iterator<Item = ObjectSpans> {
        let mut end = 0;
        self.spans.chunk_by(|one, other| one.object == other.object).map(move |spans| {
            let start = end;
            end += narrow(spans.len());
            let bytes = spans.iter().map(|span| span.bytes).fold(0, u32::saturating_add);
            ObjectSpans { object: spans[0].object, spans: start..end, bytes }
        })
    }
}

impl PartialAssignment {
    /// Assigns the statements, given the `owners` of each term. A cluster that has no owner goes to `fallback`.
    pub fn begin(dataset: &mut Dataset, owners: Vec<Owners>, fallback: Owners) -> Self {
        let mut rules = Rules { terms: &mut dataset.terms, owners: &owners };
        let (mut assignment, others) = rules.assign_plain(&dataset.quads);
        let (mut unowned, mut with_loose_cluster) = (Vec::new(), HashSet::default());
        for cluster in clusters(&dataset.terms, &others) {
            let mut rules = Rules { terms: &mut dataset.terms, owners: &owners };
            let Owners::One(owner) = rules.owners_of(&cluster).or_else(|| fallback) else {
                unowned.push(cluster);
                continue;
            };
            with_loose_cluster.extend(cluster.pointers.is_empty().then_some(owner));
            for quad in cluster.statements.iter().chain(&cluster.pointers) {
                assignment.give_copy(dataset, owner, *quad);
            }
        }
        assignment.sort();
        Self { owners, assignment, unowned, with_loose_cluster }
    }

    pub fn size(&self, terms: &Terms) -> Size {
        let of_cluster = |cluster: &Cluster| {
            Canonical::size(terms, &cluster.statements) + Canonical::size(terms, &cluster.pointers)
        };
        let sizes = self
            .assignment
            .by_object()
            .map(|object_spans| object_spans.bytes as usize)
            .chain(self.unowned.iter().map(of_cluster));
        sizes.fold(Size::default(), |size, bytes| Size {
            objects: size.objects + 1,
            bytes: size.bytes.saturating_add(bytes),
            largest: size.largest.max(bytes),
        })
    }

    /// Makes an anonymous object of each cluster that has no single owner (rule 6). A new anonymous object gets none of
    /// the IRIs that are `taken`.
    pub fn finish(
        self,
        dataset: &mut Dataset,
        taken: &[Iri],
        expenses: &mut Expenses<'_>,
    ) -> Result<CompleteAssignment, TooComplex> {
        let Self { owners, mut assignment, unowned, with_loose_cluster } = self;
        let (taken, mut twins) = (HashSet::from_iter(taken), HashMap::<Hash, usize>::default());
        let mut first_seen = Vec::with_capacity(unowned.len());
        for cluster in unowned {
            let ((whole, labels), steps) = expenses
                .measure(|budget| Canonical::with_labels(&dataset.terms, &cluster.with_pointers(), budget))?;
            let twin = twins.entry(whole.hash()).or_default();
            let iri = loop {
                *twin += 1;
                let iri = anonymous::object_iri(whole.hash(), *twin);
                if !taken.contains(&iri) {
                    break iri;
                }
            };
            expenses.charge(&iri, whole.hash(), steps)?;
            let name = |quad: &Quad| {
                (quad.object, dataset.terms.iri(&anonymous::node_iri(&iri, labels[&quad.object])))
            };
            let named: HashMap<_, _> = cluster.pointers.iter().map(name).collect();
            let rename = |quad: &Quad| quad.map_nodes(|node| named.get(&node).copied().unwrap_or(node));
            for pointer in cluster.pointers.iter().map(rename) {
                let object = Rules { terms: &mut dataset.terms, owners: &owners }.object_by_subject(&pointer);
                assignment.give_copy(dataset, object, pointer);
            }
            let object = dataset.terms.iri(&iri);
            cluster.statements.iter().for_each(|quad| assignment.give_copy(dataset, object, rename(quad)));
            first_seen.push(iri);
        }
        if !first_seen.is_empty() {
            assignment.sort();
        }
        let (mut by_object, terms) = (Vec::from_iter(assignment.by_object()), &dataset.terms);
        by_object.par_sort_unstable_by_key(|object_spans| terms.as_iri(object_spans.object));
        Ok(CompleteAssignment { assignment, by_object, owners, first_seen, with_loose_cluster })
    }
}

/// Finds the owner of a statement or a cluster.
struct Rules<'a> {
    terms: &'a mut Terms,
    owners: &'a [Owners],
}

impl Rules<'_> {
    /// Assigns the statements that have no blank node, and the clusters that exactly one object points into. That is
    /// nearly everything. Also returns the statements of the remaining clusters.
    fn assign_plain(&mut self, quads: &[Quad]) -> (Assignment, Vec<Quad>) {
        let first_blank = |terms: &Terms, quad: &Quad| quad.nodes().find(|node| terms.is_blank(*node));
        let mut sets = DisjointSets::of_clusters(self.terms, quads);
        // The objects that point into each cluster, indexed by the node that represents the cluster.
        let mut pointing = vec![Owners::None; self.owners.len()];
        for quad in quads {
            if self.terms.is_blank(quad.object) && is_pointer(self.terms, quad) {
                let known = &mut pointing[sets.find(quad.object).index()];
                *known = known.and(self.owner_by_subject(quad));
            }
        }
        let (mut assignment, mut others) = (Assignment::default(), Vec::new());
        for (position, quad) in quads.iter().enumerate() {
            let object = match first_blank(self.terms, quad).map(|node| pointing[sets.find(node).index()]) {
                None => self.object_by_subject(quad),
                // Rule 5.
                Some(Owners::One(owner)) => owner,
                Some(Owners::None | Owners::Many) => {
                    others.push(*quad);
                    continue;
                }
            };
            assignment.give(object, position, Canonical::size(self.terms, &[*quad]), true);
        }
        (assignment, others)
    }

    /// The anonymous object that a generated IRI belongs to. A document has such IRIs if it was read from the gateway.
    fn anonymous_owner(&mut self, node: TermId) -> Owners {
        let object = self.terms.as_iri(node).and_then(anonymous::object_of).map(str::to_owned);
        object.map_or(Owners::None, |object| Owners::One(self.terms.iri(&object)))
    }

    /// The owner of a statement whose subject and graph name are not blank.
    fn owner_by_subject(&mut self, quad: &Quad) -> Owners {
        quad.graph
            .map_or(Owners::None, |graph| self.anonymous_owner(graph))
            .or_else(|| self.owners[quad.subject.index()])
            .or_else(|| self.anonymous_owner(quad.subject))
    }

    fn object_by_subject(&mut self, quad: &Quad) -> TermId {
        match self.owner_by_subject(quad) {
            Owners::One(owner) => owner,
            Owners::None | Owners::Many => quad.subject,
        }
    }

    fn owners_of(&mut self, cluster: &Cluster) -> Owners {
        let nodes = || cluster.statements.iter().flat_map(Quad::nodes);
        let pointing: Owners = cluster.pointers.iter().map(|quad| self.owner_by_subject(quad)).collect();
        pointing
            .or_else(|| cluster.statements.iter().map(|quad| self.annotated_owner(quad)).collect())
            .or_else(|| {
                nodes()
                    .filter(|node| self.terms.is_blank(*node))
                    .map(|node| self.owners[node.index()])
                    .collect()
            })
            .or_else(|| nodes().map(|node| self.anonymous_owner(node)).collect())
    }

    fn annotated_owner(&self, quad: &Quad) -> Owners {
        let annotates = matches!(self.terms.as_iri(quad.predicate), Some(RDF_SUBJECT | OWL_ANNOTATED_SOURCE));
        if annotates && !self.terms.is_blank(quad.object) {
            self.owners[quad.object.index()]
        } else {
            Owners::None
        }
    }
}
