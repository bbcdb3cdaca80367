//! Why a query has no answer.

use std::time::Duration;

use super::{algebra::MAX_PARTS, meter::MEMORY_BYTES, syntax::MAX_BYTES};

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the text is not a SPARQL query: {0}")]
    Syntax(String),
    #[error("this endpoint only reads; send changes to /documents, /speech-acts or /patches")]
    Update,
    #[error("SERVICE is not offered, since a query may reach nothing but this dataset; leave it out")]
    Service,
    #[error("the query cannot be run: {0}")]
    Unsupported(String),
    #[error("the query is longer than {MAX_BYTES} bytes; ask in several")]
    TooLong,
    #[error("the query nests too deeply; name inner expressions with BIND")]
    TooDeep,
    #[error("the query has more than {MAX_PARTS} patterns, variables and operators; list values with VALUES")]
    TooManyParts,
    #[error("the query ran for more than {0:?}; make its patterns narrower, or raise --query-timeout")]
    TooSlow(Duration),
    #[error("the query needs more than {} MiB while it runs; make its patterns narrower", MEMORY_BYTES >> 20)]
    TooMuchMemory,
    #[error(
        "the result is larger than {0} bytes; page it with LIMIT and OFFSET, or raise --max-result-bytes"
    )]
    ResultTooLarge(usize),
    /// A fault of ours or of the engine, whatever the query says.
    #[error("the query engine panicked: {0}")]
    Panic(String),
}

impl Error {
    pub fn code(&self) -> &'static str {
        match self {
            Self::Syntax(_) => "invalid_query",
            Self::Update => "read_only",
            Self::Service => "service_not_allowed",
            Self::Unsupported(_) => "unsupported_query",
            Self::TooLong | Self::TooDeep | Self::TooManyParts | Self::TooMuchMemory => "query_too_complex",
            Self::TooSlow(_) => "query_timeout",
            Self::ResultTooLarge(_) => "result_too_large",
            Self::Panic(_) => "internal",
        }
    }
}
