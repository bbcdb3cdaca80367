//! `nextBasedOn` over many writes.

use fastrand::Rng;

use super::*;
use crate::exchange::{pair, pumps_both_ways};

on_both_databases!(
    a_job_knows_all_its_own_writes_and_no_others,
    an_earlier_base_stays_what_it_was,
    a_partners_base_stays_short,
    jobs_that_share_a_token_follow_the_model,
);

fn numbered(number: u32, pressure: u32) -> Value {
    pump(&format!("R-{number}"), pressure)
}

fn a_job_knows_all_its_own_writes_and_no_others(database: Database) {
    let plant = Gateway::start(database).plant();
    let mut job = Job::reading(&plant);
    let mut list = job.base.clone();
    plant.write([pump("P-1", 11)]).changed(0, 1, 0);
    for number in 0..520 {
        let commit = job.send("", [numbered(number, 1)]).changed(1, 0, 0).commit();
        list.extend((number < 20).then(|| format!(",{commit}")));
    }
    job.send("", [pump("P-1", 12)]).problem(409, "conflict");
    let mut listing = Job { client: plant.clone(), base: list };
    listing.send("", [numbered(3, 2)]).changed(0, 1, 0);
    listing.send("", [numbered(4, 2), numbered(20, 2)]).problem_naming(409, "conflict", "R-20");
    job.send("", (0..520).filter(|number| *number != 3).map(|number| numbered(number, 3))).changed(0, 519, 0);
    job.send("", [numbered(3, 3)]).problem(409, "conflict");
    plant.delete("").expect(204);
    assert!(plant.database().sql("SELECT 1 FROM sighting UNION ALL SELECT 1 FROM trail").is_empty());
}

fn an_earlier_base_stays_what_it_was(database: Database) {
    let plant = Gateway::start(database).plant();
    let mut job = Job::reading(&plant);
    plant.write([pump("P-1", 11)]).changed(0, 1, 0);
    (0..8).for_each(|number| _ = job.send("", [numbered(number, 1)]).expect(201));
    let mut twin = Job { client: plant.clone(), base: job.base.clone() };
    (2..16).for_each(|number| _ = job.send("", [numbered(number, 2)]).expect(201));
    (20..36).for_each(|number| _ = twin.send("", [numbered(number, 3)]).expect(201));
    twin.send("", [numbered(2, 3)]).problem(409, "conflict");
    job.send("", [numbered(20, 2)]).problem(409, "conflict");
    twin.send("", [numbered(0, 3), numbered(20, 4)]).changed(0, 2, 0);
    job.send("", [numbered(1, 2), numbered(2, 4)]).changed(0, 2, 0);
}

fn a_partners_base_stays_short(database: Database) {
    let (operator, _contractor) = pair(database);
    let mut job = Job::reading(&operator.guest());
    operator.write([pump("P-1", 11)]).expect(201);
    (0..12).for_each(|number| _ = job.send("", [numbered(number, 1)]).changed(1, 0, 0));
    job.send("", (0..12).map(|number| numbered(number, 2))).changed(0, 12, 0);
    job.send("", [pump("P-1", 12)]).problem(409, "conflict");
    operator.set_terms(with(pumps_both_ways(), "review", true)).expect(200);
    for number in 0..12 {
        assert_eq!(job.send("", [numbered(number, 3)]).expect(202).json()["review"], 1);
    }
    // Staff cannot read a draft through the partner's base.
    let trail = job.base.split(',').nth(1).unwrap();
    operator
        .upload(&format!("basedOn=root,{trail}"), &document([pump("P-1", 1)]))
        .problem(422, "unknown_base");
}

/// The model knows which write each job has last seen of each object. A write must go through exactly if that is the last.
fn jobs_that_share_a_token_follow_the_model(database: Database) {
    const OBJECTS: usize = 24;
    let plant = Gateway::start(database).plant();
    plant.write((0..OBJECTS as u32).map(|number| numbered(number, 0))).expect(201);
    let (mut rng, mut current, mut refused) = (Rng::with_seed(13), [0; OBJECTS], 0);
    let mut jobs = [0, 1].map(|_| (Job::reading(&plant), current));
    for write in 1..200 {
        let (turn, object) = (rng.usize(..2), rng.usize(..OBJECTS));
        let (job, seen) = &mut jobs[turn];
        // Mostly, each job keeps to its own half.
        let object = if rng.u8(..8) > 0 { object / 2 * 2 + turn } else { object };
        let node = |pressure| [numbered(object as u32, pressure)];
        if seen[object] != current[object] {
            job.send("", node(write)).problem(409, "conflict");
            job.send("", node(current[object])).unchanged();
            refused += 1;
        } else {
            let before = job.base.clone();
            job.send("", node(write)).changed(0, 1, 0);
            current[object] = write;
            if rng.u8(..6) == 0 {
                // The answer was lost.
                job.base = before;
                job.send("", node(write)).unchanged();
            }
        }
        seen[object] = current[object];
    }
    assert!(refused > 10, "only {refused} writes were refused");
}
