//! What partners send, and what they are told.

use super::*;
use crate::exchange::{connected, pair, pumps_both_ways, system};

on_both_databases!(
    a_delivery_that_violates_waits_and_its_sender_is_told_why,
    a_guests_upload_waits_too,
    the_pages_of_a_delivery_are_judged_together,
    no_result_tells_a_partner_what_it_cannot_see,
);

fn a_delivery_that_violates_waits_and_its_sender_is_told_why(database: Database) {
    let (operator, contractor) = connected(database);
    operator.set_shapes("", PUMPS).expect(201);
    contractor.write([fifteen("P-2")]).expect(201);
    let pushed = contractor.sync().expect(200).json()["pushed"].take();
    assert_eq!((&pushed["waits"], faults(&pushed)), (&json!(true), vec!["P-2 pressure".into()]));
    assert!(text(&contractor.last_delivery("sent")["reason"]).contains("fifteen"));
    assert_eq!(faults(&operator.read("reviews/1")), ["P-2 pressure"]);
    assert_eq!(refused(operator.publish(1, json!({}))), ["P-2 pressure"]);

    contractor.write([pump("P-2", 15)]).expect(201);
    contractor.sync().expect(200);
    operator.publish(1, json!({})).changed(0, 1, 0);
    contractor.sync().expect(200);
    assert_eq!([operator.state(), contractor.state()], ["upToDate"; 2]);
}

fn a_guests_upload_waits_too(database: Database) {
    let (operator, _contractor) = pair(database);
    operator.set_shapes("", PUMPS).expect(201);
    let (guest, head) = (operator.guest(), operator.head());
    assert!(guest.accept("text/turtle").get("shapes").expect(200).text.contains("PumpShape"));
    let waiting = guest.write([fifteen("P-2")]).expect(202);
    assert_eq!((faults(&waiting.json()), operator.head()), (vec!["P-2 pressure".into()], head));
    assert!(text(&guest.read("shares/contractor/deliveries")["deliveries"][0]["reason"]).contains("fifteen"));
    guest.upload(&format!("basedOn={}", waiting.next_based_on()), &document([pump("P-2", 15)])).expect(202);
    operator.publish(1, json!({})).changed(0, 1, 0);
}

fn no_result_tells_a_partner_what_it_cannot_see(database: Database) {
    let (operator, contractor) = connected(database);
    let hidden = with(system("MARKER", "Fire water"), "pump", json!({"@id": iri("P-2")}));
    operator.write([hidden, with(pump("P-2", 20), "rating", 71_717)]).expect(201);
    operator.set_terms(with(pumps_both_ways(), "hide", json!(["rating"]))).expect(200);
    let shapes = ":A sh:targetClass :System ; sh:property [ sh:path ( :pump :pressure ) ; sh:maxInclusive 50 ] .
        :B sh:targetClass :Pump ; sh:property [ sh:path :pressure ; sh:lessThan :rating ], [ sh:path :rating ; sh:disjoint :size ],
        [ sh:path ( [ sh:inversePath :pump ] :label ) ; sh:disjoint :label ] .";
    operator.set_shapes("", shapes).expect(201);
    contractor.sync().expect(200);
    let bad = with(with(pump("P-2", 99_999), "size", 71_717), "label", "Fire water");
    contractor.write([bad.clone()]).expect(201);
    let guest = operator.guest();
    let told = [
        contractor.sync().expect(200),
        guest.write([bad]).expect(202),
        guest.get("shares/contractor/deliveries"),
    ];
    for answer in &told {
        assert!(
            ["MARKER", "rating", "Fire water"].iter().all(|secret| !answer.text.contains(secret)),
            "{answer}"
        );
    }
    assert!(text(&contractor.last_delivery("sent")["reason"]).contains("not in the share"));
    assert_eq!(faults(&operator.read("reviews/1")).len(), 4);
}

fn the_pages_of_a_delivery_are_judged_together(database: Database) {
    let (operator, contractor) = pair(database);
    contractor
        .set_shapes("", ":S sh:targetClass :Pump ; sh:property [ sh:path :feeds ; sh:class :Pump ] .")
        .expect(201);
    contractor.restart(&["--max-body-bytes", "30000"]);
    contractor.call(&operator);
    let feeding = (0..60).map(|number| with(pump(&format!("Q-{number}"), number), "feeds", iri("Z")));
    operator.write(feeding.chain([pump("Z", 1)])).expect(201);
    assert_eq!(faults(&contractor.sync().expect(200).json()["pulled"]), [""; 0]);
    assert_eq!(contractor.status()["reviews"], json!([1]));
    contractor.publish(1, json!({})).expect(201);
    assert_eq!(crate::exchange::versions(&operator.guest()), crate::exchange::versions(&contractor));
}
