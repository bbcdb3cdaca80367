//! Proposes a frame for a document.
