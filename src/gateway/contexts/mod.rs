//! JSON-LD contexts, and the frames that use them.

mod cache;
mod pins;
mod read_options;
mod terms;

pub use cache::ContextCache;
pub use terms::{expand_terms, expand_type};
