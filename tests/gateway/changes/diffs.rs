//! What a diff shows.

use super::*;

on_both_databases!(
    a_change_inside_blank_nodes_and_lists_reads_as_that_value,
    a_diff_goes_between_commits_branches_times_and_versions,
    a_change_set_says_who_when_and_why,
    a_rename_is_one_change,
    a_diff_has_words_for_people_and_json_ld_for_programs,
    across_a_change_of_frame_only_changed_statements_count,
);

/// Each change as the last steps of its path, then its old and its new values without their datatypes.
fn changes(page: &Value) -> Vec<String> {
    let short = |values: &Value| {
        let short = |value: &Value| {
            value.as_str().map_or(value.to_string(), |text| {
                text.replace(VOCAB, "").split("^^").next().unwrap().to_owned()
            })
        };
        values.as_array().unwrap().iter().map(short).collect::<Vec<_>>().join(" ")
    };
    let values =
        page["objects"].as_array().unwrap().iter().flat_map(|object| object["values"].as_array().unwrap());
    values
        .map(|one| format!("{}: {} > {}", short(&one["path"]), short(&one["old"]), short(&one["new"])))
        .collect()
}

fn a_change_inside_blank_nodes_and_lists_reads_as_that_value(database: Database) {
    let plant = Gateway::start(database).plant();
    let revision = |kilograms, steps: &[&str], floor| {
        let skid = json!({"@id": "_:skid", "floor": floor, "label": "Skid"});
        let first =
            with(with(weighed("P-1", kilograms), "steps", json!({"@list": steps})), "on", skid.clone());
        plant.write([first, with(pump("P-2", 20), "on", skid)]).expect(201);
        changes(&plant.read("diff"))
    };
    revision(5, &["a", "b", "c"], 1);
    assert_eq!(revision(6, &["a", "b", "c"], 1), [r#"weight amount: "5" > "6""#]);
    assert_eq!(revision(6, &["a", "new", "b", "c"], 1), [r#"steps 1:  > "new""#]);
    assert_eq!(revision(6, &["a", "new", "b", "c"], 2), [r#"floor: "1" > "2""#]);
}

fn a_diff_goes_between_commits_branches_times_and_versions(database: Database) {
    let plant = Gateway::start(database).plant();
    let (first, old) = (plant.head(), plant.version(&iri("P-1")));
    plant.branch("b");
    plant.write_to("branch=b", [manufacturer("acme", "Rome")]).expect(201);
    let new = plant.write([pump("P-1", 11), pump("P-3", 3)]).version_of("P-1");
    plant.delete_from("", "P-2").expect(201);
    let listed =
        |query: &str| {
            let objects = plant.list(&format!("diff?limit=1&{query}"), "objects");
            Vec::from_iter(objects.iter().map(|one| {
                format!("{} {}", text(&one["change"]), text(&one["object"]).replace(&iri(""), ""))
            }))
        };
    let since_first = ["updated P-1", "deleted P-2", "created P-3"];
    assert_eq!(listed(&format!("from={first}")), since_first);
    assert_eq!(listed(&format!("from={}", encode(old.rsplit('/').next().unwrap()))), since_first);
    assert_eq!(listed("from=main&to=b"), ["updated P-1", "created P-2", "deleted P-3", "updated acme"]);
    assert_eq!(listed(&format!("from=root&iri={}", query_iri("acme"))), ["created acme"]);
    assert_eq!(listed(""), ["deleted P-2"]);
    for query in [
        format!("from={}&to={}", encode(&old), encode(&new)),
        format!("to={}", encode(&new)),
        format!("from={}", encode(&old)),
    ] {
        assert_eq!(changes(&plant.read(&format!("diff?{query}"))), [r#"pressure: "10" > "11""#]);
    }

    plant.diff(&old, &plant.version(&iri("acme")), "json").problem(400, "invalid_parameter");
    plant.get(&format!("diff?iri={}", query_iri("P-9"))).problem(404, "object_not_found");
    let draft = plant.write_to("draft=true", [pump("P-1", 12)]);
    for end in [draft.commit(), draft.version_of("P-1")] {
        plant.person("ann", "read").diff("main", &end, "rdf-patch").expect(404);
    }
    plant.delete("branches/b").expect(204);
    plant.erase("version", &old).expect(201);
    plant.diff(&first, "main", "sparql").problem(410, "erased");
}

fn a_change_set_says_who_when_and_why(database: Database) {
    let plant = Gateway::start(database).plant();
    let (first, survey) =
        (plant.head(), json!({"@id": iri("survey"), "@graph": {"@id": iri("P-2"), "note": "worn"}}));
    let commit = plant
        .person("ann", "write")
        .write_to("message=%22Why%22%0A", [pump("P-1", 11), pump("P-2", 20), survey])
        .commit();
    let answer = plant.diff(&first, &commit, "changeset").expect(200);
    assert!(answer.header("Content-Type").starts_with("text/turtle"));
    let (nquads, name) = (rdf::canonical(&rdf::from_trig(&answer.text)), |commit| {
        format!("urn:framegate:changeset:{}", branching::hex_of(commit))
    });
    let count = |property: &str, value: &str| {
        nquads.lines().filter(|line| line.contains(&format!("{property}> {value}"))).count()
    };
    for (property, value, expected) in [
        ("creatorName", "\"https://people.example/ann\"", 1),
        ("changeReason", r#""\"Why\"\n""#, 1),
        ("createdDate", "", 1),
        ("precedingChangeSet", &format!("<{}>", name(&first)), 1),
        ("subjectOfChange", "", 2),
        ("additionCount", "\"2\"", 1),
        ("removalCount", "\"1\"", 1),
        ("graph", &format!("<{}>", iri("survey")), 1),
        ("ordf/changeSet", &format!("<{}>", name(&commit)), 2),
    ] {
        assert_eq!(count(property, value), expected, "{property} in {nquads}");
    }
    plant.diff(&first, &commit, "delta").problem_naming(422, "not_expressible", "named graph");
}

fn a_diff_has_words_for_people_and_json_ld_for_programs(database: Database) {
    let plant = Gateway::start(database).plant();
    let rated = |head| {
        let points = json!([{"name": "normal", "head": head}, {"name": "maximum", "head": 36}]);
        with(with(pump("P-1", 10), "label", "Feed pump"), "operatingPoint", points)
    };
    plant.write([rated(45), with(manufacturer("m2", "Rome"), "label", "Bolt Ltd")]).expect(201);
    plant.write([with(rated(47), "maker", iri("m2"))]).expect(201);
    let object = &plant.read("diff")["objects"][0];
    assert_eq!(object["label"], "Feed pump");
    let [maker, head] = &object["values"].as_array().unwrap()[..] else { panic!("{object}") };
    assert_eq!(
        ["place", "oldText", "newText", "oldValues", "newValues"].map(|key| head[key].clone()),
        [json!("operatingPoint[name=normal] › head"), json!(["45"]), json!(["47"]), json!([45]), json!([47])]
    );
    assert_eq!(maker["newValues"], json!([{"@id": iri("m2")}]));
    assert_eq!(maker["newText"], json!([format!("{} (Bolt Ltd)", iri("m2"))]));
}

fn across_a_change_of_frame_only_changed_statements_count(database: Database) {
    let plant = Gateway::start(database).plant();
    let (user, nested) = (crate::cli::user::User::of(&plant), plant.head());
    let draft = plant.put("frame?draft=true", &json!({"@context": context()})).changed(2, 2, 0);
    assert_eq!(plant.read("reviews/1")["diff"]["differences"], json!([]));
    plant.publish(1, json!({"commit": draft.commit()})).expect(201);
    let flat = plant.head();
    assert_eq!(user.ok("diff plant"), "No differences\n");
    let promoted = plant.list("diff", "objects");
    let mut values = promoted.iter().flat_map(|object| object["values"].as_array().unwrap());
    assert!(promoted.len() == 4 && values.all(|change| change["moved"] == true), "{promoted:?}");

    plant.write([nozzle("P-1-N1", 65)]).changed(0, 1, 0);
    let updated = |name| format!("0 created, 1 updated, 0 deleted\nupdated {}\n", iri(name));
    assert_eq!(user.ok(&format!("diff plant --from {nested}")), updated("P-1-N1") + "  diameter: 50 → 65\n");
    plant.put("frame", &frame()).changed(0, 2, 2);
    assert_eq!(plant.read("diff")["objects"], json!([]));
    assert_eq!(
        user.ok(&format!("diff plant --from {flat}")),
        updated("P-1") + "  P-1-N1 › diameter: 50 → 65\n"
    );
    plant.delete_from("", "P-2").expect(201);
    let objects = plant.list(&format!("diff?from={flat}&limit=1"), "objects");
    let listed: Vec<_> =
        objects.iter().map(|one| (text(&one["change"]), text(&one["object"]).to_owned())).collect();
    assert_eq!(listed, [("updated", iri("P-1")), ("deleted", iri("P-2")), ("deleted", iri("P-2-N1"))]);
}

fn a_rename_is_one_change(database: Database) {
    let plant = Gateway::start(database).plant();
    let (user, first) = (crate::cli::user::User::of(&plant), plant.head());
    for (from, to) in [("P-1", "P-7"), ("P-7", "P-8")] {
        plant.post("renames", &json!({"from": iri(from), "to": iri(to)})).expect(201);
    }
    let renamed = |from| {
        format!(
            "0 created, 1 updated, 0 deleted\nupdated {} (P-1)\n  renamed from {}\n",
            iri("P-8"),
            iri(from)
        )
    };
    assert_eq!(user.ok("diff plant"), renamed("P-7"));
    plant.say(json!({"update": {"@id": iri("P-8"), "pressure": 11}})).expect(201);
    assert_eq!(user.ok(&format!("diff plant --from {first}")), renamed("P-1") + "  pressure: 10 → 11\n");
}
