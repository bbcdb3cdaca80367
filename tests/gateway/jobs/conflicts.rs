//! `onConflict`.

use super::*;
use crate::exchange::pair;

on_both_databases!(
    a_job_that_merges_never_undoes_what_it_has_not_seen,
    statements_are_merged_too,
    a_refusal_shows_what_each_side_changed,
    erasure_reaches_what_a_job_sent,
    a_nightly_job_has_one_review_of_its_conflicts,
    a_decided_conflict_is_not_parked_again,
    a_parked_version_is_the_base_once_it_is_resolved,
    deletions_creations_and_moved_parts_are_parked_whole,
    a_draft_keeps_its_conflicts,
    a_partner_merges_and_parks_within_its_share,
);

const MERGE: &str = "onConflict=merge";
const REVIEW: &str = "onConflict=review";

fn noted(pressure: u32, note: &str) -> Value {
    with(pump("P-1", pressure), "note", note)
}

/// The plant with a job that has not seen this node.
fn overtaken(database: Database, node: Value) -> (Gateway, Job) {
    let plant = Gateway::start(database).plant();
    let job = Job::reading(&plant.person("job", "write"));
    plant.write([node]).expect(201);
    (plant, job)
}

fn a_job_that_merges_never_undoes_what_it_has_not_seen(database: Database) {
    let (plant, mut job) = overtaken(database, noted(10, "Leaks"));
    let rows = plant.database().rows();
    assert_eq!(job.send("onConflict=merge&dryRun=true", [pump("P-1", 11)]).expect(200).counts(), [0, 1, 0]);
    assert!(plant.database().rows() == rows);
    let first = job.base.clone();
    job.send(MERGE, [pump("P-1", 11)]).changed(0, 1, 0);
    job.base = first;
    job.send(MERGE, [pump("P-1", 11)]).unchanged();
    for sent in [12, 10, 13] {
        let all = [pump("P-1", sent), pump("P-2", 20), manufacturer("acme", "Oslo")];
        let answer = job.send("onConflict=merge&mode=complete", all).changed(0, 1, 0);
        assert_eq!(answer.json()["merged"], json!([iri("P-1")]));
        let object = plant.object(&iri("P-1")).json();
        assert_eq!([&object["pressure"], &object["note"]], [&json!(sent), &json!("Leaks")]);
    }
    assert_eq!(job.send("", [pump("P-1", 13)]).unchanged().json()["behind"], json!([iri("P-1")]));
    job.send("", [pump("P-1", 14)]).problem(409, "conflict");

    plant.write([noted(99, "Leaks")]).expect(201);
    let problem = job.send(MERGE, [pump("P-1", 14), pump("P-2", 21)]).problem(409, "conflict");
    assert_eq!(problem["objects"], json!([iri("P-1")]));
    assert_eq!([pressure(&plant, "P-1"), pressure(&plant, "P-2")], [99, 20]);
    plant.verifies();
}

fn a_refusal_shows_what_each_side_changed(database: Database) {
    let (_plant, mut job) = overtaken(database, pump("P-1", 99));
    for query in ["", MERGE] {
        let conflict = job.send(query, [pump("P-1", 11)]).problem(409, "conflict")["conflicts"][0].take();
        let change = |side: &str| ["place", "oldText", "newText"].map(|key| conflict[side][0][key].clone());
        assert_eq!(change("currentChanges"), [json!("pressure"), json!(["10"]), json!(["99"])]);
        assert_eq!(change("sentChanges"), [json!("pressure"), json!(["10"]), json!(["11"])]);
    }
}

fn statements_are_merged_too(database: Database) {
    let (plant, mut job) = overtaken(database, noted(10, "Leaks"));
    for sent in [11, 12] {
        job.send("mode=update&onConflict=merge", [json!({"@id": iri("P-1"), "pressure": sent})])
            .changed(0, 1, 0);
        assert_eq!(pressure(&plant, "P-1"), sent);
    }
    assert_eq!(plant.object(&iri("P-1")).json()["note"], "Leaks");
    let deletion = format!("object?iri={}&basedOn={}&{MERGE}", query_iri("P-1"), job.base);
    job.client.delete(&deletion).problem(409, "conflict");
    plant.verifies();
}

fn erasure_reaches_what_a_job_sent(database: Database) {
    let plant = Gateway::start(database).plant();
    let secret = plant.write([noted(10, "Secret")]).version_of("P-1");
    let mut job = Job::reading(&plant);
    plant.write([pump("P-1", 10)]).expect(201);
    job.send(MERGE, [noted(11, "Secret")]).changed(0, 1, 0);
    plant.erase("version", &secret).expect(201);
    assert_eq!(plant.database().tables_holding("Secret"), [""; 0]);
    job.send(MERGE, [noted(11, "Secret")]).unchanged();
    job.send(MERGE, [noted(12, "Secret")]).problem(409, "conflict");
    plant.verifies();
}

fn a_nightly_job_has_one_review_of_its_conflicts(database: Database) {
    let (plant, mut job) = overtaken(database, pump("P-1", 99));
    let rows = plant.database().rows();
    let dry = job.send("onConflict=review&dryRun=true", [pump("P-1", 11), pump("P-2", 21)]).expect(200);
    assert_eq!(dry.json()["parked"], json!([iri("P-1")]));
    assert!(plant.database().rows() == rows);

    let first = job.send(REVIEW, [pump("P-1", 11), pump("P-2", 21)]).changed(0, 1, 0).json();
    assert_eq!([&first["parked"], &first["review"]], [&json!([iri("P-1")]), &json!(1)]);
    assert_eq!([pressure(&plant, "P-1"), pressure(&plant, "P-2")], [99, 21]);
    job.send("", [pump("P-1", 11)]).problem(409, "conflict");
    let draft = || plant.read("reviews/1")["review"]["commit"].take();
    let before = draft();
    assert_eq!(job.send(REVIEW, [pump("P-1", 11), pump("P-2", 21)]).expect(202).json()["review"], 1);
    assert_eq!(draft(), before);

    plant.write([pump("P-2", 98)]).expect(201);
    job.send(REVIEW, [pump("P-1", 12), pump("P-2", 22)]).expect(202);
    assert_eq!(reviews(&plant), 1);
    let problem = plant.publish(1, json!({})).problem(409, "merge_conflict");
    assert_eq!(problem["objects"], json!([iri("P-1"), iri("P-2")]));
    plant.publish(1, json!({"resolutions": {iri("P-1"): "theirs", iri("P-2"): "ours"}})).expect(201);
    assert_eq!([pressure(&plant, "P-1"), pressure(&plant, "P-2")], [12, 98]);

    // What was published as the job sent it is the job's own write.
    job.send("", [pump("P-1", 13)]).changed(0, 1, 0);
    job.send("", [pump("P-2", 23)]).problem(409, "conflict");
    plant.verifies();
}

fn a_decided_conflict_is_not_parked_again(database: Database) {
    let (plant, mut job) = overtaken(database, pump("P-1", 99));
    job.send(REVIEW, [pump("P-1", 11)]).expect(202);
    plant.reject(1).expect(200);
    assert_eq!(job.send(REVIEW, [pump("P-1", 11)]).unchanged().json()["behind"], json!([iri("P-1")]));
    assert_eq!(job.send(REVIEW, [pump("P-1", 12)]).expect(202).json()["review"], 2);
    // A reviewer's edit of the draft is not overwritten either.
    plant.write_to("review=2", [pump("P-1", 50)]).expect(201);
    assert_eq!(job.send(REVIEW, [pump("P-1", 13)]).expect(202).json()["review"], 3);
}

fn a_parked_version_is_the_base_once_it_is_resolved(database: Database) {
    let (plant, mut job) = overtaken(database, noted(10, "Worn"));
    job.send(REVIEW, [pump("P-1", 11)]).expect(202);
    plant.publish(1, json!({"resolutions": {iri("P-1"): "proposed"}})).changed(0, 1, 0);
    job.send(REVIEW, [pump("P-1", 11)]).unchanged();
    for value in [10, 12] {
        job.send(MERGE, [pump("P-1", value)]).changed(0, 1, 0);
        assert_eq!(pressure(&plant, "P-1"), value);
    }
    assert_eq!(plant.object(&iri("P-1")).json()["note"], "Worn");
}

fn deletions_creations_and_moved_parts_are_parked_whole(database: Database) {
    let (plant, mut job) = overtaken(database, pump("P-1", 99));
    plant.write([manufacturer("acme", "Voss"), pump("P-3", 33)]).expect(201);
    let (before, bare) = (plant.statements_at("main"), with(pump("P-2", 20), "nozzle", Value::Null));
    let skid = json!({"@id": "_:skid", "label": "Skid"});
    let taker = with(with(pump("P-1", 10), "spare", nozzle("P-2-N1", 50)), "on", skid.clone());
    let sent = [taker, bare, with(pump("P-3", 30), "on", skid)];
    let answer = job.send("mode=complete&onConflict=review", sent.clone()).expect(202);
    assert_eq!(answer.json()["parked"], json!(["P-1", "P-2", "P-3", "acme"].map(iri)));
    assert_eq!(plant.statements_at("main"), before);
    let resolutions = json!({iri("P-1"): "theirs", iri("P-3"): "theirs", iri("acme"): "theirs"});
    plant.publish(1, json!({"resolutions": resolutions})).expect(201);
    assert_eq!(plant.statements_at("main"), rdf::canonical(&rdf::from_json_ld(&document(sent).to_string())));
    plant.verifies();
}

fn a_draft_keeps_its_conflicts(database: Database) {
    let (plant, mut job) = overtaken(database, noted(10, "Leaks"));
    plant.put("branches/main", &json!({"protected": true})).expect(200);
    job.send(REVIEW, [pump("P-1", 11)]).problem(403, "branch_protected");
    let answer =
        job.send("onConflict=review&draft=true", [pump("P-1", 11), pump("P-2", 21)]).changed(0, 2, 0);
    assert_eq!((&answer.json()["parked"], reviews(&plant)), (&json!([iri("P-1")]), 1));
    plant.write_to("review=1", [pump("P-2", 50)]).expect(201);
    job.send("onConflict=review&review=1", [pump("P-2", 22)]).problem(409, "conflict");
    plant.publish(1, json!({})).problem(409, "merge_conflict");
    plant.publish(1, json!({"resolutions": {iri("P-1"): "proposed"}})).changed(0, 2, 0);
    assert_eq!(plant.object(&iri("P-1")).json()["note"], "Leaks");
    plant.verifies();
}

fn a_partner_merges_and_parks_within_its_share(database: Database) {
    let (operator, contractor) = pair(database);
    let mut job = Job::reading(&operator.guest());
    operator.write([with(pump("P-2", 20), "note", "Leaks"), manufacturer("acme", "Voss")]).expect(201);
    for sent in [21, 22] {
        job.send(MERGE, [pump("P-2", sent)]).changed(0, 1, 0);
    }
    job.send(REVIEW, [manufacturer("acme", "Moss")]).problem(403, "not_accepted");
    operator.write([pump("P-2", 99)]).expect(201);
    for _ in 0..2 {
        assert_eq!(job.send(REVIEW, [pump("P-2", 23)]).expect(202).json()["review"], 1);
    }
    operator.publish(1, json!({"resolutions": {iri("P-2"): "theirs"}})).changed(0, 1, 0);
    job.send("", [pump("P-2", 24)]).changed(0, 1, 0);
    operator.send_to(&contractor).expect(201);
    assert_eq!(pressure(&contractor, "P-2"), 24);
    operator.verifies();
}
