//! Public documents, and inputs that other tools have misread.

use std::fs;

use super::*;
use crate::{
    jsonld::testing::{TestLoader, no_contexts},
    testing::shared,
};

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn every_corpus_document_reads_to_its_hash() {
    let (folder, loader) = (shared("corpus"), TestLoader::corpus());
    let (expected, contexts) = (json_file(folder.join("expected.json")), loader.into_contexts());
    let options = with_base(expected["baseIri"].as_str().unwrap());
    let documents = expected["documents"].as_array().unwrap();
    assert_eq!(documents.len(), 144);
    let mut failures = Vec::new();
    for entry in documents {
        let file = entry["file"].as_str().unwrap();
        let result = read(&fs::read_to_string(folder.join(file)).unwrap(), &options, &contexts);
        let found = result.map(|document| canonical(&document.dataset).hash().to_string());
        if found.as_deref().ok() != entry["hash"].as_str() {
            failures.push(format!("{file}: {found:?}"));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn every_reported_fault_is_absent() {
    let folder = shared("cases");
    let cases = json_file(folder.join("cases.json"));
    assert_eq!(cases.as_array().unwrap().len(), 23);
    for case in cases.as_array().unwrap() {
        let name = case["name"].as_str().unwrap();
        let read_file = |file| {
            let text = fs::read_to_string(folder.join(name).join(file)).unwrap();
            read(&text, &ReadOptions::default(), &no_contexts())
        };
        let strings =
            |key: &str| case[key].as_array().into_iter().flatten().map(|text| text.as_str().unwrap());
        if let Some(code) = case["code"].as_str() {
            assert_eq!(read_file("first.jsonld").unwrap_err().code(), code, "{name}");
            continue;
        }
        let document = read_file("first.jsonld").unwrap();
        let (first, warnings) = (canonical(&document.dataset), document.warnings.into_vec());
        assert!(case["hash"].as_str().is_none_or(|hash| hash == first.hash().to_string()), "{name}");
        assert!(strings("contains").all(|text| first.as_str().contains(text)), "{name}");
        assert!(
            strings("warningsName").all(|text| warnings.iter().any(|w| w.detail.contains(text))),
            "{name}"
        );
        if let Some(counts) = case["second"].as_object() {
            let second = canonical(&read_file("second.jsonld").unwrap().dataset);
            assert_eq!(first.hash() == second.hash(), counts.values().all(|count| count == 0), "{name}");
        }
    }
}
