//! The limits on a document in the versioned view, which says more than the statements that it stands for.

use crate::{
    jsonld::{self, Limits},
    object::VersionIri,
    rdf::{Dataset, Term},
};

/// The limits within which the versioned view of statements is read, if the statements are within `limits`.
/// The view adds a version to each IRI of an object, a graph to each statement, and statements of its own.
pub fn versioned_limits(limits: Limits) -> Limits {
    let iri_bytes = limits.iri_bytes.saturating_add(VersionIri::SUFFIX_BYTES);
    let statement_bytes = limits.statement_bytes.saturating_mul(16).saturating_add(1 << 20);
    Limits { iri_bytes, statement_bytes, ..limits }
}

/// Checks the statements that remain after unwrapping against the `limits`.
pub fn check_unwrapped(dataset: &Dataset, limits: &Limits) -> Result<(), jsonld::Error> {
    let mut bytes = 0;
    for id in dataset.quads.iter().flat_map(|quad| quad.nodes().chain([quad.predicate])) {
        let length = dataset.terms.spelling_bytes(id);
        bytes += length as u64;
        if length > limits.iri_bytes {
            match dataset.terms.get(id) {
                Term::Iri(iri) => limits.check_iri(iri)?,
                Term::Literal(literal) => limits.check_iri(literal.datatype)?,
                Term::Blank => {}
            }
        }
    }
    limits.check_statements(bytes)
}
