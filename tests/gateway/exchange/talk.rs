//! Messages, comments and credit.

use super::*;

on_both_databases!(
    a_delivery_has_its_message_and_its_partner,
    comments_that_are_marked_travel_both_ways,
    the_first_hidden_property_counts_the_objects_that_the_partner_has_not_fetched_too,
);

fn a_delivery_has_its_message_and_its_partner(database: Database) {
    let (operator, contractor) = connected(database);
    let last_commit = |side: &Side| side.read("commits?limit=1")["commits"][0].take();
    contractor.write_to("message=Re-rated", [pump("P-2", 21)]).expect(201);
    contractor.sync().expect(200);
    let commit = last_commit(&operator);
    assert_eq!([&commit["message"], &commit["partner"]], ["Re-rated", "contractor"]);

    operator.write_to("message=SECRET", [pump("P-1", 11), system("S-1", "Not shared")]).expect(201);
    contractor.sync().expect(200);
    assert_eq!(last_commit(&contractor)["message"], "Delivery from operator");
    assert_eq!(last_commit(&contractor)["committer"], key(&operator));

    operator.set_terms(with(pumps_both_ways(), "review", true)).expect(200);
    contractor.write([pump("P-2", 22)]).expect(201);
    contractor.send("POST", &contractor.route("/sync?message=Measured"), "").expect(200);
    assert_eq!(operator.read("reviews/1")["review"]["title"], "Measured");
    operator.publish(1, json!({})).changed(0, 1, 0);
    let commit = last_commit(&operator);
    assert_eq!(json!([commit["created"], commit["updated"], commit["partner"]]), json!([0, 1, "contractor"]));
    let by_them = operator.list(&format!("commits?committer={}", encode(&key(&contractor))), "commits");
    assert_eq!(by_them[0]["id"], commit["id"]);
    let blame = operator.list(&format!("blame?iri={}", query_iri("P-2")), "statements");
    let pressure = blame.iter().find(|one| text(&one["statement"]).contains("pressure")).unwrap();
    assert_eq!([&pressure["partner"], &pressure["speaker"]], ["contractor", &key(&contractor)]);
}

fn comments_that_are_marked_travel_both_ways(database: Database) {
    let (operator, contractor) = connected(database);
    operator.set_terms(with(pumps_both_ways(), "review", true)).expect(200);
    contractor.write([pump("P-2", 21)]).expect(201);
    contractor.sync().expect(200);
    operator.post("reviews/1/comments", &json!({"text": "Between us"})).expect(201);
    operator.post("reviews/1/comments", &json!({"text": "Why 21?", "forPartner": true})).expect(201);
    // The reply belongs to the question, though a later delivery waits at the contractor.
    contractor.set_terms(with(pumps_both_ways(), "review", true)).expect(200);
    operator.write([pump("P-1", 33)]).expect(201);
    contractor.sync().expect(200);
    contractor
        .post(&contractor.route("/comments"), &json!({"text": "Measured", "object": iri("P-2")}))
        .expect(201);
    contractor.sync().expect(200);
    contractor.sync().expect(200);

    for side in [&operator, &contractor] {
        assert_eq!(
            column(&side.list(&side.route("/comments?limit=1"), "comments"), "text"),
            ["Why 21?", "Measured"]
        );
    }
    let comments = operator.list("reviews/1/comments", "comments");
    assert_eq!(column(&comments, "text"), ["Between us", "Why 21?", "Measured"]);
    assert_eq!(comments[2]["partner"], "contractor");
    assert_eq!(
        column(&operator.guest().list("reviews/1/comments", "comments"), "text"),
        ["Why 21?", "Measured"]
    );
    assert_eq!(contractor.database().tables_holding("Between us"), [""; 0]);
}

fn the_first_hidden_property_counts_the_objects_that_the_partner_has_not_fetched_too(database: Database) {
    let (operator, _contractor) = pair(database);
    operator.write([with(pump("P-7", 1), "price", 9)]).expect(201);
    let answer = operator.set_terms(with(pumps_both_ways(), "hide", json!(["price"]))).expect(200).json();
    assert_eq!(names(&answer["changes"]), ["P-7"]);
}
