//! The warnings of links to what is deleted, of invalid literals, and of nodes that the frame misses.

use crate::{
    cli::user::User,
    exchange,
    harness::{plant::*, *},
};

on_both_databases!(a_deletion_warns_of_the_links_that_it_leaves, a_partner_hears_only_of_links_that_it_sees);

/// The count and detail of each warning with this code.
fn warned(answer: &Value, code: &str) -> Vec<(u64, String)> {
    let warnings = answer["warnings"].as_array().unwrap().iter().filter(|warning| warning["code"] == code);
    warnings
        .map(|warning| (warning["count"].as_u64().unwrap(), text(&warning["detail"]).to_owned()))
        .collect()
}

#[track_caller]
fn assert_warns(answer: &Value, code: &str, count: u64, words: &[&str]) {
    let [(counted, detail)] = &warned(answer, code)[..] else { panic!("not one {code} in {answer}") };
    assert!(*counted == count && words.iter().all(|word| detail.contains(word)), "{answer}");
}

fn a_deletion_warns_of_the_links_that_it_leaves(database: Database) {
    let plant = Gateway::start(database).plant();
    let dangling =
        |query: &str| column(&plant.list(&format!("edges?dangling=true&limit=1&{query}"), "edges"), "to");
    let feeding = with(pump("P-1", 10), "feeds", json!([iri("P-2-N1"), iri("never-there")]));
    plant.write([feeding.clone(), manufacturer("acme", "Bergen")]).changed(0, 2, 0);
    assert_eq!(dangling(""), [""; 0]);

    let acme = format!("object?iri={}&basedOn=head", query_iri("acme"));
    let rehearsed = plant.delete(&format!("{acme}&dryRun=true")).expect(200).json();
    assert_warns(&rehearsed, "dangling_link", 2, &[&iri("acme"), &iri("P-1"), "maker"]);
    plant.branch("other");
    plant.delete(&format!("{acme}&branch=other")).changed(0, 0, 1);
    let merged = plant.post("merges", &json!({"from": "other"})).changed(0, 0, 1);
    assert_eq!(merged.json()["warnings"], rehearsed["warnings"]);
    assert_eq!(dangling(""), [iri("acme"), iri("acme")]);
    assert_eq!(column(&plant.list("edges?dangling=false", "edges"), "to"), [iri("P-2-N1")]);
    plant.post("confirmations", &json!({"object": iri("P-2")})).changed(0, 1, 0);
    assert_eq!(dangling(&format!("iri={}&direction=in", query_iri("acme"))).len(), 2);

    // A part that is dropped is deleted too. One that moves to another object is not.
    let bare = with(pump("P-2", 20), "nozzle", Value::Null);
    let moved = document([bare.clone(), with(pump("P-3", 3), "nozzle", nozzle("P-2-N1", 50))]);
    assert_eq!(plant.upload("basedOn=head&dryRun=true", &moved).warnings(), [""; 0]);
    assert_warns(&plant.write([bare]).json(), "dangling_link", 1, &[&iri("P-2-N1")]);
    User::of(&plant).sees("edges plant --dangling", &["P-2-N1", "target deleted"]);

    // Links that go in the same commit, or went earlier, are no cause.
    plant.write([manufacturer("acme", "Oslo"), pump("P-2", 20)]).changed(1, 1, 0);
    assert_eq!(dangling(""), [""; 0]);
    let unlinked = document([with(pump("P-1", 10), "maker", Value::Null)]);
    assert_eq!(plant.upload("mode=complete&basedOn=head", &unlinked).changed(0, 1, 2).warnings(), [""; 0]);
}

fn a_partner_hears_only_of_links_that_it_sees(database: Database) {
    let (operator, _contractor) = exchange::pair(database);
    let linking = |node| with(node, "feeds", iri("P-2"));
    operator.write([linking(exchange::system("S-1", "Cooling"))]).changed(0, 1, 0);
    let without_target = |client: &Gateway, kept: Value| {
        let query = "mode=complete&type=Pump&basedOn=head&dryRun=true";
        client.upload(query, &document([kept])).expect(200).json()
    };
    assert_warns(&without_target(&operator, pump("P-1", 10)), "dangling_link", 1, &[&iri("S-1")]);
    assert_eq!(without_target(&operator.guest(), pump("P-1", 10))["warnings"], json!([]));

    operator.write([linking(pump("P-1", 10))]).changed(0, 1, 0);
    assert_warns(
        &without_target(&operator.guest(), linking(pump("P-1", 10))),
        "dangling_link",
        1,
        &[&iri("P-1")],
    );
}

#[test]
fn an_invalid_literal_is_stored_and_warned_of_when_its_object_changes() {
    let plant = Gateway::start(Database::sqlite()).plant();
    let date = |text| json!({"@value": text, "@type": "http://www.w3.org/2001/XMLSchema#date"});
    let dated = |name, text| with(pump(name, 1), "installed", date(text));
    let sent = document([dated("P-1", "2026-02-30"), dated("P-2", "31.01.2026"), dated("P-3", "2026-01-31")]);
    let answer = plant.upload("basedOn=head&strict=true", &sent).changed(1, 2, 0).json();
    assert_warns(&answer, "invalid_literal", 2, &["\"2026-02-30\"", "xsd:date", "installed", &iri("P-1")]);
    assert_eq!(plant.object(&iri("P-1")).json()["installed"], date("2026-02-30"));
    assert_eq!(
        plant.write([dated("P-1", "2026-02-30"), pump("P-2", 2)]).changed(0, 1, 0).warnings(),
        [""; 0]
    );
    let act = json!({"add": {"@id": iri("P-2"), "checked": date("soon")}});
    assert_eq!(plant.post("speech-acts?basedOn=head", &act).warnings(), ["invalid_literal"]);

    let user = User::alone();
    user.save("plant.jsonld", sent);
    assert_eq!(
        warned(&user.json("split plant.jsonld"), "invalid_literal"),
        warned(&answer, "invalid_literal")
    );
}

#[test]
fn an_unframed_node_is_told_why() {
    let user = User::alone();
    let one_pump = || document([pump("P-1", 10)]);
    let pumps = |key, value: Value| with(json!({"@type": "Pump"}), key, value);
    for (sent, frame, words) in [
        (
            one_pump(),
            pumps("nozzle", json!({"rating": {}})),
            &["/P-1>", "/nozzle>", "/rating>", "filter"][..],
        ),
        (one_pump(), pumps("nozzle", json!({"@type": "Flange"})), &["sub-frame", "another \"@type\""]),
        (one_pump(), pumps("nozzle", json!({"diameter": []})), &["rules out", "/diameter>"]),
        (one_pump(), pumps("nozzle", json!({"@embed": "@never"})), &["@never"]),
        (one_pump(), pumps("@explicit", json!(true)), &["@explicit", "/nozzle>"]),
        (document([nozzle("N", 1)]), json!({"label": {}}), &["nothing links", "top level", "/label>"]),
        (document([json!({"nozzle": nozzle("N", 1)})]), json!({"@type": "Pump"}), &["a blank node links"]),
    ] {
        user.save("sent.jsonld", sent);
        user.save("frame.jsonld", with(frame, "@context", context()));
        assert_warns(&user.json("split sent.jsonld --frame frame.jsonld"), "unframed_node", 1, words);
    }

    // An object stays one, and has no parts unless it is a root.
    let plant = Gateway::start(Database::sqlite()).plant();
    let skid = json!({"@id": iri("skid"), "label": "Skid"});
    plant.write([skid.clone()]).changed(1, 0, 0);
    let answer =
        plant.write([with(pump("P-1", 10), "on", with(skid, "nozzle", nozzle("N", 1)))]).changed(1, 2, 0);
    assert_warns(&answer.json(), "unframed_node", 1, &["/N>", "through", "/skid>"]);
}
