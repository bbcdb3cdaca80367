mod public;
mod random;

use std::time::Instant;

use serde_json::{Value, json};

use super::*;
use crate::{
    jsonld::{Limits, ReadOptions, read, testing::no_contexts},
    rdf::{
        Budget, Canonical, Quad,
        vocab::{RDF_FIRST, RDF_NIL, RDF_REST},
    },
};

const EX: &str = "http://example.org/";

fn canonical(dataset: &Dataset) -> Canonical {
    Canonical::new(&dataset.terms, &dataset.quads, &Budget::new(u64::MAX)).unwrap()
}

fn writer(context: &Value, contexts: &Contexts) -> Result<Writer, Error> {
    let frame = Frame::parse(&json!({"@context": context}).to_string(), &ReadOptions::default(), contexts)?;
    Writer::new(&frame, contexts)
}

fn document(writer: &Writer, dataset: &Dataset, top: Option<TermId>) -> String {
    document_in(Form::default(), writer, dataset, top)
}

fn document_in(form: Form, writer: &Writer, dataset: &Dataset, top: Option<TermId>) -> String {
    let mut out = String::new();
    writer.document(&Tree { dataset, top, label: "b", shared: &HashMap::default(), form }, &mut out).unwrap();
    out
}

/// Checks that each node of a flattened graph is there once, with an id, and only refers to the others.
fn assert_flat(nodes: &Value, may_hold_graphs: bool) {
    fn assert_no_node(value: &Value) {
        match value.get("@list") {
            Some(items) => items.as_array().unwrap().iter().for_each(assert_no_node),
            None => {
                assert!(value.get("@value").is_some() || *value == json!({"@id": value["@id"]}), "{value}")
            }
        }
    }
    let mut ids = std::collections::HashSet::new();
    for node in nodes.as_array().unwrap() {
        assert!(ids.insert(node["@id"].as_str().unwrap()), "{nodes}");
        for (key, values) in node.as_object().unwrap() {
            match key.as_str() {
                "@id" | "@type" => {}
                "@graph" if may_hold_graphs => assert_flat(values, false),
                _ => values.as_array().unwrap().iter().for_each(assert_no_node),
            }
        }
    }
}

/// A document of several trees, as an export streams it.
fn export(writer: &Writer, trees: &[Tree<'_>]) -> String {
    let write = |tree| {
        let mut out = String::new();
        writer.nodes(tree, &mut out).unwrap();
        out
    };
    let nodes: Vec<String> = trees.iter().map(write).filter(|nodes| !nodes.is_empty()).collect();
    format!(
        r#"{{"@context":{},"{}":[{}]}}"#,
        writer.context().unwrap_or("{}"),
        writer.graph_key(),
        nodes.join(",")
    )
}

/// Reads `text`, which must cause no warning and nest well within the default limit.
fn read_back(text: &str, base: Option<&str>, contexts: &Contexts) -> Dataset {
    let limits = Limits { json_depth: 110, ..Limits::default() };
    let options =
        ReadOptions { base: base.map(|base| base.parse().unwrap()), limits, ..ReadOptions::default() };
    let document = read(text, &options, contexts).unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!(document.warnings.into_vec(), [], "{text}");
    document.dataset
}

/// Checks both ways of writing and every form, and gives the whole document in the default form.
fn assert_round_trip(writer: &Writer, dataset: &Dataset, top: Option<TermId>, contexts: &Contexts) -> String {
    let expected = canonical(dataset);
    let whole = document(writer, dataset, top);
    let streamed = export(
        writer,
        &[Tree { dataset, top, label: "b", shared: &HashMap::default(), form: Form::default() }],
    );
    let others = [(true, false), (false, true), (true, true)].map(|(is_expanded, is_flattened)| {
        document_in(Form { is_expanded, is_flattened }, writer, dataset, top)
    });
    assert_flat(&serde_json::from_str(&others[2]).unwrap(), true);
    let others = others.iter().map(|text| (text, None));
    for (text, base) in
        [(&whole, None), (&streamed, Some("https://elsewhere.example/a/b"))].into_iter().chain(others)
    {
        let actual = canonical(&read_back(text, base, contexts));
        assert!(actual == expected, "{text}\nreads as\n{}and not as\n{}", actual.as_str(), expected.as_str());
    }
    whole
}

/// Reads `body` under the context `from`, and writes it under `to` with the node `a` on top.
fn rewrite(mut body: Value, from: &Value, to: &Value) -> Value {
    let contexts = no_contexts();
    body["@context"] = from.clone();
    let dataset = read_back(&body.to_string(), None, &contexts);
    let top = dataset.terms.find_iri(&format!("{EX}a"));
    let text = assert_round_trip(&writer(to, &contexts).unwrap(), &dataset, top, &contexts);
    serde_json::from_str(&text).unwrap()
}

#[test]
fn an_object_comes_back_as_it_was_written() {
    let context = json!({
        "@vocab": EX, "ex": EX, "xsd": "http://www.w3.org/2001/XMLSchema#", "id": "@id", "type": "@type",
        "maker": {"@type": "@id"}, "state": {"@type": "@vocab"}, "tags": {"@container": "@set"},
        "curve": {"@container": "@list"}, "title": {"@container": "@language"}, "raw": {"@type": "@json"},
        "since": {"@type": "xsd:date"}, "price": {"@type": "xsd:decimal"}, "notes": {"@reverse": "about"},
        "proof": {"@container": "@graph"}, "byId": {"@container": "@id"}, "byType": {"@container": "@type"},
        "byName": {"@container": "@index", "@index": "name"}, "more": "@nest", "colour": {"@nest": "more"},
        "Pump": {"@context": {"nozzle": {"@id": "hasNozzle", "@context": {"dn": "ex:diameter"}}}},
    });
    let body = json!({
        "@context": context, "id": "ex:a", "type": "Pump", "maker": "ex:m", "state": "Running", "tags": ["x"],
        "curve": [[1, 8.61], [], [true]], "title": {"de": "Pumpe", "en": "Pump"}, "raw": {"a": [null, 1.5]},
        "since": "2026-01-01", "price": 8.61, "notes": {"text": "Check"}, "proof": {"type": "Signature"},
        "byId": {"ex:p": {"size": 1}}, "byType": {"Motor": {"size": 2}}, "byName": {"N": {"size": 3}},
        "more": {"colour": "red"}, "nozzle": {"id": "ex:n", "dn": 50, "of": {"id": "ex:a"}},
        "serial": {"@value": "007", "type": "xsd:integer"}, "big": 12345678901234567890_u64,
    });
    assert_eq!(rewrite(body.clone(), &context, &context), body);
}

#[test]
fn an_iri_that_looks_like_a_compact_one_costs_only_its_own_context() {
    let body = json!({"@id": "http://example.org/a", "name": "A", "at": {"@id": "geo:48.2,16.4"}});
    let context = json!({"@vocab": EX, "geo": "http://www.opengis.net/ont/geosparql#"});
    let written = rewrite(body.clone(), &json!({"@vocab": EX}), &context);
    assert_eq!(
        (&written["name"], &written["at"]),
        (&json!("A"), &json!({"@context": null, "@id": "geo:48.2,16.4"}))
    );

    let protected = json!([context, {"@protected": true, "name": "http://example.org/name"}]);
    assert_eq!(rewrite(body, &json!({"@vocab": EX}), &protected).get("@context"), None);
}

#[test]
fn a_version_given_as_a_string_is_written_as_a_number() {
    let writer = writer(&json!([{"@version": "1.1"}]), &no_contexts()).unwrap();
    assert_eq!(
        document(&writer, &Dataset::default(), None),
        r#"{"@context":[{"@version":1.1}],"@graph":[]}"#
    );
}

#[test]
fn a_context_that_needs_a_base_is_not_used() {
    let options = ReadOptions { base: Some(EX.parse().unwrap()), ..ReadOptions::default() };
    let (text, contexts) = (r##"{"@context": {"@vocab": "#"}, "name": "A"}"##, no_contexts());
    let writer = Writer::new(&Frame::parse(text, &options, &contexts).unwrap(), &contexts).unwrap();
    let dataset = read(text, &options, &contexts).unwrap().dataset;
    assert_eq!(assert_round_trip(&writer, &dataset, None, &contexts), r#"{"http://example.org/#name":"A"}"#);
}

#[test]
fn trees_of_one_document_share_only_the_blank_nodes_they_are_told_to() {
    let contexts = no_contexts();
    let text = json!({"@context": {"@vocab": EX, "first": RDF_FIRST, "rest": RDF_REST}, "@graph": [
        {"@id": "urn:a", "p": {"@id": "_:list", "first": 1, "rest": {"@list": []}}, "q": {"@id": "_:x", "q": {"@id": "_:x"}}},
        {"@id": "urn:g", "@graph": {"@id": "urn:b", "p": {"@id": "_:list"}, "q": {"@id": "_:y", "q": {"@id": "_:y"}}}},
    ]});
    let whole = read_back(&text.to_string(), None, &contexts);
    let first = whole.terms.find_iri(RDF_FIRST);
    let list = whole.quads.iter().find(|quad| Some(quad.predicate) == first).unwrap().subject;
    let shared = HashMap::from_iter([(list, "s".to_owned())]);
    let (named, default): (Vec<Quad>, Vec<Quad>) = whole.quads.iter().partition(|quad| quad.graph.is_some());
    let parts = [default, Vec::new(), named].map(|quads| Dataset { terms: whole.terms.clone(), quads });
    let trees = [0, 1, 2].map(|at| Tree {
        dataset: &parts[at],
        top: None,
        label: ["x", "y", "z"][at],
        shared: &shared,
        form: Form::default(),
    });
    let text = export(&writer(&json!({}), &contexts).unwrap(), &trees);
    assert_eq!(canonical(&read_back(&text, None, &contexts)), canonical(&whole));
}

#[test]
fn long_chains_of_every_kind_stay_shallow_and_quick() {
    const LENGTH: usize = 100_000;
    let contexts = no_contexts();
    let writer = writer(&json!({"@vocab": EX}), &contexts).unwrap();
    for kind in ["forward", "backward", "graphs", "lists"] {
        let mut dataset = Dataset::default();
        let [top, next, first, rest, nil] =
            ["urn:top", "http://example.org/next", RDF_FIRST, RDF_REST, RDF_NIL]
                .map(|iri| dataset.terms.iri(iri));
        let mut last = top;
        for _ in 0..LENGTH {
            let node = dataset.terms.blank();
            let link = Quad { subject: last, predicate: next, object: node, graph: None };
            match kind {
                "backward" => dataset.quads.push(Quad { subject: node, object: last, ..link }),
                "graphs" => dataset.quads.push(Quad { subject: top, graph: Some(last), ..link }),
                "lists" => dataset.quads.extend([
                    Quad { predicate: first, ..link },
                    Quad { subject: node, predicate: rest, object: nil, ..link },
                ]),
                _ => dataset.quads.push(link),
            }
            last = node;
        }
        let start = Instant::now();
        let text = document(&writer, &dataset, Some(top));
        assert!(start.elapsed().as_secs() < 20, "{kind}");
        let back = read_back(&text, None, &contexts);
        let nodes = |dataset: &Dataset| {
            dataset.quads.iter().flat_map(Quad::nodes).collect::<foldhash::HashSet<_>>().len()
        };
        assert_eq!((back.quads.len(), nodes(&back)), (dataset.quads.len(), nodes(&dataset)), "{kind}");
    }
}

#[test]
fn a_type_may_change_which_keys_are_keywords() {
    let body = json!({"@id": "http://example.org/a", "@type": "T", "p": {"q": "U"}, "q": "U"});
    for context in [
        json!({"@vocab": EX, "T": {"@context": {"q": "@value"}}}),
        json!({"@vocab": EX, "T": {"@context": {"q": "@id"}}}),
        json!({"@vocab": EX, "q": "@type", "T": {"@context": {"q": "http://example.org/q"}}, "U": {"@context": {"@vocab": "urn:"}}}),
    ] {
        rewrite(body.clone(), &json!({"@vocab": EX}), &context);
    }
}

/// Reads `body` under `context`, and asserts that it is written with the same keys and values.
fn assert_comes_back(body: &Value, context: &Value) -> String {
    let (contexts, mut sent) = (no_contexts(), body.clone());
    sent["@context"] = context.clone();
    let dataset = read_back(&sent.to_string(), None, &contexts);
    let text = assert_round_trip(&writer(context, &contexts).unwrap(), &dataset, None, &contexts);
    assert_eq!(serde_json::from_str::<Value>(&text).unwrap(), sent);
    canonical(&dataset).as_str().to_owned()
}

#[test]
fn a_term_of_the_type_string_comes_back() {
    let term = |iri: &str, container: Value| json!({"@id": iri, "@type": "http://www.w3.org/2001/XMLSchema#string", "@container": container});
    let context = json!({
        "@language": "en",
        "name": term("a:name", Value::Null),
        "tags": term("a:tags", json!("@set")),
        "steps": term("a:steps", json!("@list")),
        "typed": term("a:both", json!("@set")),
        "untyped": {"@id": "a:both", "@language": null},
    });
    let body = json!({"@id": "a:s", "name": "alder", "tags": ["x"], "steps": ["a", "b"], "untyped": "c"});
    assert_comes_back(&body, &context);
    assert_comes_back(&json!({"@id": "a:s", "a:name": "in English"}), &context);
}

#[test]
fn a_term_of_the_type_vocab_comes_back_with_nodes_that_have_no_id() {
    let term = |iri: &str, container: Value| json!({"@id": iri, "@type": "@vocab", "@container": container});
    let context = json!({"hash": term("a:hash", Value::Null), "steps": term("a:steps", json!("@list"))});
    assert_comes_back(
        &json!({"@id": "a:s", "hash": {"a:value": "x"}, "steps": [{"a:value": "y"}, "a:z"]}),
        &context,
    );
}

#[test]
fn an_alias_of_none_in_a_terms_own_context_holds_for_the_keys_of_its_map() {
    for (container, value) in [
        ("@language", json!("Sheet 1")),
        ("@index", json!("Sheet 1")),
        ("@id", json!({"a:q": "Sheet 1"})),
        ("@type", json!({"a:q": "Sheet 1"})),
    ] {
        let context = json!({"map": {"@id": "a:p", "@container": container, "@context": {"none": "@none"}}});
        let nquads = assert_comes_back(&json!({"@id": "a:s", "map": {"none": value}}), &context);
        assert!(nquads.contains("\"Sheet 1\" .") && !nquads.contains("none"), "{nquads}");
    }
}

#[test]
fn a_stored_language_that_is_an_alias_of_none_reads_back() {
    let (contexts, options) = (no_contexts(), ReadOptions::default());
    let context = json!({"map": {"@id": "a:p", "@container": "@language", "@context": {"none": "@none"}}});
    let stored = read(r#"{"@id": "a:s", "a:p": {"@value": "x", "@language": "none"}}"#, &options, &contexts);
    assert_round_trip(&writer(&context, &contexts).unwrap(), &stored.unwrap().dataset, None, &contexts);
}
