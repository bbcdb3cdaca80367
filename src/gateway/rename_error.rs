//! Why a rename was refused.

use crate::rdf::Iri;

#[derive(Debug, thiserror::Error)]
pub enum RenameError {
    #[error("<{0}> is in use already; choose another IRI, or delete or rename what has it first")]
    Taken(Iri),
    #[error("`from` and `to` are the same; give the new IRI as `to`")]
    Same,
    #[error(
        "<{0}> is reserved for anonymous objects, which cannot be renamed; upload the node with an @id instead"
    )]
    Anonymous(Iri),
    #[error(
        "a part of the object has a fragment under its IRI, and `to` has one too; choose an IRI without a #"
    )]
    InvalidPart,
    #[error("the object or a part of it would get an IRI of more than {0} bytes; choose a shorter one")]
    TooLong(usize),
}

impl RenameError {
    /// The HTTP status, and the problem's code.
    pub fn status_and_code(&self) -> (u16, &'static str) {
        match self {
            Self::Taken(_) => (409, "iri_taken"),
            Self::Same | Self::Anonymous(_) | Self::InvalidPart | Self::TooLong(_) => (422, "invalid_rename"),
        }
    }
}
