//! Public documents, whose objects a separate implementation of the rules has listed.

use std::fs;

use super::*;
use crate::{
    jsonld::{read, testing::TestLoader},
    testing::shared,
};

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn every_corpus_document_splits_into_its_objects() {
    let (folder, loader) = (shared("corpus"), TestLoader::corpus());
    let file = |name: &str| fs::read_to_string(folder.join(name)).unwrap();
    let expected: Value = serde_json::from_str(&file("expected.json")).unwrap();
    let base = Some(expected["baseIri"].as_str().unwrap().parse().unwrap());
    let (options, contexts) = (ReadOptions { base, ..ReadOptions::default() }, loader.into_contexts());
    let documents = expected["documents"].as_array().unwrap();
    assert_eq!(documents.len(), 144);

    let mut failures = Vec::new();
    for entry in documents {
        let name = entry["file"].as_str().unwrap();
        let frame = entry["frame"].as_str().map_or("{}".to_owned(), file);
        let frame = Frame::parse(&frame, &options, &contexts).unwrap();
        let mut document = read(&file(name), &options, &contexts).unwrap();
        let split = split(&mut document.dataset, &frame, &Default::default(), &budget()).unwrap();

        assert_plain(&split.objects);
        let listed: BTreeMap<String, String> = serde_json::from_value(entry["objects"].clone()).unwrap();
        let found = hashes(&split.objects);
        let differing = listed.keys().chain(found.keys()).filter(|iri| listed.get(*iri) != found.get(*iri));
        failures.extend(differing.take(3).map(|iri| format!("{name}: {iri} is {:?}", found.get(iri))));
        if entry["hash"] != export(&split.objects).hash().to_string() {
            failures.push(format!("{name}: the export differs"));
        }
        let warned = document.warnings.into_vec();
        if entry["warning"].as_str().is_some_and(|code| warned.iter().all(|one| one.code.as_str() != code)) {
            failures.push(format!("{name}: no {}", entry["warning"]));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}
