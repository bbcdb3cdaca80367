//! Tags that are issued to partners, and the report between two.

use super::*;

on_both_databases!(
    a_revision_has_the_same_versions_at_its_recipient,
    a_revision_waits_for_its_versions_and_takes_no_name_that_is_used,
    the_report_has_a_summary_and_values_by_label,
);

fn issue(operator: &Side, name: &str) {
    let tag = json!({"message": "Frozen", "purpose": "for construction"});
    operator.person("ann", "write").put(&format!("tags/{name}"), &tag).expect(201);
    operator.post(&format!("tags/{name}/issues"), &json!({"shares": ["contractor"]})).expect(201);
}

fn state_of(side: &Side, name: &str) -> Value {
    side.read(&format!("tags/{name}/issues"))["issues"][0]["state"].take()
}

fn a_revision_has_the_same_versions_at_its_recipient(database: Database) {
    let (operator, contractor) = connected(database);
    operator.write([pump("P-2", 21)]).expect(201);
    issue(&operator, "B");
    let tag = operator.read("tags/B");
    assert_eq!([&tag["createdBy"], &tag["purpose"]], ["https://people.example/ann", "for construction"]);
    let guest = operator.guest();
    let issued = versions(&guest);
    operator.write([pump("P-2", 22), pump("P-3", 3)]).expect(201);
    contractor.write([pump("P-1", 11), system("C-1", "Their own")]).expect(201);
    assert_eq!(state_of(&operator, "B"), "issued");

    contractor.sync().expect(200);
    for reader in [&guest, &*contractor] {
        assert_eq!(branching::sorted(column(&reader.list("objects?at=B", "objects"), "version")), issued);
    }
    assert_eq!(contractor.read("tags/B")["purpose"], "for construction");
    assert_eq!(state_of(&operator, "B"), "received");
    contractor.send("POST", "tags/B/acknowledgement", "").expect(200);
    contractor.sync().expect(200);
    assert_eq!(state_of(&operator, "B"), "acknowledged");
    let held = contractor.read(&contractor.route("/issues"))["issues"][0].take();
    assert!(text(&held["revision"]["proof"]["verificationMethod"]).starts_with(&key(&operator)), "{held}");

    operator.put("tags/internal", &json!({})).expect(201);
    assert_eq!(
        guest.get("objects?at=internal").text,
        guest.get("objects?at=absent").text.replace("absent", "internal")
    );
    contractor.verifies();
}

fn a_revision_waits_for_its_versions_and_takes_no_name_that_is_used(database: Database) {
    let (operator, contractor) = connected(database);
    contractor.set_terms(with(pumps_both_ways(), "review", true)).expect(200);
    let own = contractor.put("tags/A", &json!({})).expect(201).json();
    issue(&operator, "A");
    let version = operator.write([pump("P-2", 21)]).version_of("P-2");
    issue(&operator, "B");
    contractor.sync().expect(200);
    assert_eq!([state_of(&operator, "A"), state_of(&operator, "B")], ["blocked"; 2]);
    assert_eq!(contractor.read("tags/A"), own);
    contractor.publish(1, json!({})).expect(201);
    contractor.sync().expect(200);
    assert_eq!(state_of(&operator, "B"), "received");
    assert_eq!(contractor.version_at("B", "P-2"), version);
}

fn the_report_has_a_summary_and_values_by_label(database: Database) {
    let (operator, _contractor) = pair(database);
    issue(&operator, "A");
    operator
        .write([with(pump("P-2", 2171), "label", "<script>Feed pump"), system("S-2", "Fire water")])
        .expect(201);
    issue(&operator, "B");
    let report = operator.get("diff?from=A&to=B&format=html").expect(200);
    assert!(report.header("Content-Type").starts_with("text/html"));
    for part in ["for construction", "Pump", "System", "Feed pump", "pressure", "2171", "Fire water"] {
        assert!(report.text.contains(part), "no {part} in {}", report.text);
    }
    assert!(["<script", "src=", "<link"].iter().all(|part| !report.text.contains(part)));
    let shared = operator.guest().get("diff?from=A&to=B&format=html").expect(200).text;
    assert!(shared.contains("2171") && !shared.contains("Fire water"));
}
