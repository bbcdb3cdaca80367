//! The context that a sender names for plain JSON.

use std::{fmt, str::FromStr};

use super::InvalidText;
use crate::{
    jsonld::{Frame, Json},
    rdf::{Iri, serde_as_text},
};

/// It applies to JSON that has no `@context` of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FallbackContext {
    Frame,
    Url(Iri),
}

impl FallbackContext {
    /// The value that an `@context` would have. `None` if the frame's is asked for and there is none.
    pub fn resolve(&self, frame: Option<&Frame>) -> Option<Json<'static>> {
        match self {
            Self::Frame => frame?.context().cloned(),
            Self::Url(url) => Some(url.to_string().into()),
        }
    }
}

impl FromStr for FallbackContext {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        match text {
            "frame" => Ok(Self::Frame),
            url => url
                .parse()
                .map(Self::Url)
                .or(Err(InvalidText("give `frame`, or the absolute URL of a context"))),
        }
    }
}

impl fmt::Display for FallbackContext {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Frame => f.write_str("frame"),
            Self::Url(url) => url.fmt(f),
        }
    }
}

serde_as_text!(FallbackContext);
