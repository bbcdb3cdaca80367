//! Branches and tags: creating, listing, comparing, protecting and deleting them.

use crate::harness::{plant::*, *};

on_both_databases!(
    a_branch_starts_at_any_point_and_copies_nothing,
    nested_branches_each_have_their_own_past,
    a_tag_never_moves,
    a_deleted_branch_leaves_its_versions_readable,
    a_comparison_shows_what_each_side_changed,
    a_protected_branch_takes_changes_only_through_reviews,
);

fn a_branch_starts_at_any_point_and_copies_nothing(database: Database) {
    let plant = Gateway::start(database).plant();
    let (first, old) = (plant.read("branches/main"), plant.version(&iri("P-1")));
    plant.put("tags/issued", &json!({})).expect(201);
    plant.write([pump("P-1", 11)]).changed(0, 1, 0);
    let rows = plant.database().rows().len();
    for (name, from) in
        [("a", &first["commit"]), ("b", &first["time"]), ("c", &json!("issued")), ("d", &json!("a"))]
    {
        let created = plant.put(&format!("branches/{name}"), &json!({"from": from})).expect(201).json();
        assert_eq!(created["commit"], first["commit"]);
        assert_eq!(plant.version_at(name, "P-1"), old);
    }
    assert_eq!(plant.database().rows().len(), rows + 4 * 2, "a line and a name for each");
    assert_eq!(column(&plant.list("branches?limit=2", "branches"), "name"), ["a", "b", "c", "d", "main"]);

    let changed = plant.write_to("branch=a", [pump("P-1", 12)]).version_of("P-1");
    assert_eq!([plant.version_at("a", "P-1"), plant.version_at("d", "P-1")], [changed, old]);
    assert_eq!(plant.object_at("main", "P-1").json()["pressure"], 11);
    plant.put("branches/a", &json!({})).expect(200);
    plant.put("branches/a", &json!({"from": "main"})).problem(409, "ref_exists");
    plant.put("branches/e", &json!({"from": "nowhere"})).problem(404, "ref_not_found");
}

/// Branches of branches, while the earlier ones go on changing the same few objects.
fn nested_branches_each_have_their_own_past(database: Database) {
    let (plant, mut random) = (Gateway::start(database).plant(), fastrand::Rng::with_seed(14));
    let names = ["P-1", "P-2", "P-3", "P-4"];
    let first = names.map(|name| Vec::from_iter((name < "P-3").then(|| plant.version(&iri(name)))));
    let mut pasts = vec![("main".to_owned(), first)];
    let mut pressures = 100..;
    for depth in 1..=8 {
        let (name, (from, past)) = (format!("b{depth}"), pasts.last().unwrap().clone());
        plant.put(&format!("branches/{name}"), &json!({"from": from})).expect(201);
        pasts.push((name, past));
        // `P-2` changes on the new branch only once, and then so often on older ones that those states hide that one.
        let mut writes = vec![(depth, if depth == 2 { 1 } else { 0 })];
        writes.extend((0..3).map(|_| (random.usize(..=depth), random.usize(2..4))));
        writes.extend([(depth - 1, 1); 3].into_iter().filter(|_| depth > 3));
        writes.extend([(1, 1); 9].into_iter().filter(|_| depth == 1));
        writes.push((depth, 0));
        for (branch, object) in writes {
            let ((branch, past), name) = (&mut pasts[branch], names[object]);
            let written =
                plant.write_to(&format!("branch={branch}"), [pump(name, pressures.next().unwrap())]);
            past[object].push(written.version_of(name));
        }
    }
    for (branch, past) in &pasts {
        let current = Vec::from_iter(past.iter().filter_map(|versions| versions.last().cloned()));
        let listed = plant.list(&format!("objects?at={branch}&prefix={}", query_iri("P-")), "objects");
        assert_eq!(column(&listed, "version"), current, "{branch}");
        for (name, versions) in names.iter().zip(past).filter(|(_, versions)| !versions.is_empty()) {
            assert_eq!(plant.version_at(branch, name), *versions.last().unwrap());
            let history =
                plant.list(&format!("history?iri={}&at={branch}&limit=3", query_iri(name)), "versions");
            assert!(column(&history, "id").iter().rev().eq(versions), "{name} on {branch}");
            for pair in versions.windows(2) {
                let read = plant.get(&format!("object?iri={}&at={branch}", encode(&pair[0])));
                let links =
                    Vec::from_iter(read.headers.get_all("Link").iter().map(|link| link.to_str().unwrap()))
                        .join(",");
                let successor = links.split(',').find(|link| link.contains("successor-version")).unwrap();
                assert!(
                    successor
                        .contains(&rdf::sha256(plant.nquads(&format!("object?iri={}", encode(&pair[1])))))
                );
            }
        }
    }
    plant.verifies();
}

fn a_tag_never_moves(database: Database) {
    let admin = Gateway::start(database).plant();
    let plant = admin.person("ann", "write");
    let tag = plant.put("tags/issued", &json!({})).expect(201).json();
    let issued = plant.statements_at("issued");
    plant.put("tags/issued", &json!({})).expect(200);
    plant.write([pump("P-1", 11)]).changed(0, 1, 0);

    plant.put("tags/issued", &json!({})).problem(409, "tag_is_fixed");
    plant.write_to("branch=issued", [pump("P-1", 12)]).problem(409, "tag_is_fixed");
    plant.write_to("branch=issued&draft=true", [pump("P-1", 12)]).problem(409, "tag_is_fixed");
    plant.merge("main", "issued").problem(409, "tag_is_fixed");
    plant.put("branches/issued", &json!({})).problem(409, "ref_exists");
    plant.delete("branches/issued").problem(404, "ref_not_found");
    plant.delete("tags/issued").problem(403, "forbidden");
    assert_eq!(plant.list("tags", "tags"), [tag]);
    assert_eq!(plant.statements_at("issued"), issued);

    admin.delete("tags/issued").expect(204);
    plant.get("tags/issued").problem(404, "ref_not_found");
}

fn a_deleted_branch_leaves_its_versions_readable(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.branch("b");
    let written = plant.write_to("branch=b", [pump("P-1", 11), pump("P-3", 30)]);
    plant.put("branches/c", &json!({"from": "b"})).expect(201);
    plant.write_to("branch=b&draft=true", [pump("P-1", 12)]).expect(201);
    plant.delete("branches/b").problem_naming(409, "ref_in_use", "review 1");
    plant.reject(1).expect(200);
    plant.delete("branches/b").expect(204);
    plant.delete("branches/main").problem(409, "ref_in_use");

    plant.object_at("b", "P-1").problem(404, "ref_not_found");
    for (name, pressure) in [("P-1", 11), ("P-3", 30)] {
        assert_eq!(plant.object(&written.version_of(name)).expect(200).json()["pressure"], pressure);
        assert_eq!(plant.version_at(&written.commit(), name), written.version_of(name));
        assert_eq!(plant.version_at("c", name), written.version_of(name));
    }
    plant.branch("b");
    assert_eq!(plant.statements_at("b"), plant.statements_at("main"));
}

fn a_comparison_shows_what_each_side_changed(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.branch("b");
    plant.write([with(pump("P-1", 10), "label", "Ours"), pump("P-2", 21), pump("P-4", 40)]).changed(1, 2, 0);
    plant.write_to("branch=b", [pump("P-2", 22), pump("P-3", 30), pump("P-4", 40)]).changed(2, 1, 0);
    plant.delete_from("branch=b", "acme").changed(0, 0, 1);

    let all = plant.list("compare?from=b&limit=1", "differences");
    assert_eq!(column(&all, "object"), ["P-1", "P-2", "P-3", "acme"].map(iri));
    assert_eq!(column(&all, "changedBy"), ["ours", "both", "theirs", "theirs"]);
    assert_eq!(column(&all, "change"), ["updated", "updated", "created", "deleted"]);
    let label = json!({"subject": iri("P-1"), "predicate": format!("{VOCAB}label"),
        "base": ["\"P-1\""], "ours": ["\"Ours\""], "theirs": ["\"P-1\""]});
    assert_eq!(all[0]["properties"], json!([label]));
    assert_eq!(
        [&all[0]["ours"], &all[0]["theirs"]],
        ["main", "b"].map(|at| json!(plant.version_at(at, "P-1"))).each_ref()
    );
    assert_eq!(plant.read("compare?from=b&into=b")["differences"], json!([]));
}

fn a_protected_branch_takes_changes_only_through_reviews(database: Database) {
    let admin = Gateway::start(database).plant();
    let (ann, old) = (admin.person("ann", "write"), admin.version(&iri("P-1")));
    admin.write([pump("P-1", 11), manufacturer("acme", "Bergen")]).changed(0, 2, 0);
    admin.branch("b");
    admin.write_to("branch=b", [pump("P-3", 30)]).changed(1, 0, 0);
    ann.put("branches/main", &json!({"protected": true})).problem(403, "forbidden");
    assert_eq!(admin.put("branches/main", &json!({"protected": true})).expect(200).json()["protected"], true);
    ann.put("branches/main", &json!({"protected": false})).problem(403, "forbidden");

    let object = format!("object?iri={}&", query_iri("P-1"));
    let writes = [
        ("POST", "documents?", document([pump("P-1", 12)])),
        ("POST", "documents?mode=complete&", document([pump("P-1", 11)])),
        ("PUT", &object, document([pump("P-1", 12)])),
        ("DELETE", &object, Value::Null),
        ("POST", "confirmations?", json!({"object": iri("P-2")})),
        ("POST", "reverts?", json!({"version": old})),
        ("POST", "merges?", json!({"from": "b"})),
        ("PUT", "frame?", json!({"@context": context()})),
    ];
    let head = admin.head();
    for (review, (method, path, body)) in (1..).zip(writes) {
        let send = |query| {
            admin.send(
                method,
                &format!("{path}basedOn=head&{query}"),
                if body.is_null() { String::new() } else { body.to_string() },
            )
        };
        for query in ["", "dryRun=true", "amend=true", "draft=false"] {
            send(query).problem_naming(403, "branch_protected", "draft=true");
        }
        assert_eq!(send("draft=true").expect(201).json()["review"], review);
    }
    assert_eq!(admin.head(), head);
    admin.publish(1, json!({})).changed(0, 1, 0);
    assert_eq!(ann.object(&iri("P-1")).json()["pressure"], 12);

    admin.put("branches/b", &json!({"protected": true})).expect(200);
    admin.delete("branches/b").problem_naming(409, "ref_in_use", "protected");
    assert_eq!(ann.put("branches/c", &json!({"from": "b"})).expect(201).json()["protected"], false);
}
