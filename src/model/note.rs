//! Text for people.

use std::str::FromStr;

use super::InvalidText;
use crate::rdf::{plain_text, serde_as_text};

/// A message, comment, label or reason.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Note(String);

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
