//! One side is restored from a backup.

use super::*;

on_both_databases!(
    a_loss_is_repaired_by_files_too,
    what_either_side_has_lost_comes_back,
    a_lost_version_that_was_edited_anew_waits_in_a_review
);

fn what_either_side_has_lost_comes_back(database: Database) {
    let (operator, contractor) = connected(database);
    for (round, restored) in (0..).zip([&operator, &contractor]) {
        let backup = restored.back_up();
        operator.write([pump("P-1", 11 + round), pump(&format!("O-{round}"), 1)]).expect(201);
        contractor.write([pump("P-2", 21 + round), pump(&format!("C-{round}"), 1)]).expect(201);
        contractor.sync().expect(200);
        let agreed = versions(&contractor);

        restored.restore(&backup, &[]);
        contractor.call(&operator);
        contractor.sync().expect(200);
        assert_eq!([versions(&operator.guest()), versions(&contractor)], [agreed.clone(), agreed]);
        assert_eq!([operator.state(), contractor.state()], ["upToDate"; 2]);
        restored.verifies();
    }
}

fn a_lost_version_that_was_edited_anew_waits_in_a_review(database: Database) {
    let (operator, contractor) = connected(database);
    let backup = operator.back_up();
    let lost = operator.write([pump("P-2", 21), pump("P-3", 3)]).version_of("P-3");
    contractor.sync().expect(200);
    operator.restore(&backup, &[]);
    // Its cursor is past the lost one by now, so only the digest tells.
    operator.write([pump("P-2", 22)]).expect(201);
    operator.bundle("0");
    contractor.call(&operator);
    contractor.sync().expect(200);
    assert_eq!(names(&operator.status()["conflicts"]), ["P-2"]);
    operator.publish(1, json!({"resolutions": {iri("P-2"): "ours"}})).expect(201);
    assert_eq!(operator.version(&iri("P-3")), lost);
    contractor.sync().expect(200);
    for review in contractor.list("reviews?status=open", "reviews") {
        contractor.publish(review["id"].as_u64().unwrap(), json!({})).expect(201);
    }
    assert_eq!(versions(&operator.guest()), versions(&contractor));
}

fn a_loss_is_repaired_by_files_too(database: Database) {
    let (operator, contractor) = pair(database);
    let backup = operator.back_up();
    operator.write([pump("P-3", 3)]).expect(201);
    operator.send_to(&contractor).changed(1, 0, 0);
    operator.restore(&backup, &[]);
    operator.write([pump("P-4", 4)]).expect(201);
    contractor.take(&operator.bundle("0")).changed(1, 0, 0);
    contractor.send_to(&operator).unchanged();
    assert_eq!(operator.state(), "repairing");
    operator.send_to(&contractor).unchanged();
    contractor.send_to(&operator).changed(1, 0, 0);
    assert_eq!(versions(&operator.guest()), versions(&contractor));
}
