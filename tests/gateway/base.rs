//! Whoever changes an object must have seen its current state.

use std::{sync::Barrier, thread};

use crate::harness::{plant::*, *};

on_both_databases!(
    if_match_takes_a_version_in_each_of_its_spellings,
    what_is_current_is_unchanged_whatever_the_base,
    what_only_someone_else_changed_is_behind,
    changes_to_different_objects_do_not_conflict,
    a_conflict_lists_every_object_and_writes_nothing,
    a_change_there_and_back_is_a_conflict,
    an_absent_object_has_no_statements,
    a_node_that_changed_object_is_compared_by_its_own_statements,
    a_deleted_node_does_not_come_back_as_a_part,
    taking_a_part_does_not_count_as_having_read_its_owner,
    without_a_base_an_upload_may_only_create_and_repeat,
    next_based_on_carries_a_senders_own_writes_and_no_others,
    a_retry_after_a_lost_answer_gives_a_usable_base,
    an_unknown_base_is_refused,
    if_match_does_the_job_for_one_object,
    a_dry_run_answers_as_usual_and_writes_nothing,
    racing_writers_have_one_winner,
    racing_writers_of_different_objects_all_win,
);

fn send(plant: &Gateway, base: &str, nodes: impl IntoIterator<Item = Value>) -> Answer {
    plant.upload(&format!("basedOn={base}"), &document(nodes))
}

fn pressure(plant: &Gateway, name: &str) -> Value {
    plant.object(&iri(name)).expect(200).json()["pressure"].clone()
}

/// The plant, and its first commit.
fn start(database: Database) -> (Gateway, String) {
    let plant = Gateway::start(database).plant();
    let base = plant.head();
    (plant, base)
}

fn what_is_current_is_unchanged_whatever_the_base(database: Database) {
    let (plant, base) = start(database);
    let head = plant.write([pump("P-1", 11)]).commit();
    let answer = send(&plant, &base, [pump("P-1", 11), pump("P-2", 20)]).unchanged().json();
    assert_eq!(
        answer["counts"],
        json!({"created": 0, "updated": 0, "deleted": 0, "unchanged": 2, "behind": 0})
    );
    assert_eq!(plant.head(), head);
}

fn what_only_someone_else_changed_is_behind(database: Database) {
    let (plant, base) = start(database);
    plant.write([pump("P-1", 11)]).changed(0, 1, 0);
    let answer = send(&plant, &base, [pump("P-1", 10), pump("P-2", 21)]).changed(0, 1, 0).json();
    assert_eq!((&answer["behind"], &answer["counts"]["behind"]), (&json!([iri("P-1")]), &json!(1)));
    assert_eq!([pressure(&plant, "P-1"), pressure(&plant, "P-2")], [11, 21]);
}

fn changes_to_different_objects_do_not_conflict(database: Database) {
    let (plant, base) = start(database);
    send(&plant, &base, [pump("P-1", 11)]).changed(0, 1, 0);
    send(&plant, &base, [pump("P-2", 21)]).changed(0, 1, 0);
    assert_eq!([pressure(&plant, "P-1"), pressure(&plant, "P-2")], [11, 21]);
}

fn a_conflict_lists_every_object_and_writes_nothing(database: Database) {
    let (plant, base) = start(database);
    let seen = plant.version(&iri("P-1"));
    plant.write([pump("P-1", 11), pump("P-2", 21)]).changed(0, 2, 0);
    let before = plant.database().rows();

    let problem =
        send(&plant, &base, [pump("P-1", 12), pump("P-2", 22), pump("P-3", 30)]).problem(409, "conflict");
    assert!(plant.database().rows() == before);
    let conflicts = problem["conflicts"].as_array().unwrap();
    assert_eq!(column(conflicts, "object"), [iri("P-1"), iri("P-2")]);
    assert_eq!(conflicts[0]["base"], seen);
    assert_eq!(conflicts[0]["current"], plant.version(&iri("P-1")));
    plant.write([pump("P-1", 12)]).changed(0, 1, 0);
    assert_eq!(conflicts[0]["sent"], rdf::hash_in(&plant.version(&iri("P-1"))));
}

fn a_change_there_and_back_is_a_conflict(database: Database) {
    let (plant, base) = start(database);
    plant.write([pump("P-1", 11)]).changed(0, 1, 0);
    plant.write([pump("P-1", 10)]).changed(0, 1, 0);
    send(&plant, &base, [pump("P-1", 12)]).problem(409, "conflict");
}

fn an_absent_object_has_no_statements(database: Database) {
    let (plant, base) = start(database);
    plant.write([pump("P-3", 30)]).changed(1, 0, 0);
    send(&plant, &base, [pump("P-3", 31)]).problem(409, "conflict");

    plant.delete(&format!("object?iri={}&basedOn=head", query_iri("P-2"))).changed(0, 0, 1);
    send(&plant, &base, [pump("P-2", 21)]).problem(409, "conflict");
    assert_eq!(send(&plant, &base, [pump("P-2", 20)]).unchanged().json()["behind"], json!([iri("P-2")]));

    plant.delete(&format!("object?iri={}&basedOn=head", query_iri("P-3"))).changed(0, 0, 1);
    send(&plant, &base, [pump("P-3", 31)]).problem(409, "conflict");
    send(&plant, &plant.head(), [pump("P-3", 31)]).changed(1, 0, 0);
}

fn a_node_that_changed_object_is_compared_by_its_own_statements(database: Database) {
    let (plant, base) = start(database);
    let with_nozzle =
        |name, pressure, diameter| with(pump(name, pressure), "nozzle", nozzle("P-1-N1", diameter));
    plant.write([with_nozzle("P-3", 30, 50)]).changed(2, 1, 0);

    // The nozzle only moved, so a sender that saw it as a part may change it and its former owner.
    let base = format!("{base}&mentions=replace");
    send(&plant, &base, [pump("P-1", 10)]).unchanged();
    send(&plant, &base, [with_nozzle("P-1", 11, 60)]).changed(0, 2, 0);
    send(&plant, &base, [with_nozzle("P-1", 11, 70)]).problem(409, "conflict");
    let answer = send(&plant, &base, [with_nozzle("P-1", 11, 50)]).unchanged().json();
    assert_eq!(answer["behind"], json!([iri("P-1-N1")]));
}

fn a_deleted_node_does_not_come_back_as_a_part(database: Database) {
    let (plant, _) = start(database);
    let base = plant.write([nozzle("loose", 50)]).commit();
    plant.write([with(pump("P-1", 10), "nozzle", Value::Null)]).changed(0, 1, 0);
    plant.delete_from("", "loose").changed(0, 0, 1);
    for (taker, name) in [("P-3", "P-1-N1"), ("P-4", "loose")] {
        let taking = |diameter| [with(pump(taker, 1), "spare", nozzle(name, diameter))];
        send(&plant, &base, taking(60)).problem_naming(409, "conflict", name);
        let answer = send(&plant, &base, taking(50)).changed(1, 0, 0);
        assert_eq!(answer.json()["behind"], json!([iri(name)]));
        send(&plant, &answer.next_based_on(), taking(50)).unchanged();
        assert_ne!(plant.object(&iri(name)).expect(404).json()["code"], "part_of_another_object");

        send(&plant, &plant.head(), taking(50)).changed(0, 1, 0);
        plant.object(&iri(name)).problem(404, "part_of_another_object");
    }
}

fn taking_a_part_does_not_count_as_having_read_its_owner(database: Database) {
    let (plant, base) = start(database);
    plant.write([pump("P-1", 11)]).changed(0, 1, 0);
    let file = || [pump("P-1", 10), with(pump("P-3", 30), "spare", nozzle("P-1-N1", 50))];
    let base = send(&plant, &base, file()).changed(2, 1, 0).next_based_on();
    assert_eq!(send(&plant, &base, file()).unchanged().json()["behind"], json!([iri("P-1")]));
    assert_eq!(pressure(&plant, "P-1"), 11);
}

fn without_a_base_an_upload_may_only_create_and_repeat(database: Database) {
    let (plant, _) = start(database);
    plant.upload("", &document([pump("P-1", 10), pump("P-3", 30)])).changed(1, 0, 0);
    let problem =
        plant.upload("", &document([pump("P-1", 11), pump("P-4", 40)])).problem(428, "base_required");
    assert_eq!(problem["objects"], json!([iri("P-1")]));
    plant.object(&iri("P-4")).problem(404, "object_not_found");
    plant.upload("mode=complete", &first_revision()).problem(428, "base_required");
    plant.delete(&format!("object?iri={}", query_iri("P-1"))).problem(428, "base_required");
    plant
        .create("empty", &json!({"frame": frame()}))
        .upload("mode=complete", &first_revision())
        .changed(3, 0, 0);
}

fn next_based_on_carries_a_senders_own_writes_and_no_others(database: Database) {
    let (plant, base) = start(database);
    let alone = send(&plant, &base, [pump("P-1", 11), pump("P-2", 20)]);
    assert_eq!(alone.next_based_on(), alone.commit(), "nobody else wrote");
    let mut base = alone.next_based_on();

    plant.write([pump("P-2", 21)]).changed(0, 1, 0);
    for own in [12, 13, 11] {
        let answer = send(&plant, &base, [pump("P-1", own), pump("P-2", 20)]).changed(0, 1, 0);
        assert_eq!(answer.json()["behind"], json!([iri("P-2")]));
        base = answer.next_based_on();
    }
    assert_eq!([pressure(&plant, "P-1"), pressure(&plant, "P-2")], [11, 21]);
    let problem = send(&plant, &base, [pump("P-1", 14), pump("P-2", 22)]).problem(409, "conflict");
    assert_eq!(column(problem["conflicts"].as_array().unwrap(), "object"), [iri("P-2")]);
}

fn a_retry_after_a_lost_answer_gives_a_usable_base(database: Database) {
    let (plant, base) = start(database);
    send(&plant, &base, [pump("P-1", 11)]).changed(0, 1, 0);
    plant.write([pump("P-2", 21)]).changed(0, 1, 0);
    let base = send(&plant, &base, [pump("P-1", 11)]).unchanged().next_based_on();
    send(&plant, &base, [pump("P-2", 22)]).problem(409, "conflict");
    send(&plant, &base, [pump("P-1", 12)]).changed(0, 1, 0);
}

fn an_unknown_base_is_refused(database: Database) {
    let (plant, base) = start(database);
    let foreign = plant.create("other", &json!({})).upload("", &first_revision()).commit();
    for unknown in ["0".repeat(64), format!("{base},{foreign}"), foreign] {
        send(&plant, &unknown, [pump("P-1", 11)]).problem(422, "unknown_base");
    }
    send(&plant, "yesterday", [pump("P-1", 11)]).problem_naming(400, "invalid_parameter", "basedOn");
    assert_eq!(plant.head(), base);
}

fn if_match_does_the_job_for_one_object(database: Database) {
    let (plant, _) = start(database);
    let path = format!("object?iri={}", query_iri("P-1"));
    let seen = plant.with("If-Match", plant.get(&path).header("ETag"));
    plant.put(&path, &document([pump("P-1", 11)])).problem(428, "base_required");
    seen.put(&path, &document([pump("P-1", 11), pump("P-2", 21)])).problem(428, "base_required");
    seen.put(&path, &document([pump("P-1", 11)])).changed(0, 1, 0);
    seen.put(&path, &document([pump("P-1", 12)])).problem(412, "precondition_failed");
    seen.delete(&path).problem(412, "precondition_failed");

    plant.write([pump("P-1", 10)]).changed(0, 1, 0);
    seen.put(&path, &document([pump("P-1", 12)])).problem(412, "precondition_failed");

    let create_only = plant.with("If-None-Match", "*");
    create_only.put(&path, &document([pump("P-1", 12)])).problem(412, "precondition_failed");
    plant.with("If-Match", plant.get(&path).header("ETag")).delete(&path).changed(0, 0, 1);
    create_only.put(&path, &document([pump("P-1", 12)])).changed(1, 0, 0);
}

fn a_dry_run_answers_as_usual_and_writes_nothing(database: Database) {
    let (plant, base) = start(database);
    let before = plant.database().rows();
    let revision = document([pump("P-1", 11), pump("P-3", 30), manufacturer("acme", "Oslo")]);
    let dry = plant.upload("mode=complete&basedOn=head&dryRun=true", &revision).expect(200);
    assert_eq!(dry.counts(), [1, 1, 1]);
    assert_eq!((&dry.json()["commit"], &dry.json()["dryRun"]), (&Value::Null, &json!(true)));
    let deletion = plant.delete(&format!("object?iri={}&basedOn={base}&dryRun=true", query_iri("P-1")));
    assert_eq!(deletion.expect(200).counts(), [0, 0, 1]);
    plant.upload("dryRun=true", &revision).problem(428, "base_required");
    plant.upload("basedOn=head&dryrun=true", &revision).problem_naming(400, "unknown_parameter", "dryrun");
    assert!(plant.database().rows() == before);

    let real = plant.upload("mode=complete&basedOn=head", &revision).changed(1, 1, 1);
    let changes = |answer: &Answer, key| column(answer.json()["changes"].as_array().unwrap(), key);
    assert_eq!(changes(&real, "object"), [iri("P-1"), iri("P-2"), iri("P-3")]);
    assert_eq!(changes(&real, "change"), ["updated", "deleted", "created"]);
    assert_eq!(changes(&dry, "change"), changes(&real, "change"));
}

/// Sixteen writers, half through each of two processes, send a node from one base at once.
fn race(plant: &Gateway, node: impl Fn(u32) -> Value + Sync) -> Vec<u16> {
    let (base, barrier) = (plant.head(), Barrier::new(16));
    let gateways = [plant.clone(), plant.second_process()];
    let write = |writer: u32| {
        barrier.wait();
        send(&gateways[writer as usize % 2], &base, [node(writer)]).status
    };
    thread::scope(|scope| {
        let writers: Vec<_> = (0..16).map(|writer| scope.spawn(move || write(writer))).collect();
        writers.into_iter().map(|writer| writer.join().unwrap()).collect()
    })
}

fn racing_writers_have_one_winner(database: Database) {
    let (plant, _) = start(database);
    let statuses = race(&plant, |writer| pump("P-1", 100 + writer));
    assert_eq!(statuses.iter().filter(|status| **status == 409).count(), 15, "{statuses:?}");
    let winner = statuses.iter().position(|status| *status == 201).unwrap();
    assert_eq!(pressure(&plant, "P-1"), 100 + winner);
    assert_eq!(plant.history(&iri("P-1")).len(), 2);
}

fn racing_writers_of_different_objects_all_win(database: Database) {
    let (plant, _) = start(database);
    plant.write((0..16).map(|writer| pump(&format!("R-{writer}"), 1))).changed(16, 0, 0);
    assert_eq!(race(&plant, |writer| pump(&format!("R-{writer}"), 2)), [201; 16]);
    assert!((0..16).all(|writer| pressure(&plant, &format!("R-{writer}")) == 2));

    let log = plant.list("commits", "commits");
    assert_eq!(log.len(), 18);
    for pair in log.windows(2) {
        assert_eq!(pair[0]["parent"], pair[1]["id"]);
        assert!(text(&pair[0]["time"]) > text(&pair[1]["time"]));
    }
}

fn if_match_takes_a_version_in_each_of_its_spellings(database: Database) {
    let (plant, path) = (Gateway::start(database).plant(), format!("object?iri={}", query_iri("P-1")));
    let spellings = ["TAG", "W/TAG", "\"other\", TAG", "BARE", "\"VERSION\"", "VERSION"];
    for (pressure, spelling) in (100..).zip(spellings) {
        let read = plant.get(&path);
        let (tag, version) = (read.header("ETag"), read.header("Framegate-Version"));
        let value =
            spelling.replace("TAG", tag).replace("BARE", tag.trim_matches('"')).replace("VERSION", version);
        let seen = plant.with("If-Match", &value);
        seen.put(&path, &document([pump("P-1", pressure)])).changed(0, 1, 0);
        seen.put(&path, &document([pump("P-1", 0)])).problem(412, "precondition_failed");
    }
}
