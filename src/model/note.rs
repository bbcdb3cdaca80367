//! Text for people.

use std::str::FromStr;

use super::InvalidText;
use crate::rdf::{plain_text, serde_as_text};

/// A message, comment, label or reason.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Note(String);

impl Note {
    /// The start of a text that may be too long, or come from another server.
    pub fn start_of(text: &str) -> Self {
        Self(text.chars().filter(|letter| *letter != '\0').take(2000).collect())
    }
}

impl FromStr for Note {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        let fits = text.len() <= 65_536 && !text.contains('\0');
        fits.then(|| Self(text.to_owned()))
            .ok_or(InvalidText("a text is at most 65,536 bytes, and has no U+0000"))
    }
}

plain_text!(Note);
serde_as_text!(Note);
