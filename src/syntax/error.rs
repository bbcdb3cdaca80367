//! Why a document was refused, and where.

use super::Syntax;
use crate::rdf::Position;

/// A document that cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{syntax}, {position}: {cause}")]
pub struct SyntaxError {
    syntax: Syntax,
    position: Position,
    cause: Cause,
}

impl SyntaxError {
    /// The stable code of the problem.
    pub fn code(&self) -> &'static str {
        match self.cause {
            Cause::RelativeIri(_) => "relative_iri",
            Cause::InvalidIri { .. } => "invalid_iri",
            Cause::IriTooLong { .. } => "iri_too_long",
            Cause::TooLarge { .. } => "document_too_large",
            _ => "invalid_rdf",
        }
    }

    #[cfg(test)]
    pub fn position(&self) -> Position {
        self.position
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error("expected {expected}, found {found}; correct the document, or check that it is in this syntax")]
    Expected { expected: &'static str, found: String },
    #[error("this {what} is not closed; end it with {closer}")]
    Unclosed { what: &'static str, closer: &'static str },
    #[error("this backslash starts no valid escape; write \\\\ in a string, or \\u and four hex digits")]
    InvalidEscape,
    #[error("the prefix {0}: is not declared; add `@prefix {0}: <its IRI> .` before this")]
    UnknownPrefix(String),
    #[error("@{0} is not a well-formed language tag; use one such as @en or @pt-BR")]
    InvalidLanguage(String),
    #[error("a literal of this datatype needs a language; write it as \"text\"@en")]
    MissingLanguage,
    #[error("this syntax has no named graphs; send the document as {0}")]
    NamedGraph(Syntax),
    #[error(
        "RDF 1.2 triple terms, reifiers and annotations cannot be stored; \
         describe the statement with rdf:subject, rdf:predicate and rdf:object"
    )]
    TripleTerm,
    #[error("RDF 1.2 base directions cannot be stored; keep the language tag and remove --ltr or --rtl")]
    Direction,
    #[error("<{0}> is a relative IRI and there is no base; write it in full, or give baseIri (--base-iri)")]
    RelativeIri(String),
    #[error(
        "<{iri}> is not a valid IRI ({reason}); correct it, with percent-encoding such as %20 for a space"
    )]
    InvalidIri { iri: String, reason: String },
    #[error("the IRI <{iri}> is longer than {limit} bytes; shorten it, or raise --max-iri-bytes")]
    IriTooLong { iri: String, limit: usize },
    #[error(
        "the statements take more than {limit} bytes as N-Quads; \
         send the document in parts, or raise --max-statement-bytes"
    )]
    TooLarge { limit: u64 },
}

impl Cause {
    pub(super) fn at(self, offset: usize) -> Fault {
        Fault { offset, cause: self }
    }
}

/// A cause and the offset of the character where it starts.
pub(super) struct Fault {
    offset: usize,
    cause: Cause,
}

impl Fault {
    pub(super) fn locate(self, text: &str, syntax: Syntax) -> SyntaxError {
        let before = text.get(..self.offset).unwrap_or(text);
        SyntaxError { syntax, position: Position::after(before), cause: self.cause }
    }
}

/// The start of `text`, safe to print on one line.
pub(super) fn excerpt(text: &str) -> String {
    let mut characters = text.chars();
    let mut out = String::new();
    for character in characters.by_ref().take(100) {
        match character.is_control() {
            true => out.extend(character.escape_debug()),
            false => out.push(character),
        }
    }
    out.extend(characters.next().map(|_| '…'));
    out
}
