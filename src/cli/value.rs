//! The API's words as the values of arguments.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::de::DeserializeOwned;

use crate::{history::Mentions, syntax::Format};

/// Parses one of `words` as the API's JSON would be.
pub fn one_of<T>(words: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: DeserializeOwned + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(words).try_map(|word| serde_json::from_value(word.into()))
}

pub fn mentions() -> impl TypedValueParser<Value = Mentions> {
    one_of(&["add", "replace"])
}

/// A format to write.
pub fn format() -> impl TypedValueParser<Value = Format> {
    format_among(Format::written())
}

/// A format to read.
pub fn input_format() -> impl TypedValueParser<Value = Format> {
    format_among(Format::all())
}

fn format_among(formats: impl Iterator<Item = Format>) -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(formats.map(Format::word))
        .map(|word| Format::all().find(|format| format.word() == word).unwrap_or_default())
}
