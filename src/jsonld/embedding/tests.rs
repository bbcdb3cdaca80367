use std::fs;

use serde_json::{Value, json};

use super::*;
use crate::{
    jsonld::{read, testing::no_contexts},
    testing::shared,
};

/// The value with its arrays sorted, except lists, as the W3C suites compare results.
fn unordered(value: &Value, list_keys: &[&str], is_list: bool) -> Value {
    match value {
        Value::Array(items) => {
            let mut items: Vec<Value> =
                items.iter().map(|item| unordered(item, list_keys, is_list)).collect();
            if !is_list {
                items.sort_by_cached_key(Value::to_string);
            }
            Value::Array(items)
        }
        Value::Object(entries) => {
            let mut entries: Vec<_> = entries.iter().collect();
            entries.sort_by_key(|(key, _)| *key);
            entries
                .into_iter()
                .map(|(key, value)| (key, unordered(value, list_keys, list_keys.contains(&key.as_str()))))
                .collect()
        }
        scalar => scalar.clone(),
    }
}

fn to_value(json: &Json<'_>) -> Value {
    serde_json::from_str(&json.to_string()).unwrap()
}

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn the_w3c_framing_suite_passes() {
    let folder = shared("w3c/framing");
    let text = |file: &Value| fs::read_to_string(folder.join(file.as_str().unwrap())).unwrap();
    let manifest: Value = serde_json::from_str(&text(&json!("frame-manifest.jsonld"))).unwrap();
    let cases = manifest["sequence"].as_array().unwrap();
    let cases: Vec<_> = cases.iter().filter(|case| case["option"]["specVersion"] != "json-ld-1.0").collect();
    assert_eq!(cases.len(), 91);

    let mut failures = Vec::new();
    for case in cases {
        let (option, contexts) = (&case["option"], no_contexts());
        let base = [&manifest["baseIri"], &case["input"]].map(|part| part.as_str().unwrap()).concat();
        let mut reading = ReadOptions { base: Some(base.parse().unwrap()), ..ReadOptions::default() };
        reading.w3c.json_ld_1_0 = option["processingMode"] == "json-ld-1.0";
        let options = FrameOptions {
            omit_graph: option["omitGraph"].as_bool(),
            ordered: option["ordered"] == true,
            ..FrameOptions::default()
        };
        let actual = Frame::parse(&text(&case["frame"]), &reading, &contexts)
            .and_then(|frame| frame_document(&text(&case["input"]), &frame, &reading, &options, &contexts))
            .map_or_else(
                |error| json!(error.spec_code().map_or(error.to_string(), str::to_owned)),
                |framed| to_value(&framed),
            );
        let expected = case
            .get("expectErrorCode")
            .cloned()
            .unwrap_or_else(|| serde_json::from_str(&text(&case["expect"])).unwrap());
        let terms = expected["@context"].as_object().into_iter().flatten();
        let list_keys: Vec<&str> = terms
            .filter(|(_, term)| term["@container"] == "@list")
            .map(|(key, _)| key.as_str())
            .chain(["@list"])
            .collect();
        let [actual, expected] = [&actual, &expected].map(|value| unordered(value, &list_keys, false));
        if actual != expected {
            failures.push(format!("{} gives\n{actual}\nand not\n{expected}", case["@id"]));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Frames `nodes` as a document and as statements, which must agree.
fn framed(nodes: &Value, mut frame: Value, options: &FrameOptions, limits: Limits) -> Result<Value, Error> {
    let (context, contexts) = (json!({"@vocab": "http://example.org/"}), no_contexts());
    let text = json!({"@context": context, "@graph": nodes}).to_string();
    frame["@context"] = context;
    let reading = ReadOptions { limits, ..ReadOptions::default() };
    let frame = Frame::parse(&frame.to_string(), &reading, &contexts)?;
    let dataset = read(&text, &reading, &contexts)?.dataset;
    let mut roots: Vec<TermId> = dataset.quads.iter().map(|quad| quad.subject).collect();
    roots.dedup();
    let results = [
        frame_document(&text, &frame, &reading, options, &contexts),
        frame_dataset(&dataset, &frame, &roots, options, &limits, &contexts),
    ];
    let [of_document, of_dataset] = results.map(|result| {
        let Json::Object(mut entries) = result? else { panic!("a framed document is an object") };
        entries.retain(|(key, _)| key != "@context");
        // As text, because serde_json reads no more than 128 levels.
        let text = Json::Object(entries).to_jcs();
        Ok(serde_json::from_str(&text).unwrap_or(Value::String(text)))
    });
    assert_eq!(of_document, of_dataset);
    of_document
}

#[test]
fn statements_are_framed_with_native_values_lists_and_graphs() {
    let pump = json!({
        "@id": "urn:a", "@type": "Pump", "flow": 8.61, "curve": {"@list": [{"@list": [1, 2]}, {"x": true}]},
        "raw": {"@type": "@json", "@value": {"a": 1}}, "log": {"@id": "urn:g", "@graph": {"@id": "urn:e", "note": "Oiled"}},
    });
    let frame = json!({"@type": "Pump", "log": {"@graph": {}}});
    assert_eq!(framed(&pump, frame, &FrameOptions::default(), Limits::default()), Ok(pump));
}

#[test]
fn options_apply_where_the_frame_has_no_flag() {
    let nodes = json!([{"@id": "urn:a", "@type": "Pump", "in": {"@id": "urn:m", "name": "M"}, "out": {"@id": "urn:m"}}]);
    let (full, link, plain) =
        (json!({"@id": "urn:m", "name": "M"}), json!({"@id": "urn:m"}), FrameOptions::default());
    for (options, expected) in [
        (plain, json!({"in": full, "out": link, "size": null})),
        (FrameOptions { embed: Embed::Always, ..plain }, json!({"in": full, "out": full, "size": null})),
        (FrameOptions { embed: Embed::Never, omit_default: true, ..plain }, json!({"in": link, "out": link})),
        (FrameOptions { explicit: true, ..plain }, json!({"size": null})),
    ] {
        let mut actual =
            framed(&nodes, json!({"@type": "Pump", "size": {}}), &options, Limits::default()).unwrap();
        actual.as_object_mut().unwrap().retain(|key, _| !key.starts_with('@'));
        assert_eq!(actual, expected, "{options:?}");
    }
    let strict = FrameOptions { require_all: true, ..plain };
    assert_eq!(
        framed(&nodes, json!({"@type": "Pump", "size": {}}), &strict, Limits::default()),
        Ok(json!({}))
    );
}

#[test]
fn a_view_frames_only_the_roots_given_in_their_order() {
    let contexts = no_contexts();
    let text = json!(["urn:a", "urn:b", "urn:c"].map(|id| json!({"@id": id, "@type": "urn:T"}))).to_string();
    let dataset = read(&text, &ReadOptions::default(), &contexts).unwrap().dataset;
    let frame = Frame::parse(r#"{"@type": "urn:T"}"#, &ReadOptions::default(), &contexts).unwrap();
    let roots = ["urn:c", "urn:T", "urn:a"].map(|iri| dataset.terms.find_iri(iri).unwrap());
    let view =
        frame_dataset(&dataset, &frame, &roots, &FrameOptions::default(), &Limits::default(), &contexts)
            .unwrap();
    assert_eq!(
        to_value(&view),
        json!({"@graph": [{"@id": "urn:c", "@type": "urn:T"}, {"@id": "urn:a", "@type": "urn:T"}]})
    );
}

/// The code of the refusal, if framing from the node `urn:0` is refused.
fn outcome(nodes: &Value, embed: &str, limits: Limits) -> Result<(), &'static str> {
    let frame = json!({"@id": "urn:0", "@embed": embed});
    framed(nodes, frame, &FrameOptions::default(), limits).map(drop).map_err(|error| error.code())
}

fn chain(length: usize) -> Value {
    (1..length)
        .map(|n| json!({"@id": format!("urn:{}", n - 1), "next": {"@id": format!("urn:{n}")}}))
        .collect()
}

#[test]
fn the_node_limit_is_exact() {
    let limits = |framed_nodes| Limits { framed_nodes, ..Limits::default() };
    assert_eq!(outcome(&chain(10), "@once", limits(10)), Ok(()));
    assert_eq!(outcome(&chain(10), "@once", limits(9)), Err("framing_too_large"));
}

#[test]
fn a_dense_cycle_is_refused_only_when_it_is_always_embedded() {
    let all: Vec<_> = (0..30).map(|n| json!({"@id": format!("urn:{n}")})).collect();
    let nodes = (0..30).map(|n| json!({"@id": format!("urn:{n}"), "next": all})).collect();
    let limits = Limits { framed_nodes: 50_000, ..Limits::default() };
    assert_eq!(outcome(&nodes, "@once", limits), Ok(()));
    assert_eq!(outcome(&nodes, "@always", limits), Err("framing_too_large"));
}

#[test]
fn repeating_a_large_value_counts_against_the_limit() {
    let holders: Vec<_> = (0..20).map(|n| json!({"n": n, "has": {"@id": "urn:large"}})).collect();
    let nodes =
        json!([{"@id": "urn:0", "holder": holders}, {"@id": "urn:large", "text": "x".repeat(1 << 20)}]);
    let limits = Limits { framed_nodes: 100, ..Limits::default() };
    assert_eq!(outcome(&nodes, "@once", limits), Ok(()));
    assert_eq!(outcome(&nodes, "@always", limits), Err("framing_too_large"));
}

#[test]
fn matching_counts_against_the_limit() {
    let limits = Limits { framed_nodes: 100, ..Limits::default() };
    for (properties, expected) in [(100, Ok(json!({}))), (1000, Err("framing_too_large"))] {
        let frame = (0..properties).map(|n| (format!("absent{n}"), json!({}))).collect();
        let result = framed(&chain(1000), frame, &FrameOptions::default(), limits);
        assert_eq!(result.map_err(|error| error.code()), expected);
    }
}

#[test]
fn nesting_is_bounded_within_a_small_stack() {
    let test = || {
        let deepest = Limits { json_depth: usize::MAX, ..Limits::default() };
        for (limits, longest) in [(Limits::default(), 128), (deepest, 256)] {
            assert_eq!(outcome(&chain(longest), "@once", limits), Ok(()));
            assert_eq!(outcome(&chain(longest + 1), "@once", limits), Err("framing_too_large"));
        }
        assert_eq!(outcome(&chain(20_000), "@once", deepest), Err("framing_too_large"));
        assert_eq!(outcome(&chain(20_000), "@never", deepest), Ok(()));
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}
