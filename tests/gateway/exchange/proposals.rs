//! One side changes the frame.

use super::*;

on_both_databases!(a_new_frame_is_proposed_tried_and_accepted_and_open_reviews_go_on);

fn a_new_frame_is_proposed_tried_and_accepted_and_open_reviews_go_on(database: Database) {
    let (operator, contractor) = connected(database);
    let terms = json!({"sends": {"types": ["Pump", "Nozzle"]}, "accepts": {"types": ["Pump", "Nozzle"]}});
    operator.set_terms(with(terms.clone(), "review", true)).expect(200);
    contractor.set_terms(terms).expect(200);
    contractor.get(&contractor.route("/frame")).expect(404);
    contractor.write([pump("P-2", 21)]).expect(201);
    contractor.sync().expect(200);

    let frame = json!({"@context": context(), "@type": ["Pump", "System", "Nozzle"]});
    let changed = operator.put("frame", &frame).expect(201).json();
    assert_eq!(changed["carriedOver"], json!([1]), "{changed}");
    assert!(contractor.sync().status >= 400);
    assert_eq!([operator.state(), contractor.state()], ["framesDiffer", "frameProposed"]);

    let proposed = contractor.get(&contractor.route("/frame")).expect(200);
    assert_eq!(proposed.json(), frame);
    let accept = |query: &str| contractor.send("POST", &contractor.route(&format!("/frame?{query}")), "");
    assert_eq!(accept("dryRun=true").expect(200).counts(), [2, 2, 0]);
    accept(&format!("hash={}", "0".repeat(64))).expect(404);
    accept(&format!("hash={}", proposed.header("Framegate-Frame"))).changed(2, 2, 0);
    contractor.sync().expect(200);
    operator.publish(1, json!({})).expect(201);
    contractor.sync().expect(200);

    assert_eq!(operator.object(&iri("P-2")).json()["pressure"], 21);
    assert_eq!(versions(&operator.guest()), versions(&contractor));
    assert_eq!([operator.state(), contractor.state()], ["upToDate"; 2]);
    operator.verifies();
    contractor.verifies();
}
