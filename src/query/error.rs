//! Why a query has no answer.

use std::time::Duration;

use super::{algebra::MAX_PARTS, syntax::MAX_BYTES};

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
    #[error(
        "the query is too large once its prefixes, lists of objects and IN are written out; list values with VALUES"
    )]
    TooLargeWrittenOut,
    #[error(
        "a regular expression is longer than {MAX_BYTES} bytes, or has too many large character classes; \
         shorten it, or match with case"
    )]
    PatternTooComplex,
    #[error("the query ran for more than {0:?}; make its patterns narrower, or raise --query-timeout")]
    TooSlow(Duration),
    #[error(
        "the query was stopped, since its client closed the connection; keep it open until the answer comes"
    )]
    ClientLeft,
    #[error(
        "the query needs more than {0} bytes while it runs; make its patterns narrower, or raise --query-work-bytes"
    )]
    TooMuchMemory(usize),
    #[error(
        "the running queries need more than {0} bytes together; send this one again later, or raise --query-work-bytes"
    )]
    Crowded(usize),
    #[error(
        "a copy of this dataset for queries needs more than {0} bytes; raise --query-memory-bytes, or keep a SPARQL \
         store in step with `framegate mirror` and query that"
    )]
    DatasetTooLarge(usize),
    #[error(
        "copies of other datasets are in use, and have the {0} bytes for queries; send this query again later, or \
         raise --query-memory-bytes"
    )]
    CopiesInUse(usize),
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
            Self::TooLong
            | Self::TooDeep
            | Self::TooManyParts
            | Self::TooLargeWrittenOut
            | Self::PatternTooComplex
            | Self::TooMuchMemory(_) => "query_too_complex",
            Self::ClientLeft => "query_stopped",
            Self::Crowded(_) | Self::CopiesInUse(_) => "busy",
            Self::DatasetTooLarge(_) => "dataset_too_large",
            Self::TooSlow(_) => "query_timeout",
            Self::ResultTooLarge(_) => "result_too_large",
            Self::Panic(_) => "internal",
        }
    }
}
