//! From the bytes that were sent to statements, in any of the formats.

use foldhash::HashSet;

use super::{
    format::Format,
    text::{Compression, TextError},
    turtle::SyntaxError,
};
use crate::{
    jsonld::{self, Contexts, Json, ReadOptions, Warnings},
    rdf::{Dataset, TermId},
};

/// A document as it arrived.
pub struct Body {
    pub bytes: Vec<u8>,
    pub compression: Compression,
    pub charset: Option<String>,
    pub format: Format,
}

#[derive(Debug, thiserror::Error)]
pub enum InputError {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error(transparent)]
    JsonLd(#[from] jsonld::Error),
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
}

impl InputError {
    pub fn code(&self) -> &'static str {
        match self {
            Self::Text(error) => error.code(),
            Self::JsonLd(error) => error.code(),
            Self::Syntax(error) => error.code(),
        }
    }
}

pub struct Input {
    pub dataset: Dataset,
    /// The nodes that are described at the top level. `None` for a format that does not nest.
    pub top_level: Option<HashSet<TermId>>,
    /// The document's own `@context`.
    pub context: Option<Json<'static>>,
    pub warnings: Warnings,
}

impl Body {
    /// The text, which may take `limit` bytes once it is decompressed.
    pub fn into_text(self, limit: usize) -> Result<String, TextError> {
        super::decode(super::decompress(self.bytes, self.compression, limit)?, self.charset.as_deref())
    }
}

impl Input {
    pub fn read(
        text: &str,
        format: Format,
        options: &ReadOptions,
        contexts: &Contexts,
    ) -> Result<Self, InputError> {
        let Some(syntax) = format.syntax() else {
            let jsonld::Document { dataset, top_level, context, warnings } =
                jsonld::read(text, options, contexts)?;
            return Ok(Self { dataset, top_level: Some(top_level.into_iter().collect()), context, warnings });
        };
        let dataset = super::parse(text, syntax, &options.into())?;
        Ok(Self { dataset, top_level: None, context: None, warnings: Warnings::default() })
    }
}
