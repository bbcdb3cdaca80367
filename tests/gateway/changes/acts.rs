//! Speech acts, and the statement modes of an upload.

use super::*;

on_both_databases!(
    #[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
    ontogens_marriage_example_gives_its_ids,
    the_four_actions_go_into_one_commit,
    an_act_that_is_empty_or_contradicts_itself_is_refused,
    the_base_rule_holds_for_statements,
    blank_nodes_go_with_what_points_at_them,
    a_shared_blank_node_stays_for_its_other_referrers,
    metadata_is_kept_with_the_speech_act,
);

fn node(name: &str, key: &str, value: impl Into<Value>) -> Value {
    with(json!({"@id": iri(name)}), key, value)
}

fn ontogens_marriage_example_gives_its_ids(database: Database) {
    let path = shared("ontogen-vectors.json");
    let marriage = serde_json::from_slice::<Value>(&std::fs::read(path).unwrap()).unwrap()["marriage"].take();
    let people = Gateway::start(database).create("people", &json!({}));
    let as_json_ld = |key: &str| {
        let scratch = people.create(key, &json!({}));
        scratch.upload_as("application/n-quads", "", text(&marriage[key])).expect(201);
        scratch.read("export")
    };
    people.upload_as("application/n-quads", "", text(&marriage["before"])).expect(201);
    let act = json!({"add": as_json_ld("add"), "update": as_json_ld("update"), "speaker": marriage["speaker"], "time": marriage["time"]});
    let commit = people.read(&format!("commits/{}", people.say(act).changed(0, 1, 0).commit()));
    let id = |key: &str| format!("urn:hash::sha256:{}", text(&marriage["ids"][key]));
    assert_eq!(commit["speechAct"], id("speechAct"));
    assert_eq!(
        [&commit["committedAdd"], &commit["committedUpdate"]],
        [&json!([id("add")]), &json!([id("committedUpdate")])]
    );
    assert_eq!(people.propositions(&commit, "committedOverwrite"), [text(&marriage["overwritten"])]);
    let said = people.read(&format!("speech-acts/{}", id("speechAct")));
    assert_eq!(
        [&said["update"][0], &said["speaker"], &commit["committer"]],
        [&id("update"), text(&marriage["speaker"]), "urn:framegate:admin"]
    );
}

fn the_four_actions_go_into_one_commit(database: Database) {
    let plant = Gateway::start(database).plant();
    let act = json!({
        "add": [node("P-1", "nozzle", nozzle("P-1-N2", 80)), manufacturer("bolt", "Rome")],
        "update": node("P-1", "pressure", 11),
        "replace": node("P-1-N1", "material", "steel"),
        "remove": [node("acme", "city", "Oslo"), node("acme", "city", "Nowhere")],
    });
    let answer = plant.say(act.clone()).changed(1, 2, 0);
    assert_eq!(answer.warnings(), ["nothing_to_remove"]);
    let pump = plant.object(&iri("P-1")).json();
    assert_eq!((&pump["pressure"], &pump["label"]), (&json!(11), &json!("P-1")));
    assert_eq!(pump["nozzle"], json!([node("P-1-N1", "material", "steel"), nozzle("P-1-N2", 80)]));
    let commit = plant.read(&format!("commits/{}", answer.commit()));
    let lines = |key| plant.propositions(&commit, key).concat().lines().count();
    let keys =
        ["committedAdd", "committedUpdate", "committedReplace", "committedRemove", "committedOverwrite"];
    assert_eq!(keys.map(lines), [6, 1, 1, 1, 3]);
    plant.say(act).unchanged();

    plant.say(json!({"remove": node("P-1", "nozzle", json!({"@id": iri("P-1-N2")}))})).changed(1, 1, 0);
    assert_eq!(plant.object(&iri("P-1-N2")).json()["diameter"], 80, "a part that loses its link is not lost");
    plant.upload("mode=remove&basedOn=head", &document([nozzle("P-1-N2", 80)])).changed(0, 0, 1);
    plant.verifies();
}

fn an_act_that_is_empty_or_contradicts_itself_is_refused(database: Database) {
    let plant = Gateway::start(database).plant();
    let (before, pressure) = (plant.database().rows(), |value| node("P-1", "pressure", value));
    for empty in [json!({}), json!({"add": [], "remove": {"@id": iri("P-1")}})] {
        plant.say(empty).problem(422, "empty_speech_act");
    }
    plant.say(json!({"@context": {}, "add": pressure(1)})).problem_naming(
        422,
        "empty_speech_act",
        "pressure",
    );
    plant.say(json!({"insert": pressure(1)})).problem_naming(400, "invalid_body", "insert");
    let weight = || node("P-1", "weight", json!({"amount": 1}));
    for act in [
        json!({"add": pressure(1), "remove": pressure(1)}),
        json!({"update": weight(), "remove": weight()}),
        json!({"add": pressure(1), "update": pressure(2)}),
        json!({"add": pressure(1), "replace": node("P-1", "label", "New")}),
        json!({"update": pressure(1), "replace": node("P-1", "label", "New")}),
    ] {
        plant.say(act).problem_naming(422, "actions_overlap", &iri("P-1"));
    }
    plant
        .post("speech-acts?speaker=urn:a", &json!({"add": pressure(1), "speaker": "urn:b"}))
        .problem(400, "invalid_parameter");
    assert!(plant.database().rows() == before);
}

fn the_base_rule_holds_for_statements(database: Database) {
    let plant = Gateway::start(database).plant();
    let base = plant.head();
    let update = |based_on: &str, nodes: Vec<Value>| {
        plant.upload(&format!("mode=update&{based_on}"), &document(nodes))
    };
    update("", vec![node("P-1", "pressure", 11)]).problem(428, "base_required");
    update("", vec![pump("P-3", 3)]).changed(1, 0, 0);
    plant.write([with(pump("P-1", 10), "label", "Renamed")]).expect(201);
    let based_on = format!("basedOn={base}");
    update(&based_on, vec![node("P-1-N1", "diameter", 60)]).problem(409, "conflict");
    let answer =
        update(&based_on, vec![node("P-1", "pressure", 10), node("P-2-N1", "diameter", 60)]).changed(0, 1, 0);
    assert_eq!(answer.json()["behind"], json!([iri("P-1")]));
    update(&format!("basedOn={}", answer.next_based_on()), vec![node("P-2", "pressure", 21)])
        .changed(0, 1, 0);
    assert_eq!(plant.object(&iri("P-2")).json()["nozzle"]["diameter"], 60);
}

fn blank_nodes_go_with_what_points_at_them(database: Database) {
    let plant = Gateway::start(database).plant();
    let send = |mode, node: Value| plant.upload(&format!("mode={mode}&basedOn=head"), &document([node]));
    let weight = |amount| node("P-1", "weight", json!({"amount": amount, "by": {"name": "Ann"}}));
    let (original, loose) = (plant.statements_at("main"), json!({"note": "of nothing"}));
    for (statements, created) in [(weight(5), 0), (loose.clone(), 1)] {
        send("add", statements.clone()).changed(created, 1 - created, 0);
        send("add", statements).unchanged();
    }
    send("update", weight(6)).changed(0, 1, 0);
    assert_eq!(plant.nquads("export").matches("Ann").count(), 1);
    assert_eq!(
        send("remove", node("P-1", "weight", json!({"amount": 6}))).unchanged().warnings(),
        ["nothing_to_remove"]
    );
    send("remove", weight(6)).changed(0, 1, 0);
    send("remove", loose).changed(0, 0, 1);
    assert_eq!(plant.statements_at("main"), original);
}

fn a_shared_blank_node_stays_for_its_other_referrers(database: Database) {
    let plant = Gateway::start(database).plant();
    let skid = json!({"@id": "_:skid", "label": "MARKER"});
    let both = json!({"add": [node("P-1", "on", skid.clone()), node("P-2", "on", skid.clone())]});
    plant.say(both.clone()).changed(1, 2, 0);
    plant.say(both).unchanged();
    plant.say(json!({"update": node("P-1", "on", "the floor")})).changed(0, 1, 0);
    assert!(plant.nquads("export").contains("MARKER"));
    let anonymous = plant.object_iris().pop().unwrap();
    plant.say(json!({"remove": node("P-2", "on", skid)})).changed(0, 1, 1);
    plant.erase("object", &anonymous).expect(201);
    assert_eq!(plant.database().tables_holding("MARKER"), [""; 0]);
    plant.verifies();
}

fn metadata_is_kept_with_the_speech_act(database: Database) {
    let plant = Gateway::start(database).plant();
    let metadata = json!({"prov:used": {"@id": "urn:survey", "label": "Survey"}, "prov:atLocation": {"label": "Deck 2"}});
    let act = json!({"update": node("P-1", "weight", json!({"amount": 1})), "dataSource": "urn:erp", "metadata": metadata});
    let commit = plant.read(&format!("commits/{}", plant.say(act).commit()));
    let (id, path) = (text(&commit["speechAct"]), format!("speech-acts/{}", text(&commit["speechAct"])));
    let nquads = plant.nquads(&path);
    assert!(
        nquads.contains(&format!("<{id}> <http://www.w3.org/ns/prov#used> <urn:survey>"))
            && nquads.contains("Deck 2")
    );
    assert_eq!(
        rdf::canonical(&rdf::from_json_ld(&plant.get(&path).text)),
        rdf::canonical(&rdf::from_nquads(&nquads))
    );
    assert_eq!(plant.read(&path)["speaker"], Value::Null);
    assert!(!plant.nquads("export").contains("Deck 2"));
    let long = json!({"add": node("P-1", "a", 1), "metadata": {"label": "x".repeat(70_000)}});
    plant.say(long).problem_naming(400, "invalid_body", "metadata");
}
