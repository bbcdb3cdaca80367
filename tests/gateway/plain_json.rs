//! JSON that has no `@context`.

use crate::harness::{plant::*, *};

on_both_databases!(
    plain_json_takes_the_frames_context_on_request,
    plain_json_takes_the_context_in_its_link_header
);

const URL: &str = "https://plant.example/context.jsonld";

fn plain_json_takes_the_frames_context_on_request(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.upload("basedOn=head", &pump("P-1", 11)).problem_naming(422, "relative_iri", "context=frame");
    plant.upload("", &json!({"label": "P-1"})).problem_naming(422, "no_statements", "context=frame");
    plant.upload("context=frame", &json!([pump("P-1", 10), pump("P-2", 20)])).unchanged();
    plant
        .put(&format!("object?iri={}&context=frame&basedOn=head", query_iri("P-1")), &pump("P-1", 11))
        .changed(0, 1, 0);

    let own = json!({"@context": {"name": "urn:name"}, "@id": "urn:own", "name": "kept", "label": "dropped"});
    plant.upload("context=frame", &own).changed(1, 0, 0);
    assert_eq!(plant.nquads("object?iri=urn:own"), "<urn:own> <urn:name> \"kept\" .\n");

    let frameless = plant.create("frameless", &json!({}));
    frameless.upload("context=frame", &pump("P-1", 1)).problem_naming(422, "no_statements", "has no frame");
    frameless.upload("context=other", &pump("P-1", 1)).problem_naming(400, "invalid_parameter", "`frame`");
}

fn plain_json_takes_the_context_in_its_link_header(database: Database) {
    let dataset = Gateway::start(database).create("plant", &json!({}));
    let link = format!(r#"<{URL}>; rel="http://www.w3.org/ns/json-ld#context"; type="application/ld+json""#);
    let (linked, acme) =
        (dataset.with("Link", &format!("<next>; rel=next, {link}")), manufacturer("acme", "Oslo"));
    linked.upload("", &acme).problem(422, "unknown_context");
    dataset.put(&format!("/v1/contexts?url={}", encode(URL)), &json!({"@context": context()})).expect(201);

    dataset.with("Link", &format!("{link}, {link}")).upload("", &acme).problem(400, "invalid_parameter");
    linked.upload_as("application/ld+json", "", acme.to_string()).problem_naming(
        422,
        "relative_iri",
        "application/json",
    );
    linked.upload("", &acme).changed(1, 0, 0);
    assert_eq!(dataset.read("frame"), json!({"@context": URL}));
    dataset.upload("", &document([acme.clone()])).unchanged();
    dataset.upload(&format!("context={}", encode(URL)), &acme).unchanged();
}
