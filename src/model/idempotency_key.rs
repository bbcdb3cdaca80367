//! The name that a sender gives a request, so that sending it again does no harm.

use std::str::FromStr;

use super::InvalidText;
use crate::rdf::{plain_text, serde_as_text};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IdempotencyKey(String);

impl FromStr for IdempotencyKey {
    type Err = InvalidText;

    /// The header's value may be in quotation marks, as a structured field is.
    fn from_str(text: &str) -> Result<Self, InvalidText> {
        let key = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text);
        let fits = (1..=255).contains(&key.len()) && !key.contains(char::is_control);
        fits.then(|| Self(key.to_owned()))
            .ok_or(InvalidText("an idempotency key is 1 to 255 bytes, with no control character"))
    }
}

plain_text!(IdempotencyKey);
serde_as_text!(IdempotencyKey);
