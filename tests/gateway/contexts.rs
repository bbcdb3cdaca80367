//! Pinned contexts. The gateways here are offline; `client::fetch` tests fetching against mocks.

use std::fs;

use crate::harness::{plant::*, *};

on_both_databases!(
    contexts_that_refer_to_each_other_can_be_pinned,
    a_context_is_pinned_listed_and_replaced,
    a_folder_pins_only_what_is_not_pinned_yet
);

const URL: &str = "https://contexts.example/plant";

fn path(url: &str) -> String {
    format!("/v1/contexts?url={}", encode(url))
}

fn vocabulary(vocabulary: &str) -> Value {
    json!({"@context": {"@vocab": vocabulary}})
}

fn remote() -> Value {
    json!({"@context": URL, "@id": iri("X"), "size": 1})
}

fn a_context_is_pinned_listed_and_replaced(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let other = plant.second_process();
    let problem = other.upload("", &remote()).problem_naming(422, "unknown_context", URL);
    assert!(text(&problem["detail"]).contains("PUT /v1/contexts"), "{problem}");
    assert!(text(&problem["detail"]).contains("--allow-context-host contexts.example`"), "{problem}");
    plant.get(&path(URL)).problem(404, "not_found");
    plant.put(&path(URL), &json!({"@context": {"size": 1}})).problem(422, "invalid_jsonld");

    plant.put(&path(URL), &vocabulary("urn:one:")).expect(201);
    other.upload("", &remote()).changed(1, 0, 0);
    plant.put(&path(URL), &vocabulary("urn:two:")).expect(200);
    other.upload("basedOn=head", &remote()).changed(0, 1, 0);
    assert!(plant.nquads("export").contains("<urn:two:size>"));

    plant.put(&path("https://contexts.example/second"), &vocabulary("urn:x:")).expect(201);
    let listed = plant.list("/v1/contexts?limit=1", "contexts");
    assert_eq!(column(&listed, "url"), [URL, "https://contexts.example/second"]);
    assert_eq!(plant.read(&path(URL)), vocabulary("urn:two:"));
    assert_eq!(listed[0]["hash"], rdf::sha256(plant.get(&path(URL)).text));
}

fn a_folder_pins_only_what_is_not_pinned_yet(database: Database) {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, json: Value| fs::write(folder.path().join(name), json.to_string()).unwrap();
    write("index.json", json!({URL: "plant.jsonld"}));
    write("plant.jsonld", vocabulary("urn:one:"));
    let flags = ["--contexts", folder.path().to_str().unwrap()];
    let plant = Gateway::start_with(database, &flags).empty_plant();
    plant.upload("", &remote()).changed(1, 0, 0);

    write("plant.jsonld", vocabulary("urn:two:"));
    for flags in [&flags[..], &[]] {
        plant.restart(flags);
        plant.upload("", &remote()).unchanged();
    }
}

fn contexts_that_refer_to_each_other_can_be_pinned(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let scoped = |other| json!({"@context": {"size": {"@id": "urn:size", "@context": other}}});
    plant.put(&path(URL), &scoped("second")).expect(201);
    plant.upload("", &remote()).problem_naming(422, "unknown_context", "https://contexts.example/second");
    plant.put(&path("https://contexts.example/second"), &scoped("plant")).expect(201);
    plant.upload("", &remote()).changed(1, 0, 0);
}
