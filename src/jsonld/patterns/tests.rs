use serde_json::{Value, json};

use super::*;
use crate::{
    jsonld::{
        read,
        testing::{TestLoader, no_contexts},
    },
    rdf::{Dataset, TermId},
};

const EX: &str = "http://example.org/";

fn with_context(mut json: Value) -> String {
    json["@context"] = json!({"@vocab": EX, "@base": EX, "ex": EX});
    json.to_string()
}

fn parse(json: Value) -> Result<Frame, Error> {
    Frame::parse(&with_context(json), &ReadOptions::default(), &no_contexts())
}

fn dataset(nodes: Value) -> Dataset {
    read(&with_context(json!({"@graph": nodes})), &ReadOptions::default(), &no_contexts()).unwrap().dataset
}

fn name(dataset: &Dataset, node: TermId) -> String {
    dataset.terms.as_iri(node).map_or("_", |iri| &iri[EX.len()..]).to_owned()
}

fn matching(frame: Value, dataset: &Dataset) -> Vec<String> {
    let frame = parse(frame).unwrap();
    let matcher = Matcher::new(&frame, dataset);
    let subjects = dataset.quads.iter().map(|quad| quad.subject);
    let mut names: Vec<_> = subjects
        .filter(|node| matcher.matches(*node, matcher.top()))
        .map(|node| name(dataset, node))
        .collect();
    names.sort();
    names.dedup();
    names
}

/// What the top level embeds directly under the node `a`, with `^` before a reverse step.
fn embedded(frame: Value, dataset: &Dataset) -> Vec<String> {
    let frame = parse(frame).unwrap();
    let matcher = Matcher::new(&frame, dataset);
    let mut names = Vec::new();
    matcher.embeds(dataset.terms.find_iri(&format!("{EX}a")).unwrap(), matcher.top(), |step| {
        names.push(format!("{}{}", if step.reverse { "^" } else { "" }, name(dataset, step.node)));
    });
    names.sort();
    names
}

#[test]
fn nodes_match_by_id_type_and_property() {
    let plant = dataset(json!([
        {"@id": "a", "@type": "Pump", "flow": 5, "maker": {"@id": "m", "@type": "Firm", "name": "M"}},
        {"@id": "b", "@type": "Pump", "flow": 8.61, "retired": true},
        {"@id": "c", "label": {"@value": "Ventil", "@language": "de"}},
    ]));
    let integer = "http://www.w3.org/2001/XMLSchema#integer";
    for (frame, expected) in [
        (json!({}), &["a", "b", "c", "m"][..]),
        (json!({"@type": ["Pump", "Valve"]}), &["a", "b"]),
        (json!({"@type": {}}), &["a", "b", "m"]),
        (json!({"@type": []}), &["c"]),
        (json!({"@id": ["a", "c"], "@type": "Pump"}), &["a"]),
        (json!({"@type": "Pump", "retired": []}), &["a"]),
        (json!({"@type": "Pump", "maker": {}}), &["a", "b"]),
        (json!({"@type": "Pump", "maker": {}, "@requireAll": true}), &["a"]),
        (json!({"flow": 8.61}), &["b"]),
        (json!({"flow": 5}), &["a"]),
        (json!({"flow": {"@value": "5", "@type": integer}}), &["a"]),
        (json!({"flow": "5"}), &[]),
        (json!({"label": {"@value": {}, "@language": "DE"}}), &["c"]),
        (json!({"maker": {"name": "M"}}), &["a"]),
        (json!({"maker": {"name": "N"}}), &[]),
    ] {
        assert_eq!(matching(frame.clone(), &plant), expected, "{frame}");
    }
}

#[test]
fn graphs_named_by_an_iri_are_read_as_one_and_blank_graphs_not_at_all() {
    let data = dataset(json!([
        {"@id": "g", "@graph": {"@id": "a", "@type": "Pump", "part": {"@id": "x"}}},
        {"@graph": [{"@id": "b", "@type": "Pump"}, {"@id": "a", "part": {"@id": "y"}}]},
    ]));
    assert_eq!(matching(json!({"@type": "Pump"}), &data), ["a"]);
    assert_eq!(embedded(json!({}), &data), ["x"]);
}

#[test]
fn embedding_follows_flags_sub_frames_lists_and_reverse_properties() {
    let data = dataset(json!([
        {"@id": "a", "@type": "Pump", "maker": {"@id": "m", "@type": "Firm"}, "size": {"width": 1},
         "parts": {"@list": [{"@id": "x", "@type": "Nozzle"}, 1, {"@list": [{"@id": "y"}]}]}},
        {"@id": "note", "about": {"@id": "a"}},
    ]));
    for (frame, expected) in [
        (json!({}), &["_", "m", "x", "y"][..]),
        (json!({"maker": {"@embed": "@never"}}), &["_", "x", "y"]),
        (json!({"maker": {"@type": "Person"}}), &["_", "x", "y"]),
        (json!({"@embed": "@never", "maker": {}}), &["m"]),
        (json!({"@explicit": true, "parts": {}}), &["x", "y"]),
        (json!({"@explicit": true, "parts": {"@list": [{"@type": "Nozzle"}]}}), &["x"]),
        (json!({"@explicit": true, "@reverse": {"about": {}}}), &["^note"]),
    ] {
        assert_eq!(embedded(frame.clone(), &data), expected, "{frame}");
    }
}

#[test]
fn a_deep_frame_matches_a_dense_graph_in_linear_time() {
    let all: Vec<_> = (0..30).map(|n| json!({"@id": format!("n{n}")})).collect();
    let data = dataset((0..30).map(|n| json!({"@id": format!("n{n}"), "next": all})).collect());
    let frame = (0..40).fold(json!({"@type": "Missing"}), |inner, _| json!({"next": inner}));
    assert!(matching(frame, &data).is_empty());
}

#[test]
fn a_frame_tells_what_a_view_must_load() {
    let iris = |names: &[&str]| {
        names.iter().map(|name| format!("{EX}{name}").parse().unwrap()).collect::<Vec<Iri>>()
    };
    let frame = parse(json!({
        "@type": ["Valve", "Pump"], "name": "P", "owner": {"@id": "x"}, "size": {},
        "maker": {"city": {"@type": "Port"}, "@reverse": {"supplies": {}}},
    }))
    .unwrap();
    assert_eq!(frame.root_types(), Some(iris(&["Pump", "Valve"])));
    assert_eq!(frame.root_ids(), None);
    assert_eq!(frame.match_depth(), 2);
    assert_eq!(frame.matched_properties(), iris(&["city", "maker"]));
    assert_eq!(frame.reverse_properties(), iris(&["supplies"]));

    let frame = parse(json!({"@id": "a", "@type": {"@default": "Pump"}})).unwrap();
    assert_eq!((frame.root_types(), frame.root_ids(), frame.match_depth()), (None, Some(iris(&["a"])), 0));
    for term in ["Pump", "ex:Pump", "http://example.org/Pump"] {
        assert_eq!(frame.expand_term(term, &no_contexts()), iris(&["Pump"]).pop());
    }
    assert_eq!(frame.prefixes(&no_contexts()), [("ex".to_owned(), EX.parse().unwrap())]);
}

#[test]
fn the_hash_is_of_the_expanded_form_and_restoring_loads_nothing() {
    let contexts =
        TestLoader::of([("https://example.org/c", r#"{"@context": {"P": "http://example.org/Pump"}}"#)])
            .into_contexts();
    let remote = Frame::parse(
        r#"{"@type": "P", "@context": "https://example.org/c"}"#,
        &ReadOptions::default(),
        &contexts,
    )
    .unwrap();
    assert_eq!(remote.expanded(), r#"[{"@type":["http://example.org/Pump"]}]"#);
    assert_eq!(remote.hash(), parse(json!({"@type": "ex:Pump"})).unwrap().hash());
    assert_eq!(parse(json!({})).unwrap().expanded(), "[{}]");

    let restored = Frame::restore(remote.source(), remote.expanded()).unwrap();
    assert_eq!(
        (restored.hash(), restored.context(), restored.root_types()),
        (remote.hash(), remote.context(), remote.root_types())
    );
}

#[test]
fn bad_frames_are_refused() {
    for text in [
        "",
        "[]",
        "[{}, {}]",
        "7",
        r#"{"@type": 7}"#,
        r#"{"@type": "_:b"}"#,
        r#"{"@type": "Pump"}"#,
        r#"{"@embed": "@sometimes"}"#,
        r#"{"@embed": "@last"}"#,
        r#"{"@explicit": "yes"}"#,
        r#"{"http://example.org/p": {"@id": "_:b"}}"#,
        r#"{"@context": 7}"#,
    ] {
        let error = Frame::parse(text, &ReadOptions::default(), &no_contexts()).expect_err(text);
        assert_eq!(error.code(), "invalid_frame", "{text}");
    }
}
