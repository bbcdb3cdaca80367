//! Erasing versions and objects: what goes, what stays, and what is refused.

use crate::harness::{branching::*, plant::*, *};

on_both_databases!(
    a_version_that_is_current_anywhere_is_not_erased,
    an_erased_version_is_gone_wherever_it_was_current,
    other_versions_with_the_same_statements_stay,
    an_anonymous_twin_keeps_its_statements,
    a_version_is_kept_by_a_branch_that_inherits_it_from_far_below,
    erasing_an_object_deletes_it_everywhere_first,
    erasing_an_object_takes_the_anonymous_objects_that_it_once_shared,
    amend_leaves_no_revision_behind,
    erased_statements_can_be_sent_again,
    merges_and_drafts_go_on_after_their_base_is_erased,
);

const SECRET: &str = "hunter2";

fn leaking(name: &str) -> Value {
    with(pump(name, 1), "note", SECRET)
}

#[track_caller]
fn assert_gone(plant: &Gateway) {
    assert_eq!(plant.database().tables_holding(SECRET), [""; 0]);
}

fn a_version_that_is_current_anywhere_is_not_erased(database: Database) {
    let plant = Gateway::start(database).plant();
    let version = plant.write([leaking("P-1")]).version_of("P-1");
    plant.branch("design-b");
    plant.put("tags/issued", &json!({})).expect(201);
    plant.write([pump("P-1", 2)]).expect(201);
    let drafted = plant.write_to("draft=true", [leaking("P-2")]).version_of("P-2");

    let rows = plant.database().rows();
    plant.erase("version", &version).problem_naming(409, "version_in_use", "tag issued");
    plant.erase("object", &iri("P-1")).problem_naming(409, "version_in_use", "tag issued");
    plant.erase("version", &drafted).problem_naming(409, "version_in_use", "review 1");
    plant.erase("object", &iri("P-9")).problem(404, "object_not_found");
    plant.erase("object", &iri("P-1-N1")).problem(404, "part_of_another_object");
    plant.erase("version", &version.replace("P-1", "P-2")).problem(404, "version_not_found");
    for request in [
        json!({"reason": "Why"}),
        json!({"version": version, "object": iri("P-1"), "reason": "Why"}),
        json!({"version": version, "reason": ""}),
    ] {
        plant.post("erasures", &request).problem(400, "invalid_body");
    }
    assert_eq!(plant.database().rows(), rows);

    plant.delete("tags/issued").expect(204);
    plant.erase("version", &version).problem_naming(409, "version_in_use", "branch design-b");
    plant.delete("branches/design-b").expect(204);
    plant.reject(1).expect(200);
    for version in [version, drafted] {
        plant.erase("version", &version).expect(201);
    }
    assert_gone(&plant);
}

fn an_erased_version_is_gone_wherever_it_was_current(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.branch("b");
    let written = plant.write([leaking("P-1")]);
    let (commit, version) = (written.commit(), written.version_of("P-1"));
    plant.write([pump("P-1", 2)]).expect(201);
    let rows = plant.database().rows();
    let dry = plant.post("erasures?dryRun=true", &json!({"version": version, "reason": "Why"})).expect(200);
    assert_eq!(plant.database().rows(), rows);
    let answer = plant.person("dpo", "admin").erase("version", &version).expect(201).json();
    assert_eq!(answer, json!({"erased": [version], "sameHash": [], "commits": []}));
    assert_eq!(dry.json(), answer);
    assert_eq!(plant.erase("version", &version).expect(200).json()["erased"], json!([]));

    let record = plant.history(&iri("P-1"))[1]["erased"].clone();
    assert_eq!([&record["by"], &record["reason"]], ["https://people.example/dpo", "Personal data"]);
    assert!(text(&record["time"]) > text(&plant.read("branches/main")["time"]));
    for gone in [
        plant.object(&version),
        plant.object_at(&commit, "P-1"),
        plant.get(&format!("edges?iri={}", encode(&version))),
        plant.get(&format!("export?at={commit}")),
        plant.revert_to("", &version),
        plant.merge(&commit, "b"),
        plant.put("branches/c", &json!({"from": commit})),
        plant.put("tags/t", &json!({"from": commit})),
    ] {
        assert_eq!(gone.problem(410, "erased")["erased"], record);
    }
    plant.get(&format!("propositions/{}", rdf::sha256(rdf::hash_in(&version)))).problem(410, "erased");
    let rest = plant.nquads(&format!("export?at={commit}&skipErased=true"));
    assert!(rest.contains("P-2") && !rest.contains("P-1"), "{rest}");
    plant.merge("main", "b").changed(0, 1, 0);
}

fn an_anonymous_twin_keeps_its_statements(database: Database) {
    let plant = Gateway::start(database).plant();
    let loose = json!({"note": SECRET});
    let changes = plant.write([loose.clone(), loose]).changed(2, 0, 0).json()["changes"].take();
    let [first, twin] = [0, 1].map(|position| &changes[position]);
    let answer = plant.erase("object", text(&first["object"])).expect(201).json();
    assert_eq!(answer["sameHash"], json!([twin["version"]]));
    assert!(plant.object(text(&twin["version"])).expect(200).text.contains(SECRET));
    plant.verifies();
    plant.erase("object", text(&twin["object"])).expect(201);
    assert_gone(&plant);
}

fn a_version_is_kept_by_a_branch_that_inherits_it_from_far_below(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.branch("b0");
    let version = plant.write_to("branch=b0", [leaking("P-1")]).version_of("P-1");
    for depth in 1..5 {
        plant.put(&format!("branches/b{depth}"), &json!({"from": format!("b{}", depth - 1)})).expect(201);
        plant.write_to(&format!("branch=b{depth}"), [pump("P-2", depth)]).expect(201);
    }
    for depth in 0..5 {
        let refusal = plant.erase("version", &version).expect(409);
        assert!(refusal.text.contains(&format!("the branch b{depth}")), "{refusal}");
        plant.write_to(&format!("branch=b{depth}"), [pump("P-1", 2)]).expect(201);
    }
    plant.erase("version", &version).expect(201);
    assert_gone(&plant);
}

fn other_versions_with_the_same_statements_stay(database: Database) {
    let plant = Gateway::start(database).plant();
    let [first, _, twin, similar, _] =
        [leaking("P-1"), pump("P-1", 1), leaking("P-1"), with(leaking("P-1"), "pressure", 2), pump("P-1", 3)]
            .map(|node| plant.write([node]).version_of("P-1"));
    assert_eq!(plant.erase("version", &first).expect(201).json()["sameHash"], json!([twin]));
    plant.object(&first).problem(410, "erased");
    assert_eq!(plant.object(&twin).expect(200).json()["note"], SECRET);
    assert_eq!(plant.erase("version", &twin).expect(201).json()["sameHash"], json!([]));
    assert_eq!(plant.object(&similar).expect(200).json()["note"], SECRET);
    plant.erase("version", &similar).expect(201);
    assert_gone(&plant);

    // A part's statements are a proposition of its owner, and later a version of their own.
    let part = with(nozzle("N9", 1), "note", SECRET);
    let owner = plant.write([with(pump("P-2", 20), "spare", part.clone())]).version_of("P-2");
    plant.write([pump("P-2", 20)]).expect(201);
    let own = plant.write([part]).version_of("N9");
    plant.erase("version", &owner).expect(201);
    assert_eq!(plant.object(&own).expect(200).json()["note"], SECRET);
    plant.erase("object", &iri("N9")).expect(201);
    assert_gone(&plant);
}

fn erasing_an_object_deletes_it_everywhere_first(database: Database) {
    let plant = Gateway::start(database).plant();
    let mut versions = vec![plant.version(&iri("P-1")), plant.write([leaking("P-1")]).version_of("P-1")];
    plant.branch("b");
    plant.branch("deleted");
    for (pressure, place) in (2..).zip(["branch=b", "branch=deleted", "draft=true"]) {
        let nodes = [with(leaking("P-1"), "pressure", pressure), pump("P-2", pressure)];
        versions.push(plant.write_to(place, nodes).version_of("P-1"));
    }
    plant.delete("branches/deleted").expect(204);
    plant.put("branches/main", &json!({"protected": true})).expect(200);

    let answer = plant.erase("object", &iri("P-1")).expect(201).json();
    assert_eq!(answer["erased"], json!(versions));
    assert_eq!(answer["commits"].as_array().unwrap().len(), 3, "two branches and the draft");
    assert_gone(&plant);
    assert_eq!(plant.database().tables_holding("P-1-N1"), [""; 0]);
    for version in &versions {
        plant.object(version).problem(410, "erased");
    }
    plant.publish(1, json!({})).expect(201);
    plant.resolve("main", "b", "P-2", "theirs").expect(201);
    for at in ["main", "b"] {
        plant.object_at(at, "P-1").problem(404, "object_deleted");
        assert_eq!(plant.object_at(at, "P-2").json()["pressure"], 4);
    }
}

fn erasing_an_object_takes_the_anonymous_objects_that_it_once_shared(database: Database) {
    let plant = Gateway::start(database).plant();
    let sharing = |note: &str| {
        ["P-1", "P-2"].map(|name| with(pump(name, 1), "contact", json!({"@id": "_:b", "note": note})))
    };
    plant.write(sharing(SECRET)).changed(1, 2, 0);
    plant.write(sharing("Still shared")).changed(0, 1, 0);
    plant.erase("object", &iri("P-1")).expect(201);
    assert_gone(&plant);
    assert!(plant.statements_at("main").contains("Still shared"));
    plant.erase("object", &iri("P-2")).expect(201);
    assert_eq!(plant.database().tables_holding("Still shared"), [""; 0]);
}

fn amend_leaves_no_revision_behind(database: Database) {
    let plant = Gateway::start(database).plant();
    let written = plant.write([leaking("P-1"), leaking("P-2")]);
    let corrected = || [pump("P-1", 1), pump("P-2", 1), pump("P-3", 1)];
    plant.person("rob", "review").write_to("amend=true", corrected()).problem(403, "forbidden");
    plant.branch("b");
    plant.write_to("amend=true", corrected()).problem_naming(409, "version_in_use", "branch b");
    plant.delete("branches/b").expect(204);
    plant.write_to("amend=true&draft=true", corrected()).problem_naming(409, "version_in_use", "main");
    let rows = plant.database().rows();
    let dry = plant.write_to("amend=true&dryRun=true", corrected()).expect(200);
    assert_eq!((plant.head(), plant.database().rows()), (written.commit(), rows));

    let amended = plant.write_to("amend=true", corrected()).changed(1, 2, 0);
    for answer in [&dry, &amended] {
        assert_eq!(
            answer.json()["erasure"]["erased"],
            json!(["P-1", "P-2"].map(|name| written.version_of(name)))
        );
    }
    assert_gone(&plant);
    plant.object(&written.version_of("P-1")).problem_naming(410, "erased", &amended.commit());
    plant.write(corrected()).unchanged();
}

fn erased_statements_can_be_sent_again(database: Database) {
    let plant = Gateway::start(database).plant();
    let eve = plant.person("eve", "read");
    let old = plant.write([leaking("P-3")]);
    plant.erase("object", &iri("P-3")).expect(201);

    plant.write_to("draft=true", [leaking("P-3")]).changed(1, 0, 0);
    let commit = eve.get(&format!("commits/{}", hex_of(&old.commit()))).expect(200);
    let act = eve.get(&format!("speech-acts/{}", hex_of(text(&commit.json()["speechAct"])))).expect(200);
    assert!(!commit.text.contains(SECRET) && !act.text.contains(SECRET), "only a draft has them");

    let new = plant.publish(1, json!({})).version_of("P-3");
    assert_eq!(eve.object(&new).expect(200).json()["note"], SECRET);
    eve.object(&old.version_of("P-3")).problem(410, "erased");
    assert_eq!(plant.erase("object", &iri("P-3")).expect(201).json()["erased"], json!([new]));
    assert_gone(&plant);
}

fn merges_and_drafts_go_on_after_their_base_is_erased(database: Database) {
    let plant = Gateway::start(database).plant();
    let base = plant.write([leaking("P-1")]).version_of("P-1");
    plant.branch("b");
    plant.write_to("draft=true", [pump("P-2", 21)]).expect(201);
    plant.write_to("branch=b", [with(pump("P-1", 1), "label", "Feed")]).expect(201);
    plant.write_to("amend=true", [pump("P-1", 2)]).expect(201);

    let conflict = plant.merge("b", "main").problem(409, "merge_conflict")["differences"][0].take();
    assert_eq!((text(&conflict["base"]), conflict.get("proposed")), (base.as_str(), None));
    plant.resolve("b", "main", "P-1", "theirs").changed(0, 1, 0);
    plant.write_to("review=1", [pump("P-1", 3)]).problem(410, "erased");
    plant.publish(1, json!({})).changed(0, 1, 0);
    assert_gone(&plant);
}
