//! Shares that take several batches, and reads of a share while its dataset is locked.

use sha2::{Digest, Sha256};

use super::*;

on_both_databases!(a_partners_read_waits_for_no_lock_unless_its_share_is_behind);

/// Runs `work` while the dataset's lock is held, as another gateway's upload would hold it.
fn while_locked<T>(plant: &Gateway, work: impl FnOnce() -> T) -> T {
    let key = i64::from_be_bytes(*Sha256::digest("plant").first_chunk().unwrap());
    let on_postgres = format!("BEGIN; SELECT pg_advisory_xact_lock({key})");
    plant.database().while_holding(plant.database().url().map_or("BEGIN IMMEDIATE", |_| &on_postgres), work)
}

fn a_partners_read_waits_for_no_lock_unless_its_share_is_behind(database: Database) {
    let (operator, _contractor) = pair(database);
    let guest = operator.guest();
    let has_writer = || operator.get("/metrics").text.contains("\nframegate_writers 1");
    std::thread::scope(|scope| {
        let write = while_locked(&operator, || {
            let write = scope.spawn(|| operator.write([pump("P-1", 11)]));
            wait_until("the write waits", has_writer);
            assert_eq!(guest.object(&iri("P-1")).expect(200).json()["pressure"], 10);
            for path in ["export", "objects", "frame", "shares/contractor/bundle"] {
                guest.get(path).expect(200);
            }
            assert_eq!(operator.status()["unsent"]["count"], 3);
            assert!(!write.is_finished());
            write
        });
        write.join().unwrap().changed(0, 1, 0);
        let read = while_locked(&operator, || {
            let read = scope.spawn(|| guest.object(&iri("P-1")));
            wait_until("the read waits", has_writer);
            read
        });
        assert_eq!(read.join().unwrap().json()["pressure"], 11);
    });
}

fn made_by(number: usize, maker: usize) -> Value {
    json!({"@id": iri(&format!("L-{number}")), "@type": "Pump", "maker": iri(&format!("M-{maker}"))})
}

/// Each maker has two pumps, which makes it an object of its own.
fn pumps_with_makers(makers: usize) -> impl Iterator<Item = Value> {
    let pumps = (0..2 * makers).map(move |number| made_by(number, number % makers));
    pumps.chain((0..makers).map(|number| manufacturer(&format!("M-{number}"), "Oslo")))
}

#[test]
fn a_share_of_many_batches_travels_whole_and_is_withdrawn_whole() {
    let (operator, contractor) = pair(Database::sqlite());
    let guest = operator.guest();
    operator.write(pumps_with_makers(700)).changed(2100, 0, 0);
    assert_eq!(operator.status()["unsent"]["count"], 2103);
    let bundle = operator.bundle_for(&contractor);
    assert!(bundle.text.len() > 1 << 20, "it must be large enough for a file");
    assert!(bundle.carried_names().is_sorted());
    contractor.take(&bundle).changed(2100, 0, 0);
    let [mut ours, mut theirs] =
        [&guest, &*contractor].map(|side| Vec::from_iter(side.nquads("export").lines().map(str::to_owned)));
    ours.sort();
    theirs.sort();
    assert_eq!(ours, theirs);

    let kept = ["L-0", "L-1399"].map(iri);
    operator.set_terms(json!({"sends": {"objects": kept}})).expect(200);
    operator.send_to(&contractor).expect(200);
    let notices = contractor.notices();
    let withdrawn = notices.iter().flat_map(|notice| notice["objects"].as_array().unwrap());
    assert_eq!(std::collections::BTreeSet::from_iter(withdrawn.map(text)).len(), 2103 - 4);
    assert!(notices.len() > 1, "one notice does not name them all");
    let mut left = guest.object_iris();
    left.sort();
    assert_eq!(left, ["L-0", "L-1399", "M-0", "M-699"].map(iri));
}

#[test]
fn makers_leave_with_their_last_pump_across_batches() {
    let (operator, _contractor) = pair(Database::sqlite());
    let guest = operator.guest();
    operator.write(pumps_with_makers(510)).changed(1530, 0, 0);
    assert_eq!(guest.object_iris().len(), 1533);
    operator.write((0..1020).map(|number| made_by(number, 509 - number % 7))).expect(201);
    let mut makers = guest.object_iris();
    makers.retain(|object| object.contains("/M-"));
    makers.sort();
    assert_eq!(makers, Vec::from_iter((503..510).map(|number| iri(&format!("M-{number}")))));
}
