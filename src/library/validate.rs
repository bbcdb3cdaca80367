//! Validating a document against SHACL shapes.

use std::sync::Arc;

use crate::{
    jsonld::{Contexts, Frame, ReadOptions},
    patch::Wording,
    shapes::{self, Data, ValidationResult, Whole},
    syntax::{Format as Syntax, Input, InputError},
};

/// Shapes of SHACL Core. They are read once, and can be shared between threads.
///
/// ```
/// use framegate::{Contexts, ReadOptions, Shapes, Syntax};
///
/// let (read, contexts) = (ReadOptions::default(), Contexts::default());
/// let shapes = "@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix : <urn:ex:> .
///     :PumpShape sh:targetClass :Pump ; sh:property [ sh:path :label ; sh:minCount 1 ] .";
/// let shapes = Shapes::parse(shapes, Syntax::Turtle, &read, &contexts)?;
///
/// let document = r#"{"@context": {"@vocab": "urn:ex:"}, "@id": "urn:ex:P-101", "@type": "Pump"}"#;
/// let results = shapes.validate(document, Syntax::JsonLd, &read, &contexts)?;
/// assert_eq!(results[0].message, "label must have at least 1 value.");
/// # Ok::<(), framegate::ShapesError>(())
/// ```
#[derive(Clone)]
pub struct Shapes(Arc<shapes::Shapes>);

impl std::fmt::Debug for Shapes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} shapes", self.0.count())
    }
}

/// Why shapes were not read, or a document was not validated. Its text names the cause and the next step.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}")]
pub struct ShapesError {
    code: &'static str,
    detail: String,
}

impl ShapesError {
    fn of(error: shapes::Error) -> Self {
        Self { code: error.code(), detail: error.to_string() }
    }

    fn of_input(error: InputError) -> Self {
        Self { code: error.code(), detail: error.to_string() }
    }

    /// The stable code that the HTTP API has for the fault, such as `unsupported_shapes`.
    pub fn code(&self) -> &'static str {
        self.code
    }
}

impl Shapes {
    /// Reads shapes, which may have their ontology with them. What would not be checked, such as `sh:sparql`, is an error.
    pub fn parse(
        text: &str,
        syntax: Syntax,
        options: &ReadOptions,
        contexts: &Contexts,
    ) -> Result<Self, ShapesError> {
        Self::of(Input::read(text, syntax, options, contexts).map_err(ShapesError::of_input)?, false)
    }

    pub(crate) fn of(input: Input, skips_unsupported: bool) -> Result<Self, ShapesError> {
        let shapes = shapes::Shapes::of_input(input, skips_unsupported).map_err(ShapesError::of)?;
        Ok(Self(shapes.into()))
    }

    pub(crate) fn skipped(&self) -> &[String] {
        &self.0.skipped
    }

    /// The ways in which a document does not fit. It conforms if there are none. All its graphs count as one.
    pub fn validate(
        &self,
        text: &str,
        syntax: Syntax,
        options: &ReadOptions,
        contexts: &Contexts,
    ) -> Result<Vec<ValidationResult>, ShapesError> {
        let input = Input::read(text, syntax, options, contexts).map_err(ShapesError::of_input)?;
        self.validate_input(&input, Wording::default(), options, contexts)
    }

    /// Where the `wording` has no term, the document's own context or prefixes give one.
    pub(crate) fn validate_input(
        &self,
        input: &Input,
        mut wording: Wording,
        options: &ReadOptions,
        contexts: &Contexts,
    ) -> Result<Vec<ValidationResult>, ShapesError> {
        if input.dataset.quads.is_empty() {
            return Err(ShapesError { code: "no_statements", detail: input.emptiness.to_string() });
        }
        let own =
            input.context.as_ref().map_or("{}".to_owned(), |context| format!(r#"{{"@context": {context}}}"#));
        if let Ok(own) = Frame::parse(&own, options, contexts) {
            wording.learn_terms(&own, contexts, input.prefixes.iter());
        }
        let data = Data::of_document(self.0.clone(), &input.dataset);
        data.and_then(|data| data.validate(true, &mut Whole, &|iri| wording.term(iri)))
            .map_err(ShapesError::of)
    }
}
