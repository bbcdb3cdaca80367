//! Keys, which give blank nodes their IRIs from their own values.

use crate::{
    cli::user::User,
    exchange,
    harness::{plant::*, *},
};

on_both_databases!(
    a_nightly_job_changes_only_what_changed,
    keys_are_checked_when_set_and_stay_until_removed,
    keys_are_in_a_dump,
);

fn keys() -> Value {
    json!([
        {"type": "Pump", "iri": iri("{tag}")},
        {"type": "Manufacturer", "iri": iri("maker/{code}")},
        {"type": "Nozzle", "iri": "{+on}/{name}"},
    ])
}

fn keyed(database: Database) -> Gateway {
    Gateway::start(database).create("plant", &json!({"frame": frame(), "keys": keys()}))
}

/// A pump with nothing but its key.
fn tagged(tag: impl Into<Value>) -> Value {
    json!({"@type": "Pump", "tag": tag.into()})
}

fn record(tag: &str, head: u32) -> Value {
    with(with(tagged(tag), "head", head), "duty", json!({"points": {"@list": [1, {"flow": 2}]}}))
}

fn stored(plant: &Gateway, name: &str) -> Value {
    plant.object(&iri(name)).expect(200).json()
}

fn turtle(plant: &Gateway, statements: &str) -> Answer {
    plant.upload_as("text/turtle", "basedOn=head", format!("@prefix : <{VOCAB}> . {statements}"))
}

fn a_nightly_job_changes_only_what_changed(database: Database) {
    let plant = keyed(database);
    let night = |records: &[Value]| plant.upload("mode=complete&basedOn=head&context=frame", &json!(records));
    let first = night(&[record("21 PA/001", 45), record("PA:2", 50), record("P-3", 1)]).changed(3, 0, 0);
    assert_eq!(first.warnings(), [""; 0]);
    assert_eq!(plant.object_iris(), ["21%20PA%2F001", "P-3", "PA%3A2"].map(iri));
    night(&[record("P-3", 1), record("PA:2", 50), record("21 PA/001", 45)]).unchanged();
    night(&[record("PA:2", 50), record("21 PA/001", 47), record("P-4", 1)]).changed(1, 1, 1);
    assert_eq!(plant.history(&iri("21%20PA%2F001")).len(), 2);
    plant.upload("mode=complete&basedOn=head", &plant.read("export")).unchanged();
}

fn keys_are_checked_when_set_and_stay_until_removed(database: Database) {
    let plant = keyed(database);
    for (class, template, cause) in [
        ("Pump", "https://plant.example/{tag", "brace"),
        ("Pump", "{tag}", "no absolute IRI"),
        ("Pump", "https://plant.example/", "names no value"),
        ("Pump", "https://plant.example/{tag:3}", "expression"),
        ("@id", "https://plant.example/{tag}", "@id"),
    ] {
        let settings = json!({"keys": [{"type": class, "iri": template}]});
        plant.put("", &settings).problem_naming(422, "invalid_keys", cause);
    }
    plant.put("", &json!({"keys": [keys()[0], keys()[0]]})).problem_naming(422, "invalid_keys", "two keys");
    let other = plant.at_dataset("other");
    other.put("", &json!({"keys": keys()})).problem_naming(422, "invalid_keys", "\"Pump\"");
    other.get("").expect(404);

    assert_eq!(plant.put("", &json!({"strict": true})).expect(200).json()["keys"], keys());
    plant.write([record("P-1", 45)]).changed(1, 0, 0);

    // Under a frame in which `tag` means something else, a record keeps its IRI.
    let renamed = json!({"@context": [context(), {"tag": "urn:other"}], "@type": "Pump"});
    plant.put("frame", &renamed).expect(201);
    plant.write([record("P-1", 46)]).changed(0, 1, 0);
    let shown = plant.read("")["keys"].take();
    assert_eq!(shown[0], json!({"type": format!("{VOCAB}Pump"), "iri": iri(&format!("{{{VOCAB}tag}}"))}));
    plant.put("", &json!({"keys": shown})).expect(200);
    plant.write([record("P-1", 47)]).changed(0, 1, 0);

    assert_eq!(plant.put("", &json!({"keys": []})).expect(200).json()["keys"], json!([]));
    assert_eq!(plant.write([record("P-1", 47)]).changed(1, 0, 0).warnings(), ["anonymous_object"]);
}

fn keys_are_in_a_dump(database: Database) {
    let plant = keyed(database);
    let user = User::alone();
    let url = plant.database().url().map(|url| format!(" --database-url {url}")).unwrap_or_default();
    user.ok(&format!("dump all.fgdump --data {}{url}", plant.database().folder().display()));
    let restored = Database::sqlite();
    user.ok(&format!("restore all.fgdump --data {}", restored.folder().display()));
    assert_eq!(Gateway::start(restored).at_dataset("plant").read("")["keys"], keys());
}

#[test]
fn a_record_without_one_usable_key_value_is_named() {
    let plant = keyed(Database::sqlite());
    let lacking = [tagged("P-1"), json!({"@type": "Pump", "label": "Feed"}), with(tagged(" "), "head", 4.5)];
    let problem = plant.write(lacking).problem(422, "missing_key_value");
    for named in ["Pump record 2 (label \"Feed\") has no value for its key `tag`", "record 3", "head 4.5"] {
        assert!(text(&problem["detail"]).contains(named), "{problem}");
    }
    let circular = json!({"@id": "_:n", "@type": "Nozzle", "name": "N", "on": {"@id": "_:n"}});
    for (record, cause) in [
        (tagged(json!(["A", "B"])), "several values"),
        (tagged(json!({"@list": ["A"]})), "a list"),
        (circular, "leads back"),
        (json!({"@type": "Nozzle", "name": "N", "on": "P-1"}), "not an absolute IRI"),
    ] {
        plant.write([record]).problem_naming(422, "invalid_key_value", cause);
    }
    plant.write([tagged("x".repeat(9000))]).problem(422, "iri_too_long");
    plant.write(vec![json!({"@type": "Pump"}); 25]).problem_naming(422, "missing_key_value", "and 15 more");
    assert_eq!(plant.head(), "root");
    plant.write([json!({"@id": iri("named"), "@type": "Pump"})]).changed(1, 0, 0);
}

#[test]
fn numbers_links_and_other_records_are_key_values() {
    let plant = keyed(Database::sqlite());
    let nozzle = |on: Value| json!({"@type": "Nozzle", "name": "N 1", "on": on});
    let with_nozzle = with(tagged(8.61), "nozzle", nozzle(tagged(8.61)));
    plant.write([tagged(7), with_nozzle, nozzle(json!({"@id": iri("7")}))]).changed(3, 0, 0);
    assert_eq!(plant.object_iris(), ["7", "7/N%201", "8.61"].map(iri));
    assert_eq!(stored(&plant, "8.61")["nozzle"]["@id"], iri("8.61/N%201"));
    turtle(&plant, "[] a :Pump; :tag 07.0 .").changed(0, 1, 0);
}

#[test]
fn records_with_one_key_must_be_equal() {
    let plant = keyed(Database::sqlite());
    plant.write([record("P-1", 45)]).changed(1, 0, 0);
    let named = with(record("P-1", 45), "@id", iri("P-1"));
    plant.write([record("P-1", 45), named.clone(), record("P-1", 45)]).unchanged();

    let differing = [record("P-1", 45), record("P-2", 1), record("P-1", 47)];
    let problem = plant.write(differing).problem_naming(422, "key_collision", &iri("P-1"));
    for named in ["Pump record 1 (head 45", "Pump record 3 (head 47", "differ in `head`"] {
        assert!(text(&problem["detail"]).contains(named), "{problem}");
    }
    let deeper = with(record("P-1", 45), "duty", json!({"points": {"@list": [1, {"flow": 3}]}}));
    for (other, cause) in
        [(deeper, "`duty`"), (tagged("P-1"), "record 2"), (with(named, "head", 1), "that @id")]
    {
        plant.write([record("P-1", 45), other]).problem_naming(422, "key_collision", cause);
    }
}

#[test]
fn a_nested_record_is_a_mention() {
    let plant = keyed(Database::sqlite());
    let acme = json!({"@type": "Manufacturer", "code": "acme"});
    let made = |tag, maker: &Value| with(tagged(tag), "maker", maker.clone());
    let whole = with(with(acme.clone(), "city", "Oslo"), "label", "Acme");
    plant.write([made("P-1", &acme), whole.clone(), made("P-2", &whole)]).changed(3, 0, 0);
    assert_eq!(plant.write([made("P-3", &acme)]).changed(1, 0, 0).warnings(), ["mention_ignored"]);
    let moved = made("P-3", &with(acme, "city", "Bergen"));
    plant.write([moved.clone()]).problem(422, "ambiguous_mention");
    plant.write([moved, whole]).problem_naming(422, "key_collision", "`city`");

    let reference = "[] a :Pump; :tag 'P-4'; :maker [ a :Manufacturer; :code 'acme' ] .";
    assert_eq!(turtle(&plant, reference).changed(1, 0, 0).warnings(), ["mention_ignored"]);
    assert_eq!(stored(&plant, "maker/acme")["city"], "Oslo");
    turtle(&plant, &reference.replace("'acme'", "'acme'; :city 'Bergen'")).changed(0, 1, 0);
}

#[test]
fn actions_leave_the_type_and_key_that_say_which_record_is_meant() {
    let plant = keyed(Database::sqlite());
    let act = |mode: &str, node: Value| plant.upload(&format!("mode={mode}&basedOn=head"), &document([node]));
    let say = |act: Value| plant.post("speech-acts?basedOn=head", &act);
    let noted = with(tagged("P-1"), "note", "worn");
    act("add", with(noted.clone(), "@type", json!(["Pump", "Asset"]))).changed(1, 0, 0);
    act("update", with(tagged("P-1"), "head", 45)).changed(0, 1, 0);
    act("remove", noted.clone()).changed(0, 1, 0);
    act("remove", tagged("P-1")).unchanged();
    say(json!({"update": with(tagged("P-1"), "head", 47), "add": noted})).changed(0, 1, 0);
    say(json!({"replace": with(tagged("P-2"), "feeds", tagged("P-1"))})).changed(1, 0, 0);
    say(json!({"update": with(tagged("P-1"), "head", 48), "remove": noted})).changed(0, 1, 0);
    let mut pump = stored(&plant, "P-1");
    pump.as_object_mut().unwrap().remove("@context");
    assert_eq!(pump, json!({"@id": iri("P-1"), "@type": ["Asset", "Pump"], "tag": "P-1", "head": 48}));

    act("update", with(tagged("P-1"), "@type", json!(["Pump", "Spare"]))).changed(0, 1, 0);
    assert_eq!(stored(&plant, "P-1")["@type"], json!(["Pump", "Spare"]));
    act("remove", with(tagged("P-2"), "feeds", tagged("P-1"))).changed(0, 0, 1);
    say(json!({"add": {"@type": "Pump"}})).problem(422, "missing_key_value");
}

#[test]
fn keys_hold_for_one_object_for_a_resolution_and_for_a_partner() {
    let (operator, _contractor) = exchange::pair(Database::sqlite());
    operator.put("", &json!({"keys": keys()})).expect(200);
    let nozzle = json!({"@type": "Nozzle", "name": "N", "on": {"@id": iri("P-9")}});
    let pump = |head: u32| json!({"@context": context(), "@type": "Pump", "tag": "P-9", "head": head, "nozzle": nozzle});
    operator.put(&format!("object?iri={}", query_iri("P-9")), &pump(1)).changed(1, 0, 0);
    assert_eq!(stored(&operator, "P-9")["nozzle"]["@id"], iri("P-9/N"));

    operator.branch("other");
    operator.upload("branch=other&basedOn=head", &pump(2)).changed(0, 1, 0);
    operator.guest().upload("basedOn=head", &pump(3)).changed(0, 1, 0);
    operator.post("merges", &json!({"from": "other", "resolutions": {iri("P-9"): pump(4)}})).changed(0, 1, 0);
    operator.upload("dryRun=true", &pump(4)).unchanged();
}

#[test]
fn the_command_line_sets_keys_and_uses_them_on_files() {
    let gateway = Gateway::start(Database::sqlite());
    let user = User::of(&gateway);
    user.save("frame.jsonld", frame());
    user.save("old.jsonld", document([record("P-1", 45)]));
    user.save("new.jsonld", document([record("P-1", 47)]));
    let key = format!("Pump={}", iri("{tag}"));
    let flags = format!("--frame frame.jsonld --key {key}");
    user.ok(&format!("datasets create plant {flags}"));
    user.ok("datasets create plant --strict");
    user.sees("datasets show plant", &[&key]);
    assert_eq!(user.json("datasets create plant --no-keys")["keys"], json!([]));

    assert_eq!(user.json(&format!("split old.jsonld {flags}"))["objects"][0]["object"], iri("P-1"));
    assert_eq!(user.json(&format!("frame old.jsonld {flags}"))["@id"], iri("P-1"));
    let changed = user.json(&format!("diff old.jsonld new.jsonld {flags}"))["objects"].take();
    assert_eq!([&changed[0]["object"], &changed[0]["change"]], [&json!(iri("P-1")), &json!("updated")]);
    user.run(&format!("split old.jsonld --key {key}")).fails(2, "\"Pump\"");
}
