//! Why a document, context or frame was refused.

use super::{Limits, warning::quoted};
use crate::rdf::NoMemory;

/// The flag that lets a gateway fetch `url`. `None` if no flag does.
pub fn flag_to_fetch(url: &str) -> Option<String> {
    let url = oxiri::IriRef::parse(url).ok().filter(|url| matches!(url.scheme(), Some("http" | "https")))?;
    let host = url.authority().filter(|host| !host.contains('@'))?;
    // Anyone can put a file on GitHub, so the flag names one account's folder.
    let folder = url.path().split('/').nth(1).filter(|_| host.ends_with(".githubusercontent.com"));
    let entry = Vec::from_iter([host].into_iter().chain(folder)).join("/");
    // People paste the flag into a shell.
    let is_plain =
        entry.len() <= 300 && entry.chars().all(|sign| sign.is_alphanumeric() || "-._:/[]".contains(sign));
    is_plain.then(|| format!("--allow-context-host {entry}"))
}

/// A refusal. Its text names the cause and the next step.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message says what it and its fields mean")]
pub enum Error {
    #[error("the text is not JSON: {reason} at line {line}, column {column}")]
    InvalidJson { reason: String, line: usize, column: usize },

    #[error("the document is not valid JSON-LD ({spec_code}): {detail}")]
    InvalidJsonLd { spec_code: &'static str, detail: String },

    #[error("the frame is not valid ({spec_code}): {detail}")]
    InvalidFrame { spec_code: &'static str, detail: String },

    #[error(
        "{} is a relative IRI and there is no base to resolve it against; write it in full, add \
         \"@base\" to the context, or give a base IRI (baseIri, --base-iri)",
        quoted(.iri)
    )]
    RelativeIri { iri: String },

    #[error(
        "the @id {} is not a valid IRI ({reason}); correct it, percent-encoding characters such as spaces",
        quoted(.iri)
    )]
    InvalidIri { iri: String, reason: String },

    #[error(
        "the context {} is not known here; pin it with `framegate contexts add URL FILE` or \
         `PUT /v1/contexts?url=`, or pass `--contexts DIR`{}",
        quoted(.url),
        flag_to_fetch(.url).map(|flag| format!("; unless it is offline, `framegate serve {flag}` fetches it")).unwrap_or_default()
    )]
    UnknownContext { url: String },

    #[error(
        "the context {} could not be loaded: {reason}; pin a copy with `framegate contexts add URL FILE` \
         or `PUT /v1/contexts?url=`",
        quoted(.url)
    )]
    ContextFetchFailed { url: String, reason: String },

    #[error("the context {} cannot be looked up at the moment ({reason}); try again", quoted(.url))]
    Unavailable { url: String, reason: String },

    #[error(
        "the JSON nests deeper than the depth limit of {limit} levels; refer to nodes by @id instead of \
         nesting them, or raise --max-json-depth (at most {})",
        Limits::MAX_JSON_DEPTH
    )]
    JsonTooDeep { limit: usize },

    #[error(
        "the IRI {} is longer than the limit of {limit} bytes; shorten it, or raise --max-iri-bytes",
        quoted(.start)
    )]
    IriTooLong { start: String, limit: usize },

    #[error(
        "the document's statements take more than the limit of {limit} bytes as N-Quads; send it in \
         parts, or raise --max-statement-bytes"
    )]
    DocumentTooLarge { limit: u64 },

    #[error(
        "the framed output has more than the limit of {limit} nodes; use \"@embed\": \"@once\" or \
         \"@never\", match fewer nodes, or raise --max-framed-nodes"
    )]
    FramingTooLarge { limit: usize },

    #[error(
        "the framed output nests deeper than the depth limit of {limit} nodes; end the chain with \
         \"@embed\": \"@never\" on the property that links them"
    )]
    FramingTooDeep { limit: usize },

    #[error("the contexts are too complex: {reason}")]
    ContextTooComplex { reason: String },
}

/// Only the gateway refuses memory, and it answers with the refusal itself in the place of this error.
impl From<NoMemory> for Error {
    fn from(refusal: NoMemory) -> Self {
        Self::DocumentTooLarge {
            limit: if let NoMemory::OverLimit { limit } = refusal { limit as u64 } else { 0 },
        }
    }
}

impl Error {
    /// A fault that the JSON-LD specification has the error code `spec_code` for.
    pub(super) fn syntax(spec_code: &'static str, detail: impl Into<String>) -> Self {
        Self::InvalidJsonLd { spec_code, detail: detail.into() }
    }

    /// Framing's `invalid frame`.
    pub(crate) fn invalid_frame(detail: impl Into<String>) -> Self {
        Self::InvalidFrame { spec_code: "invalid frame", detail: detail.into() }
    }

    /// Framing's `invalid @embed value`.
    pub(crate) fn invalid_embed(detail: impl Into<String>) -> Self {
        Self::InvalidFrame { spec_code: "invalid @embed value", detail: detail.into() }
    }

    /// The same fault, blamed on a frame if it was blamed on a document.
    pub(crate) fn in_frame(self) -> Self {
        match self {
            Self::InvalidJsonLd { spec_code, detail } => Self::InvalidFrame { spec_code, detail },
            other => other,
        }
    }

    /// The API's stable code.
    pub fn code(&self) -> &'static str {
        match self {
            Self::InvalidJson { .. } => "invalid_json",
            Self::InvalidJsonLd { .. } => "invalid_jsonld",
            Self::InvalidFrame { .. } => "invalid_frame",
            Self::RelativeIri { .. } => "relative_iri",
            Self::InvalidIri { .. } => "invalid_iri",
            Self::UnknownContext { .. } => "unknown_context",
            Self::ContextFetchFailed { .. } => "context_fetch_failed",
            Self::Unavailable { .. } => "unavailable",
            Self::JsonTooDeep { .. } => "json_too_deep",
            Self::IriTooLong { .. } => "iri_too_long",
            Self::DocumentTooLarge { .. } => "document_too_large",
            Self::FramingTooLarge { .. } | Self::FramingTooDeep { .. } => "framing_too_large",
            Self::ContextTooComplex { .. } => "context_too_complex",
        }
    }

    /// The error code of the W3C specifications, where they have one for the fault.
    pub fn spec_code(&self) -> Option<&'static str> {
        match self {
            Self::InvalidJsonLd { spec_code, .. } | Self::InvalidFrame { spec_code, .. } => Some(spec_code),
            Self::InvalidJson { .. } => Some("loading document failed"),
            Self::UnknownContext { .. } | Self::ContextFetchFailed { .. } | Self::Unavailable { .. } => {
                Some("loading remote context failed")
            }
            Self::ContextTooComplex { .. } => Some("context overflow"),
            _ => None,
        }
    }
}
