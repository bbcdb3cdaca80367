//! JSON-LD 1.1: reading, framing and writing. Remote contexts come through a [`ContextLoader`].

mod compact;
mod context;
mod embedding;
mod error;
mod expand;
mod json;
mod limits;
mod number;
mod patterns;
mod read;
mod source;
#[cfg(test)]
pub(crate) mod testing;
mod warning;
mod write;

pub use context::{ContextLoader, Contexts, LoadError, RemoteContext};
pub use embedding::{FrameOptions, frame_dataset, frame_document, frame_source};
pub use error::{Error, flag_to_fetch};
pub use expand::expand;
pub use json::Json;
pub use limits::Limits;
pub use patterns::{Embed, Frame, Matcher, Mismatch, Obstacle, PatternId, ShortNames, Term};
pub use read::{
    Document, Layout, LongDocument, PartsError, RdfDirection, ReadOptions, W3cOptions, read, read_source,
};
pub use source::{ContextUse, NoneKeys, Source};
pub use warning::{Warning, WarningCode, Warnings};
pub use write::{Form, Tree, Writer};
