//! Comparing two documents, object by object.

use sophia_api::dataset::SetDataset;

use super::{Split, SplitError, dataset::Statements};
use crate::{
    history::ChangeKind,
    patch::{self, DiffFormat, Identifying, ObjectReport, ValueChange, Wording},
    rdf::{Budget, Iri},
};

/// What differs between two documents.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diff {
    /// Sorted by IRI. A blank node that several objects share shows in each that starts or ceases to point
    /// at it, and an edit of it is one updated object.
    pub objects: Vec<ObjectChange>,
    /// The same as an RDF Patch, which a gateway can apply and undo.
    pub rdf_patch: String,
    removed: Statements,
    added: Statements,
}

impl Diff {
    /// The statements that only the old document has, as a dataset of [`sophia_api`]. A cluster
    /// of blank nodes that changed is removed whole and added whole.
    ///
    /// ```
    /// use framegate::{Contexts, Frame, SplitOptions, diff, split_document};
    /// use sophia_api::prelude::*;
    ///
    /// let (options, contexts) = (SplitOptions::default(), Contexts::default());
    /// let frame = Frame::parse("{}", &options.read, &contexts)?;
    /// let split = |text| split_document(text, &frame, &options, &contexts);
    /// let old = split(r#"{"@id": "urn:ex:P-101", "urn:ex:flow": 120, "urn:ex:head": 45}"#)?;
    /// let new = split(r#"{"@id": "urn:ex:P-101", "urn:ex:flow": 150, "urn:ex:head": 45}"#)?;
    ///
    /// let changed = diff(&old, &new)?;
    /// assert_eq!(changed.removed().quads().count(), 1);
    /// let added = changed.added().quads().next().unwrap()?;
    /// assert_eq!(added.o().lexical_form().unwrap(), "150");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn removed(&self) -> &(impl SetDataset<Error = SplitError> + Send + Sync + use<>) {
        &self.removed
    }

    /// The statements that only the new document has. [`removed`](Self::removed) has an example.
    pub fn added(&self) -> &(impl SetDataset<Error = SplitError> + Send + Sync + use<>) {
        &self.added
    }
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
/// assert_eq!(value.to_string(), r#"flow › value: "120" → "150""#);
/// assert!(changed.rdf_patch.contains(r#"<urn:ex:value> "150""#));
///
/// assert!(diff(&pump("120")?, &pump("120")?)?.objects.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn diff(old: &Split, new: &Split) -> Result<Diff, SplitError> {
    let budget = Budget::new(old.steps.max(new.steps).saturating_mul(4));
    let documents = [old, new].map(|split| split.objects.iter().map(|object| object.0.clone()).collect());
    let work = || {
        let compared = patch::compare(documents, &budget)?;
        let patch = compared.diff(&budget)?;
        let rdf_patch = patch.write(DiffFormat::RdfPatch, &[None, None], &Identifying::default())?.text;
        let objects = compared.reports(Wording::default(), &budget).into_iter();
        let objects = objects.map(|ObjectReport { object, change, values, .. }| ObjectChange {
            object,
            change,
            values,
        });
        // Statements alone cannot say which blank node they are about, so here clusters change whole.
        let whole = if patch.is_narrowed() { &patch.rdf_patch(&[None, None])? } else { &rdf_patch };
        let [removed, added] = ["D ", "A "].map(|operation| Statements::of_rows(whole, operation));
        Ok(Diff { objects: objects.collect(), rdf_patch, removed, added })
    };
    work().map_err(SplitError::of)
}
