//! Edges, their pins, the stale list and confirmations.

use crate::harness::{plant::*, *};

on_both_databases!(
    an_edge_links_two_versions,
    a_pin_stays_through_other_edits_and_goes_with_its_link,
    an_edge_is_stale_while_the_targets_content_differs,
    a_link_to_a_part_is_pinned_to_its_owner,
    a_target_that_comes_later_is_pinned_to_its_first_version,
    a_pin_stays_when_its_part_becomes_an_object,
    confirming_makes_a_version_with_the_same_hash_and_fresh_pins,
    confirming_can_name_its_targets_and_its_base,
    a_merged_link_to_the_old_iri_of_a_renamed_object_dangles,
);

fn edges(plant: &Gateway, name: &str, more: &str) -> Vec<Value> {
    plant.list(&format!("edges?iri={}&{more}", query_iri(name)), "edges")
}

/// The one edge of a property out of an object.
fn edge(plant: &Gateway, name: &str, property: &str) -> Value {
    let mut edges = edges(plant, name, "");
    edges.retain(|edge| edge["predicate"] == format!("{VOCAB}{property}"));
    assert_eq!(edges.len(), 1, "{edges:?}");
    edges.remove(0)
}

fn stale(plant: &Gateway) -> usize {
    plant.list("edges?stale=true&limit=1", "edges").len()
}

fn feeding(name: &str, pressure: u32, target: &str) -> Value {
    with(pump(name, pressure), "feeds", iri(target))
}

fn an_edge_links_two_versions(database: Database) {
    let plant = Gateway::start(database).plant();
    let [one, two, acme] = ["P-1", "P-2", "acme"].map(|name| plant.version(&iri(name)));
    let expected = json!({
        "subject": one, "predicate": format!("{VOCAB}maker"), "object": acme, "stale": false,
        "current": acme, "from": iri("P-1"), "to": iri("acme"),
    });
    assert_eq!(edges(&plant, "P-1", ""), [expected], "the link to a part of its own is no edge");
    assert_eq!(column(&edges(&plant, "acme", "direction=in&limit=1"), "subject"), [one, two]);
    assert_eq!(edges(&plant, "acme", "").len(), 0);
    assert_eq!(plant.list("edges?limit=1", "edges").len(), 2);
}

fn a_pin_stays_through_other_edits_and_goes_with_its_link(database: Database) {
    let plant = Gateway::start(database).plant();
    let (first, pinned) = (plant.version(&iri("P-1")), plant.version(&iri("acme")));
    plant.write([manufacturer("acme", "Bergen")]).changed(0, 1, 0);
    assert_eq!(plant.version(&iri("P-1")), first, "a target's change makes no version of the source");
    plant.write([feeding("P-1", 11, "P-2")]).changed(0, 1, 0);
    let kept = edge(&plant, "P-1", "maker");
    assert_eq!([&kept["subject"], &kept["object"]], [&json!(plant.version(&iri("P-1"))), &json!(pinned)]);

    plant.write([with(pump("P-1", 11), "maker", Value::Null)]).changed(0, 1, 0);
    assert_eq!(edges(&plant, "acme", "direction=in").len(), 1);
    plant.write([pump("P-1", 11)]).changed(0, 1, 0);
    assert_eq!(edge(&plant, "P-1", "maker")["object"], plant.version(&iri("acme")));
    assert_eq!(column(&plant.list(&format!("edges?iri={}", encode(&first)), "edges"), "object"), [pinned]);
}

fn an_edge_is_stale_while_the_targets_content_differs(database: Database) {
    let plant = Gateway::start(database).plant();
    let first = plant.head();
    assert_eq!(stale(&plant), 0);
    plant.write([manufacturer("acme", "Bergen")]).changed(0, 1, 0);
    assert_eq!(stale(&plant), 2);
    assert_eq!(edge(&plant, "P-1", "maker")["current"], plant.version(&iri("acme")));
    assert_eq!(edges(&plant, "acme", "direction=in&stale=false").len(), 0);
    assert_eq!(edges(&plant, "acme", &format!("direction=in&stale=false&at={first}")).len(), 2);

    plant.write([manufacturer("acme", "Oslo")]).changed(0, 1, 0);
    assert_eq!(stale(&plant), 0);
    plant.delete(&format!("object?iri={}&basedOn=head", query_iri("acme"))).changed(0, 0, 1);
    assert_eq!(stale(&plant), 2);
}

fn a_link_to_a_part_is_pinned_to_its_owner(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.write([feeding("P-1", 10, "P-2-N1")]).changed(0, 1, 0);
    let link = edge(&plant, "P-1", "feeds");
    assert_eq!([&link["object"], &link["to"]], [&json!(plant.version(&iri("P-2"))), &json!(iri("P-2-N1"))]);
    assert_eq!(edges(&plant, "P-2", "direction=in"), [link]);
    plant.write([with(pump("P-2", 20), "nozzle", nozzle("P-2-N1", 60))]).changed(0, 1, 0);
    assert_eq!(edge(&plant, "P-1", "feeds")["stale"], true);
}

fn a_target_that_comes_later_is_pinned_to_its_first_version(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.write([feeding("P-1", 10, "P-3"), feeding("P-2", 20, "P-3-N1")]).changed(0, 2, 0);
    assert_eq!(edges(&plant, "P-1", "").len(), 1);
    plant.write([pump("P-3", 30)]).changed(1, 0, 0);
    let first = plant.version(&iri("P-3"));
    plant.write([pump("P-3", 31)]).changed(0, 1, 0);
    plant.write([feeding("P-1", 11, "P-3")]).changed(0, 1, 0);
    for source in ["P-1", "P-2"] {
        let link = edge(&plant, source, "feeds");
        assert_eq!([&link["object"], &link["stale"]], [&json!(first), &json!(true)], "{source}");
    }
    assert_eq!(edges(&plant, "P-3", "direction=in").len(), 2);
}

fn a_pin_stays_when_its_part_becomes_an_object(database: Database) {
    let plant = Gateway::start(database).plant();
    let part = with(nozzle("N", 50), "maker", iri("acme"));
    plant.write([with(pump("P-1", 10), "nozzle", part.clone())]).changed(0, 1, 0);
    let pinned = plant.version(&iri("acme"));
    plant.write([manufacturer("acme", "Bergen")]).changed(0, 1, 0);
    plant.write([with(pump("P-3", 30), "nozzle", part)]).changed(2, 1, 0);
    assert_eq!(edge(&plant, "N", "maker")["object"], pinned);
    assert_eq!(edge(&plant, "P-1", "nozzle")["object"], plant.version(&iri("N")));
}

fn confirming_makes_a_version_with_the_same_hash_and_fresh_pins(database: Database) {
    let plant = Gateway::start(database).plant();
    let base = plant.head();
    let request = json!({"object": iri("P-1")});
    plant.post("confirmations", &request).unchanged();
    plant.write([manufacturer("acme", "Bergen")]).changed(0, 1, 0);
    plant.post("confirmations?dryRun=true", &request).expect(200);
    assert_eq!(stale(&plant), 2);

    plant.post("confirmations", &request).changed(0, 1, 0);
    let [confirmed, first] = &plant.history(&iri("P-1"))[..] else { panic!("P-1 has two versions") };
    assert_eq!(confirmed["hash"], first["hash"]);
    assert_eq!(confirmed["derivedFrom"], json!([first["id"]]));
    assert_eq!(edge(&plant, "P-1", "maker")["object"], plant.version(&iri("acme")));
    assert_eq!(stale(&plant), 1);
    // A confirmation changes no content, so an older base still serves.
    plant.upload(&format!("basedOn={base}"), &document([pump("P-1", 11)])).changed(0, 1, 0);
    assert_eq!(stale(&plant), 1);
}

fn confirming_can_name_its_targets_and_its_base(database: Database) {
    let plant = Gateway::start(database).plant();
    let base = plant.write([feeding("P-1", 10, "P-2")]).commit();
    let head = plant.write([pump("P-2", 21), manufacturer("acme", "Bergen")]).commit();
    let request = |target| json!({"object": iri("P-1"), "targets": [iri(target)]});
    plant.post("confirmations", &request("P-9")).problem_naming(422, "not_linked", "P-9");
    plant.post("confirmations", &json!({"object": iri("P-9")})).problem(404, "object_not_found");
    plant.post(&format!("confirmations?basedOn={base}"), &request("P-2")).problem(409, "conflict");
    plant.post(&format!("confirmations?basedOn={head}"), &request("P-2")).changed(0, 1, 0);
    assert_eq!(column(&edges(&plant, "P-1", "stale=true"), "to"), [iri("acme")]);
}

fn a_merged_link_to_the_old_iri_of_a_renamed_object_dangles(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.branch("other");
    plant.write_to("branch=other", [feeding("P-3", 30, "P-2")]).changed(1, 0, 0);
    let renamed = plant.post("renames?basedOn=head", &json!({"from": iri("P-2"), "to": iri("P-22")}));
    assert_eq!(renamed.expect(201).warnings(), [""; 0]);
    plant.post("merges", &json!({"from": "other"})).expect(201);
    assert_eq!(column(&edges(&plant, "P-2", "direction=in&dangling=true"), "from"), [iri("P-3")]);
}
