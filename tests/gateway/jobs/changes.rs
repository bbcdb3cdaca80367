//! Bounding what a write deletes, and exporting what has changed.

use super::*;
use crate::exchange::pair;

on_both_databases!(a_write_deletes_no_more_than_it_may, an_export_of_changes_lists_what_is_gone);

fn a_write_deletes_no_more_than_it_may(database: Database) {
    let plant = Gateway::start(database).plant();
    let (first, rows) = (plant.head(), plant.database().rows());
    let truncated = |query: &str| plant.write_to(&format!("mode=complete&{query}"), [pump("P-1", 11)]);
    for query in ["maxDeletes=1", "maxDeletes=1&dryRun=true", "maxDeletes=0&draft=true"] {
        let problem = truncated(query).problem_naming(409, "too_many_deletions", "2 objects");
        assert_eq!(problem["objects"], json!([iri("P-2"), iri("acme")]));
    }
    plant.post("reverts?maxDeletes=2", &json!({"commit": first})).problem(409, "too_many_deletions");
    truncated("maxDeletes=-1").problem_naming(400, "invalid_parameter", "maxDeletes");
    assert!(plant.database().rows() == rows);
    truncated("maxDeletes=2").changed(0, 1, 2);
}

fn an_export_of_changes_lists_what_is_gone(database: Database) {
    let (plant, _contractor) = pair(database);
    let since = format!("export?since={}", plant.head());
    assert_eq!([&plant.read(&since)["@graph"], &plant.read(&since)["deleted"]], [&json!([]); 2]);
    // The data may have a property that is named like the list.
    let changed = [with(pump("P-3", 30), "deleted", false), pump("P-1", 11)];
    let erased = plant.write(changed.clone()).version_of("P-1");
    let then = plant.head();
    plant.write([pump("P-4", 40), manufacturer("acme", "Voss")]).expect(201);
    plant.write([manufacturer("acme", "Oslo")]).expect(201);
    for name in ["P-2", "P-4"] {
        plant.delete_from("", name).expect(201);
    }
    let answer = plant.get(&format!("{since}&withBase=true")).expect(200);
    assert_eq!(
        (answer.header("Framegate-Commit"), &answer.json()["deleted"]),
        (&*plant.head(), &json!([iri("P-2")]))
    );
    assert_eq!(answer.json()["@graph"][0]["nozzle"]["diameter"], 50);
    let statements = |text: &str| rdf::canonical(&rdf::from_json_ld(text));
    assert_eq!(statements(&answer.text), statements(&document(changed).to_string()));
    assert_eq!(plant.upload("", &answer.json()).unchanged().warnings(), ["undefined_key"]);
    plant.upload("mode=complete", &answer.json()).problem(428, "base_required");
    assert_eq!(statements(&plant.get("export?since=root").text), plant.statements_at("main"));

    plant.accept("text/turtle").get(&since).problem(406, "not_acceptable");
    plant.guest().get(&since).problem(403, "forbidden");
    plant.get(&format!("export?since={}", "0".repeat(64))).problem(404, "commit_not_found");
    plant.write([pump("P-1", 12)]).expect(201);
    plant.erase("version", &erased).expect(201);
    plant.get(&format!("{since}&at={then}")).problem(410, "erased");
    assert_eq!(plant.read(&format!("{since}&at={then}&skipErased=true"))["@graph"][0]["@id"], iri("P-3"));
}
