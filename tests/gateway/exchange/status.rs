//! What each side says of the exchange.

use super::*;

on_both_databases!(
    both_sides_follow_a_delivery_to_its_end,
    a_refusal_shows_on_both_sides_and_objects_can_be_set_aside,
    a_share_syncs_by_itself_once_among_several_gateways,
    the_metrics_have_open_reviews_and_the_lag_of_each_share,
);

fn fates(delivery: &Value) -> Vec<String> {
    column(delivery["objects"].as_array().unwrap(), "state")
}

fn both_sides_follow_a_delivery_to_its_end(database: Database) {
    let (contractor, operator) = (site(another(&database)), site(database));
    operator.write([pump("P-1", 10), pump("P-2", 20)]).expect(201);
    let operator = side(&operator, "contractor", &contractor, with(pumps_both_ways(), "review", true));
    let contractor = side(&contractor, "operator", &operator, pumps_both_ways());
    let states = || [operator.state(), contractor.state()];
    let synced = || {
        contractor.sync().expect(200);
        let (ours, theirs) = (operator.last_delivery("received"), contractor.last_delivery("sent"));
        assert_eq!(with(ours, "direction", "sent"), theirs);
        theirs
    };
    contractor.call(&operator);
    assert_eq!(states(), ["neverSynced"; 2]);
    contractor.sync().expect(200);
    assert_eq!(states(), ["upToDate"; 2]);
    assert!(operator.status()["synced"].is_string() && operator.status()["lastContact"].is_string());

    contractor.write([pump("P-1", 11), pump("P-2", 21)]).expect(201);
    assert_eq!(contractor.state(), "unsent");
    assert_eq!(synced()["state"], "waits");
    assert_eq!(states(), ["waitsHere", "waitsThere"]);
    operator.publish(1, json!({"objects": [iri("P-1")]})).changed(0, 1, 0);
    assert_eq!(synced()["state"], "partlyPublished");
    operator.reject(1).expect(200);
    let delivery = synced();
    assert_eq!(
        (fates(&delivery), &delivery["reason"]),
        (vec!["rejected".into(), "published".into()], &json!("Not measured"))
    );
    assert_eq!(
        (contractor.state(), names(&contractor.status()["declinedThere"])),
        ("declinedThere".into(), vec!["P-2".into()])
    );

    contractor.write([pump("P-1", 12)]).expect(201);
    synced();
    operator.write([pump("P-1", 13)]).expect(201);
    operator.publish(2, json!({"resolutions": {iri("P-1"): "ours"}})).expect(201);
    assert_eq!(synced()["state"], "overruled");

    operator.delete("/v1/partners/contractor").expect(204);
    contractor.sync().expect(502);
    assert_eq!(states(), ["revoked", "failed"]);
}

fn a_refusal_shows_on_both_sides_and_objects_can_be_set_aside(database: Database) {
    let (operator, contractor) = connected(database);
    contractor.set_terms(with(pumps_both_ways(), "sends", json!({"all": true}))).expect(200);
    contractor.write([pump("P-2", 21), system("S-7", "Theirs")]).expect(201);
    contractor.sync().expect(502);
    assert_eq!([operator.state(), contractor.state()], ["refusedHere", "refusedThere"]);
    assert_eq!(
        [names(&operator.status()["refusedHere"]), names(&contractor.status()["refusedThere"])],
        [["S-7"]; 2]
    );

    operator.set_terms(with(pumps_both_ways(), "setAside", true)).expect(200);
    assert_eq!(contractor.sync().expect(200).json()["pushed"]["setAside"], json!([iri("S-7")]));
    assert_eq!(operator.version(&iri("P-2")), contractor.version(&iri("P-2")));
    operator.object(&iri("S-7")).expect(404);
    assert_eq!(
        [names(&operator.status()["setAside"]), names(&contractor.status()["declinedThere"])],
        [["S-7"]; 2]
    );

    operator.set_terms(with(pumps_both_ways(), "accepts", json!({"all": true}))).expect(200);
    contractor.sync().expect(200);
    assert_eq!(operator.version(&iri("S-7")), contractor.version(&iri("S-7")));
    assert_eq!([operator.state(), contractor.state()], ["upToDate"; 2]);
}

/// The value of the first metric that has all the parts.
fn metric(gateway: &Gateway, parts: &[&str]) -> f64 {
    let all = gateway.get("/metrics").expect(200).text;
    let line =
        all.lines().find(|line| !line.starts_with('#') && parts.iter().all(|part| line.contains(part)));
    line.map_or(0.0, |line| line.rsplit(' ').next().unwrap().parse().unwrap())
}

fn a_share_syncs_by_itself_once_among_several_gateways(database: Database) {
    let (operator, contractor) = connected(database);
    let _second = contractor.database().url().map(|_| contractor.second_process());
    let syncs = || {
        metric(&operator, &["http_requests_total", "/shares\""])
            + metric(&operator, &["http_requests_total", "{share}\"", "GET"])
    };
    let before = syncs();
    contractor.sync().expect(200);
    let (one, before) = (syncs() - before, syncs());
    operator.write([pump("P-2", 21)]).expect(201);
    contractor.set_terms(with(pumps_both_ways(), "interval", "1h")).expect(200);
    wait_until("the share has synced", || operator.state() == "upToDate");
    assert_eq!(operator.version(&iri("P-2")), contractor.version(&iri("P-2")));
    assert!(one > 0.0 && syncs() - before == one);

    contractor.set_terms(with(pumps_both_ways(), "interval", "1s")).expect(200);
    for pressure in [22, 23] {
        let version = contractor.write([pump("P-2", pressure)]).version_of("P-2");
        wait_until("the share has synced again", || operator.version(&iri("P-2")) == version);
    }
}

fn the_metrics_have_open_reviews_and_the_lag_of_each_share(database: Database) {
    let (operator, contractor) = connected(database);
    let label = format!("share_lag_seconds{{share=\"{}\"}}", operator.status()["number"]);
    operator.write_to("draft=true", [pump("P-1", 11)]).expect(201);
    operator.write([system("S-1", "Not shared")]).expect(201);
    assert_eq!([metric(&operator, &["open_reviews"]), metric(&operator, &[&label])], [1.0, 0.0]);
    operator.write([pump("P-2", 21)]).expect(201);
    assert!(metric(&operator, &[&label]) > 0.0);
    contractor.sync().expect(200);
    assert_eq!(metric(&operator, &[&label]), 0.0);
}
