//! Writes of more objects than one batch, and documents that cost more than one request may spend.

use crate::harness::{plant::*, *};

on_both_databases!(
    a_large_job_is_one_commit_or_none,
    a_new_frame_moves_the_parts_of_many_objects,
    a_dataset_takes_back_objects_that_were_costly_one_by_one,
    many_objects_read_together_have_the_states_that_each_has_alone,
);

/// A few more than a batch has.
const PUMPS: u32 = 2_100;

fn name(number: u32) -> String {
    format!("P-{number:04}")
}

/// Each pump feeds one at the other end of the list, which is planned in another batch.
fn pumps(pressure: impl Fn(u32) -> u32) -> impl Iterator<Item = Value> {
    (0..PUMPS).map(move |n| with(pump(&name(n), pressure(n)), "feeds", iri(&name(PUMPS - 1 - n))))
}

fn whole(nodes: impl Iterator<Item = Value>) -> Value {
    document(nodes.chain([manufacturer("acme", "Oslo")]))
}

fn a_large_job_is_one_commit_or_none(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let (all, rows) = (u64::from(PUMPS), plant.database().rows());
    assert_eq!(plant.upload("dryRun=true", &whole(pumps(|_| 1))).expect(200).counts(), [all + 1, 0, 0]);
    assert!(plant.database().rows() == rows);
    let first = plant.upload("", &whole(pumps(|_| 1))).changed(all + 1, 0, 0);
    assert_eq!(first.json()["changes"][999]["version"], json!(plant.version(&iri(&name(999)))));
    assert_eq!(first.next_based_on(), plant.head());
    let edges = plant.list(&format!("edges?iri={}", query_iri(&name(0))), "edges");
    let mut pinned = [name(PUMPS - 1), "acme".to_owned()].map(|name| plant.version(&iri(&name)));
    pinned.sort();
    assert_eq!(branching::sorted(column(&edges, "object")), pinned);

    // Somebody changes pump 7. The job changes all others but the last, which it leaves out.
    plant.write([with(pump(&name(7), 70), "feeds", iri(&name(0)))]).changed(0, 1, 0);
    let (base, rows) = (format!("mode=complete&basedOn={}", first.next_based_on()), plant.database().rows());
    let run = |seventh| whole(pumps(move |n| if n == 7 { seventh } else { 2 }).take(PUMPS as usize - 1));
    assert_eq!(plant.upload(&base, &run(2)).problem(409, "conflict")["objects"], json!([iri(&name(7))]));
    plant.upload(&format!("{base}&maxDeletes=0"), &run(1)).problem(409, "too_many_deletions");
    plant.upload("", &run(1)).problem(428, "base_required");
    assert!(plant.database().rows() == rows);
    let second = plant.upload(&base, &run(1)).changed(0, all - 2, 1);
    assert_eq!(second.json()["behind"], json!([iri(&name(7))]));
    assert_eq!(second.json()["counts"]["unchanged"], 1);
    assert_eq!(second.warnings(), ["dangling_link"]);
    let again = format!("mode=complete&basedOn={}", second.next_based_on());
    plant.upload(&again, &run(1)).unchanged();
    plant.upload(&again, &run(2)).problem(409, "conflict");

    let head = plant.head();
    let draft = plant.upload("basedOn=head&draft=true", &whole(pumps(|_| 3))).changed(1, all - 1, 0);
    assert_eq!(plant.head(), head);
    plant.publish(draft.json()["review"].as_u64().unwrap(), json!({})).changed(1, all - 1, 0);
    assert_eq!(plant.object(&iri(&name(PUMPS - 1))).json()["pressure"], 3);
    plant.verifies();
}

#[test]
#[cfg_attr(lacks = "postgres", ignore = "needs Postgres, or TEST_DATABASE_URL")]
fn an_upload_that_is_killed_after_its_batches_leaves_nothing() {
    let plant = Gateway::start(Database::postgres()).empty_plant();
    let (database, document) = (plant.database(), whole(pumps(|_| 1)));
    let rows = database.rows();
    // The commit's own row is the last that an upload stores.
    database.while_holding("BEGIN; LOCK commits IN SHARE MODE", || {
        std::thread::scope(|scope| {
            let upload = scope.spawn(|| plant.try_send("POST", "documents", document.to_string()));
            let waits = "SELECT pid::text FROM pg_locks WHERE relation = 'commits'::regclass AND NOT granted";
            wait_until("the upload has stored its batches", || !database.sql(waits).is_empty());
            plant.restart(&[]);
            assert!(upload.join().unwrap().is_err());
        });
    });
    assert!(database.rows() == rows);
    plant.upload("", &document).changed(u64::from(PUMPS) + 1, 0, 0);
    plant.verifies();
}

/// Some objects get so many states that one pass along the index does not reach the end of the list.
fn many_objects_read_together_have_the_states_that_each_has_alone(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let mut commits = vec![plant.write((0..60).map(|n| pump(&name(n), 0))).commit()];
    for round in 1..=6 {
        commits.push(
            plant.write((5..35).step_by(1 + round as usize % 2).map(|n| pump(&name(n), round))).commit(),
        );
    }
    plant.put("branches/side", &json!({"from": commits[2]})).expect(201);
    let on_side = document([7, 50].map(|n| pump(&name(n), 9)));
    commits.push(plant.upload("branch=side&basedOn=head", &on_side).commit());
    for at in [0, 3, 6, 7].map(|index| encode(&commits[index])) {
        let listed = column(&plant.list(&format!("objects?at={at}"), "objects"), "version");
        let alone = (0..60).map(|n| {
            let path = format!("object?iri={}&at={at}", query_iri(&name(n)));
            plant.get(&path).expect(200).header("Framegate-Version").to_owned()
        });
        assert_eq!(listed, Vec::from_iter(alone));
    }
}

fn a_new_frame_moves_the_parts_of_many_objects(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let all = u64::from(PUMPS);
    plant.upload("", &whole(pumps(|_| 1))).changed(all + 1, 0, 0);
    let (statements, pump) = (plant.statements_at("main"), plant.version(&iri(&name(9))));
    let with_nozzles = with(frame(), "@type", json!(["Pump", "Manufacturer", "Nozzle"]));
    assert_eq!(plant.put("frame", &with_nozzles).changed(all, all, 0).json()["counts"]["unchanged"], 1);
    assert_eq!(plant.derived_from(&plant.version(&iri("P-0009-N1"))), [pump]);
    assert_eq!(plant.statements_at("main"), statements);
    plant.put("frame", &frame()).changed(0, all, all);
    assert_eq!(plant.statements_at("main"), statements);
    plant.verifies();
}

fn a_dataset_takes_back_objects_that_were_costly_one_by_one(database: Database) {
    let plant = Gateway::start_with(database, &["--max-canonicalization-steps", "20000"]).empty_plant();
    let outline = || json!({"@list": vec![0; 40]});
    let polygon = |n| with(pump(&name(n), 1), "outline", outline());
    let unnamed = |n| json!({"label": n, "outline": outline()});
    plant.write((0..20).map(polygon)).problem(422, "canonicalization_too_complex");
    for n in 0..20 {
        plant.write([polygon(n)]).changed(1, 0, 0);
        plant.write([unnamed(n)]).changed(1, 0, 0);
    }
    plant.upload("mode=complete&basedOn=head", &plant.read("export")).unchanged();
    plant.write((0..21).map(polygon)).changed(1, 0, 0);
    plant.write((0..40).map(polygon)).problem(422, "canonicalization_too_complex");
    // The IRI of a stored anonymous object is no excuse for other statements.
    let stored = plant.object_iris().into_iter().filter(|object| object.starts_with("urn:framegate:blank:"));
    let others = stored.map(|object| json!({"@id": format!("{object}#c14n0"), "outline": outline()}));
    plant.write(others).problem(422, "canonicalization_too_complex");
    assert_eq!(plant.put("frame", &with(frame(), "@type", "Pump")).expect(201).counts(), [0, 0, 0]);
}
