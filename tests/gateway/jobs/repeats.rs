//! Idempotency keys.

use super::*;

on_both_databases!(a_repeated_draft_opens_no_second_review);

fn a_repeated_draft_opens_no_second_review(database: Database) {
    let plant = Gateway::start(database).plant();
    let (keyed, query) =
        (plant.with("Idempotency-Key", "night-1"), format!("draft=true&basedOn={}", plant.head()));
    let send = |client: &Gateway, pressure| client.upload(&query, &document([pump("P-1", pressure)]));
    keyed.write_to("draft=true&dryRun=true", [pump("P-1", 11)]).expect(200);
    let first = send(&keyed, 11).changed(0, 1, 0).json();
    assert_eq!(send(&keyed, 11).expect(201).json(), first);
    send(&keyed, 12).problem_naming(422, "idempotency_key_reused", "review 1");
    assert_eq!(send(&keyed.person("ann", "write"), 11).json()["review"], 2);
    send(&plant.with("Idempotency-Key", &"k".repeat(256)), 11).problem(400, "invalid_parameter");

    plant.publish(1, json!({})).expect(201);
    let later = plant.write([pump("P-1", 13)]).commit();
    assert_eq!(send(&keyed, 11).expect(201).json(), first);
    let revert =
        || plant.post("reverts?draft=true&idempotencyKey=undo", &json!({"commit": later})).expect(201).json();
    let first = revert();
    plant.write([pump("P-1", 14)]).expect(201);
    assert_eq!((revert(), reviews(&plant)), (first, 3));
}
