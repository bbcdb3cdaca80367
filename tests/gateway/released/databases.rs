//! A release's database or dump opens with today's migrations, answers as it did, and takes new work.

use super::recording::{Recording, Release};
use crate::harness::{
    plant::{VOCAB, document, iri},
    *,
};

on_both_databases!(
    a_released_database_answers_as_recorded_and_takes_new_work,
    a_released_dump_answers_as_recorded_and_takes_new_work,
);

/// The reviews that the recorded operator has left open.
const DRAFT: u64 = 3;
const DELIVERY_AFTER_A_REJECTION: u64 = 5;
const DELIVERY_IN_CONFLICT: u64 = 6;

fn a_released_database_answers_as_recorded_and_takes_new_work(database: Database) {
    for release in Release::all() {
        let recording = release.on(&database);
        carry_on(&recording, ["operator", "contractor"].map(|side| recording.open(side, &database)));
    }
}

fn a_released_dump_answers_as_recorded_and_takes_new_work(database: Database) {
    for release in Release::all() {
        let recording = release.on_sqlite();
        carry_on(&recording, ["operator", "contractor"].map(|side| recording.restore(side, &database)));
    }
}

fn carry_on(recording: &Recording, [operator, contractor]: [Gateway; 2]) {
    recording.expect_answers("operator", &operator);
    recording.expect_answers("contractor", &contractor);
    upload_old_exports(recording, &operator);
    publish_deliveries(&operator);
    edit_merge_and_publish(recording, &operator);
    write_as_inspector(recording, &operator);
    exchange_again(&operator, &contractor);
    edit_anonymous_objects(&operator);
    erase_and_change_the_frame(&operator);
    for gateway in [&operator, &operator.at_dataset("catalogue"), &contractor] {
        gateway.verifies();
    }
}

fn update(caller: &Gateway, name: &str, property: &str, value: impl Into<Value>) -> Answer {
    caller.post("speech-acts?basedOn=head", &json!({"update": {"@id": iri(name), property: value.into()}}))
}

/// Today's reader and split must give each object its stored hash, and each anonymous object its IRI.
fn upload_old_exports(recording: &Recording, operator: &Gateway) {
    for export in recording.exports("reader") {
        let query = format!("mode=complete&basedOn={}", export.headers["framegate-commit"]);
        operator.upload_as(&export.headers["content-type"], &query, &export.body).unchanged();
    }
}

fn publish_deliveries(operator: &Gateway) {
    operator.publish(DELIVERY_AFTER_A_REJECTION, json!({})).changed(0, 1, 0);
    operator.publish(DELIVERY_IN_CONFLICT, json!({})).problem(409, "merge_conflict");
    operator.publish(DELIVERY_IN_CONFLICT, json!({"resolutions": {iri("P-2"): "proposed"}})).changed(0, 1, 0);
}

fn edit_merge_and_publish(recording: &Recording, operator: &Gateway) {
    let [writer, reviewer] = ["writer", "reviewer"].map(|name| recording.caller(operator, name));
    let before = writer.version(&iri("P-1"));
    let edited = update(&writer, "P-1", "pressure", 12).changed(0, 1, 0).version_of("P-1");
    assert_eq!(writer.derived_from(&edited), [before]);

    writer.merge("spares", "main").changed(0, 1, 0);
    assert_eq!(writer.object(&iri("V-1")).json()["label"], "Spare valve");
    writer.merge("main", "as-built").problem(403, "branch_protected");

    reviewer.publish(DRAFT, json!({})).changed(0, 1, 0);
    assert_eq!(writer.object(&iri("P-6")).json()["pressure"], 66);

    // The pinned context and the base IRI are both needed to read this document.
    let seal = json!({"@context": "https://contexts.example/catalogue", "@id": "seal", "@type": "Product"});
    reviewer.at_dataset("catalogue").upload("basedOn=head", &seal).changed(0, 1, 0);
}

/// A token that is bound to a share gets a base of its own kind, which must stay valid.
fn write_as_inspector(recording: &Recording, operator: &Gateway) {
    let inspector = recording.caller(operator, "inspector");
    let query = format!("basedOn={}", recording.exports("inspector")[0].headers["framegate-commit"]);
    let system = |label: &str| document([json!({"@id": iri("S-2"), "@type": "System", "label": label})]);
    inspector.upload(&query, &system("Inspected")).changed(0, 1, 0);
    inspector.upload(&query, &system("From the same base")).problem(409, "conflict");
}

/// The sync uses the recorded keys and cursors, and the token that is stored with the contractor's share.
fn exchange_again(operator: &Gateway, contractor: &Gateway) {
    let key = contractor.read("/v1/partners/operator")["key"].take();
    contractor.put("/v1/partners/operator", &json!({"key": key, "url": operator.url()})).expect(200);
    update(contractor, "P-4", "pressure", 45).changed(0, 1, 0);
    let synced = contractor.send("POST", "shares/pumps/sync", "").expect(200).json();
    assert_eq!([&synced["pulled"]["waits"], &synced["pushed"]["waits"]], [false, false], "{synced}");

    for name in ["P-1", "P-2", "P-3", "P-4", "P-5", "P-6", "acme"] {
        assert_eq!(operator.version(&iri(name)), contractor.version(&iri(name)));
    }
    let resolved = contractor.object(&iri("P-2")).json();
    assert_eq!([&resolved["label"], &resolved["pressure"]], [&json!("Feed pump"), &json!(22)]);
    assert_eq!(operator.object(&iri("P-4")).json()["pressure"], 45);
    contractor.object(&iri("depot")).problem(404, "object_not_found");
}

/// The anonymous objects that the release stored keep their IRIs through an edit and a new referrer.
fn edit_anonymous_objects(operator: &Gateway) {
    let (objects, export) = (operator.object_iris(), operator.nquads("export"));
    let upload = |text: &str| operator.upload_as("application/n-quads", "mode=complete&basedOn=head", text);
    let edited = export.replace("Surveyed in spring", "Surveyed in May").replace("/Curve>", "/Chart>");
    upload(&edited).changed(0, 2, 0);
    assert_eq!(operator.object_iris(), objects);
    let pointer = edited.lines().find(|line| line.starts_with(&format!("<{}> <{VOCAB}curve>", iri("P-5"))));
    upload(&format!("{edited}{}\n", pointer.unwrap().replace("/P-5>", "/S-2>")))
        .changed(0, 1, 0)
        .version_of("S-2");
}

/// An erasure rewrites rows that the release stored, and a new frame reads all of them.
fn erase_and_change_the_frame(operator: &Gateway) {
    assert!(!operator.database().tables_holding("Hidden depot").is_empty());
    operator.erase("object", &iri("depot")).expect(201);
    assert_eq!(operator.database().tables_holding("Hidden depot"), [""; 0]);

    let (before, mut frame) = (operator.statements_at("main"), operator.read("frame"));
    frame["@type"].as_array_mut().unwrap().push(json!("Nozzle"));
    operator.put("frame?basedOn=head", &frame).changed(7, 7, 0);
    assert_eq!(operator.statements_at("main"), before);
}
