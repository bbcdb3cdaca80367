//! Presents objects and their history as documents, in each format and view. Nothing here does I/O.

mod compiled_frame;
mod document;
mod linked;
mod mark;
mod piece;
mod report;
mod representation;
mod template;
#[cfg(test)]
mod tests;

pub use compiled_frame::CompiledFrame;
pub use document::{DELETED_KEY, check_writable, closing, closing_with_deletions, opening};
pub use linked::Linked;
pub use mark::marked;
pub use piece::{Piece, Provenance, has_graph_names};
pub use report::ChangeReport;
pub use representation::Representation;
pub use template::{List, Section};

use crate::{
    jsonld,
    syntax::{Format, NotXml},
};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the statements have graph names, which this format cannot hold; accept {}", complete_formats())]
    NeedsGraphNames,
    #[error("RDF/XML cannot hold the statements, since {0}; accept {formats}", formats = complete_formats())]
    NotXml(#[from] NotXml),
    #[error("only JSON-LD can list the deleted objects; accept that, or ask /diff for a patch")]
    CannotListDeletions,
    /// The frame's context cannot be processed, or cannot express the statements.
    #[error(transparent)]
    JsonLd(#[from] jsonld::Error),
    /// A fault of ours.
    #[error("{0}")]
    Internal(String),
}

/// The names of the formats that hold all statements.
fn complete_formats() -> String {
    Format::list(Format::written().filter(|format| format.holds_graph_names()), Format::name)
}

type Result<T> = std::result::Result<T, Error>;

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Internal(error.to_string())
    }
}
