//! Patches whose blank nodes hang on no named subject, in a dataset that is searched in several batches.

use super::*;

on_both_databases!(a_loose_pattern_is_found_in_whichever_batch_has_it);

const PREFIXES: &str = "@prefix : <urn:x:> . @prefix diff: <http://www.w3.org/2004/delta#> .";

fn a_loose_pattern_is_found_in_whichever_batch_has_it(database: Database) {
    let frame = json!({"@type": "urn:x:Root", "urn:x:at": {"@reverse": {"urn:x:about": {}}}});
    let dataset = Gateway::start(database).create("d", &json!({"frame": frame}));
    let object = |number: usize| {
        let (next, twice) = ((number + 600) % 1200, number % 1100);
        format!(
            ":n{number} a :Root ; :serial \"s{number}\" ; :next :n{next} ; :self :n{number} ;
             :weight [ a :Quantity ; :amount {twice} ; :unit \"kg\" ] .\n"
        )
    };
    let objects: String = (0..1200).map(object).collect();
    let notes = ":n7 :at :place . [ :about :place ; :says \"owned\" ] . [ :says \"free\" ] .";
    dataset.upload_as("text/turtle", "", format!("{PREFIXES} {objects} {notes}")).changed(1201, 0, 0);

    let mark = |context: &str| {
        dataset.patch("delta", &format!("{PREFIXES} {{ {context} }} diff:insertion {{ ?x :marked true }} ."))
    };
    for (context, object) in [
        ("?x :serial \"s999\"", "n999"),
        ("?x a :Quantity ; :amount 998 ; :unit \"kg\"", "n998"),
        ("?x :next :n5", "n605"),
        ("?x :self :n6", "n6"),
        ("?y :serial \"s1\" ; :next ?x", "n601"),
        ("?x :next ?y . ?y :weight ?w . ?w :amount 602", "n2"),
        ("?y :serial \"s3\" ; :next ?z . ?x :self ?z", "n603"),
        (":n4 :next ?y . ?y :weight ?x", "n604"),
    ] {
        let answer = mark(context).changed(0, 1, 0).json();
        assert_eq!(answer["changes"][0]["object"], format!("urn:x:{object}"), "{context}");
    }
    // The objects 99 and 1199 are batches apart.
    for context in ["?x :amount 99", "?x :unit \"kg\"", "?x a :Quantity"] {
        mark(context).problem(409, "patch_context_ambiguous");
    }
    for context in
        ["?x :amount 1100", "?x :serial \"s1\" ; :next ?y . ?y :serial \"s2\"", "?x :next :nowhere"]
    {
        mark(context).problem(409, "patch_context_missing");
    }

    let remove = |rows: &[&str]| {
        let rows: String = rows.iter().map(|row| format!("D _:b {row} .\n")).collect();
        dataset.patch("rdf-patch", &format!("TX .\n{rows}TC .\n"))
    };
    remove(&["<urn:x:unit> \"kg\""]).problem(409, "patch_context_missing");
    remove(&["<urn:x:about> <urn:x:place>"]).problem(409, "patch_context_missing");
    remove(&["<urn:x:says> \"free\""]).changed(0, 0, 1);
    remove(&["<urn:x:about> <urn:x:place>", "<urn:x:says> \"owned\""]).changed(0, 1, 0);
}
