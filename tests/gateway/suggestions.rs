//! Frames that are proposed from a document.

use crate::{
    cli::user::User,
    harness::{plant::*, *},
};

/// The frame for some Turtle, without its context.
fn outline(statements: &str) -> Value {
    let user = User::alone();
    user.save("model.ttl", format!("@prefix : <{VOCAB}> . {statements}"));
    let mut frame = user.json("suggest model.ttl");
    assert_eq!(frame.as_object_mut().unwrap().remove("@context").unwrap()["@vocab"], VOCAB);
    frame
}

#[test]
fn what_one_owner_reaches_is_a_part_and_the_rest_stands_alone() {
    let shared =
        ":p a :Pump; :maker :m; :nozzle :n; :duty [ :flow 1 ] . :q a :Pump; :maker :m . :n a :Nozzle .
        :m a :Maker; :site :s . :s a :Site .";
    let expected = json!({
        "@type": ["Maker", "Pump"],
        "maker": {"@embed": "@never"}, "nozzle": {"@type": "Nozzle"}, "site": {"@type": "Site"},
    });
    assert_eq!(outline(shared), expected);

    let linked_back =
        ":p a :Thing, :Pump; :nozzle :n, :o . :n a :Nozzle, :Thing; :on :p . :o a :Nozzle; :on :p .";
    let nozzles = json!({"@type": ["Nozzle", "Thing"], "on": {"@embed": "@never"}});
    assert_eq!(outline(linked_back), json!({"@type": "Pump", "nozzle": nozzles}));
    assert_eq!(outline(":a :p :b . :b :q 1 ."), json!({}));
}

#[test]
fn a_link_between_peers_makes_no_owner() {
    let piped = ":p a :Pump; :nozzle :n . :q a :Pump; :nozzle :o . :n a :Nozzle; :to :o . :o a :Nozzle .";
    assert_eq!(
        outline(piped),
        json!({"@type": "Pump", "nozzle": {"@type": "Nozzle", "to": {"@embed": "@never"}}})
    );
}

#[test]
fn the_worked_examples_get_the_root_types_of_their_frames() {
    let user = User::alone();
    for (example, shared) in [
        ("equipment", &["Manufacturer"][..]),
        ("dcat", &["Organization"]),
        ("sbom", &["Licence", "Supplier"]),
    ] {
        let folder = format!("{}/frames/{example}", env!("CARGO_MANIFEST_DIR"));
        let written: Value = serde_json::from_str(&user.read(&format!("{folder}/frame.jsonld"))).unwrap();
        let mut expected: Vec<_> = written["@type"].as_array().unwrap().iter().map(text).collect();
        expected.extend(shared);
        expected.sort_unstable();
        assert_eq!(user.json(&format!("suggest {folder}/revision-1.jsonld"))["@type"], json!(expected));
    }
}

#[test]
fn the_members_of_a_large_collection_stand_alone() {
    let catalogue = |size| {
        let member = |n| format!(":c :has :d{n} . :d{n} a :Data; :file :f{n} . :f{n} a :File .");
        outline(&format!(":c a :Catalogue . {}", String::from_iter((0..size).map(member))))["@type"].take()
    };
    assert_eq!(catalogue(50), "Catalogue");
    assert_eq!(catalogue(51), json!(["Catalogue", "Data"]));
}

#[test]
fn a_suggestion_is_a_frame_for_a_dataset() {
    let gateway = Gateway::start(Database::sqlite());
    let frame = gateway.post("/v1/frame-suggestions", &first_revision()).expect(200).json();
    assert_eq!([&frame["@context"], &frame["@type"]], [&context(), &json!(["Manufacturer", "Pump"])]);
    let plant = gateway.create("plant", &json!({"frame": frame}));
    let writer = plant.person("ann", "write");
    assert_eq!(writer.post("frame-suggestions", &first_revision()).expect(200).json(), frame);
    assert_eq!(plant.head(), "root");
    assert_eq!(plant.upload("", &first_revision()).changed(3, 0, 0).warnings(), [""; 0]);

    let triples =
        "<urn:x:a> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://xmlns.com/foaf/0.1/Person> .";
    let answer =
        writer.with("Content-Type", "application/n-triples").send("POST", "frame-suggestions", triples);
    assert_eq!(
        answer.json(),
        json!({"@context": {"foaf": "http://xmlns.com/foaf/0.1/"}, "@type": "foaf:Person"})
    );
    gateway.post("/v1/frame-suggestions", &json!({"tag": 1})).problem(422, "no_statements");
}

#[test]
fn terms_that_would_change_a_sub_frame_are_avoided() {
    let user = User::alone();
    let own = json!({"@vocab": VOCAB, "nozzle": {"@container": "@index"}});
    let pump = json!({"@context": own, "@id": iri("P-1"), "@type": "Pump", "nozzle": {"in": nozzle("N", 1)}});
    user.save("pump.jsonld", pump);
    assert_eq!(user.json("suggest pump.jsonld")[format!("{VOCAB}nozzle")], json!({"@type": "Nozzle"}));

    user.save("based.jsonld", json!({"@context": {"@vocab": "#"}, "@id": "a", "@type": "Pump"}));
    let frame = user.json("suggest based.jsonld --base-iri https://plant.example/model");
    assert_eq!(frame, json!({"@context": {"model": "https://plant.example/model#"}, "@type": "model:Pump"}));
}

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared")]
fn real_models_get_frames_that_place_all_their_typed_nodes() {
    let user = User::alone().with("FRAMEGATE_CONTEXTS", shared("corpus/contexts").to_str().unwrap());
    for (file, standing) in [
        ("corpus/spdx3/software-example9-appbomination.spdx3.json", "software_File"),
        ("corpus/ro-crate/spec/04-1.3.jsonld", "Person"),
        ("corpus/dcat-ap/dcat-ap-SHACL-3.0.0.jsonld", "sh:NodeShape"),
        ("shapes/spdx-model.ttl", "owl:Class"),
    ] {
        let source = format!("{} --base-iri https://example.org/base/", shared(file).display());
        let frame = user.json(&format!("suggest {source}"));
        assert!(frame["@type"].to_string().contains(&format!("\"{standing}\"")), "{file}: {frame}");
        user.save("frame.jsonld", frame);
        let warnings = user.json(&format!("split {source} --frame frame.jsonld"))["warnings"].to_string();
        assert!(!warnings.contains("nodes of type"), "{file}: {warnings}");
    }
}
