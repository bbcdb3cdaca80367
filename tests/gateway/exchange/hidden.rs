//! Properties that stay at home.

use super::*;
use crate::access::{request, routes};

on_both_databases!(
    no_route_or_bundle_has_a_hidden_value_or_a_hash_of_one,
    a_change_of_hidden_values_does_not_show,
    a_partners_edit_leaves_hidden_values_and_causes_no_echo,
    a_guest_edits_around_hidden_values,
    hidden_values_outlast_an_undone_deletion_and_a_waiting_review,
    hiding_later_and_showing_again_sends_new_versions,
);

const MARKER: &str = "MARKER";

fn priced(node: Value, price: u32) -> Value {
    let offer = json!({"@id": iri(&format!("{MARKER}-{}", text(&node["label"]))), "by": MARKER});
    with(node, "price", json!({"amount": format!("{MARKER} {price}"), "offer": offer}))
}

fn terms() -> Value {
    with(pumps_both_ways(), "hide", json!(["price"]))
}

/// A contractor that has received two pumps without their prices.
fn hiding_pair(database: Database) -> (Side, Side) {
    let (contractor, operator) = (site(another(&database)), site(database));
    let pumps = [priced(pump("P-1", 10), 100), priced(pump("P-2", 20), 200), pump("P-3", 30)];
    operator
        .write_to(&format!("message={MARKER}"), pumps.into_iter().chain([manufacturer("acme", "Oslo")]))
        .expect(201);
    let ours = side(&operator, "contractor", &contractor, terms());
    let theirs = side(&contractor, "operator", &operator, pumps_both_ways());
    theirs.call(&ours);
    theirs.sync().expect(200);
    (ours, theirs)
}

fn no_route_or_bundle_has_a_hidden_value_or_a_hash_of_one(database: Database) {
    let (operator, contractor) = hiding_pair(database);
    let guest = operator.guest();
    let first_base = guest.get("export").header("Framegate-Commit").to_owned();
    operator.write([priced(pump("P-1", 10), 101)]).expect(201);
    operator.write_to(&format!("message={MARKER}"), [priced(pump("P-1", 11), 102)]).expect(201);
    contractor.write([pump("P-1", 12), pump("P-2", 21)]).expect(201);
    let mut told = vec![contractor.sync().expect(200).text];
    operator.publish(1, json!({"resolutions": {iri("P-1"): "ours"}})).expect(201);
    operator.put("tags/1", &json!({"purpose": "for construction"})).expect(201);
    operator.post("tags/1/issues", &json!({"shares": ["contractor"]})).expect(201);
    let old = operator.history(&iri("P-2")).pop().unwrap();
    operator.erase("version", text(&old["id"])).expect(201);
    told.push(contractor.sync().expect(200).text);

    let stored: Vec<_> = ["P-1", "P-2"].iter().flat_map(|name| operator.history(&iri(name))).collect();
    let stored: Vec<_> = stored.iter().map(|version| text(&version["id"]).to_owned()).collect();
    let hash = |version: &String| version.rsplit('/').nth(1).unwrap().to_owned();
    let commits = column(&operator.list("commits", "commits"), "id");
    let commits = commits.iter().map(|id| branching::hex_of(id).to_owned());
    let secrets: Vec<_> = stored.iter().map(hash).chain(commits).chain([MARKER.to_owned()]).collect();

    let queries = ["", "view=versioned", "at=1", "compact=true", "from=root", "from=root&format=html"]
        .map(String::from);
    let since = ["json", "rdf-patch", "changeset", "delta", "sparql"]
        .map(|to| format!("from={first_base}&format={to}"));
    let queries = [
        &queries[..],
        &since,
        &["basedOn=head&dryRun=true".into(), format!("basedOn={first_base}&dryRun=true")],
    ]
    .concat();
    for (method, template, _) in routes(&operator) {
        let (path, body) = request(&method, &template);
        let mut paths = vec![path.replace("shares/1", "shares/contractor")];
        paths.extend(stored.iter().map(|version| path.replace(&query_iri("P-1"), &encode(version))));
        paths.dedup();
        for (path, query) in paths.iter().flat_map(|path| queries.iter().map(move |query| (path, query))) {
            let asked = format!("{path}{}{query}", if path.contains('?') { '&' } else { '?' });
            let answer = guest.send(&method, &asked, &body);
            assert!(answer.status < 500, "{answer}");
            let is_a_guess = secrets.iter().any(|secret| asked.contains(secret));
            assert!(!is_a_guess || answer.status >= 400, "a guess is confirmed: {answer}");
            told.extend((!is_a_guess).then(|| format!("{asked} {:?}{}", answer.headers, answer.text)));
        }
    }
    told.extend([operator.bundle("0").text, contractor.get("export?view=versioned").text]);
    for secret in &secrets {
        assert_eq!(told.iter().find(|text| text.contains(secret)), None, "{secret}");
        assert_eq!(contractor.database().tables_holding(secret), [""; 0], "{secret}");
    }
    contractor.verifies();
    operator.verifies();
}

fn a_change_of_hidden_values_does_not_show(database: Database) {
    let (operator, _contractor) = hiding_pair(database);
    let guest = operator.guest();
    let look = || {
        let paths = ["export?view=versioned", "objects", &format!("history?iri={}", query_iri("P-1"))]
            .map(String::from);
        let answers = paths.map(|path| guest.get(&path).expect(200));
        let base = answers[0].header("Framegate-Commit").to_owned();
        (answers.map(|answer| answer.text), base, operator.bundle("0").header("Framegate-Cursor").to_owned())
    };
    let before = look();
    operator
        .write([priced(pump("P-1", 10), 101), pump("P-2", 20), priced(pump("P-3", 30), 300)])
        .changed(0, 3, 0);
    operator.write_to("amend=true", [priced(pump("P-1", 10), 102)]).expect(201);
    assert_eq!(look(), before);
    assert_eq!(operator.state(), "upToDate");
}

fn a_partners_edit_leaves_hidden_values_and_causes_no_echo(database: Database) {
    let (operator, contractor) = hiding_pair(database);
    operator.write([priced(pump("P-1", 10), 101)]).expect(201);
    let theirs = contractor.write([pump("P-1", 11)]).version_of("P-1");
    assert_eq!(contractor.sync().expect(200).json()["pushed"]["waits"], false);
    let merged = operator.object(&iri("P-1")).json();
    assert_eq!(
        (&merged["pressure"], &merged["price"]["amount"]),
        (&json!(11), &json!("MARKER 101")),
        "{merged}"
    );
    assert!(
        operator.history(&iri("P-1"))[0].to_string().contains(&theirs),
        "the history names the partner's version"
    );
    contractor.sync().expect(200);
    assert_eq!(contractor.version(&iri("P-1")), theirs);
    assert_eq!([operator.state(), contractor.state()], ["upToDate"; 2]);

    operator.write([priced(pump("P-1", 12), 101)]).expect(201);
    contractor.sync().expect(200);
    assert_eq!(contractor.derived_from(&contractor.version(&iri("P-1"))), [theirs]);
    contractor.write([with(pump("P-2", 20), "price", 1)]).expect(201);
    assert!(contractor.sync().status >= 400);
    assert_eq!(operator.state(), "refusedHere");
    assert_eq!(operator.object(&iri("P-2")).json()["price"]["amount"], "MARKER 200");
    contractor.verifies();
    operator.verifies();
}

fn a_guest_edits_around_hidden_values(database: Database) {
    let (operator, _contractor) = hiding_pair(database);
    let guest = operator.guest();
    let export = guest.get("export").expect(200);
    let base = format!("basedOn={}", export.header("Framegate-Commit"));
    guest.upload(&format!("mode=complete&{base}"), &export.json()).unchanged();
    operator.write([priced(pump("P-1", 10), 101)]).expect(201);
    let written = guest.upload(&base, &document([pump("P-1", 11)])).changed(0, 1, 0);
    assert_eq!(written.version_of("P-1"), guest.version(&iri("P-1")));
    assert_eq!(operator.object(&iri("P-1")).json()["price"]["amount"], "MARKER 101");
    for name in ["P-2", "P-3"] {
        assert_eq!(guest.write([with(pump(name, 1), "price", 1)]).status, 403);
    }
    operator.verifies();
}

fn hiding_later_and_showing_again_sends_new_versions(database: Database) {
    let (operator, contractor) = connected(database);
    let has_pressure = || {
        contractor.sync().expect(200);
        contractor.object(&iri("P-1")).text.contains("\"pressure\"")
    };
    operator.set_terms(with(pumps_both_ways(), "hide", json!(["pressure"]))).expect(200);
    assert!(!has_pressure());
    operator.set_terms(pumps_both_ways()).expect(200);
    assert!(!has_pressure(), "terms that leave `hide` out keep it");
    operator.set_terms(with(pumps_both_ways(), "hide", json!([]))).expect(200);
    assert!(has_pressure());
    contractor.write([pump("P-2", 21)]).expect(201);
    contractor.sync().expect(200);
    assert_eq!(operator.object(&iri("P-2")).json()["pressure"], 21);
    assert_eq!([operator.state(), contractor.state()], ["upToDate"; 2]);
    contractor.verifies();
}

fn hidden_values_outlast_an_undone_deletion_and_a_waiting_review(database: Database) {
    let (operator, contractor) = hiding_pair(database);
    let stored = |name| {
        let object = operator.object(&iri(name)).json();
        json!([object["pressure"], object["price"]["amount"]])
    };
    contractor.delete_from("", "P-2").expect(201);
    contractor.sync().expect(200);
    contractor.write([pump("P-2", 20)]).expect(201);
    contractor.sync().expect(200);
    assert_eq!(stored("P-2"), json!([20, "MARKER 200"]));

    operator.set_terms(with(terms(), "review", true)).expect(200);
    contractor.write([pump("P-1", 11), pump("P-2", 21)]).expect(201);
    contractor.sync().expect(200);
    operator.write([priced(pump("P-1", 10), 101), priced(pump("P-2", 22), 201)]).expect(201);
    operator.publish(1, json!({"resolutions": {iri("P-2"): "theirs"}})).expect(201);
    assert_eq!([stored("P-1"), stored("P-2")], [json!([11, "MARKER 101"]), json!([21, "MARKER 201"])]);
    contractor.sync().expect(200);
    assert_eq!(versions(&operator.guest()), versions(&contractor));
    assert_eq!(contractor.last_delivery("sent")["state"], "published");
}
