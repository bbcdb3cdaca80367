//! A split of a large document that keeps only each object's hash.
//!
//! Objects as text are several times the size of the interned statements that they are made of. So a listing makes
//! the text of an object again when it is needed, which costs little once the labels of its blank nodes are known.

use foldhash::HashSet;

use super::{
    Object, Split, anonymous,
    assignment::{Assignment, CompleteAssignment, ObjectSpans, PartialAssignment},
    expenses::Expenses,
    nodes,
    place::{Owners, is_placed},
    split::{assemble, begin, canonicalize},
};
use crate::{
    jsonld::Frame,
    rdf::{Canonical, Dataset, Hash, Iri, NoMemory, Reservation, TermId, TooComplex, map_in_parallel},
};

/// How many objects are in memory as text at once.
#[derive(Clone, Copy, Debug)]
pub struct BatchSize {
    pub objects: usize,
    /// A batch ends with the object that takes its text to this size.
    pub bytes: usize,
}

impl BatchSize {
    pub const USUAL: Self = Self { objects: 2_000, bytes: 4 << 20 };
    pub const UNLIMITED: Self = Self { objects: usize::MAX, bytes: usize::MAX };

    pub fn is_reached_by(self, objects: usize, bytes: usize) -> bool {
        objects >= self.objects || bytes >= self.bytes
    }

    /// Cuts a list into batches, given the size of each item as text.
    pub fn batches<T>(self, mut items: &[T], bytes_of: impl Fn(&T) -> usize) -> impl Iterator<Item = &[T]> {
        std::iter::from_fn(move || {
            let mut bytes = 0_usize;
            let last = items.iter().zip(1..).position(|(item, objects)| {
                bytes = bytes.saturating_add(bytes_of(item));
                self.is_reached_by(objects, bytes)
            });
            items.split_off(..last.map_or(items.len(), |last| last + 1)).filter(|batch| !batch.is_empty())
        })
    }
}

/// One object of a [`Listing`].
pub struct Listed {
    pub iri: Iri,
    pub hash: Hash,
    object_spans: ObjectSpans,
    has_parts: bool,
    pub has_blank_nodes: bool,
    /// Whether it is an anonymous object, or has the node of one.
    pub involves_anonymous: bool,
    /// See [`has_loose_cluster`](super::has_loose_cluster).
    pub has_loose_cluster: bool,
}

impl Listed {
    /// Its size as text.
    pub fn bytes(&self) -> usize {
        self.object_spans.bytes as usize
    }

    pub fn term(&self) -> TermId {
        self.object_spans.object
    }
}

/// The objects of a large document, without their text. Methods that take a dataset need the one that was split.
pub struct Listing {
    /// Sorted by IRI. An object's index here is its position.
    pub objects: Vec<Listed>,
    pub batch: BatchSize,
    assignment: Assignment,
    /// Indexed by term. For a blank node it is the canonical label, and for a named node the position of its object
    /// plus one.
    by_term: Vec<u32>,
    memory: Reservation,
}

/// Splits a normalized dataset by the frame, and reserves the memory for that. The nodes in `standing` are objects
/// already (rule 7). If the objects do not fit in one `batch`, they are returned in a listing, and the split has none.
/// The split has no warnings; see [`Split::warnings_about`].
pub fn split_or_list<Error: From<TooComplex> + From<NoMemory>>(
    dataset: &mut Dataset,
    (frame, standing): (&Frame, &HashSet<TermId>),
    batch: BatchSize,
    expenses: &mut Expenses<'_>,
) -> Result<(Split, Option<Listing>), Error> {
    let _tables = Reservation::of(dataset.terms.bound() * TABLE_BYTES_PER_TERM)?;
    let (partial, split) = begin(dataset, frame, standing);
    let size = partial.size(&dataset.terms);
    if size.objects <= batch.objects && size.bytes <= batch.bytes {
        let memory = Some(Reservation::of(size.memory())?.into());
        return Ok((assemble(dataset, partial, Split { memory, ..split }, &[], expenses)?, None));
    }
    let _working = Reservation::of(size.working_memory())?;
    let memory = Reservation::of(size.objects * LISTED_BYTES + dataset.terms.bound() * size_of::<u32>())?;
    let (mut listing, first_seen) = Listing::of(dataset, partial, batch, memory, expenses)?;
    listing.memory.grow(listing.assignment.heap_bytes())?;
    Ok((Split { first_seen, ..split }, Some(listing)))
}

/// The most memory, for each term, that placing the nodes and assigning the statements take.
const TABLE_BYTES_PER_TERM: usize = 24;
/// The memory for one listed object, with an IRI of the usual length.
const LISTED_BYTES: usize = size_of::<Listed>() + 80;

impl Listing {
    /// Makes the listing, and also returns the IRIs of its anonymous objects.
    fn of(
        dataset: &mut Dataset,
        partial: PartialAssignment,
        batch: BatchSize,
        memory: Reservation,
        expenses: &mut Expenses<'_>,
    ) -> Result<(Self, Vec<Iri>), TooComplex> {
        let CompleteAssignment { assignment, by_object, owners, first_seen, with_loose_cluster } =
            partial.finish(dataset, &[], expenses)?;
        let mut by_term = positions(dataset, &by_object, owners);
        let mut objects = Vec::with_capacity(by_object.len());
        for by_object in by_object.chunks(batch.objects.saturating_mul(8)) {
            let outlines = canonicalize(
                dataset,
                &assignment,
                by_object,
                expenses,
                |Object { iri, content }, labels| {
                    let has_parts = nodes(&content).iter().any(|node| **node != *iri);
                    let involves_anonymous =
                        anonymous::is_anonymous(&iri) || anonymous::mentions_any(&content);
                    (iri, content.hash(), has_parts, involves_anonymous, labels)
                },
            )?;
            for (object_spans, (iri, hash, has_parts, involves_anonymous, labels)) in
                by_object.iter().zip(outlines)
            {
                objects.push(Listed {
                    iri,
                    hash,
                    object_spans: object_spans.clone(),
                    has_parts,
                    has_blank_nodes: !labels.is_empty(),
                    involves_anonymous,
                    has_loose_cluster: with_loose_cluster.contains(&object_spans.object),
                });
                labels.into_iter().for_each(|(node, label)| by_term[node.index()] = label);
            }
        }
        Ok((Self { objects, batch, assignment, by_term, memory }, first_seen))
    }

    /// The position of the object that holds a named node, or that has this IRI.
    pub fn holder(&self, dataset: &Dataset, node: &str) -> Option<usize> {
        self.holder_of_term(dataset.terms.find_iri(node)?)
    }

    /// Like `holder`, for a term that must be an IRI.
    pub fn holder_of_term(&self, node: TermId) -> Option<usize> {
        (*self.by_term.get(node.index())? as usize).checked_sub(1)
    }

    pub fn position(&self, dataset: &Dataset, object: &str) -> Option<usize> {
        self.holder(dataset, object).filter(|position| *self.objects[*position].iri == *object)
    }

    /// The parts of the object at a position.
    pub fn parts<'d>(&self, dataset: &'d Dataset, position: usize) -> Vec<&'d str> {
        let Listed { object_spans, has_parts: true, .. } = &self.objects[position] else { return Vec::new() };
        let quads = self.assignment.statements(dataset, object_spans);
        let described = quads.iter().filter(|quad| is_placed(&dataset.terms, quad)).map(|quad| quad.subject);
        let mut parts: Vec<_> = described.filter(|node| *node != object_spans.object).collect();
        parts.dedup();
        parts.into_iter().filter_map(|node| dataset.terms.as_iri(node)).collect()
    }

    /// The objects at these positions, with their statements, and the memory that is reserved for them.
    pub fn make(
        &self,
        dataset: &Dataset,
        positions: &[usize],
    ) -> Result<(Vec<Object>, Reservation), NoMemory> {
        let sizes = || positions.iter().map(|position| self.objects[*position].bytes());
        let memory = Reservation::of(sizes().sum::<usize>() + positions.len() * size_of::<Object>())?;
        let _working = Reservation::of(sizes().max().unwrap_or_default() * 2)?;
        let objects = map_in_parallel(positions, |position| {
            let Listed { iri, hash, object_spans, .. } = &self.objects[*position];
            let (quads, label) = (self.assignment.statements(dataset, object_spans), |node: TermId| {
                self.by_term[node.index()]
            });
            Object { iri: iri.clone(), content: Canonical::again(&dataset.terms, &quads, label, *hash) }
        });
        Ok((objects, memory))
    }
}

/// By term, one more than the position of the object that has it as its IRI or as a part, and 0 for any other.
fn positions(dataset: &Dataset, by_object: &[ObjectSpans], owners: Vec<Owners>) -> Vec<u32> {
    let mut by_term = vec![0; dataset.terms.bound()];
    by_object
        .iter()
        .zip(1..)
        .for_each(|(object_spans, position)| by_term[object_spans.object.index()] = position);
    for node in dataset.quads.iter().map(|quad| quad.subject).filter(|node| !dataset.terms.is_blank(*node)) {
        if let Owners::One(object) = owners[node.index()] {
            by_term[node.index()] = by_term[object.index()];
        }
    }
    by_term
}
