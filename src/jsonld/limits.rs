//! Bounds on the work that a document can cause.

use super::{Error, warning::shorten};

/// The limits on reading and framing. Each has a flag of the command line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// How deep arrays and objects may nest (`--max-json-depth`), up to [`Self::MAX_JSON_DEPTH`].
    pub json_depth: usize,
    /// The longest IRI, in bytes (`--max-iri-bytes`).
    pub iri_bytes: usize,
    /// The size of a document's statements as N-Quads (`--max-statement-bytes`). Prefixes and
    /// long subjects let a small document stand for very large statements.
    pub statement_bytes: u64,
    /// How many nodes one framing may put out (`--max-framed-nodes`).
    pub framed_nodes: usize,
}

impl Limits {
    /// The most that [`json_depth`](Self::json_depth) can be raised to; a greater value counts as
    /// this one. Dropping and cloning a tree recurse, and this many levels fit any thread's stack.
    pub const MAX_JSON_DEPTH: usize = 1024;

    /// Refuses an IRI that is longer than [`iri_bytes`](Self::iri_bytes).
    pub(crate) fn check_iri(&self, iri: &str) -> Result<(), Error> {
        if iri.len() > self.iri_bytes {
            return Err(Error::IriTooLong { start: shorten(iri, 100).into_owned(), limit: self.iri_bytes });
        }
        Ok(())
    }

    /// Refuses statements that take more than [`statement_bytes`](Self::statement_bytes).
    pub(crate) fn check_statements(&self, bytes: u64) -> Result<(), Error> {
        if bytes > self.statement_bytes {
            return Err(Error::DocumentTooLarge { limit: self.statement_bytes });
        }
        Ok(())
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self { json_depth: 128, iri_bytes: 8192, statement_bytes: 2 << 30, framed_nodes: 1_000_000 }
    }
}

/// Runs one level of a recursion whose depth the input controls, on a new stack if this one is low.
/// The margin leaves room to drop a tree of [`Limits::MAX_JSON_DEPTH`] levels.
pub(super) fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(1 << 20, 8 << 20, level)
}
