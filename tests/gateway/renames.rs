//! Renaming an object.
