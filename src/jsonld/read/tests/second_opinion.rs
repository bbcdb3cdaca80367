//! The json-ld crate must expand documents to the same statements as we do.

use std::fs;

use json_ld::{
    JsonLdProcessor, NoLoader, RemoteDocument,
    syntax::{IntoJsonWithContext, Parse, Print, Value},
};

use super::*;
use crate::testing::shared;

const BASE: &str = "https://example.org/base/";

/// Their expanded form, if they accept the document without loading a context.
fn their_expansion(text: &str) -> Option<String> {
    let document =
        RemoteDocument::new(BASE.parse::<json_ld::IriBuf>().ok(), None, Value::parse_str(text).ok()?.0);
    let expanded = stacker::grow(64 << 20, || futures_executor::block_on(document.expand(&NoLoader))).ok()?;
    Some(
        Value::Array(expanded.into_iter().map(|object| object.into_json_with(&())).collect())
            .compact_print()
            .to_string(),
    )
}

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn the_json_ld_crate_agrees_on_the_corpus_and_the_framing_inputs() {
    let (corpus, framing) = (shared("corpus"), shared("w3c/framing/frame"));
    let expected = json_file(corpus.join("expected.json"));
    let documents = expected["documents"].as_array().unwrap().iter();
    let files = documents.map(|entry| corpus.join(entry["file"].as_str().unwrap()));
    let inputs = fs::read_dir(framing).unwrap().map(|entry| entry.unwrap().path());
    let mut compared = 0;
    for path in files.chain(inputs.filter(|path| path.to_string_lossy().ends_with("-in.jsonld"))) {
        let text = fs::read_to_string(&path).unwrap();
        let Some(theirs) = (text.len() < 100_000).then(|| their_expansion(&text)).flatten() else { continue };
        let [ours, theirs] =
            [text, theirs].map(|text| canonical(&read_with(text, &with_base(BASE)).unwrap().dataset));
        assert_eq!(ours.as_str(), theirs.as_str(), "{}", path.display());
        compared += 1;
    }
    assert!(compared >= 90, "only {compared} were compared");
}
