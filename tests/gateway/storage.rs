//! What the database keeps.

use crate::harness::{plant::*, *};

on_both_databases!(
    concurrent_readers_each_get_their_own_answer_and_see_their_own_writes,
    what_was_acknowledged_survives_a_crash,
    two_processes_share_one_database,
    each_gateway_sees_what_the_other_changed
);

fn what_was_acknowledged_survives_a_crash(database: Database) {
    let plant = Gateway::start(database).plant().person("ann", "write");
    let commit = plant.write([pump("P-1", 11)]).commit();
    let (export, history) = (plant.nquads("export"), plant.history(&iri("P-1")));

    plant.restart(&[]);
    assert_eq!(plant.head(), commit);
    assert_eq!(plant.nquads("export"), export);
    assert_eq!(plant.history(&iri("P-1")), history);
    plant.upload(&format!("basedOn={commit}"), &document([pump("P-1", 12)])).changed(0, 1, 0);
}

fn two_processes_share_one_database(database: Database) {
    let one = Gateway::start(database).plant();
    let other = one.second_process();
    let base = format!("basedOn={}", other.head());
    one.upload(&base, &document([pump("P-1", 11)])).changed(0, 1, 0);
    other.upload(&base, &document([pump("P-1", 12)])).problem(409, "conflict");
    assert_eq!(other.object(&iri("P-1")).json()["pressure"], 11);

    other.delete("").expect(204);
    other.create("plant", &json!({"frame": {}}));
    one.upload("", &first_revision()).changed(5, 0, 0);
}

fn each_gateway_sees_what_the_other_changed(database: Database) {
    let one = Gateway::start(database).plant();
    let token = one.post("/v1/tokens", &json!({"agent": "urn:ann", "role": "write"})).expect(201).json();
    let other = one.second_process().with_token(text(&token["token"]));
    let first = other.version(&iri("P-1"));
    other.object(&first).expect(200);

    one.write([pump("P-1", 11)]).expect(201);
    one.erase("version", &first).expect(201);
    other.object(&first).problem(410, "erased");

    let with_nozzles = json!({"@context": context(), "@type": ["Pump", "Manufacturer", "Nozzle"]});
    one.put("frame?basedOn=head", &with_nozzles).expect(201);
    assert_eq!(other.read("frame"), with_nozzles);
    other.write([pump("P-3", 30)]).changed(2, 0, 0);

    one.delete(&format!("/v1/tokens/{}", text(&token["id"]))).expect(204);
    other.get("").problem(401, "unauthorized");
}

fn concurrent_readers_each_get_their_own_answer_and_see_their_own_writes(database: Database) {
    let plant = Gateway::start(database).plant().person("ann", "write");
    let other = plant.second_process();
    let client = |name: String| {
        for pressure in 0..10 {
            let version = other.write([pump(&name, pressure)]).version_of(&name);
            for _ in 0..3 {
                assert_eq!(plant.version(&iri(&name)), version);
                let nquads = plant.accept("application/n-quads").object(&iri(&name)).text;
                assert!(version.contains(&rdf::sha256(nquads)));
                plant.object(&iri(&format!("{name}-N1"))).problem(404, "part_of_another_object");
                plant.at_dataset("absent").object(&iri(&name)).problem(404, "dataset_not_found");
            }
        }
    };
    std::thread::scope(|scope| {
        (0..12).for_each(|number| _ = scope.spawn(move || client(format!("R-{number}"))))
    });
}
