//! Verification finds a row that was altered, removed or added, in every table of the history.

use super::*;
use crate::exchange::pair;

on_both_databases!(every_altered_row_is_named);

/// A condition that picks one row of the table, and the changes to try on it. `#` stands for other bytes.
const ALTERATIONS: [(&str, &str, &[&str]); 14] = [
    ("frame", "1 = 1", &["source = source || ' '", "expanded = expanded || ' '"]),
    (
        "content",
        "id = (SELECT id FROM content WHERE bytes IS NOT NULL ORDER BY id LIMIT 1)",
        &[
            "bytes = #",
            "bytes = NULL",
            "dictionary = 1",
            "bytes = (SELECT bytes FROM content WHERE bytes IS NOT NULL ORDER BY id DESC LIMIT 1)",
        ],
    ),
    (
        "commits",
        "message = 'Chosen'",
        &[
            "id = #",
            "parent = #",
            "parent = NULL",
            "merged = parent",
            "undone_last = parent",
            "frame_source = #",
            "committer = 'urn:eve'",
            "message = 'Other'",
            "manifest = #",
            "act_id = #",
            "act_time = act_time + 1",
            "speaker = 'urn:eve'",
            "data_source = 'urn:eve'",
            "metadata = NULL",
            "updated = 7",
            "entries = #",
            "line = 2",
            "review = 1",
            "time = time + 1",
        ],
    ),
    ("object", "id = 1", &["key = #", "long_iri = 'urn:other'", "id = 99"]),
    (
        "version",
        "time = (SELECT time FROM commits WHERE message = 'Chosen')",
        &[
            "hash = #",
            "time = time + 1",
            "predecessors = #",
            "pins = predecessors",
            "pins = NULL",
            "arrival = 1",
        ],
    ),
    (
        "version",
        "received = (SELECT max(received) FROM version)",
        &["received = 1", "sender = (SELECT did FROM identity)", "predecessors = pins"],
    ),
    (
        "state",
        "time = (SELECT time FROM commits WHERE message = 'Chosen')",
        &["hash = #", "version_time = 1", "since = 1", "regrouped = 1", "line = 2"],
    ),
    ("absorption", "1 = 1", &["absorbed_hash = #", "winner_time = 1"]),
    ("erasure", "1 = 1", &["pins_digest = #", "time = 1"]),
    (
        "ref",
        "name = 'main'",
        &["head = 1", "head = (SELECT time FROM commits WHERE message = 'Chosen')", "line = 2"],
    ),
    ("line", "line = 2", &["ancestry = (SELECT ancestry FROM line WHERE line = 1)"]),
    ("posting", "(bits & 2) <> 0", &["key = key / 2", "bits = bits - 2"]),
    ("dictionary", "1 = 1", &["text = text || ' '"]),
    ("review", "id = 1", &["head = fork", "line = 1"]),
];

fn every_altered_row_is_named(database: Database) {
    let bytes = if database.url().is_some() {
        format!("'\\x{}'", "61".repeat(32))
    } else {
        format!("x'{}'", "61".repeat(32))
    };
    let (plant, contractor) = pair(database);
    let erased = plant.write([pump("P-2", 21)]).version_of("P-2");
    plant
        .post(
            "speech-acts?basedOn=head&message=Chosen",
            &json!({"update": weighed("P-2", 5), "metadata": {"label": "Survey"}}),
        )
        .expect(201);
    plant.branch("b");
    for place in ["branch=b", "", "draft=true"] {
        plant.write_to(place, [pump("P-4", 4 + u32::from(place == "draft=true"))]).expect(201);
    }
    plant.merge("b", "main").expect(201);
    contractor.write([pump("P-1", 11)]).expect(201);
    contractor.send_to(&plant).changed(0, 1, 0);
    plant.erase("version", &erased).expect(201);
    plant.verifies();
    contractor.verifies();

    let (sql, mut missed) = (|statement: &str| drop(plant.database().sql(statement)), Vec::new());
    for (table, row, changes) in ALTERATIONS {
        sql(&format!("CREATE TABLE kept AS SELECT * FROM {table}"));
        let updates = changes
            .iter()
            .map(|change| format!("UPDATE {table} SET {} WHERE {row}", change.replace('#', &bytes)));
        for statement in updates.chain([format!("DELETE FROM {table} WHERE {row}")]) {
            sql(&statement);
            let result = plant.read("verify");
            missed.extend(
                (result["ok"] != false || text(&result["problems"][0]["subject"]).is_empty())
                    .then_some(statement),
            );
            sql(&format!("DELETE FROM {table}"));
            sql(&format!("INSERT INTO {table} SELECT * FROM kept"));
        }
        sql("DROP TABLE kept");
        plant.verifies();
    }
    assert_eq!(missed, [""; 0]);

    sql(
        "INSERT INTO state SELECT ds, line, object, time + 1, version_time, hash, since, regrouped FROM state WHERE object = 1",
    );
    assert!(plant.read("verify")["problems"].to_string().contains("the table state"));
    let chosen =
        plant.list("commits", "commits").into_iter().find(|commit| commit["message"] == "Chosen").unwrap();
    sql("UPDATE commits SET committer = 'urn:eve' WHERE message = 'Chosen'");
    assert!(plant.read("verify")["problems"].to_string().contains(text(&chosen["id"])));
}
