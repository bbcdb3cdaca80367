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

pub fn format() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(["jsonld", "nquads", "ntriples", "turtle", "trig"]).map(|word| match &*word {
        "nquads" => Format::NQuads,
        "ntriples" => Format::NTriples,
        "turtle" => Format::Turtle,
        "trig" => Format::TriG,
        _ => Format::JsonLd,
    })
}
