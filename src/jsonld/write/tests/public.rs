//! The round trip on public documents, read back by us and by the json-ld crate.

use std::{fs, path::Path};

use json_ld::{
    JsonLdProcessor, RemoteDocument,
    syntax::{self, IntoJsonWithContext, Parse, Print},
};

use super::*;
use crate::{
    jsonld::{ContextLoader, testing::TestLoader},
    testing::shared,
};

fn json_file(path: &Path) -> Value {
    serde_json::from_str(&fs::read_to_string(path).unwrap()).unwrap()
}

/// Writes a document's statements for `frame`, or else for its own context, with its first
/// top-level node on top. `None` if the document cannot be read.
fn round_trip(
    text: &str,
    frame: Option<String>,
    base: &str,
    contexts: &Contexts,
) -> Option<(String, Dataset)> {
    let options = ReadOptions { base: Some(base.parse().unwrap()), ..ReadOptions::default() };
    let document = read(text, &options, contexts).ok()?;
    let frame =
        frame.unwrap_or_else(|| format!(r#"{{"@context":{}}}"#, document.context.unwrap_or(Json::Null)));
    let writer = Writer::new(&Frame::parse(&frame, &options, contexts).unwrap(), contexts).unwrap();
    let written =
        assert_round_trip(&writer, &document.dataset, document.top_level.first().copied(), contexts);
    Some((written, document.dataset))
}

struct TheirLoader(TestLoader);

impl json_ld::Loader for TheirLoader {
    async fn load(&self, url: &json_ld::Iri) -> Result<RemoteDocument, json_ld::LoadError> {
        let text = self.0.load(url.as_str()).unwrap().text;
        Ok(RemoteDocument::new(Some(url.to_owned()), None, syntax::Value::parse_str(&text).unwrap().0))
    }
}

impl TheirLoader {
    /// Whether the json-ld crate's expansion of `text` has the statements of `dataset`.
    fn agrees(&self, text: &str, dataset: &Dataset) -> bool {
        let document: RemoteDocument =
            RemoteDocument::new(None, None, syntax::Value::parse_str(text).unwrap().0);
        stacker::grow(64 << 20, || futures_executor::block_on(document.expand(self))).is_ok_and(|expanded| {
            let expanded =
                syntax::Value::Array(expanded.into_iter().map(|object| object.into_json_with(&())).collect());
            // The crate misspells this keyword when it prints.
            let expanded = expanded.compact_print().to_string().replace("\"@include\":", "\"@included\":");
            let theirs = read(&expanded, &ReadOptions::default(), &no_contexts());
            theirs.is_ok_and(|theirs| canonical(&theirs.dataset) == canonical(dataset))
        })
    }
}

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn every_corpus_document_survives_under_its_frame() {
    let (folder, ours, theirs) = (shared("corpus"), TestLoader::corpus(), TestLoader::corpus());
    let (expected, contexts, theirs) =
        (json_file(&folder.join("expected.json")), ours.into_contexts(), TheirLoader(theirs));
    let documents = expected["documents"].as_array().unwrap();
    assert_eq!(documents.len(), 144);
    let mut disputed = Vec::new();
    for entry in documents {
        let text = |key: &str| entry[key].as_str().map(|file| fs::read_to_string(folder.join(file)).unwrap());
        let base = expected["baseIri"].as_str().unwrap();
        let (written, dataset) = round_trip(&text("file").unwrap(), text("frame"), base, &contexts).unwrap();
        // The json-ld crate takes seconds for the largest.
        if dataset.quads.len() < 300 && !theirs.agrees(&written, &dataset) {
            disputed.push(entry["file"].as_str().unwrap());
        }
    }
    assert_eq!(disputed, [""; 0]);
}

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn every_to_rdf_case_survives_under_its_own_context() {
    const BASE: &str = "https://w3c.github.io/json-ld-api/tests/";
    let loader = || TestLoader::folder(BASE, "w3c/toRdf");
    let (folder, ours, theirs) = (shared("w3c/toRdf"), loader(), loader());
    let (manifest, contexts, theirs) =
        (json_file(&folder.join("toRdf-manifest.jsonld")), ours.into_contexts(), TheirLoader(theirs));
    let (mut count, mut unreadable, mut disputed) = (0, Vec::new(), Vec::new());
    for case in manifest["sequence"].as_array().unwrap() {
        if case.get("expectErrorCode").is_some() || case["option"]["specVersion"] == "json-ld-1.0" {
            continue;
        }
        count += 1;
        let (id, file) = (case["@id"].as_str().unwrap(), case["input"].as_str().unwrap());
        match round_trip(
            &fs::read_to_string(folder.join(file)).unwrap(),
            None,
            &format!("{BASE}{file}"),
            &contexts,
        ) {
            Some((written, dataset)) if !theirs.agrees(&written, &dataset) => disputed.push(id),
            Some(_) => {}
            None => unreadable.push(id),
        }
    }
    assert_eq!(count, 356);
    assert_eq!(
        unreadable,
        ["#te060", "#tli14", "#twf01", "#twf07"],
        "only these describe a node with no valid IRI"
    );
    assert_eq!(disputed, ["#tli12"], "only this one has a @base that the json-ld crate refuses");
}

#[test]
fn an_export_escapes_protected_terms_in_a_way_that_others_read() {
    let contexts = no_contexts();
    let dataset = read_back(r#"{"@id": "ex:a", "@type": "ex:T", "ex:p": {"@id": "ex:b"}}"#, None, &contexts);
    let writer = writer(&json!({"@version": 1.1, "@protected": true, "ex": EX}), &contexts).unwrap();
    assert_round_trip(&writer, &dataset, None, &contexts);
    let text = export(
        &writer,
        &[Tree {
            dataset: &dataset,
            top: None,
            label: "b",
            shared: &HashMap::default(),
            form: Form::default(),
        }],
    );
    assert!(TheirLoader(TestLoader::default()).agrees(&text, &dataset), "{text}");
}
