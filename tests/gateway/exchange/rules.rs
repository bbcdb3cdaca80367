//! Scopes by rule.

use super::*;

on_both_databases!(
    a_pattern_follows_each_commit,
    under_reaches_any_depth_and_follows_moves,
    a_partner_adds_within_its_scope_and_cannot_widen_it,
    a_deletion_under_a_rule_reaches_the_partner_that_made_the_object,
    every_name_is_expanded_and_an_empty_rule_is_named,
    a_dry_run_shows_what_the_partner_gains_and_loses,
);

fn part_of(node: Value, whole: &str) -> Value {
    with(node, "partOf", json!({"@id": iri(whole)}))
}

fn under(top: &str) -> Value {
    json!({"under": [{"property": "partOf", "objects": [iri(top)]}]})
}

fn seen_by(guest: &Gateway) -> Vec<String> {
    branching::sorted(
        guest.object_iris().iter().map(|object| object.replace(&iri(""), "")).filter(|name| name != "acme"),
    )
}

fn a_pattern_follows_each_commit(database: Database) {
    let (operator, _contractor) = pair(database);
    let supplied = |node| with(node, "supplier", "acme");
    operator.write([supplied(pump("P-1", 10)), supplied(system("S-1", "Cooling"))]).expect(201);
    operator.set_terms(json!({"sends": {"matching": [{"@type": "Pump", "supplier": "acme"}]}})).expect(200);
    let guest = operator.guest();
    assert_eq!(seen_by(&guest), ["P-1"], "all parts of a pattern are required");
    operator.write([with(pump("P-1", 10), "supplier", "other"), supplied(pump("P-2", 20))]).expect(201);
    assert_eq!(seen_by(&guest), ["P-2"]);
    for pattern in [json!({"@type": "Pump", "@nonsense": 1}), json!("Pump")] {
        let refused = operator.set_terms(json!({"sends": {"matching": [pattern]}}));
        assert!([400, 422].contains(&refused.status), "{refused}");
    }
    assert_eq!(seen_by(&guest), ["P-2"]);
}

fn under_reaches_any_depth_and_follows_moves(database: Database) {
    let (operator, _contractor) = pair(database);
    let nested = [part_of(system("S-2", "Loop"), "S-1"), part_of(system("S-3", "Branch"), "S-2")];
    operator
        .write(nested.into_iter().chain([part_of(pump("P-1", 10), "S-3"), system("S-9", "Fire")]))
        .expect(201);
    operator.set_terms(json!({"sends": under("S-1")})).expect(200);
    let guest = operator.guest();
    assert_eq!(seen_by(&guest), ["P-1", "S-1", "S-2", "S-3"]);
    operator.write([part_of(system("S-2", "Loop"), "S-9")]).expect(201);
    assert_eq!(seen_by(&guest), ["S-1"]);
    operator.write([part_of(system("S-9", "Fire"), "S-3")]).expect(201);
    assert_eq!(seen_by(&guest), ["S-1"], "a circle holds nothing up");
    operator.write([part_of(system("S-3", "Branch"), "S-1")]).expect(201);
    assert_eq!(seen_by(&guest), ["P-1", "S-1", "S-2", "S-3", "S-9"]);
    operator.post("renames", &json!({"from": iri("S-1"), "to": iri("S-21")})).expect(201);
    assert_eq!(seen_by(&guest), ["P-1", "S-2", "S-21", "S-3", "S-9"]);
}

fn a_partner_adds_within_its_scope_and_cannot_widen_it(database: Database) {
    let (operator, contractor) = pair(database);
    operator.write([part_of(with(system("S-8", "Fire"), "note", "SECRET"), "S-5")]).expect(201);
    operator.set_terms(json!({"sends": under("S-1"), "accepts": under("S-1")})).expect(200);
    let guest = operator.guest();
    guest.write([part_of(system("S-2", "Loop"), "S-1"), part_of(pump("P-7", 7), "S-2")]).changed(2, 0, 0);
    guest.write([pump("P-8", 8)]).problem(403, "not_accepted");
    guest.write([pump("P-7", 7)]).problem(403, "not_accepted");
    assert!(guest.write([part_of(pump("P-2", 20), "S-1")]).status >= 400, "it may not pull an object in");
    // S-8 is part of S-5, which does not exist yet.
    guest.write([part_of(system("S-5", "Bait"), "S-1")]).problem(403, "not_accepted");

    contractor.set_terms(json!({"sends": {"types": ["System"]}})).expect(200);
    contractor.write([part_of(system("S-5", "Bait"), "S-1")]).expect(201);
    contractor.send_to(&operator).waits();
    assert!(!guest.get("export").text.contains("SECRET"));
}

fn every_name_is_expanded_and_an_empty_rule_is_named(database: Database) {
    let frame = json!({"@context": with(context(), "d", iri("")), "@type": ["Pump", "System"]});
    let plant = Gateway::start(database).create("plant", &json!({"frame": frame}));
    plant.write([pump("P-1", 10), pump("P-2", 20), system("S-1", "Cooling")]).expect(201);
    plant.put("/v1/partners/yard", &json!({})).expect(201);
    let share = Side { plant, partner: "yard" };
    let sends = json!({"prefixes": ["d:P-"], "objects": ["d:S-1"], "except": ["d:P-2"]});
    let answer = share.set_terms(json!({"sends": sends})).expect(201);
    assert_eq!((&answer.json()["sends"]["except"], answer.warnings().len()), (&json!([iri("P-2")]), 0));
    let guest = share.guest();
    assert_eq!(seen_by(&guest), ["P-1", "S-1"]);

    // This is how an earlier release stored such a rule.
    share.database().sql(r#"UPDATE share SET named_under = NULL, sends = '{"all":true,"except":["d:P-1"]}'"#);
    share.write([pump("P-1", 11)]).expect(201);
    assert_eq!(seen_by(&guest), ["P-2", "S-1"]);

    let answer =
        share.set_terms(json!({"sends": {"types": ["Pump", "Pmup"], "except": ["d:P-4"]}})).expect(200);
    assert_eq!(answer.warnings(), ["rule_matches_nothing"; 2]);
    assert!(answer.text.contains("Pmup"));
}

fn a_dry_run_shows_what_the_partner_gains_and_loses(database: Database) {
    let (operator, _contractor) = pair(database);
    let terms = json!({"partner": "contractor", "sends": {"objects": [iri("P-1"), iri("S-1")]}});
    operator.status();
    let before = operator.database().rows();
    let tried = operator.put(&operator.route("?dryRun=true"), &terms).expect(200).json();
    assert_eq!((names(&tried["gains"]), names(&tried["loses"])), (vec!["S-1".into()], vec!["P-2".into()]));
    assert!(operator.database().rows() == before);

    let seen = format!("?basedOn={}", text(&operator.read(&operator.route(""))["termsHash"]));
    let done = operator.put(&operator.route(&seen), &terms).expect(200).json();
    assert_eq!((&done["gains"], &done["loses"]), (&tried["gains"], &tried["loses"]));
    operator.put(&operator.route(&seen), &with(terms, "review", true)).expect(409);

    let embedding = json!({"@context": context(), "@type": "Pump"});
    operator.set_terms(pumps_both_ways()).expect(200);
    let tried = operator.put("frame?dryRun=true", &embedding).expect(200).json();
    assert_eq!(tried["shares"][0]["partner"], "contractor", "{tried}");
    assert_eq!(names(&tried["shares"][0]["changes"]), ["P-1"], "P-1 would take in the system that it feeds");
}

fn a_deletion_under_a_rule_reaches_the_partner_that_made_the_object(database: Database) {
    let (operator, contractor) = pair(database);
    operator.set_terms(json!({"sends": under("S-1"), "accepts": under("S-1"), "review": true})).expect(200);
    contractor.set_terms(json!({"sends": under("S-1"), "accepts": {"all": true}})).expect(200);
    contractor.write([part_of(system("S-2", "Loop"), "S-1")]).expect(201);
    // The share never sees the object on the branch, since it is not used between these two commits.
    operator.publish(contractor.send_to(&operator).waits(), json!({})).changed(1, 0, 0);
    operator.delete_from("", "S-2").expect(201);
    operator.send_to(&contractor).expect(201);
    contractor.object(&iri("S-2")).expect(404);
}
