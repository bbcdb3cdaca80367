//! Why a rename was refused.

use crate::rdf::Iri;

#[derive(Debug, thiserror::Error)]
pub enum RenameError {
    #[error("<{0}> is in use already; choose another IRI, or delete that object first")]
    Taken(Iri),
}

impl RenameError {
    /// The HTTP status, and the problem's code.
    pub fn status_and_code(&self) -> (u16, &'static str) {
        match self {
            Self::Taken(_) => (409, "iri_taken"),
        }
    }
}
