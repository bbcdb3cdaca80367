//! Presents objects and their history as documents, in each format and view. Nothing here does I/O.

mod compiled_frame;
mod linked;
mod piece;

pub use compiled_frame::CompiledFrame;
pub use linked::Linked;
pub use piece::{Piece, Provenance, has_graph_names, holds_graph_names, opening};

use crate::jsonld;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "the statements have graph names, which this format cannot hold; accept TriG, N-Quads or JSON-LD"
    )]
    NeedsGraphNames,
    /// The frame's context cannot be processed, or cannot express the statements.
    #[error(transparent)]
    JsonLd(#[from] jsonld::Error),
    /// A fault of ours.
    #[error("{0}")]
    Internal(String),
}

type Result<T> = std::result::Result<T, Error>;

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Internal(error.to_string())
    }
}
