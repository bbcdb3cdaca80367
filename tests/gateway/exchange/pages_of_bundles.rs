//! Deliveries that are larger than one request.

use super::*;

on_both_databases!(
    a_first_sync_goes_in_pages_both_ways,
    a_long_history_of_one_object_is_paged,
    pages_keep_a_commit_whole_and_go_on_after_a_kill,
);

const LIMIT: [&str; 2] = ["--max-body-bytes", "60000"];

fn limited_pair(database: Database) -> (Side, Side) {
    let (operator, contractor) = pair(database);
    [&operator, &contractor].into_iter().for_each(|side| side.restart(&LIMIT));
    contractor.call(&operator);
    (operator, contractor)
}

fn a_first_sync_goes_in_pages_both_ways(database: Database) {
    let (operator, contractor) = pair(database);
    operator.write((0..300).map(|number| pump(&format!("O-{number}"), number))).expect(201);
    let own = (0..300).map(|number| with(pump(&format!("C-{number}"), number), "maker", iri("zeta")));
    contractor.write(own.chain([manufacturer("zeta", "Bergen")])).expect(201);
    [&operator, &contractor].into_iter().for_each(|side| side.restart(&LIMIT));
    contractor.call(&operator);
    let synced = contractor.sync().expect(200).json();
    assert_eq!([&synced["pulled"]["counts"]["created"], &synced["pushed"]["counts"]["created"]], [300, 301]);
    assert!(contractor.list("commits", "commits").len() > 4);
    assert_eq!(versions(&operator.guest()), versions(&contractor));
    assert_eq!([operator.state(), contractor.state()], ["upToDate"; 2]);

    // The receipt for one large delivery must fit a page too.
    operator.restart(&[]);
    contractor.restart(&["--max-body-bytes", "30000"]);
    contractor.call(&operator);
    let small = |number| json!({"@id": iri(&format!("X-{number}")), "@type": "Pump"});
    contractor.write((0..200).map(small)).expect(201);
    contractor.sync().expect(200);
    assert_eq!(contractor.last_delivery("sent")["counts"]["published"], 200);
    contractor.verifies();
}

fn a_long_history_of_one_object_is_paged(database: Database) {
    let (operator, contractor) = limited_pair(database);
    for pressure in 0..12 {
        operator.write([with(pump("P-2", pressure), "note", "x".repeat(20_000))]).expect(201);
    }
    contractor.sync().expect(200);
    assert_eq!(chain(&contractor, "P-2"), chain(&operator, "P-2"));

    operator.restart(&[]);
    contractor.call(&operator);
    operator.write([with(pump("P-1", 1), "note", "x".repeat(70_000))]).expect(201);
    contractor.sync().problem_naming(502, "sync_failed", "P-1");
}

fn pages_keep_a_commit_whole_and_go_on_after_a_kill(database: Database) {
    let (operator, contractor) = limited_pair(database);
    for commit in 0..10 {
        operator.write((0..5).map(|number| pump(&format!("O-{commit}-{number}"), number))).expect(201);
    }
    let page = || {
        let since = text(&contractor.read(&contractor.route(""))["received"]).to_owned();
        operator.bundle(&format!("{since}&maxBytes=30000"))
    };
    for _ in 0..2 {
        let page = page();
        assert!(page.text.len() <= 30_000 && page.carried().len() % 5 == 0, "{page}");
        assert_eq!(page.header("Framegate-More"), "true");
        contractor.take(&page).expect(201);
    }
    assert_eq!(contractor.state(), "receiving");
    contractor.restart(&LIMIT);
    let left = versions(&operator.guest()).len() - versions(&contractor).len();
    assert_eq!(contractor.sync().expect(200).json()["pulled"]["counts"]["created"], left);
    assert_eq!(versions(&operator.guest()), versions(&contractor));
}
