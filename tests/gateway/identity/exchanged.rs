//! Edits of anonymous objects between partners.

use super::{anonymous, assert_verifies, at_site, north};
use crate::{
    exchange::{pair, system},
    harness::{plant::*, *},
};

on_both_databases!(
    an_edit_of_a_shared_node_travels_both_ways,
    an_edit_that_would_change_a_hidden_object_needs_a_review,
    a_partner_cannot_edit_a_node_that_it_may_only_read,
);

fn at_height(height: u32) -> Vec<Value> {
    at_site(&["P-3", "P-4"], with(north(), "height", height))
}

fn an_edit_of_a_shared_node_travels_both_ways(database: Database) {
    let (operator, contractor) = pair(database);
    operator.write(at_height(12)).changed(3, 0, 0);
    operator.send_to(&contractor).changed(3, 0, 0);
    contractor.write(at_height(13)).changed(0, 1, 0);
    contractor.send_to(&operator).changed(0, 1, 0);
    operator.write(at_height(14)).changed(0, 1, 0);
    operator.send_to(&contractor).changed(0, 1, 0);
    let site = anonymous(&operator);
    assert_eq!(column(&operator.history(&site[0]), "id"), column(&contractor.history(&site[0]), "id"));

    operator.write(at_height(15)).changed(0, 1, 0);
    contractor.write(at_height(16)).changed(0, 1, 0);
    assert_eq!(contractor.send_to(&operator).expect(202).json()["conflicts"], json!(site));
    contractor.write(at_height(17)).changed(0, 1, 0);
    assert_eq!(contractor.send_to(&operator).waits(), 1);
    assert_verifies(&operator);
}

fn an_edit_that_would_change_a_hidden_object_needs_a_review(database: Database) {
    let (operator, contractor) = pair(database);
    let hidden = with(system("S-1", "Cooling"), "site", json!({"@id": "_:site"}));
    operator.write(at_height(12).into_iter().chain([hidden])).changed(3, 1, 0);
    operator.send_to(&contractor).changed(3, 0, 0);
    let before = operator.statements_at("main");

    let guest = operator.guest();
    let node = guest.object(&iri("P-3")).json()["site"]["@id"].take();
    guest.write([json!({"@id": node, "height": 99})]).problem(403, "not_accepted");
    contractor.write(at_height(13)).changed(0, 1, 0);
    let review = contractor.send_to(&operator).waits();
    assert_eq!(operator.statements_at("main"), before);
    operator.publish(review, json!({})).changed(0, 1, 0);
}

fn a_partner_cannot_edit_a_node_that_it_may_only_read(database: Database) {
    let (operator, contractor) = pair(database);
    operator
        .set_terms(json!({"sends": {"types": ["Pump"]}, "accepts": {"objects": [iri("P-1")]}}))
        .expect(200);
    operator.write(at_height(12)).changed(3, 0, 0);
    operator.send_to(&contractor).changed(3, 0, 0);
    contractor.write(at_height(13)).changed(0, 1, 0);
    assert_eq!(
        contractor.send_to(&operator).problem(403, "not_accepted")["objects"],
        json!(anonymous(&operator))
    );
    operator.guest().write(at_height(13)).problem(403, "not_accepted");
}
