//! Why a document that is not JSON was refused, and where.

use super::Syntax;
use crate::rdf::{NoMemory, Position, Positions, Text, Unreadable, check_absolute};

/// Put before a reference such as `<my_scheme:x>`, which is neither absolute nor relative (RFC 3986, section
/// 4.2), so that oxttl's lenient mode does not resolve it to a valid IRI.
pub(super) const UNRESOLVABLE: &str = "urn:framegate:unresolvable:";

/// A document that cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{syntax_name}, {position}: {cause}")]
pub struct SyntaxError {
    syntax_name: &'static str,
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
            Cause::TooLarge { .. } | Cause::TooMany { .. } | Cause::EntitiesTooLarge { .. } => {
                "document_too_large"
            }
            Cause::Unreadable(_) => "internal",
            _ => "invalid_rdf",
        }
    }

    pub(super) fn position(&self) -> Position {
        self.position
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error("expected {expected}, found {found}; correct the document, or check that it is in this syntax")]
    Expected { expected: &'static str, found: String },
    /// The message of the library that parses the syntax.
    #[error("{0}; correct the document, or check that it is in this syntax")]
    Malformed(String),
    #[error("this {what} is not closed; end it with {closer}")]
    Unclosed { what: &'static str, closer: String },
    #[error("this backslash starts no valid escape; write \\\\ in a string, or \\u and four hex digits")]
    InvalidEscape,
    #[error("the prefix {0}: is not declared; add `@prefix {0}: <its IRI> .` before this")]
    UnknownPrefix(String),
    #[error("@{} is not a well-formed language tag; use one such as @en or @pt-BR", excerpt(.0))]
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
    #[error(
        "RDF 1.2 base directions cannot be stored; keep the language tag and remove --ltr, --rtl or its:dir"
    )]
    Direction,
    #[error(
        "<{}> is a relative IRI and there is no base; write it in full, or give baseIri (--base-iri)",
        excerpt(.0)
    )]
    RelativeIri(String),
    #[error(
        "<{}> is not a valid IRI ({reason}); correct it, with percent-encoding such as %20 for a space",
        excerpt(.iri)
    )]
    InvalidIri { iri: String, reason: String },
    #[error("the IRI <{}> is longer than {limit} bytes; shorten it, or raise --max-iri-bytes", excerpt(.iri))]
    IriTooLong { iri: String, limit: usize },
    #[error(
        "the statements take more than {limit} bytes as N-Quads; \
         send the document in parts, or raise --max-statement-bytes"
    )]
    TooLarge { limit: u64 },
    #[error("there are more than {limit} {what} here; {advice}")]
    TooMany { what: &'static str, limit: usize, advice: &'static str },
    #[error("the entities expand to more than {limit} bytes; write their text out")]
    EntitiesTooLarge { limit: u64 },
    #[error("the entity &{name}; {fault}; write its text out, or declare it as plain text in the DOCTYPE")]
    Entity { name: String, fault: &'static str },
    #[error(transparent)]
    Unreadable(#[from] Unreadable),
}

impl From<NoMemory> for Cause {
    fn from(refusal: NoMemory) -> Self {
        Self::Unreadable(refusal.into())
    }
}

impl Cause {
    pub(super) fn at(self, offset: usize) -> Fault {
        Fault { offset, cause: self }
    }

    pub(super) fn too_deep(limit: usize) -> Self {
        Self::TooMany { what: "levels of nesting", limit, advice: "give nodes labels and refer to those" }
    }

    /// Why `iri` is not an absolute IRI, if it is not.
    pub(super) fn of_iri(iri: &str, limit: usize) -> Option<Self> {
        if iri.len() > limit {
            return Some(Self::IriTooLong { iri: iri.to_owned(), limit });
        }
        if let Some(written) = iri.strip_prefix(UNRESOLVABLE) {
            let reason = "what comes before its first colon is no scheme".to_owned();
            return Some(Self::InvalidIri { iri: written.to_owned(), reason });
        }
        let error = check_absolute(iri).err()?;
        Some(match oxiri::IriRef::parse(iri) {
            Ok(_) => Self::RelativeIri(iri.to_owned()),
            Err(_) => Self::InvalidIri { iri: iri.to_owned(), reason: excerpt(&error.to_string()) },
        })
    }

    /// The IRI or language tag that is at fault.
    pub(super) fn term(&self) -> Option<&str> {
        match self {
            Self::RelativeIri(term) | Self::InvalidLanguage(term) => Some(term),
            Self::InvalidIri { iri, .. } | Self::IriTooLong { iri, .. } => Some(iri),
            _ => None,
        }
    }
}

/// A cause and the offset of the character where it starts.
pub(super) struct Fault {
    offset: usize,
    cause: Cause,
}

impl<E: Into<Unreadable>> From<E> for Fault {
    fn from(cause: E) -> Self {
        Cause::Unreadable(cause.into()).at(0)
    }
}

impl Fault {
    pub(super) fn locate(self, text: Text<'_>, syntax_name: &'static str) -> SyntaxError {
        match Positions::new(text).of(self.offset) {
            Ok(position) => SyntaxError { syntax_name, position, cause: self.cause },
            Err(cause) => SyntaxError { syntax_name, position: Position::after(""), cause: cause.into() },
        }
    }

    /// The offset of a string that may have line breaks, if the fault is that it is not closed.
    pub(super) fn open_string(&self) -> Option<usize> {
        matches!(&self.cause, Cause::Unclosed { what: "string", closer } if closer.len() == 3)
            .then_some(self.offset)
    }
}

/// The start of `text`, safe to print on one line.
pub(super) fn excerpt(text: &str) -> String {
    let mut characters = text.chars();
    let mut out = String::new();
    for character in characters.by_ref().take(120) {
        match character.is_control() {
            true => out.extend(character.escape_debug()),
            false => out.push(character),
        }
    }
    out.extend(characters.next().map(|_| '…'));
    out
}
