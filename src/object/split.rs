//! Splits statements into objects, and makes the text of each.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{
    anonymous,
    assignment::{Assignment, CompleteAssignment, ObjectSpans, PartialAssignment, Size},
    expenses::Expenses,
    place::{Owners, is_placed, place},
    unframed::warn_unframed,
};
use crate::{
    jsonld::{Frame, WarningCode, Warnings},
    rdf::{Budget, Canonical, Dataset, Iri, Reservation, TermId, Terms, TooComplex, map_in_parallel},
};

/// A set of statements under a persistent IRI.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    pub iri: Iri,
    pub content: Canonical,
}

/// The objects that a document was split into, and what the split found out on the way.
#[derive(Clone, Default)]
pub struct Split {
    /// Sorted by IRI.
    pub objects: Vec<Object>,
    /// The named objects that are no roots and that no root reaches.
    pub unreached: HashSet<TermId>,
    /// The nodes that are objects only because the frame has no place for them.
    pub unframed: Vec<TermId>,
    /// The anonymous objects that the split has named by their hash, those with no statements included.
    pub first_seen: Vec<Iri>,
    pub warnings: Warnings,
    /// The memory that is reserved for the objects.
    pub memory: Option<Arc<Reservation>>,
}

impl Split {
    pub fn find(&self, object: &str) -> Option<&Object> {
        Some(&self.objects[self.objects.binary_search_by(|one| one.iri.as_str().cmp(object)).ok()?])
    }

    /// Adds the objects that `Recognition::close` returned. `new` are the anonymous objects that it did not recognise,
    /// by their IRIs before they were `renamed`.
    pub fn replace(&mut self, closed: Vec<Object>, new: Vec<Iri>, renamed: &HashMap<Iri, Iri>) {
        self.objects.extend(closed);
        self.objects.sort_unstable_by(|one, other| one.iri.cmp(&other.iri));
        self.first_seen = new.into_iter().map(|name| renamed.get(&name).cloned().unwrap_or(name)).collect();
    }

    /// The warnings about the objects that are `wanted`. `dataset` and `frame` are those that were split.
    pub fn warnings_about(
        &self,
        dataset: &Dataset,
        frame: &Frame,
        wanted: impl Fn(&str) -> bool,
    ) -> Warnings {
        let mut warnings = Warnings::default();
        let is_wanted = |node: &TermId| dataset.terms.as_iri(*node).is_some_and(&wanted);
        warn_unframed(
            dataset,
            frame,
            &Vec::from_iter(self.unframed.iter().copied().filter(is_wanted)),
            &mut warnings,
        );
        for object in self.first_seen.iter().filter(|iri| wanted(iri)).filter_map(|iri| self.find(iri)) {
            warn_anonymous(object, &mut warnings);
        }
        warnings
    }
}

/// Splits a normalized dataset by the frame. The nodes in `standing` are objects already (rule 7).
/// The dataset gains terms, and its statements stay as they are.
pub fn split(
    dataset: &mut Dataset,
    frame: &Frame,
    standing: &HashSet<TermId>,
    budget: &Budget,
) -> Result<Split, TooComplex> {
    let (partial, rest) = begin(dataset, frame, standing);
    let split = assemble(dataset, partial, rest, &[], &mut Expenses::new(budget))?;
    Ok(Split { warnings: split.warnings_about(dataset, frame, |_| true), ..split })
}

/// Places the named nodes and assigns the statements. The split that this gives has no objects yet.
pub(super) fn begin(
    dataset: &mut Dataset,
    frame: &Frame,
    standing: &HashSet<TermId>,
) -> (PartialAssignment, Split) {
    let placement = place(dataset, frame, standing);
    let partial = PartialAssignment::begin(dataset, placement.owners, Owners::None);
    (partial, Split { unreached: placement.unreached, unframed: placement.unframed, ..Split::default() })
}

/// Splits one object without a frame: each named node goes to the object that `destination`
/// gives, or stays. Clusters follow their nodes.
pub fn regroup(
    object: &Object,
    destination: impl Fn(&str) -> Option<Iri>,
    budget: &Budget,
) -> Result<Vec<Object>, TooComplex> {
    let mut dataset = object.content.to_dataset();
    let home = dataset.terms.iri(&object.iri);
    let mut owners = vec![Owners::None; dataset.terms.bound()];
    for quad in &dataset.quads {
        if owners[quad.subject.index()] == Owners::None && is_placed(&dataset.terms, quad) {
            let to = dataset.terms.as_iri(quad.subject).and_then(&destination);
            owners[quad.subject.index()] = Owners::One(to.map_or(home, |to| dataset.terms.iri(&to)));
        }
    }
    let partial = PartialAssignment::begin(&mut dataset, owners, Owners::One(home));
    Ok(assemble(&mut dataset, partial, Split::default(), &[], &mut Expenses::new(budget))?.objects)
}

/// Completes `split` with its objects. A new anonymous object gets none of the IRIs that are `taken`.
pub(super) fn assemble(
    dataset: &mut Dataset,
    partial: PartialAssignment,
    split: Split,
    taken: &[Iri],
    expenses: &mut Expenses<'_>,
) -> Result<Split, TooComplex> {
    let CompleteAssignment { assignment, by_object, first_seen, .. } =
        partial.finish(dataset, taken, expenses)?;
    let objects = canonicalize(dataset, &assignment, &by_object, expenses, |object, _| object)?;
    Ok(Split { objects, first_seen, ..split })
}

/// Canonicalizes the statements of each object. `keep` gets the object and the labels of its blank nodes, and
/// its results are returned.
pub(super) fn canonicalize<Kept: Send>(
    dataset: &Dataset,
    assignment: &Assignment,
    by_object: &[ObjectSpans],
    expenses: &mut Expenses<'_>,
    keep: impl Fn(Object, HashMap<TermId, u32>) -> Kept + Sync,
) -> Result<Vec<Kept>, TooComplex> {
    let make = |object_spans: &ObjectSpans, budget: &Budget| {
        let (content, labels) =
            Canonical::with_labels(&dataset.terms, &assignment.statements(dataset, object_spans), budget)?;
        Ok::<_, TooComplex>((Object { iri: name(&dataset.terms, object_spans.object), content }, labels))
    };
    // Most objects need no step of the budget, and are made in parallel. The others spend the budget one after another,
    // so that whether a document is refused does not depend on timing.
    let free = map_in_parallel(by_object, |object_spans| {
        make(object_spans, &Budget::new(0)).ok().map(|(object, labels)| keep(object, labels))
    });
    let mut pay = |object_spans| {
        let ((object, labels), steps) = expenses.measure(|budget| make(object_spans, budget))?;
        expenses.charge(&object.iri, object.content.hash(), steps)?;
        Ok(keep(object, labels))
    };
    by_object
        .iter()
        .zip(free)
        .map(|(object_spans, free)| free.map_or_else(|| pay(object_spans), Ok))
        .collect()
}

impl Size {
    /// The memory that making one object's text takes, with its statements and the work on its blank nodes.
    pub(super) fn working_memory(self) -> usize {
        self.largest.saturating_mul(4)
    }

    /// The memory that the objects take while they are made, and afterwards.
    pub(super) fn memory(self) -> usize {
        (self.objects * 256).saturating_add(self.bytes).saturating_add(self.working_memory())
    }
}

fn name(terms: &Terms, object: TermId) -> Iri {
    Iri::checked(terms.as_iri(object).unwrap_or_default())
}

fn warn_anonymous(Object { iri, content }: &Object, warnings: &mut Warnings) {
    let (why, limit) = match anonymous::has_referrers(iri, content) {
        true => ("several objects share", "are recognised by their referrers"),
        false => (
            "belong to no named node",
            "an edit replaces only in mode complete or in a whole export, and otherwise leaves beside the edited copy",
        ),
    };
    warnings.add(WarningCode::AnonymousObject, why, || {
        format!(
            "blank nodes that {why} are stored as anonymous objects such as <{iri}>, which {limit}; to be sure of \
             their identity, give them an @id, or give the dataset a key for their type"
        )
    });
}
