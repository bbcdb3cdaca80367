//! What a partner without a gateway can do beyond reading and uploading.

use super::*;

on_both_databases!(
    a_guest_has_diffs_and_history_within_its_share,
    a_guest_has_the_statement_modes_and_merges_conflicts,
    a_guest_corrects_a_rejected_file_and_sends_it_again,
);

fn base_of(guest: &Gateway) -> String {
    guest.get("export").expect(200).header("Framegate-Commit").to_owned()
}

fn a_guest_has_diffs_and_history_within_its_share(database: Database) {
    let (operator, _contractor) = pair(database);
    let guest = operator.guest();
    let base = base_of(&guest);
    operator.write_to("message=SECRET", [pump("P-2", 21), system("S-1", "SECRET")]).expect(201);
    assert_eq!(column(&guest.list(&format!("diff?from={base}"), "objects"), "object"), [iri("P-2")]);
    let patch = guest.get(&format!("diff?from={base}&format=rdf-patch")).expect(200).text;
    assert!(patch.contains("\"21\"") && !patch.contains("SECRET"), "{patch}");
    assert_eq!(chain(&guest, "P-2"), chain(&operator, "P-2"));
    assert!(!json!(guest.history(&iri("P-2"))).to_string().contains("SECRET"));
    guest.get(&format!("history?iri={}", query_iri("S-1"))).expect(404);
    operator.delete_from("", "P-2").expect(201);
    assert!(!guest.object(&iri("P-2")).expect(404).text.contains("/reverts"));
}

fn a_guest_has_the_statement_modes_and_merges_conflicts(database: Database) {
    let (operator, _contractor) = pair(database);
    let guest = operator.guest();
    let say = |mode: &str, name: &str, key: &str| {
        guest.upload(&format!("mode={mode}&basedOn=head"), &document([json!({"@id": iri(name), key: 7})]))
    };
    for (mode, key) in [("add", "weight"), ("update", "pressure"), ("remove", "weight")] {
        say(mode, "P-2", key).changed(0, 1, 0);
    }
    let stored = operator.object(&iri("P-2")).json();
    assert_eq!((&stored["pressure"], &stored["weight"]), (&json!(7), &Value::Null));
    let [hidden, absent] = ["S-1", "S-9"].map(|name| say("add", name, "weight"));
    assert!(hidden.status >= 400 && hidden.text.replace("S-1", "S-9") == absent.text, "{hidden} {absent}");

    let base = base_of(&guest);
    operator.write([with(pump("P-2", 7), "label", "Renamed")]).expect(201);
    guest.upload(&format!("basedOn={base}"), &document([pump("P-2", 8)])).problem(409, "conflict");
    guest.upload(&format!("basedOn={base}&onConflict=merge"), &document([pump("P-2", 8)])).changed(0, 1, 0);
    let stored = operator.object(&iri("P-2")).json();
    assert_eq!(json!([stored["pressure"], stored["label"]]), json!([8, "Renamed"]));
    guest.upload(&format!("basedOn={base}&onConflict=review"), &document([pump("P-2", 9)])).waits();
}

fn a_guest_corrects_a_rejected_file_and_sends_it_again(database: Database) {
    let (operator, _contractor) = pair(database);
    operator.set_terms(with(pumps_both_ways(), "review", true)).expect(200);
    let guest = operator.guest();
    let first =
        guest.upload(&format!("basedOn={}", base_of(&guest)), &document([pump("P-2", 2100)])).expect(202);
    guest.post("reviews/1/comments", &json!({"text": "From the data sheet"})).expect(201);
    operator.reject(1).expect(200);
    let delivery = guest.read("shares/contractor/deliveries")["deliveries"][0].take();
    assert_eq!(
        [&delivery["direction"], &delivery["state"], &delivery["reason"]],
        ["sent", "rejected", "Not measured"]
    );
    let review =
        guest.upload(&format!("basedOn={}", first.next_based_on()), &document([pump("P-2", 21)])).waits();
    operator.publish(review, json!({})).changed(0, 1, 0);
}
