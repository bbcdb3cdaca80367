//! Comparing two documents, object by object.

use super::{Split, SplitError};
use crate::{
    history::ChangeKind,
    patch::{self, DiffFormat, Identifying, ObjectReport, ValueChange},
    rdf::{Budget, Iri},
};

/// What differs between two documents.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diff {
    /// Sorted by IRI. Blank nodes that several objects share show in each of them.
    pub objects: Vec<ObjectChange>,
    /// The same as an RDF Patch, which a gateway can apply and undo.
    pub rdf_patch: String,
}

/// An object that was created, updated or deleted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ObjectChange {
    /// Its persistent IRI.
    pub object: Iri,
    /// What happened to it.
    pub change: ChangeKind,
    /// What it lost and gained.
    pub values: Vec<ValueChange>,
}

/// Compares two documents that were split by the same frame. Blank nodes are matched by what they say,
/// and not by their labels.
///
/// ```
/// use framegate::{ChangeKind, Contexts, Frame, SplitOptions, diff, split_document};
///
/// let (options, contexts) = (SplitOptions::default(), Contexts::default());
/// let frame = Frame::parse("{}", &options.read, &contexts)?;
/// let pump = |flow: &str| {
///     let text = r#"{"@id": "urn:ex:P-101", "urn:ex:flow": {"urn:ex:value": "FLOW", "urn:ex:unit": "m3/h"}}"#;
///     split_document(&text.replace("FLOW", flow), &frame, &options, &contexts)
/// };
///
/// let changed = diff(&pump("120")?, &pump("150")?)?;
/// let [object] = &changed.objects[..] else { panic!("one object changed") };
/// assert_eq!((object.object.as_str(), object.change), ("urn:ex:P-101", ChangeKind::Updated));
/// let [value] = &object.values[..] else { panic!("the unit is the same") };
/// assert_eq!([&value.old[0], &value.new[0]], [r#""120""#, r#""150""#]);
/// assert!(changed.rdf_patch.contains(r#"<urn:ex:value> "150""#));
///
/// assert!(diff(&pump("120")?, &pump("120")?)?.objects.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn diff(old: &Split, new: &Split) -> Result<Diff, SplitError> {
    let budget = Budget::new(old.steps.max(new.steps).saturating_mul(4));
    let documents = [old, new].map(|split| split.objects.iter().map(|object| object.0.clone()).collect());
    let (revisions, background) = patch::compare(documents);
    let work = || {
        let patch = patch::Diff::new(&revisions, &background.contents, &budget)?;
        let rdf_patch = patch.write(DiffFormat::RdfPatch, &[None, None], &Identifying::default())?.text;
        let objects = patch::report_all(revisions, &background.anonymous, &budget)?.into_iter();
        let objects =
            objects.map(|ObjectReport { object, change, values }| ObjectChange { object, change, values });
        Ok(Diff { objects: objects.collect(), rdf_patch })
    };
    work().map_err(SplitError::of)
}
