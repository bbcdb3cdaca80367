//! The same from the command line.

use super::*;
use crate::cli::user::User;

#[test]
fn a_change_is_said_seen_sent_undone_and_proved() {
    let plant = Gateway::start(Database::sqlite()).plant();
    let (user, original) = (User::of(&plant), plant.statements_at("main"));
    user.save(
        "act.json",
        json!({"update": {"@id": iri("P-1"), "label": "New \u{1b}[31m"}, "speaker": "urn:ann"}),
    );
    let commit = text(&user.json("say plant act.json --based-on head")["commit"]).to_owned();
    user.sees("diff plant", &["0 created, 1 updated, 0 deleted", "label: \"P-1\" → \"New"]);
    user.sees(&format!("blame plant {}", iri("P-1")), &["urn:ann", branching::hex_of(&commit)]);
    assert!(!user.ok("diff plant").contains('\u{1b}'));
    assert_eq!(
        user.json(&format!("log plant {} --since 2020-01-01", iri("P-2")))["commits"]
            .as_array()
            .unwrap()
            .len(),
        1
    );

    user.save("change.rdfp", user.ok("diff plant --format rdf-patch"));
    user.sees(&format!("revert plant {commit}"), &["1 updated"]);
    user.sees("patch plant change.rdfp", &["1 updated"]);
    user.sees("patch plant change.rdfp --undo", &["1 updated"]);
    user.run("patch plant change.rdfp --undo").fails(1, "not there");
    user.save("more.jsonld", document([json!({"@id": iri("P-2"), "pressure": 21})]));
    let kept = plant.head();
    user.sees("upload plant more.jsonld --mode update --based-on head", &["1 updated"]);
    user.sees(&format!("revert plant --from {kept}"), &["1 updated"]);
    assert_eq!(plant.statements_at("main"), original);

    user.sees("verify plant", &["All hold: 7 commits"]);
    plant.database().sql("UPDATE commits SET message = 'Forged'");
    assert!(user.run("verify plant").fails(1, "altered").stdout.contains("does not have its id"));
}

#[test]
fn two_files_are_compared_with_no_gateway() {
    let user = User::alone();
    user.save("frame.jsonld", frame());
    user.save("old.jsonld", document([weighed("P-1", 5), pump("P-2", 20)]));
    user.save("new.jsonld", document([pump("P-2", 20), weighed("P-1", 6)]));
    let found = user.json("diff old.jsonld new.jsonld --frame frame.jsonld");
    assert_eq!(found["objects"].as_array().unwrap().len(), 1);
    assert_eq!(
        found["objects"][0]["values"][0]["path"],
        json!([format!("{VOCAB}weight"), format!("{VOCAB}amount")])
    );
    user.sees("diff old.jsonld old.jsonld", &["No differences"]);

    let plant = Gateway::start(Database::sqlite()).empty_plant();
    plant.send("POST", "documents", user.read("old.jsonld")).expect(201);
    plant.patch("changeset", &user.ok("diff old.jsonld new.jsonld --format changeset")).changed(0, 1, 0);
    user.save("now.nq", plant.nquads("export"));
    user.sees("diff now.nq new.jsonld", &["No differences"]);
    user.run("diff old.jsonld missing.ttl").fails(1, "missing.ttl");
}

#[test]
fn two_files_are_compared_in_their_own_terms() {
    let user = User::alone();
    let shape = |count| {
        format!(
            "@prefix : <urn:ex:> . @prefix sh: <http://www.w3.org/ns/shacl#> .
             :Shape sh:property [ sh:path :tag ; sh:minCount {count} ], [ sh:path :serial ; sh:minCount 1 ] ."
        )
    };
    let software = |version| {
        json!({"@context": {"@vocab": VOCAB, "release": format!("{VOCAB}version")},
            "@type": "Software", "name": "tidewatch", "licence": "MIT", "release": version})
    };
    user.save("old.ttl", shape(1));
    user.save("new.ttl", shape(0));
    user.save("old.jsonld", software("1.0"));
    user.save("new.jsonld", software("1.1"));
    assert_eq!(
        user.ok("diff old.ttl new.ttl"),
        "0 created, 1 updated, 0 deleted\nupdated urn:ex:Shape\n  sh:property[sh:path=:tag] › sh:minCount: 1 → 0\n"
    );
    let shown = user.ok("diff old.jsonld new.jsonld");
    assert!(shown.starts_with("0 created, 1 updated, 0 deleted\n"), "{shown}");
    assert!(shown.ends_with(" (Software tidewatch)\n  release: \"1.0\" → \"1.1\"\n"), "{shown}");
}
