//! SHACL Core, on interned terms.
//!
//! [`Shapes`] are read once. [`Data`] holds the statements to validate, and asks a [`Source`] for more when a check
//! needs statements that are not loaded yet, which is called a gap. A [`Revision`] checks only what a change can have
//! affected.

mod check;
mod choices;
mod data;
mod dependence;
mod identity;
mod index;
mod model;
mod order;
mod path;
mod read;
mod result;
mod revision;
mod suggest;
#[cfg(test)]
mod tests;
mod words;

pub use data::{Data, Need, Source, Whole};
pub use model::Shapes;
pub use result::{Severity, ValidationResult, report_as_ntriples};
pub use revision::Revision;
pub use suggest::suggest;
pub use words::Naming;

use crate::rdf::NoMemory;

pub const SH: &str = "http://www.w3.org/ns/shacl#";

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("the shape {shape} is not valid: {fault}")]
    Invalid { shape: String, fault: String },
    #[error(
        "reading the shapes would drop a part of them ({0}); correct that, so that no constraint is lost"
    )]
    Dropped(String),
    #[error(
        "the document has no shape with a target; give one `sh:targetClass`, or check that the right file was sent"
    )]
    NoTarget,
    #[error(
        "the shapes use {}, which would not be checked; take that out, or go on without it by skipUnsupported=true (--skip-unsupported)",
        .0.join(", ")
    )]
    Unsupported(Vec<String>),
    #[error(
        "checking the shapes takes more than {0}; shorten their recursion or their paths, or write less at once"
    )]
    TooComplex(String),
    #[error(transparent)]
    NoMemory(#[from] NoMemory),
}

impl Error {
    pub fn code(&self) -> &'static str {
        match self {
            Self::Invalid { .. } | Self::Dropped(_) | Self::NoTarget => "invalid_shapes",
            Self::Unsupported(_) => "unsupported_shapes",
            Self::TooComplex(_) => "shapes_too_complex",
            Self::NoMemory(_) => "too_much_memory",
        }
    }
}
