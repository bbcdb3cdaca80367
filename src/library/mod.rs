//! The library's entry points for whole documents.

mod dataset;
mod diff;
mod format;
mod validate;

use crate::{
    jsonld::{Contexts, Error, Frame, FrameOptions, Json, ReadOptions, Warning, frame_document},
    object, patch,
    rdf::{Budget, Canonical, Hash, Iri},
    syntax::{Format as Syntax, Input, InputError, invalid_literals},
};

pub use diff::{Diff, ObjectChange, diff};
pub use format::Format;
pub use validate::{Shapes, ShapesError};

/// Frames a JSON-LD document with the default options. Both texts must have their contexts inline.
pub fn frame(document: &str, frame: &str) -> Result<Json<'static>, Error> {
    let (read, contexts) = (ReadOptions::default(), Contexts::default());
    let frame = Frame::parse(frame, &read, &contexts)?;
    frame_document(document, &frame, &read, &FrameOptions::default(), &contexts)
}

/// How [`split_document`] reads its text.
#[derive(Clone, Debug)]
pub struct SplitOptions {
    /// The syntax of the text.
    pub format: Format,
    /// The base IRI of the text, and the limits on it.
    pub read: ReadOptions,
    /// The bound on telling look-alike blank nodes apart, whose worst case is exponential.
    pub canonicalization_steps: u64,
}

impl Default for SplitOptions {
    fn default() -> Self {
        Self {
            format: Format::default(),
            read: ReadOptions::default(),
            canonicalization_steps: Budget::DEFAULT_LIMIT,
        }
    }
}

/// A document as objects. Each of its statements is in exactly one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Split {
    /// The objects, sorted by IRI.
    pub objects: Vec<Object>,
    /// What the frame or the document said and the objects do not hold, nodes that the frame missed, and
    /// literals that are not valid for their type.
    pub warnings: Vec<Warning>,
    /// The canonicalization steps that it was allowed.
    steps: u64,
}

/// A set of statements under a persistent IRI.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object(object::Object);

impl Object {
    /// The persistent IRI.
    pub fn iri(&self) -> &Iri {
        &self.0.iri
    }

    /// The statements, as canonical N-Quads (RDFC-1.0).
    pub fn nquads(&self) -> &str {
        self.0.content.as_str()
    }

    pub(crate) fn content(&self) -> &Canonical {
        &self.0.content
    }

    /// The SHA-256 of [`nquads`](Self::nquads).
    pub fn hash(&self) -> Hash {
        self.0.content.hash()
    }
}

/// Why documents were not split or compared. Its text names the cause and the next step.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}")]
pub struct SplitError {
    code: &'static str,
    detail: String,
}

impl SplitError {
    fn of(error: patch::Error) -> Self {
        Self { code: error.code(), detail: error.to_string() }
    }

    /// The stable code that the HTTP API has for the fault, such as `invalid_json`.
    pub fn code(&self) -> &'static str {
        self.code
    }
}

/// Splits a document as a gateway does for an empty dataset.
///
/// ```
/// use framegate::{Contexts, Frame, SplitOptions, split_document};
///
/// let (options, contexts) = (SplitOptions::default(), Contexts::default());
/// let frame = Frame::parse(r#"{"@type": "urn:ex:Pump"}"#, &options.read, &contexts)?;
/// let document = r#"{
///     "@id": "urn:ex:P-101", "@type": "urn:ex:Pump",
///     "urn:ex:nozzle": {"@id": "urn:ex:N1", "urn:ex:size": 150}
/// }"#;
///
/// let split = split_document(document, &frame, &options, &contexts)?;
/// let [pump] = &split.objects[..] else { panic!("the nozzle is a part of the pump") };
/// assert_eq!(pump.iri().as_str(), "urn:ex:P-101");
/// assert_eq!(pump.nquads().lines().count(), 3);
/// println!("{}", pump.hash());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn split_document(
    text: &str,
    frame: &Frame,
    options: &SplitOptions,
    contexts: &Contexts,
) -> Result<Split, SplitError> {
    split_document_as(text, options.format.into(), frame, options, contexts)
}

/// Like [`split_document`], for a text in any [`Syntax`]. The `format` of the options is not used.
///
/// ```
/// use framegate::{Contexts, Frame, SplitOptions, Syntax, split_document_as};
///
/// let (options, contexts) = (SplitOptions::default(), Contexts::default());
/// let frame = Frame::parse("{}", &options.read, &contexts)?;
/// let document = r#"<Pump xmlns="urn:ex:" xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
///     rdf:about="urn:ex:P-101"/>"#;
///
/// let split = split_document_as(document, Syntax::RdfXml, &frame, &options, &contexts)?;
/// assert_eq!(split.objects[0].iri().as_str(), "urn:ex:P-101");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn split_document_as(
    text: &str,
    syntax: Syntax,
    frame: &Frame,
    options: &SplitOptions,
    contexts: &Contexts,
) -> Result<Split, SplitError> {
    let input = Input::read(text, syntax, &options.read, contexts)
        .map_err(|error: InputError| SplitError { code: error.code(), detail: error.to_string() })?;
    Split::of(input, frame, options.canonicalization_steps)
}

impl Split {
    /// Splits a document that has been read, within this many canonicalization `steps`.
    pub(crate) fn of(mut input: Input, frame: &Frame, steps: u64) -> Result<Self, SplitError> {
        let split = object::split(&mut input.dataset, frame, &Default::default(), &Budget::new(steps))
            .map_err(|error| SplitError::of(error.into()))?;
        let mut warnings = frame.warnings().clone();
        warnings.extend(input.warnings);
        warnings.extend(split.warnings);
        let contents = split.objects.iter().map(|object| (&object.iri, &object.content));
        warnings.extend(invalid_literals(&Vec::from_iter(contents)));
        Ok(Self {
            objects: split.objects.into_iter().map(Object).collect(),
            warnings: warnings.into_vec(),
            steps,
        })
    }
}
