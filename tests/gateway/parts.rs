//! Objects against what the branch holds (rules 7 to 9), and anonymous objects over time.

use crate::harness::{plant::*, *};

on_both_databases!(
    a_part_is_read_and_changed_through_its_owner,
    an_object_stays_one_until_it_is_deleted,
    a_part_that_another_object_reaches_becomes_an_object,
    a_part_moves_between_objects_that_are_both_written,
    a_link_to_a_part_leaves_it_in_its_owner,
    replacing_a_part_alone_is_refused,
    an_anonymous_object_goes_with_its_last_referrer,
    an_anonymous_object_is_edited_by_the_iri_of_its_node,
    an_anonymous_object_with_no_referrers_stays_until_it_is_left_out,
);

fn anonymous(plant: &Gateway) -> Vec<String> {
    plant.object_iris().into_iter().filter(|object| object.starts_with("urn:framegate:blank:")).collect()
}

fn delete(plant: &Gateway, object: &str) -> Answer {
    plant.delete(&format!("object?basedOn=head&iri={}", encode(object)))
}

fn with_nozzle(name: &str, nozzle: impl Into<Value>) -> Value {
    with(pump(name, 10), "nozzle", nozzle)
}

fn a_part_is_read_and_changed_through_its_owner(database: Database) {
    let plant = Gateway::start(database).plant();
    assert_eq!(plant.object_iris(), ["P-1", "P-2", "acme"].map(iri));
    assert_eq!(plant.object(&iri("P-1-N1")).problem(404, "part_of_another_object")["owner"], iri("P-1"));
    plant.write([with_nozzle("P-1", nozzle("P-1-N1", 60))]).changed(0, 1, 0);
    assert_eq!(plant.object(&iri("P-1")).json()["nozzle"], nozzle("P-1-N1", 60));

    plant.write([with_nozzle("P-1", Value::Null)]).changed(0, 1, 0);
    plant.object(&iri("P-1-N1")).problem(404, "object_not_found");
}

fn an_object_stays_one_until_it_is_deleted(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let first = plant.write([nozzle("P-1-N1", 50)]).changed(1, 0, 0);
    assert_eq!(first.warnings(), ["unframed_node"]);
    plant.write([pump("P-1", 10)]).changed(1, 0, 0);
    assert_eq!(plant.object_iris(), ["P-1", "P-1-N1"].map(iri));
    plant.write([pump("P-1", 10)]).unchanged();

    delete(&plant, &iri("P-1-N1")).changed(0, 0, 1);
    plant.write([pump("P-1", 10)]).changed(0, 1, 0);
    assert_eq!(plant.object_iris(), [iri("P-1")]);
}

fn a_part_that_another_object_reaches_becomes_an_object(database: Database) {
    let plant = Gateway::start(database).plant();
    let answer = plant.upload("", &document([with_nozzle("P-3", nozzle("P-1-N1", 50))])).changed(2, 1, 0);
    let changes = answer.json()["changes"].as_array().unwrap().clone();
    assert_eq!(column(&changes, "object"), ["P-1", "P-1-N1", "P-3"].map(iri));
    assert_eq!(plant.object(&iri("P-1")).json()["nozzle"], json!({"@id": iri("P-1-N1")}));
    assert_eq!(plant.object(&iri("P-1-N1")).json()["diameter"], 50);
    assert_eq!(plant.nquads("export").matches("diameter").count(), 2);
    plant.upload("", &first_revision()).unchanged();
}

fn a_part_moves_between_objects_that_are_both_written(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.write([with_nozzle("P-1", Value::Null), with_nozzle("P-3", nozzle("P-1-N1", 50))]).changed(1, 1, 0);
    assert_eq!(plant.object(&iri("P-1-N1")).problem(404, "part_of_another_object")["owner"], iri("P-3"));
}

fn a_link_to_a_part_leaves_it_in_its_owner(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.write([with(pump("P-2", 20), "feeds", iri("P-1-N1"))]).changed(0, 1, 0);
    assert_eq!(plant.object_iris(), ["P-1", "P-2", "acme"].map(iri));
}

fn replacing_a_part_alone_is_refused(database: Database) {
    let plant = Gateway::start(database).plant();
    let head = plant.head();
    let problem =
        plant.write([nozzle("P-1-N1", 60)]).problem_naming(409, "part_of_another_object", &iri("P-1"));
    assert_eq!(problem["owner"], iri("P-1"));
    assert_eq!(plant.head(), head);
}

/// Two pumps that share a blank node.
fn sharing(note: &str) -> [Value; 2] {
    [("P-1", 10), ("P-2", 20)]
        .map(|(name, pressure)| with(pump(name, pressure), "site", json!({"@id": "_:site", "note": note})))
}

fn an_anonymous_object_goes_with_its_last_referrer(database: Database) {
    let plant = Gateway::start(database).plant();
    assert_eq!(plant.write(sharing("north")).changed(1, 2, 0).warnings(), ["anonymous_object"]);
    let export = plant.nquads("export");
    assert!(!export.contains("urn:framegate"), "{export}");
    plant.write(sharing("north")).unchanged();

    let north = anonymous(&plant);
    plant.write(sharing("south")).changed(0, 1, 0);
    let [south] = &anonymous(&plant)[..] else { panic!("there is one anonymous object") };
    assert_eq!(north[0], *south);

    delete(&plant, south).problem(409, "anonymous_object_in_use");
    plant.write([pump("P-1", 10)]).changed(0, 1, 0);
    assert_eq!(plant.nquads("export").matches("south").count(), 1);
    delete(&plant, &iri("P-2")).changed(0, 0, 2);
    assert_eq!(plant.object_iris(), ["P-1", "acme"].map(iri));
}

fn an_anonymous_object_is_edited_by_the_iri_of_its_node(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.write(sharing("north")).changed(1, 2, 0);
    let node = format!("{}#c14n0", anonymous(&plant)[0]);
    plant.upload("", &document([json!({"@id": node, "note": "south"})])).problem(428, "base_required");
    plant.write([json!({"@id": node, "note": "south"})]).changed(0, 1, 0);
    plant.write([json!({"about": {"@id": node}})]).problem(422, "anonymous_object_edited");
    assert_eq!(plant.nquads("export").matches("south").count(), 1);

    // A referrer that is read, edited and sent back alone keeps its link.
    let read = plant.object(&iri("P-1")).json();
    assert_eq!(read["site"], json!({"@id": node}));
    plant.upload("basedOn=head", &with(read, "pressure", 11)).changed(0, 1, 0);
    assert_eq!(anonymous(&plant).len(), 1);
}

fn an_anonymous_object_with_no_referrers_stays_until_it_is_left_out(database: Database) {
    let plant = Gateway::start(database).plant();
    let note = || json!({"note": "unsigned"});
    plant.write([note(), note()]).changed(2, 0, 0);
    let twins = anonymous(&plant);
    assert_eq!(twins[1], format!("{}:2", twins[0]));
    plant.write([note(), pump("P-1", 11)]).changed(0, 1, 0);
    delete(&plant, &twins[1]).changed(0, 0, 1);
    plant.upload("mode=complete&basedOn=head", &first_revision()).changed(0, 1, 1);
}
