//! Files that carry their base.

use super::*;
use crate::exchange::{pair, pumps_both_ways};

on_both_databases!(
    a_file_in_any_syntax_is_its_own_base_for_each_person,
    a_base_from_elsewhere_counts_as_none_and_stays_out_of_the_frame,
    only_a_whole_export_can_delete_what_it_leaves_out,
    a_files_draft_counts_once_it_is_published,
    a_partners_file_carries_its_base,
    a_file_learns_nothing_from_a_base_that_overrules_its_own,
);

const JSON_LD: &str = "application/ld+json";

fn export(client: &Gateway) -> String {
    client.get("export?withBase=true").expect(200).text
}

/// Uploads a JSON-LD export with another pressure for P-2.
fn edit(client: &Gateway, query: &str, file: &str, pressure: u32) -> Answer {
    client.upload_as(JSON_LD, query, file.replace("\"pressure\":20", &format!("\"pressure\":{pressure}")))
}

fn a_file_in_any_syntax_is_its_own_base_for_each_person(database: Database) {
    let plant = Gateway::start(database).plant();
    let [ann, bob] = ["ann", "bob"].map(|name| plant.person(name, "write"));
    let syntaxes = [
        JSON_LD,
        "text/turtle",
        "application/trig",
        "application/rdf+xml",
        "application/n-quads",
        "application/n-triples",
    ];
    for (round, syntax) in (100..).zip(syntaxes) {
        for route in [
            "export?".to_owned(),
            format!("object?iri={}&", query_iri("acme")),
            "export?view=versioned&".to_owned(),
        ] {
            if route.contains("versioned") && syntax != JSON_LD {
                continue;
            }
            plant.write([manufacturer("acme", "Oslo"), pump("P-1", 10)]);
            let read = || ann.accept(syntax).get(&format!("{route}withBase=true")).expect(200).text;
            let (file, other) = (read(), read());
            let moved =
                |client: &Gateway, file: &str, city| client.upload_as(syntax, "", file.replace("Oslo", city));
            moved(&ann, &file, "Oslo").unchanged();
            plant.write([pump("P-1", round)]).changed(0, 1, 0);
            for city in ["Bergen", "Alta", "Oslo", "Moss"] {
                moved(&ann, &file, city).changed(0, 1, 0);
            }
            assert_eq!(pressure(&plant, "P-1"), round);
            moved(&bob, &file, "Hamar").problem(409, "conflict");
            moved(&ann, &other, "Hamar").problem(409, "conflict");
            plant.write([manufacturer("acme", "Voss")]).changed(0, 1, 0);
            moved(&ann, &file, "Hamar").problem(409, "conflict");
            if !route.contains("versioned") {
                ann.upload_as(syntax, "basedOn=head", file.replace("Oslo", "Hamar")).expect(201);
            }
        }
    }
    let (plain, turtle) =
        (plant.statements_at("main"), plant.accept("text/turtle").get("export?withBase=true").text);
    assert_eq!(rdf::canonical(&rdf::from_json_ld(&export(&plant))), plain);
    assert_eq!(rdf::canonical(&rdf::from_trig(&turtle)), plain);
    plant.verifies();
}

fn a_base_from_elsewhere_counts_as_none_and_stays_out_of_the_frame(database: Database) {
    let plant = Gateway::start(database).plant();
    let file = export(&plant);
    let copy = plant.create("copy", &json!({}));
    edit(&copy, "strict=true", &file, 20).expect(201);
    assert_eq!(copy.read("frame"), json!({"@context": context()}));
    edit(&copy, "", &file, 21).problem(428, "base_required");

    let turtle = plant.create("turtle", &json!({}));
    turtle
        .upload_as("text/turtle", "", plant.accept("text/turtle").get("export?withBase=true").text)
        .expect(201);
    assert!(!turtle.accept("text/turtle").get("export").text.contains("framegate-base"));

    // A frame that is written from an export does not pass that export's base on.
    let copied = serde_json::from_str::<Value>(&file).unwrap()["@context"].take();
    plant.put("frame", &with(frame(), "@context", copied)).expect(201);
    assert!(!plant.get("export").text.contains("framegate-base"));
    edit(&plant, "", &export(&plant), 21).changed(0, 1, 0);

    plant.delete("").expect(204);
    edit(&plant.plant(), "", &file, 22).problem(428, "base_required");
}

fn only_a_whole_export_can_delete_what_it_leaves_out(database: Database) {
    let plant = Gateway::start(database).plant();
    let one = plant.read(&format!("object?iri={}&withBase=true", query_iri("P-1")));
    plant.upload("mode=complete", &one).problem(428, "base_required");
    let mut whole = plant.read("export?withBase=true");
    whole["@graph"].as_array_mut().unwrap().retain(|node| node["@id"] != iri("P-2"));
    plant.write([pump("P-3", 30)]).changed(1, 0, 0);
    assert_eq!(plant.upload("mode=complete", &whole).changed(0, 0, 1).json()["behind"], json!([iri("P-3")]));
}

fn a_files_draft_counts_once_it_is_published(database: Database) {
    let plant = Gateway::start(database).plant();
    let file = export(&plant);
    edit(&plant, "draft=true", &file, 21).changed(0, 1, 0);
    plant.reject(1).expect(200);
    edit(&plant, "draft=true", &file, 22).changed(0, 1, 0);
    edit(&plant, "review=2", &file, 23).changed(0, 1, 0);
    edit(&plant, "dryRun=true", &file, 24).expect(200);
    plant.publish(2, json!({})).changed(0, 1, 0);
    edit(&plant, "", &file, 25).changed(0, 1, 0);
}

fn a_file_learns_nothing_from_a_base_that_overrules_its_own(database: Database) {
    let plant = Gateway::start(database).plant();
    let file = plant.read("export?withBase=true");
    plant.write([pump("P-1", 11), pump("P-2", 21)]).changed(0, 2, 0);
    let excerpt = |pressure| with(file.clone(), "@graph", json!([pump("P-2", pressure)]));
    plant.upload("basedOn=head", &excerpt(22)).changed(0, 1, 0);
    plant.upload("", &excerpt(23)).changed(0, 1, 0);
    assert_eq!(plant.upload("", &file).changed(0, 1, 0).json()["behind"], json!([iri("P-1")]));
}

fn a_partners_file_carries_its_base(database: Database) {
    let (operator, _contractor) = pair(database);
    let guest = operator.guest();
    let file = export(&guest);
    assert!(!file.contains(branching::hex_of(&operator.head())));
    edit(&guest, "", &export(&operator), 21).problem(428, "base_required");
    edit(&operator, "", &file, 21).problem(428, "base_required");
    operator.write([pump("P-1", 11)]).expect(201);
    for pressure in [21, 22] {
        assert_eq!(edit(&guest, "", &file, pressure).changed(0, 1, 0).json()["behind"], json!([iri("P-1")]));
    }
    operator.set_terms(with(pumps_both_ways(), "review", true)).expect(200);
    for pressure in [23, 24] {
        assert_eq!(edit(&guest, "", &file, pressure).expect(202).json()["review"], 1);
    }
}
