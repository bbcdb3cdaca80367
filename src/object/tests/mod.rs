mod blank_nodes;
mod corpus;
pub mod generator;
mod laws;
mod named_nodes;

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::*;
use crate::{
    jsonld::{Frame, ReadOptions, testing::no_contexts},
    rdf::{Budget, Canonical, Dataset},
    syntax::{self, ParseOptions, Syntax},
};

const EX: &str = "http://example.org/";

fn budget() -> Budget {
    Budget::new(Budget::DEFAULT_LIMIT)
}

fn canonical(dataset: &Dataset) -> Canonical {
    Canonical::new(&dataset.terms, &dataset.quads, &budget()).unwrap()
}

/// Reads TriG in which `:` is [`EX`].
fn trig(text: &str) -> Dataset {
    let prefixes = format!(
        "@prefix : <{EX}> . @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
         @prefix owl: <http://www.w3.org/2002/07/owl#> ."
    );
    parse(&format!("{prefixes}{text}"), Syntax::TriG)
}

fn parse(text: &str, syntax: Syntax) -> Dataset {
    let options = ParseOptions { base: None, iri_bytes: 8192, statement_bytes: 1 << 30, merge_graphs: false };
    syntax::parse(text, syntax, &options).unwrap()
}

/// A frame whose vocabulary is [`EX`].
fn frame(mut frame: Value) -> Frame {
    frame["@context"] = json!({"@vocab": EX});
    Frame::parse(&frame.to_string(), &ReadOptions::default(), &no_contexts()).unwrap()
}

fn split_by(pattern: Value, text: &str) -> Split {
    split(&mut trig(text), &frame(pattern), &Default::default(), &budget()).unwrap()
}

/// The named objects with their nodes, as in `a: a b, c: c`.
fn layout(objects: &[Object]) -> String {
    let named = objects.iter().filter(|object| !anonymous::is_anonymous(&object.iri));
    let entries = named.map(|object| format!("{}: {}", object.iri, nodes(&object.content).join(" ")));
    entries.collect::<Vec<_>>().join(", ").replace(EX, "")
}

fn hashes(objects: &[Object]) -> BTreeMap<String, String> {
    objects.iter().map(|object| (object.iri.to_string(), object.content.hash().to_string())).collect()
}

/// Objects are hashed on all cores, and their nodes found by a shortcut. Both must give what the plain
/// way does.
fn assert_plain(objects: &[Object]) {
    for Object { content, .. } in objects {
        assert_eq!(canonical(&content.to_dataset()).as_str(), content.as_str());
        assert_eq!(nodes(content), content::nodes_of_all_lines(content));
    }
}

/// The plain export.
fn export(objects: &[Object]) -> Canonical {
    canonical(&anonymous::plain(objects.iter().map(|object| &object.content)).0)
}

/// Each warning's code and count.
fn warnings(split: &Split) -> Vec<(&'static str, u64)> {
    split.warnings.clone().into_vec().iter().map(|warning| (warning.code.as_str(), warning.count)).collect()
}
