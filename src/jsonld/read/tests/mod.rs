mod corpus;
mod fuzz;
mod input;
mod limits;
mod second_opinion;
mod w3c;

use super::*;
use crate::{
    jsonld::testing::no_contexts,
    rdf::{Budget, Canonical},
};

fn canonical(dataset: &Dataset) -> Canonical {
    Canonical::new(&dataset.terms, &dataset.quads, &Budget::new(u64::MAX)).unwrap()
}

/// Reads on one thread and on two, which must give the same statements, warnings or error.
fn read(text: &str, options: &ReadOptions, contexts: &Contexts) -> Result<Document, Error> {
    let [plain, tuned] = [Threads::One, Threads::Two].map(|threads| {
        read_on(threads, crate::jsonld::Source::parse(text, &options.limits)?, options, contexts)
    });
    let [expected, found] = [&plain, &tuned].map(|result| {
        let parts = |document: &Document| {
            (document.dataset.to_nquads(), document.top_level.clone(), document.warnings.clone().into_vec())
        };
        result.as_ref().map(parts).map_err(ToString::to_string)
    });
    assert_eq!(found, expected, "{text:.2000}");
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
