mod corpus;
mod fuzz;
mod input;
mod limits;
mod second_opinion;
mod w3c;

use super::*;
use crate::{
    jsonld::testing::no_contexts,
    rdf::{Budget, Canonical, Text},
};

fn canonical(dataset: &Dataset) -> Canonical {
    Canonical::new(&dataset.terms, &dataset.quads, &Budget::new(u64::MAX)).unwrap()
}

/// Reads in one go, and in the smallest parts, which must give the same statements, warnings or error.
fn read(text: &str, options: &ReadOptions, contexts: &Contexts) -> Result<Document, Error> {
    let plain = super::read(text, options, contexts);
    // As the item of an array, a document of any shape is read in parts.
    for text in [text, &format!("[{text}, {text}]")] {
        let (layout, context_use) = (Layout::Whole, crate::jsonld::ContextUse::Always);
        let tuned = match LongDocument::read(Text::InMemory(text), layout, 1, context_use, options, contexts)
        {
            Ok(None) => continue,
            Ok(Some(long)) => long.outcome,
            Err(PartsError::Json(error)) => Err(error),
            Err(PartsError::Unreadable(error)) => panic!("{error}"),
        };
        let [expected, found] = [super::read(text, options, contexts), tuned].map(|result| {
            result.map(|Document { dataset, top_level, context, warnings }| {
                (dataset.to_nquads(), top_level, context, warnings.into_vec())
            })
        });
        assert_eq!(found, expected, "{text:.2000}");
    }
    plain
}

fn with_base(base: &str) -> ReadOptions {
    ReadOptions { base: Some(base.parse().unwrap()), ..ReadOptions::default() }
}

fn json_file(path: impl AsRef<std::path::Path>) -> serde_json::Value {
    serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap()
}

fn read_with(text: impl ToString, options: &ReadOptions) -> Result<Document, Error> {
    read(&text.to_string(), options, &no_contexts())
}

fn read_plain(text: impl ToString) -> Result<Document, Error> {
    read_with(text, &ReadOptions::default())
}
