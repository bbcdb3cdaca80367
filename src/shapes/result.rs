//! The results of validation, and the standard report of them.

use std::fmt::{self, Write};

use serde::{Deserialize, Serialize};

use super::SH;
use crate::object::anonymous;
use crate::rdf::{
    Iri,
    vocab::{RDF_TYPE, XSD_BOOLEAN},
};

/// How serious a result is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// `sh:Violation`, which is the default.
    Violation,
    /// `sh:Warning`, or a severity of the shapes' own.
    Warning,
    /// `sh:Info`.
    Info,
}

/// One way in which data does not fit its shapes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct ValidationResult {
    /// The object that has the focus node. In a document, it is the nearest node with an IRI.
    pub object: Option<Iri>,
    /// The node that was checked: an IRI, the text of a literal, or `_:` and a label.
    pub focus_node: String,
    /// The property, or a path as in SPARQL.
    pub path: Option<String>,
    /// The value at fault, written like the focus node.
    pub value: Option<String>,
    /// The shape's `sh:message`, or else a sentence that says what was expected.
    pub message: String,
    /// How serious it is.
    pub severity: Severity,
    /// The IRI of the constraint component, such as `sh:MinCountConstraintComponent`.
    pub constraint: Iri,
    /// The shape that has the constraint, if that has an IRI.
    pub shape: Option<Iri>,
    #[serde(skip)]
    pub(crate) details: Details,
}

/// What the gateway needs to know of a result beyond its public fields.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Details {
    /// The result's statements in the standard report, as N-Triples. NUL stands for the label of the result's blank
    /// node.
    pub(super) statements: String,
    /// The properties that its verdict depends on.
    pub properties: Vec<Iri>,
    /// Whether the value at fault is the focus node or one of its direct values, and the focus node is in the same
    /// object as the target that was being checked.
    pub is_direct: bool,
}

impl ValidationResult {
    pub(super) fn heap_bytes(&self) -> usize {
        size_of::<Self>() + 3 * self.details.statements.len() + 100 * self.details.properties.len()
    }
}

/// The object, and the message.
impl fmt::Display for ValidationResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.object.as_deref() {
            Some(object) if object == self.focus_node => write!(f, "<{object}>")?,
            Some(object) if anonymous::is_anonymous(object) => write!(f, "a shared node without an IRI")?,
            Some(object) if self.focus_node.starts_with("_:") => write!(f, "a part of <{object}>")?,
            Some(object) => write!(f, "<{:.200}> in <{object}>", self.focus_node)?,
            None => write!(f, "{:.200}", self.focus_node)?,
        }
        match &self.path {
            Some(path) if !self.message.starts_with(path) => write!(f, ", {path}: {}", self.message),
            _ => write!(f, ": {}", self.message),
        }
    }
}

/// The validation report of SHACL.
pub fn report_as_ntriples(conforms: bool, results: &[ValidationResult]) -> String {
    let mut out = format!("_:report <{RDF_TYPE}> <{SH}ValidationReport> .\n");
    let _ = writeln!(out, "_:report <{SH}conforms> \"{conforms}\"^^<{XSD_BOOLEAN}> .");
    for (number, result) in results.iter().enumerate() {
        let _ = writeln!(out, "_:report <{SH}result> _:r{number} .");
        out += &result.details.statements.replace('\0', &format!("_:r{number}"));
    }
    out
}
