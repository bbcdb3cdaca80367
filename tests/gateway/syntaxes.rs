//! Each syntax on its way in and out.

use std::{fs, process::Command};

use crate::harness::{rdf::*, *};

on_both_databases!(
    every_export_is_the_same_upload,
    an_object_that_did_not_change_is_exported_the_same,
    rdf_xml_is_refused_where_it_cannot_hold_the_statements,
    history_and_query_answers_are_written_as_rdf_xml,
    an_odd_iri_is_left_out_and_refused_when_strict,
);

const TURTLE: &str = "text/turtle";
const RDF_XML: &str = "application/rdf+xml";
const WRITTEN: [&str; 6] = [
    "application/ld+json",
    "application/n-quads",
    "application/n-triples",
    TURTLE,
    "application/trig",
    RDF_XML,
];

/// Two objects with equal blank nodes, and a blank node that both share.
const CLASSES: &str = "@prefix : <urn:v:> .
    :Pump :is [ :unionOf ( :A :B ) ]; :one _:p; :two _:p; :maker _:shared . _:p :size 1 .
    :Tank :is [ :unionOf ( :A :B ) ]; :one _:t; :two _:t; :maker _:shared . _:t :size 1 .
    _:shared :name 'Acme\\r\\n' .";

fn classes(database: Database) -> Gateway {
    let dataset = Gateway::start(database).create("classes", &json!({}));
    dataset.upload_as(TURTLE, "", CLASSES).changed(3, 0, 0);
    dataset
}

fn every_export_is_the_same_upload(database: Database) {
    let dataset = classes(database);
    for media_type in WRITTEN {
        let export = dataset.accept(media_type).get("export").expect(200);
        assert!(export.header("Content-Type").starts_with(media_type));
        dataset.upload_as(media_type, "mode=complete&basedOn=head", export.text).unchanged();
    }
    let turtle = dataset.accept(TURTLE).get("export").text;
    assert!(turtle.contains("[ :unionOf ( :A :B ) ]"), "{turtle}");
    let lines = "{\"@id\": \"urn:v:A\", \"urn:v:size\": 1}\n{\"@id\": \"urn:v:B\", \"urn:v:size\": 2}\n";
    dataset.upload_as("application/x-ld+ndjson", "", lines).changed(2, 0, 0);
}

fn an_object_that_did_not_change_is_exported_the_same(database: Database) {
    let dataset = classes(database);
    let exports = || WRITTEN.map(|media_type| dataset.accept(media_type).get("export").expect(200).text);
    let before = exports();
    dataset.upload_as(TURTLE, "", "<urn:a:first> <urn:v:one> _:b; <urn:v:two> _:b .").changed(1, 0, 0);
    for (before, after) in before.iter().zip(exports()) {
        let kept = Vec::from_iter(after.lines().map(|line| line.trim_end_matches(',')));
        assert!(before.lines().all(|line| kept.contains(&line.trim_end_matches(','))), "{before}\n{after}");
    }
}

fn rdf_xml_is_refused_where_it_cannot_hold_the_statements(database: Database) {
    let gateway = Gateway::start(database);
    for (name, trig, cause) in [
        ("graph", "<urn:g> { <urn:s> <urn:p> 1 }", "graph names"),
        ("property", "<urn:s> <urn:1> 1 .", "<urn:1>"),
        ("control", r"<urn:s> <urn:p> '\u0007' .", "U+0007"),
    ] {
        let dataset = gateway.create(name, &json!({}));
        dataset.upload_as("application/trig", "", trig).expect(201);
        for path in ["export".to_owned(), format!("object?iri={}", encode(&dataset.object_iris()[0]))] {
            dataset.accept(RDF_XML).get(&path).problem_naming(406, "not_acceptable", cause);
            let other = dataset.accept("application/rdf+xml, application/trig;q=0.5").get(&path).expect(200);
            assert_eq!(other.header("Content-Type"), "application/trig");
        }
    }
}

fn history_and_query_answers_are_written_as_rdf_xml(database: Database) {
    let dataset = classes(database);
    let construct = format!("sparql?query={}", encode("CONSTRUCT WHERE { ?s ?p ?o }"));
    for (name, path) in
        [("versions", "history?iri=urn:v:Tank"), ("commits", "commits"), ("graph", &construct)]
    {
        let copy = dataset.create(name, &json!({}));
        copy.upload_as(RDF_XML, "", dataset.accept(RDF_XML).get(path).expect(200).text).expect(201);
        assert_eq!(hash(&copy.nquads("export")), hash(&dataset.nquads(path)), "{path}");
    }
    // RDF/XML has no named graphs, so a proposition is a string of N-Quads.
    let head = dataset.head();
    let commit =
        dataset.accept(RDF_XML).get(&format!("commits/{}", head.rsplit(':').next().unwrap())).expect(200);
    assert_eq!(commit.text.matches("<fg:nquads>").count(), 3, "{}", commit.text);
}

fn an_odd_iri_is_left_out_and_refused_when_strict(database: Database) {
    let dataset = Gateway::start(database).create("weather", &json!({}));
    let text = "<urn:rain> a <urn:Dataset>; <urn:page> <https://example.org/?tag[]=rain> .";
    dataset.upload_as(TURTLE, "strict=true", text).problem_naming(422, "dropped_data", "line 1, column 40");
    assert_eq!(dataset.upload_as(TURTLE, "", text).changed(1, 0, 0).warnings(), ["invalid_iri"]);
}

#[test]
fn the_local_verbs_give_plain_json_a_context() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("frame.json", r#"{"@context": {"@vocab": "urn:v:"}}"#),
        ("index.json", r#"{"https://example.org/context": "frame.json"}"#),
        ("old.json", r#"{"@id": "urn:P-1", "size": 1}"#),
        ("new.jsonl", "{\"@id\": \"urn:P-1\", \"size\": 2}\n{\"@id\": \"urn:P-2\", \"size\": 3}"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let run = |arguments: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_framegate"));
        let output =
            command.current_dir(&folder).args(arguments.split(' ')).arg("--offline").output().unwrap();
        (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    for (arguments, succeeds, shown) in [
        ("split old.json", false, "--context frame"),
        ("split old.json --context frame", false, "needs a --frame"),
        ("split old.json --context https://example.org/context --contexts .", true, "urn:P-1"),
        ("split new.jsonl --frame frame.json --context frame", true, "urn:P-2"),
        ("frame new.jsonl --frame frame.json --context frame", true, "\"size\": 3"),
        (
            "diff old.json new.jsonl --frame frame.json --context frame --format rdf-patch",
            true,
            "D <urn:P-1> <urn:v:size>",
        ),
    ] {
        let (succeeded, text) = run(arguments);
        assert!(succeeded == succeeds && text.contains(shown), "{arguments}: {text}");
    }
}
