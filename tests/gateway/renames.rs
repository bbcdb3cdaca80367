//! Renaming an object.

use crate::{
    exchange::{pair, side, site},
    harness::{plant::*, *},
};

on_both_databases!(
    parts_and_links_follow_a_rename,
    history_and_blame_go_on_across_renames,
    a_rename_keeps_what_was_stale_and_what_was_fresh,
    a_rename_that_cannot_be_made_changes_nothing,
    a_rename_is_published_whole_and_can_be_reverted,
    whoever_saw_the_old_object_may_write_the_new_one,
    renames_in_a_row_are_one_rename,
    a_merge_warns_of_competing_renames,
    partners_get_a_rename,
    a_share_goes_on_naming_a_renamed_object,
    erasure_reaches_the_versions_under_a_former_iri,
);

fn rename(gateway: &Gateway, query: &str, from: &str, to: &str) -> Answer {
    gateway.post(&format!("renames?{query}"), &json!({"from": iri(from), "to": iri(to)}))
}

/// A pump with a part under its IRI, and one that only begins like it.
fn first_pump(pressure: u32) -> Value {
    with(pump("P-1", pressure), "nozzle", json!([nozzle("P-1/N1", 50), nozzle("P-10", 80)]))
}

fn linked_plant(database: Database) -> Gateway {
    let plant = Gateway::start(database).empty_plant();
    let feeder = with(pump("P-2", 20), "feeds", json!([iri("P-1"), iri("P-1/N1")]));
    plant.write([first_pump(10), manufacturer("acme", "Oslo")]).changed(2, 0, 0);
    plant.write([feeder]).changed(1, 0, 0);
    plant
}

#[track_caller]
fn assert_renamed(gateway: &Gateway, from: &str, to: &str) {
    assert_eq!(
        gateway.object(&iri(from)).problem_naming(404, "object_renamed", &iri(to))["renamedTo"],
        iri(to)
    );
}

fn parts_and_links_follow_a_rename(database: Database) {
    let plant = linked_plant(database);
    let (before, last) = (plant.nquads("export"), plant.version(&iri("P-1")));
    rename(&plant, "dryRun=true", "P-1", "P-9").expect(200);
    let renamed = rename(&plant, "", "P-1", "P-9").changed(1, 1, 1);
    assert_eq!((renamed.warnings(), renamed.next_based_on()), (vec![], "root".to_owned()));
    let expected = before.replace("/P-1>", "/P-9>").replace("/P-1/N1>", "/P-9/N1>");
    assert_eq!(rdf::from_nquads(&plant.nquads("export")), rdf::from_nquads(&expected));
    assert_eq!(plant.derived_from(&renamed.version_of("P-9")), [last]);
    assert_renamed(&plant, "P-1", "P-9");
    rename(&plant, "", "P-1", "P-9").unchanged();

    rename(&plant, "", "P-9", "P-8").changed(1, 1, 1);
    assert_renamed(&plant, "P-1", "P-8");
    plant.delete_from("", "P-8").changed(0, 0, 1);
    plant.object(&iri("P-8")).problem(404, "object_deleted");
    assert_eq!(plant.read("verify")["problems"], json!([]));
}

fn history_and_blame_go_on_across_renames(database: Database) {
    let plant = linked_plant(database);
    let first = text(&plant.history(&iri("P-1"))[0]["commit"]).to_owned();
    let mut versions = vec![plant.version(&iri("P-1"))];
    let edit = plant.write([first_pump(11)]);
    versions.push(edit.version_of("P-1"));
    versions.push(rename(&plant, "", "P-1", "P-9").version_of("P-9"));
    versions.push(rename(&plant, "", "P-9", "P-1").version_of("P-1"));
    versions.reverse();
    for limit in [1, 3, 100] {
        let listed = plant.list(&format!("history?iri={}&limit={limit}", query_iri("P-1")), "versions");
        assert_eq!(column(&listed, "id"), versions);
    }
    rename(&plant, "", "P-1", "P-7").changed(1, 1, 1);
    for line in plant.read(&format!("blame?iri={}", query_iri("P-7")))["statements"].as_array().unwrap() {
        let expected =
            if text(&line["statement"]).contains("pressure") { edit.commit() } else { first.clone() };
        assert_eq!(line["commit"], expected, "{line}");
    }
}

fn a_rename_keeps_what_was_stale_and_what_was_fresh(database: Database) {
    let plant = linked_plant(database);
    let stale = || column(&plant.list("edges?stale=true", "edges"), "to");
    rename(&plant, "", "P-1", "P-9").changed(1, 1, 1);
    assert_eq!(stale(), [""; 0]);
    rename(&plant, "", "P-9", "P-1").changed(1, 1, 1);
    plant.write([first_pump(11), manufacturer("acme", "Bergen")]).changed(0, 2, 0);
    rename(&plant, "", "P-1", "P-9").changed(1, 1, 1);
    assert_eq!(branching::sorted(stale()), ["P-9", "P-9/N1", "acme", "acme"].map(iri));
}

fn a_rename_that_cannot_be_made_changes_nothing(database: Database) {
    let plant = linked_plant(database);
    let base = plant.head();
    plant.write([first_pump(11), pump("P-9/N1", 1)]).changed(1, 1, 0);
    let head = plant.head();
    rename(&plant, "", "P-1", "P-2").problem_naming(409, "iri_taken", &iri("P-2"));
    rename(&plant, "", "P-1", "P-2-N1").problem(409, "iri_taken");
    rename(&plant, "", "P-1", "P-9").problem_naming(409, "iri_taken", &iri("P-9/N1"));
    rename(&plant, "", "P-1", "P-1").problem(422, "invalid_rename");
    rename(&plant, "", "P-5", "P-6").problem(404, "object_not_found");
    rename(&plant, "", "P-1/N1", "P-6").problem(409, "part_of_another_object");
    rename(&plant, &format!("basedOn={base}"), "P-1", "P-6").problem(409, "conflict");
    rename(&plant.person("eve", "read"), "", "P-1", "P-6").problem(403, "forbidden");
    plant
        .post("renames", &json!({"from": iri("P-1"), "to": "urn:framegate:blank:1"}))
        .problem(422, "invalid_rename");
    assert_eq!(plant.head(), head);
}

fn a_rename_is_published_whole_and_can_be_reverted(database: Database) {
    let plant = linked_plant(database);
    let before = plant.statements_at("main");
    rename(&plant, "draft=true", "P-1", "P-9").changed(1, 1, 1);
    plant.object(&iri("P-1")).expect(200);
    for name in ["P-1", "P-9"] {
        plant.publish(1, json!({"objects": [iri(name)]})).problem(409, "inseparable");
    }
    let published = plant.publish(1, json!({})).changed(1, 1, 1).commit();
    assert_renamed(&plant, "P-1", "P-9");
    plant.post("reverts", &json!({"commit": published})).changed(1, 1, 1);
    assert_eq!(plant.statements_at("main"), before);
}

fn whoever_saw_the_old_object_may_write_the_new_one(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let bare = |name: &str, pressure: u32| {
        document([json!({"@id": iri(name), "@type": "Pump", "pressure": pressure})])
    };
    let too_old = format!("basedOn={}", plant.upload("", &bare("P-1", 9)).commit());
    let base = format!("basedOn={}", plant.upload("basedOn=head", &bare("P-1", 10)).commit());
    rename(&plant, "", "P-1", "P-9").changed(1, 0, 1);
    plant.upload(&format!("{base}&mode=complete"), &bare("P-1", 10)).unchanged();
    plant.upload(&too_old, &bare("P-9", 11)).problem(409, "conflict");
    plant.upload(&base, &bare("P-9", 11)).changed(0, 1, 0);
    plant.upload(&base, &bare("P-9", 12)).problem(409, "conflict");
}

fn renames_in_a_row_are_one_rename(database: Database) {
    let plant = linked_plant(database);
    rename(&plant, "draft=true", "P-1", "P-9").changed(1, 1, 1);
    rename(&plant, "review=1", "P-9", "P-8").changed(1, 1, 1);
    plant.publish(1, json!({"objects": [iri("P-8")]})).problem(409, "inseparable");
    plant.publish(1, json!({})).changed(1, 1, 1);
    assert_renamed(&plant, "P-1", "P-8");
}

fn a_merge_warns_of_competing_renames(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    plant.write([json!({"@id": iri("P-1"), "@type": "Pump"})]).changed(1, 0, 0);
    ["same", "other", "gone"].into_iter().for_each(|name| plant.branch(name));
    for (query, to) in [("", "P-9"), ("branch=same", "P-9"), ("branch=other", "P-8")] {
        rename(&plant, query, "P-1", to).changed(1, 0, 1);
    }
    plant.delete_from("branch=gone", "P-1").changed(0, 0, 1);
    assert_eq!(plant.merge("main", "gone").changed(1, 0, 0).warnings(), ["ambiguous_identity"]);
    assert_eq!(plant.merge("same", "main").expect(201).warnings(), [""; 0]);
    let twice = plant.merge("other", "main").changed(1, 0, 0);
    assert!(twice.text.contains("exists twice"), "{twice}");
}

fn partners_get_a_rename(database: Database) {
    let (operator, contractor) = pair(database);
    operator.write([pump("P-2", 21)]).changed(0, 1, 0);
    rename(&operator, "", "P-2", "P-9").changed(1, 0, 1);
    operator.write([with(with(pump("P-2", 21), "@id", iri("P-9")), "note", "New")]).changed(0, 1, 0);
    let received = operator.send_to(&contractor).changed(1, 0, 1);
    assert_eq!(received.json()["renames"], json!([{"from": iri("P-2"), "to": iri("P-9")}]));
    for gateway in [&contractor, &operator.guest()] {
        assert_renamed(gateway, "P-2", "P-9");
    }
    let [ours, theirs] = [&operator, &contractor].map(|side| column(&side.history(&iri("P-9")), "id"));
    assert_eq!((ours.len(), &ours), (4, &theirs));
    let blamed = |side: &Gateway| {
        column(
            side.read(&format!("blame?iri={}", query_iri("P-9")))["statements"].as_array().unwrap(),
            "version",
        )
    };
    assert_eq!(blamed(&operator), blamed(&contractor));

    rename(&operator.guest(), "basedOn=head", "P-9", "P-8").problem(403, "forbidden");
    rename(&contractor, "", "P-9", "P-8").changed(1, 0, 1);
    contractor.send_to(&operator).changed(1, 0, 1);
    assert_renamed(&operator, "P-2", "P-8");
    assert_eq!(contractor.read("verify")["problems"], json!([]));
}

fn a_share_goes_on_naming_a_renamed_object(database: Database) {
    let (operator, contractor) = pair(database);
    let supplier = site(Database::sqlite());
    let onward = side(
        &contractor,
        "supplier",
        &supplier,
        json!({"sends": {"types": ["Pump"], "except": [iri("P-2")]}}),
    );
    let listed = side(&operator, "supplier", &supplier, json!({"sends": {"objects": [iri("P-2")]}}));
    let prefixed = json!({"partner": "supplier", "sends": {"prefixes": [iri("P-2")]}});
    operator.put("shares/prefixed", &prefixed).expect(201);
    let by_prefix = operator.with_new_token(
        &json!({"agent": "urn:guest", "role": "read", "datasets": ["plant"], "share": "prefixed"}),
    );
    by_prefix.object(&iri("P-2")).expect(200);

    rename(&operator, "", "P-2", "P-9").changed(1, 0, 1);
    operator.send_to(&contractor).changed(1, 0, 1);
    assert_eq!(branching::sorted(onward.guest().object_iris()), ["P-1", "acme"].map(iri));
    assert_eq!(branching::sorted(listed.guest().object_iris()), ["P-9", "acme"].map(iri));
    assert!(!by_prefix.object(&iri("P-2")).problem(404, "object_deleted").to_string().contains("P-9"));
}

fn erasure_reaches_the_versions_under_a_former_iri(database: Database) {
    let plant = linked_plant(database);
    plant.write([with(pump("P-3", 1), "note", "Call Kari")]).changed(1, 0, 0);
    rename(&plant, "", "P-3", "P-9").changed(1, 0, 1);
    plant.write([json!({"@id": iri("P-3"), "@type": "Pump", "note": "Another pump"})]).changed(1, 0, 0);
    plant.erase("object", &iri("P-9")).expect(201);
    assert_eq!(plant.database().tables_holding("Call Kari"), [""; 0]);
    assert!(plant.object(&iri("P-3")).expect(200).text.contains("Another pump"));

    // The next object that leaves the IRI takes nothing of this one along, and erasing the IRI names what is left.
    let second = plant.version(&iri("P-3"));
    rename(&plant, "", "P-3", "P-8").changed(1, 0, 1);
    plant.write([json!({"@id": iri("P-3"), "@type": "Pump", "note": "A third pump"})]).changed(1, 0, 0);
    rename(&plant, "", "P-3", "P-7").changed(1, 0, 1);
    plant.erase("object", &iri("P-7")).expect(201);
    plant.object(&second).expect(200);
    assert_eq!(plant.erase("object", &iri("P-3")).expect(201).json()["renamedTo"], json!([iri("P-8")]));
    assert_eq!(plant.read("verify")["problems"], json!([]));
}
