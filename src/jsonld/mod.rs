//! JSON-LD 1.1: reading, framing and writing. Remote contexts come through a [`ContextLoader`].

mod compact;
mod context;
mod error;
mod expand;
mod frame;
mod framing;
mod json;
mod limits;
mod number;
mod read;
#[cfg(test)]
pub(crate) mod testing;
mod warning;
mod write;

pub use context::{ContextLoader, Contexts, LoadError, RemoteContext};
pub use error::Error;
pub use expand::expand;
pub use frame::{Embed, Frame, Matcher, PatternId, Term};
pub use framing::{FrameOptions, frame_dataset, frame_document};
pub use json::Json;
pub use limits::Limits;
pub use read::{Document, RdfDirection, ReadOptions, W3cOptions, read};
pub use warning::{Warning, WarningCode, Warnings};
pub use write::{Tree, Writer};
