//! The bytes of a document to its text: compression, then character encoding.

mod compression;
mod encoding;

pub use compression::{Compression, decompress, unpack};
pub use encoding::decode;
pub(super) use encoding::{Reading, utf8_reading};

use super::lookalike::Lookalike;
use crate::rdf::{NoMemory, Position, Unreadable};

/// Bytes that do not give a text.
#[derive(Debug, thiserror::Error)]
pub enum TextError {
    #[error(
        "the document is larger than {limit} bytes when not compressed; \
         send it in parts, or raise --max-body-bytes"
    )]
    TooLarge { limit: usize },
    #[error(
        "the document is not valid {format} ({reason}); compress it again, or correct its Content-Encoding"
    )]
    Compression { format: &'static str, reason: String },
    #[error("{position}: the document is not valid {encoding} here; save it as UTF-8")]
    Encoding { encoding: &'static str, position: Position },
    #[error("the charset {0:?} is not supported; save the document as UTF-8, and send it as that")]
    Charset(String),
    #[error("{0}")]
    Binary(Lookalike),
    #[error(transparent)]
    Unreadable(#[from] Unreadable),
}

impl From<NoMemory> for TextError {
    fn from(refusal: NoMemory) -> Self {
        Self::Unreadable(refusal.into())
    }
}

impl TextError {
    /// The stable code of the problem.
    pub fn code(&self) -> &'static str {
        match self {
            Self::TooLarge { .. } => "body_too_large",
            Self::Compression { .. } => "invalid_compression",
            Self::Encoding { .. } | Self::Charset(_) | Self::Binary(_) => "invalid_encoding",
            Self::Unreadable(_) => "internal",
        }
    }
}
