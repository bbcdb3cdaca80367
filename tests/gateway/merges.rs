//! Merging object by object: adoption, same content, conflicts and their resolutions.

use crate::harness::{branching::*, plant::*, *};

on_both_databases!(
    a_change_on_one_side_is_adopted_with_its_iri,
    of_the_same_content_the_greater_iri_wins_and_descends_from_both,
    there_and_back_is_a_change_and_a_confirmation_is_none,
    a_conflict_shows_each_property_and_writes_nothing,
    each_resolution_makes_a_version_from_both_and_settles_the_conflict,
    changed_against_deleted_is_a_conflict,
    different_values_of_one_property_get_a_proposal,
    an_anonymous_object_is_resolved_like_any_other,
    a_resolution_must_fit_its_object,
    based_on_keeps_resolutions_to_what_was_seen,
    a_merge_does_not_count_as_having_read_what_it_brought,
    branches_with_different_frames_are_not_merged,
);

/// The plant with the branch `b`.
fn forked(database: Database) -> Gateway {
    let plant = Gateway::start(database).plant();
    plant.branch("b");
    plant
}

fn a_change_on_one_side_is_adopted_with_its_iri(database: Database) {
    let plant = forked(database);
    let ours = plant.write([manufacturer("acme", "Bergen")]);
    let theirs = plant.write_to("branch=b", [pump("P-1", 11), pump("P-3", 30)]);
    let deletion = plant.delete_from("branch=b", "P-2");
    let time = text(&plant.read("branches/b")["time"]).to_owned();
    let earlier = || {
        [&ours.commit(), &time, "b"].map(|at| {
            let history = format!("history?iri={}&", query_iri("P-1"));
            ["export?view=versioned&", "edges?", "commits?", &history]
                .map(|route| plant.read(&format!("{route}at={}", encode(at))))
        })
    };
    let (before, rows) = (earlier(), plant.database().rows());
    let dry = plant.post("merges?dryRun=true", &json!({"from": "b"})).expect(200);
    assert_eq!((dry.counts(), &dry.json()["commit"]), ([1, 1, 1], &Value::Null));
    assert_eq!(plant.database().rows(), rows);

    let merged = plant.merge("b", "main").changed(1, 1, 1);
    assert_eq!(merged.json()["changes"], dry.json()["changes"]);
    assert_eq!(merged.version_of("P-2"), deletion.version_of("P-2"));
    for (name, side) in [("P-1", &theirs), ("P-3", &theirs), ("acme", &ours)] {
        assert_eq!(plant.version(&iri(name)), side.version_of(name));
    }
    let commit = plant.read(&format!("commits/{}", hex_of(&merged.commit())));
    assert_eq!([text(&commit["parent"]), text(&commit["merged"])], [ours.commit(), deletion.commit()]);
    assert_eq!(earlier(), before);

    plant.merge("b", "main").unchanged();
    plant.merge("main", "b").changed(0, 1, 0);
    assert_eq!(plant.read("objects?at=b")["objects"], plant.read("objects")["objects"]);
    plant.merge("b", "main").unchanged();
}

fn of_the_same_content_the_greater_iri_wins_and_descends_from_both(database: Database) {
    let plant = Gateway::start(database).plant();
    for (name, from, into) in [("P-1", "x1", "y1"), ("P-2", "y2", "x2")] {
        let [x, y] = ["x", "y"].map(|side| format!("{side}{}", &name[2..]));
        let [lesser, greater] = [&x, &y].map(|branch| {
            plant.branch(branch);
            plant.write_to(&format!("branch={branch}"), [pump(name, 1)]).version_of(name)
        });
        assert!(lesser < greater);
        plant.put(&format!("branches/old-{x}"), &json!({"from": x})).expect(201);
        let versions = plant.database().sql("SELECT count(*) FROM version");
        plant.merge(from, into).expect(201);
        assert_eq!(plant.version_at(into, name), greater);
        assert_eq!(plant.database().sql("SELECT count(*) FROM version"), versions);
        plant.merge(from, into).unchanged();
        let history = plant.list(&format!("history?iri={}&at={into}", query_iri(name)), "versions");
        assert_eq!(column(&history, "id"), [greater, lesser, plant.version(&iri(name))]);

        let next = plant.write_to(&format!("branch={into}"), [pump(name, 2)]).version_of(name);
        assert_eq!(plant.merge(into, &format!("old-{x}")).version_of(name), next);
        plant.merge(&x, into).unchanged();
    }
}

fn there_and_back_is_a_change_and_a_confirmation_is_none(database: Database) {
    let plant = forked(database);
    plant.branch("untouched");
    plant.write([pump("P-1", 11)]).expect(201);
    let back = plant.write([pump("P-1", 10)]).version_of("P-1");
    plant.merge("untouched", "main").unchanged();
    assert_eq!(plant.merge("main", "untouched").version_of("P-1"), back, "a descendant wins");

    plant.write([manufacturer("acme", "Bergen")]).expect(201);
    plant.post("confirmations", &json!({"object": iri("P-2")})).changed(0, 1, 0);
    let theirs = plant.write_to("branch=b", [pump("P-1", 12), pump("P-2", 22)]);
    assert_eq!(plant.merge("b", "main").problem(409, "merge_conflict")["objects"], json!([iri("P-1")]));
    assert_eq!(plant.resolve("b", "main", "P-1", "ours").version_of("P-2"), theirs.version_of("P-2"));
    plant.merge("main", "b").expect(201);
    assert_eq!(plant.version_at("b", "P-2"), theirs.version_of("P-2"));
}

fn a_conflict_shows_each_property_and_writes_nothing(database: Database) {
    let plant = forked(database);
    let base = plant.version(&iri("P-1"));
    let labelled = |name, pressure, label| with(pump(name, pressure), "label", label);
    let ours = plant.write([labelled("P-1", 10, "Ours"), labelled("P-2", 20, "Ours")]);
    let noted = with(pump("P-1", 10), "note", "Theirs");
    let theirs = plant.write_to("branch=b", [noted, labelled("P-2", 20, "Theirs"), pump("P-3", 30)]);
    let rows = plant.database().rows();

    let problem = plant.merge("b", "main").problem(409, "merge_conflict");
    assert_eq!([text(&problem["basedOn"]), text(&problem["from"])], [ours.commit(), theirs.commit()]);
    let [first, second] = problem["differences"].as_array().unwrap().as_slice() else { panic!("{problem}") };
    assert_eq!(
        ["base", "ours", "theirs"].map(|side| text(&first[side])),
        [base, ours.version_of("P-1"), theirs.version_of("P-1")]
    );
    let property = |name: &str, [base, ours, theirs]: [&[&str]; 3]| json!({"subject": iri("P-1"), "predicate": format!("{VOCAB}{name}"), "base": base, "ours": ours, "theirs": theirs});
    let label = property("label", [&["\"P-1\""], &["\"Ours\""], &["\"P-1\""]]);
    assert_eq!(first["properties"], json!([label, property("note", [&[], &[], &["\"Theirs\""]])]));
    let statements = |document: &Value| rdf::canonical(&rdf::from_json_ld(&document.to_string()));
    let both = document([with(labelled("P-1", 10, "Ours"), "note", "Theirs")]);
    assert_eq!(statements(&first["proposed"]), statements(&both));
    assert_eq!(second.get("proposed"), None);

    let rest = plant.resolve("b", "main", "P-1", "proposed").problem(409, "merge_conflict");
    assert_eq!(rest["objects"], json!([iri("P-2")]));
    plant.resolve("b", "main", "P-2", "proposed").problem_naming(422, "invalid_resolution", "P-2");
    assert_eq!(plant.database().rows(), rows);
}

fn each_resolution_makes_a_version_from_both_and_settles_the_conflict(database: Database) {
    let plant = forked(database);
    let state = |pressure, label: &str| with(pump("P-1", pressure), "label", label);
    let choices = [
        (json!("ours"), (1, "P-1")),
        (json!("theirs"), (1, "b2")),
        (json!("proposed"), (3, "b3")),
        (document([state(99, "Agreed")]), (99, "Agreed")),
    ];
    let mut now = (10, "P-1");
    for (round, (choice, expected)) in (1..).zip(choices) {
        let ours = plant.write([state(round, now.1)]).version_of("P-1");
        let theirs = plant.write_to("branch=b", [state(now.0, &format!("b{round}"))]).version_of("P-1");
        let result = plant.resolve("b", "main", "P-1", choice).changed(0, 1, 0).version_of("P-1");
        assert_eq!(plant.derived_from(&result), sorted([ours, theirs]));
        plant.write([state(expected.0, expected.1)]).unchanged();

        plant.merge("b", "main").unchanged();
        assert_eq!(plant.merge("main", "b").version_of("P-1"), result);
        plant.merge("b", "main").unchanged();
        now = expected;
    }
}

fn changed_against_deleted_is_a_conflict(database: Database) {
    let plant = forked(database);
    for place in ["", "branch=b"] {
        plant.delete_from(place, "acme").changed(0, 0, 1);
    }
    let ours = plant.write([pump("P-1", 11)]).version_of("P-1");
    plant.delete_from("", "P-2").expect(201);
    let theirs = plant.delete_from("branch=b", "P-1").version_of("P-1");
    plant.write_to("branch=b", [pump("P-2", 21)]).expect(201);
    for (from, into) in [("b", "main"), ("main", "b")] {
        let problem = plant.merge(from, into).problem(409, "merge_conflict");
        assert_eq!(problem["objects"], json!([iri("P-1"), iri("P-2")]));
        assert!(problem["differences"].as_array().unwrap().iter().all(|one| one.get("proposed").is_none()));
    }
    let resolutions = json!({iri("P-1"): "theirs", iri("P-2"): "theirs"});
    let merged = plant.post("merges", &json!({"from": "b", "resolutions": resolutions})).changed(1, 0, 1);
    assert_eq!(plant.derived_from(&merged.version_of("P-1")), sorted([ours, theirs]));
    plant.object(&iri("P-1")).problem(404, "object_deleted");
    assert_eq!(plant.object(&iri("P-2")).json()["pressure"], 21);
    plant.merge("main", "b").changed(0, 1, 0);
    plant.merge("b", "main").unchanged();
}

fn a_resolution_must_fit_its_object(database: Database) {
    let plant = forked(database);
    plant.write([pump("P-1", 11)]).expect(201);
    plant.write_to("branch=b", [pump("P-1", 12)]).expect(201);
    for choice in [
        json!("mine"),
        json!(7),
        document([pump("P-2", 13)]),
        document([pump("P-1", 13), pump("P-3", 30)]),
        document([pump("P-1", 13), nozzle("unrelated", 1)]),
        document([pump("P-1", 13), json!({"label": "unrelated"})]),
    ] {
        plant.resolve("b", "main", "P-1", choice).problem_naming(422, "invalid_resolution", "P-1");
    }
    plant.resolve("b", "main", "P-2", "ours").problem_naming(422, "invalid_resolution", "P-2");
    let taking = document([with(pump("P-1", 13), "nozzle", nozzle("P-2-N1", 50))]);
    plant.resolve("b", "main", "P-1", taking).problem_naming(409, "second_owner", "P-2-N1");
    let unnamed = json!({"@context": context(), "@type": "Pump", "nozzle": nozzle("new", 1)});
    plant.resolve("b", "main", "P-1", unnamed).changed(0, 1, 0);
    assert_eq!(plant.object(&iri("new")).problem(404, "part_of_another_object")["owner"], iri("P-1"));
}

fn based_on_keeps_resolutions_to_what_was_seen(database: Database) {
    let plant = forked(database);
    plant.write([pump("P-1", 11)]).expect(201);
    plant.write_to("branch=b", [pump("P-1", 12)]).expect(201);
    let resolve = |seen: &Value| {
        let request = json!({"from": seen["from"], "resolutions": {iri("P-1"): "theirs"}});
        plant.post(&format!("merges?basedOn={}", text(&seen["basedOn"])), &request)
    };
    let seen = plant.merge("b", "main").problem(409, "merge_conflict");
    plant.write([pump("P-1", 13)]).expect(201);
    resolve(&seen).problem_naming(409, "conflict", "P-1");

    let seen = plant.merge("b", "main").problem(409, "merge_conflict");
    plant.write([pump("P-2", 21)]).expect(201);
    plant.write_to("branch=b", [pump("P-1", 14)]).expect(201);
    resolve(&seen).changed(0, 1, 0);
    assert_eq!(plant.object(&iri("P-1")).json()["pressure"], 12);
}

fn a_merge_does_not_count_as_having_read_what_it_brought(database: Database) {
    let plant = forked(database);
    let read = format!("basedOn={}", plant.head());
    for (pressure, query) in (11..).zip([read.as_str(), "basedOn=head", ""]) {
        plant.write_to("branch=b", [pump("P-1", pressure)]).expect(201);
        let merged = plant.post(&format!("merges?{query}"), &json!({"from": "b"})).changed(0, 1, 0);
        let draft = plant.write_to("draft=true", [pump("P-2", 10 + pressure)]);
        let path = format!("reviews/{}/publish?{query}", draft.json()["review"]);
        let published = plant.post(&path, &json!({"commit": draft.commit()})).changed(0, 1, 0);
        for (name, answer) in [("P-1", merged), ("P-2", published)] {
            let query = format!("basedOn={}", answer.next_based_on());
            plant.upload(&query, &document([pump(name, 1)])).problem_naming(409, "conflict", name);
        }
    }
}

fn branches_with_different_frames_are_not_merged(database: Database) {
    let plant = forked(database);
    let flat = json!({"@context": context()});
    plant.write_to("branch=b", [pump("P-1", 11)]).expect(201);
    plant.put("frame?branch=b", &flat).changed(2, 2, 0);
    for (from, into) in [("b", "main"), ("main", "b")] {
        plant.merge(from, into).problem_naming(409, "frame_differs", "PUT /frame");
    }
    plant.put("frame", &flat).changed(2, 2, 0);
    plant.resolve("b", "main", "P-1", "theirs").expect(201);
    assert_eq!(plant.statements_at("main"), plant.statements_at("b"));
}

fn different_values_of_one_property_get_a_proposal(database: Database) {
    let plant = Gateway::start(database).plant();
    let state = |english, german, head, flow| {
        let labels = json!([{"@value": english, "@language": "en"}, {"@value": german, "@language": "de"}]);
        let points = json!([{"name": "normal", "head": head, "flow": flow}, {"name": "low", "head": 9}]);
        [with(with(pump("P-1", 10), "label", labels), "point", points)]
    };
    plant.write(state("Pmp", "Pmpe", 45, 100)).expect(201);
    plant.branch("b");
    plant.write(state("Pump", "Pmpe", 47, 100)).expect(201);
    plant.write_to("branch=b", state("Pmp", "Pumpe", 45, 110)).expect(201);
    let conflict = &plant.merge("b", "main").problem(409, "merge_conflict")["differences"][0];
    for (side, property) in [("ourChanges", "head"), ("theirChanges", "flow")] {
        let places: Vec<_> =
            conflict[side].as_array().unwrap().iter().map(|one| text(&one["place"])).collect();
        assert_eq!(places, ["label", &format!("point[name=normal] › {property}")]);
    }
    plant.resolve("b", "main", "P-1", "proposed").changed(0, 1, 0);
    plant.write(state("Pump", "Pumpe", 47, 110)).unchanged();
}

fn an_anonymous_object_is_resolved_like_any_other(database: Database) {
    let plant = Gateway::start(database).plant();
    let on_skid = |floor: u32| {
        let skid = json!({"@id": "_:skid", "label": "Skid", "floor": floor});
        [with(pump("P-1", 10), "on", skid.clone()), with(pump("P-2", 20), "on", skid)]
    };
    plant.write(on_skid(1)).expect(201);
    plant.branch("b");
    plant.write(on_skid(2)).changed(0, 1, 0);
    plant.write_to("branch=b", on_skid(3)).changed(0, 1, 0);
    let conflict = &plant.merge("b", "main").problem(409, "merge_conflict")["differences"][0];
    assert_eq!(conflict["theirChanges"][0]["newValues"], json!([3]));
    let object = text(&conflict["object"]);
    let resolve = |nodes: Value| {
        let resolution = json!({"@context": context(), "@graph": nodes});
        plant.post("merges", &json!({"from": "b", "resolutions": {object: resolution}}))
    };
    let agreed = json!({"@id": format!("{object}#c14n0"), "label": "Skid", "floor": 4});
    for nodes in [json!([{"floor": 4}]), json!([agreed, {"floor": 5}]), json!([agreed, pump("P-3", 1)])] {
        resolve(nodes).problem(422, "invalid_resolution");
    }
    resolve(json!([agreed])).changed(0, 1, 0);
    plant.write(on_skid(4)).unchanged();
}
