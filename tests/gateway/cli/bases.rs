//! The base that the command line remembers for a file.

use super::user::User;
use crate::harness::{
    Database, Gateway,
    plant::{document, first_revision, iri, pump},
};

fn start() -> (Gateway, User) {
    let plant = Gateway::start(Database::sqlite()).plant();
    let user = User::of(&plant);
    (plant, user)
}

fn pumps(first: u32, second: u32) -> String {
    document([pump("P-1", first), pump("P-2", second)]).to_string()
}

#[test]
fn edits_of_an_export_never_undo_what_others_wrote() {
    let (plant, user) = start();
    user.ok("export plant -o plant.jsonld");
    assert_eq!(user.json("upload plant plant.jsonld")["counts"]["unchanged"], 3);
    plant.write([pump("P-2", 21)]).changed(0, 1, 0);

    for (pressure, name) in [(11, "plant.jsonld"), (12, "state/../plant.jsonld")] {
        user.save("plant.jsonld", pumps(pressure, 20));
        user.sees(&format!("upload plant {name}"), &["1 updated", "1 behind", "Committed"]);
    }
    assert_eq!(plant.object(&iri("P-2")).json()["pressure"], 21);

    user.save("plant.jsonld", pumps(12, 22));
    user.run("upload plant plant.jsonld").fails(1, &plant.version(&iri("P-2")));
    assert_eq!(user.problem("upload plant plant.jsonld"), "conflict");
    user.sees("upload plant plant.jsonld --based-on head", &["1 updated"]);
}

#[test]
fn no_base_is_invented() {
    let (plant, user) = start();
    plant.put("branches/other", &serde_json::json!({})).expect(201);
    plant.create("twin", &serde_json::json!({})).upload("", &first_revision()).expect(201);
    user.ok("export plant -o plant.jsonld");
    for name in ["plant.jsonld", "copy.jsonld"] {
        user.save(name, pumps(11, 20));
    }
    user.ok("upload plant copy.jsonld --based-on head --dry-run");
    for target in ["plant copy.jsonld", "plant plant.jsonld --branch other", "twin plant.jsonld"] {
        assert_eq!(user.problem(&format!("upload {target}")), "base_required", "{target}");
    }
    user.pipe(pumps(11, 20).as_bytes(), "upload plant -").fails(1, "--based-on");
    user.sees("upload plant plant.jsonld", &["1 updated"]);
}

#[test]
fn an_old_state_does_not_inherit_the_base_of_the_file_that_it_overwrites() {
    let (plant, user) = start();
    let first = plant.version(&iri("P-1"));
    user.ok("tags create plant first");
    plant.write([pump("P-1", 11)]).changed(0, 1, 0);
    for old in ["export plant --at first".to_owned(), format!("get plant {first}")] {
        user.ok("export plant -o plant.jsonld");
        user.ok(&format!("{old} -o plant.jsonld"));
        assert_eq!(user.problem("upload plant plant.jsonld"), "base_required", "{old}");
    }
}

#[test]
fn a_draft_has_a_base_of_its_own() {
    let (plant, user) = start();
    user.ok(&format!("get plant {} -o pump.jsonld", iri("P-1")));
    for (pressure, flags) in [(11, "--draft"), (12, "--review 1"), (13, "--branch main")] {
        user.save("pump.jsonld", document([pump("P-1", pressure)]));
        user.sees(&format!("put plant {} pump.jsonld {flags}", iri("P-1")), &["1 updated"]);
    }
    assert_eq!(plant.object(&iri("P-1")).json()["pressure"], 13);
}

#[test]
fn a_file_goes_on_from_its_last_draft_that_was_published() {
    let (plant, user) = start();
    user.ok(&format!("get plant {} -o pump.jsonld", iri("P-1")));
    for (review, pressure) in [(1, 11), (2, 12), (3, 13), (4, 10)] {
        user.save("pump.jsonld", document([pump("P-1", pressure)]));
        user.sees("upload plant pump.jsonld --draft", &["1 updated"]);
        let closed =
            if review == 2 { plant.reject(review) } else { plant.publish(review, serde_json::json!({})) };
        assert!(closed.status < 300, "{closed}");
    }
    assert_eq!(plant.object(&iri("P-1")).json()["pressure"], 10);
}

#[test]
fn a_file_can_fill_a_dataset_that_was_made_anew() {
    let (plant, user) = start();
    user.ok("export plant -o plant.nq.gz");
    let before = plant.nquads("export");
    plant.delete("").expect(204);
    plant.empty_plant();
    user.sees("upload plant plant.nq.gz", &["3 created"]);
    assert_eq!(plant.nquads("export"), before);
}

#[test]
fn a_copy_of_an_export_has_its_base_and_replaces_that_of_the_file_that_it_is_saved_over() {
    let (plant, user) = start();
    user.ok("export plant -o old.ttl");
    plant.write([pump("P-2", 21)]).changed(0, 1, 0);
    user.ok("export plant -o new.ttl");
    for city in ["Bergen", "Moss"] {
        user.save("new.ttl", user.read("old.ttl").replace("Oslo", city));
        user.sees("upload plant new.ttl", &["1 updated", "1 behind"]);
    }
    user.pipe(user.read("old.ttl").replace("Oslo", "Voss").as_bytes(), "upload plant - --format turtle").ok();
    assert_eq!(plant.object(&iri("P-2")).json()["pressure"], 21);
    user.ok("export plant -o bare.nq --with-base=false");
    assert_eq!(user.read("bare.nq"), plant.nquads("export"));
}

#[test]
fn a_job_goes_on_from_its_file_whatever_becomes_of_its_conflicts() {
    let (plant, user) = start();
    let first = plant.head();
    user.ok("export plant -o plant.jsonld");
    plant.write([pump("P-1", 99)]).changed(0, 1, 0);
    for second in [21, 22] {
        user.save("plant.jsonld", pumps(11, second));
        user.sees("upload plant plant.jsonld --on-conflict review", &["1 updated", "parked", "review 1"]);
    }
    let complete = "upload plant plant.jsonld --on-conflict review --mode complete --max-deletes 0";
    assert_eq!(user.problem(complete), "too_many_deletions");
    let draft = "upload plant plant.jsonld --based-on head --draft --idempotency-key once";
    assert_eq!([user.json(draft)["review"].take(), user.json(draft)["review"].take()], [2, 2]);
    assert_eq!(user.json(&format!("export plant --since {first}"))["@graph"].as_array().unwrap().len(), 2);
}
