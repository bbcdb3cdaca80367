//! Anonymous objects keep their identity: through edits, merges, reverts, patches, erasure and exchange.

mod exchanged;
mod random;

use crate::harness::{plant::*, *};

on_both_databases!(
    one_more_package_is_one_created_object,
    an_edit_of_a_shared_node_is_under_the_base_rule,
    a_part_of_the_referrers_cannot_change_the_node_for_the_others,
    a_pointer_moves_between_shared_nodes,
    a_top_level_node_keeps_its_chain,
    an_edited_export_never_leaves_a_node_twice,
    the_first_statement_of_a_shared_node_can_be_reverted,
    a_top_level_node_that_could_be_either_is_deleted_and_created,
    edits_on_two_branches_conflict_or_get_a_proposal,
    a_revert_takes_no_later_edit_along,
    a_patch_and_a_speech_act_edit_the_same_object,
    a_node_that_gains_a_name_is_published_with_its_referrer,
    a_new_frame_keeps_the_iris_of_anonymous_objects,
    erasure_spares_what_the_object_never_shared,
);

const WHOLE: &str = "mode=complete&basedOn=head";

fn anonymous(gateway: &Gateway) -> Vec<String> {
    column(&gateway.list("objects?prefix=urn:framegate:blank:", "objects"), "object")
}

/// Pumps that share the blank node `site`.
fn at_site(names: &[&str], site: Value) -> Vec<Value> {
    let site = with(site, "@id", "_:site");
    let pump = |name: &&str| json!({"@id": iri(name), "@type": "Pump", "site": {"@id": "_:site"}});
    names.iter().map(pump).chain([site]).collect()
}

fn north() -> Value {
    json!({"note": "north", "height": 12})
}

fn tool(version: &str, licence: &str) -> Value {
    json!({"@type": "Tool", "name": "tidewatch", "version": version, "licence": licence, "keyword": ["a", "b"]})
}

#[track_caller]
fn assert_verifies(gateway: &Gateway) {
    assert_eq!(gateway.read("verify")["problems"], json!([]));
}

fn one_more_package_is_one_created_object(database: Database) {
    let sbom = Gateway::start(database).create("sbom", &json!({}));
    let packages = |count: usize| {
        let package =
            |n| json!({"@id": iri(&format!("pkg/{n}")), "version": "1.0", "creationInfo": {"@id": "_:made"}});
        document((0..count).map(package).chain([json!({"@id": "_:made", "created": "2026-01-05"})]))
    };
    let first = sbom.upload("", &packages(500)).changed(501, 0, 0).commit();
    assert_eq!(sbom.upload(WHOLE, &packages(501)).changed(1, 0, 0).warnings(), [""; 0]);

    // Someone who read the first upload edits one package, and meets no conflict.
    let mut edited = packages(500);
    edited["@graph"][7]["version"] = json!("1.1");
    sbom.upload(&format!("basedOn={first}"), &edited).changed(0, 1, 0);
    // The node stays an object while it has one referrer.
    sbom.upload(WHOLE, &packages(1)).changed(0, 0, 500);
    assert_verifies(&sbom);
}

fn an_edit_of_a_shared_node_is_under_the_base_rule(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let both = |site| document(at_site(&["P-1", "P-2"], site));
    let base = format!("basedOn={}", plant.upload("", &both(north())).changed(3, 0, 0).commit());
    let site = anonymous(&plant);
    plant.upload("", &both(with(north(), "height", 13))).problem(428, "base_required");
    plant.upload(&base, &both(with(north(), "height", 13))).changed(0, 1, 0);
    plant.upload(&base, &both(with(north(), "height", 13))).unchanged();
    assert_eq!((plant.history(&site[0]).len(), anonymous(&plant)), (2, site.clone()));

    assert_eq!(plant.upload(&base, &both(north())).unchanged().json()["behind"], json!(site));
    let refused = plant.upload(&base, &both(with(north(), "height", 14))).problem(409, "conflict");
    assert_eq!(refused["objects"], json!(site));
    // Dropping its last referrers would drop the edit with it.
    let bare = document(["P-1", "P-2"].map(|name| json!({"@id": iri(name), "@type": "Pump"})));
    assert_eq!(plant.upload(&base, &bare).problem(409, "conflict")["objects"], json!(site));

    let base = format!("basedOn={}", plant.head());
    plant.upload("basedOn=head", &bare).changed(0, 2, 1);
    plant.upload(&base, &both(with(north(), "height", 15))).problem(409, "conflict");
}

fn a_part_of_the_referrers_cannot_change_the_node_for_the_others(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    plant.write(at_site(&["P-1", "P-2", "P-3"], north())).changed(4, 0, 0);
    plant.write(at_site(&["P-1"], north())).unchanged();
    plant.write(at_site(&["P-1", "P-4"], north())).changed(1, 0, 0);
    plant.write(at_site(&["P-1", "P-2"], with(north(), "note", "south"))).changed(1, 2, 0);
    let export = plant.nquads("export");
    assert_eq!(["north", "south"].map(|note| export.matches(note).count()), [1, 1]);

    // The first name of the first node is taken, so the same statements with the same referrers get another.
    let plant = plant.create("other", &json!({"frame": frame()}));
    plant.write(at_site(&["P-1", "P-2"], north())).changed(3, 0, 0);
    plant.write(at_site(&["P-1", "P-2", "P-3"], with(north(), "note", "south"))).changed(1, 1, 0);
    plant.write(at_site(&["P-1", "P-2"], north())).changed(1, 2, 0);
    let sites = anonymous(&plant);
    assert_eq!(sites[1], format!("{}:2", sites[0]));
    assert!(plant.nquads("export").contains("south"));
}

fn a_pointer_moves_between_shared_nodes(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let pumps = |sites: [&str; 5]| {
        let pump = |(n, site)| json!({"@id": iri(&format!("P-{n}")), "@type": "Pump", "site": {"@id": site}});
        let sites = sites.into_iter().enumerate().map(pump);
        document(sites.chain([json!({"@id": "_:a", "note": "a"}), json!({"@id": "_:b", "note": "b"})]))
    };
    plant.upload("", &pumps(["_:a", "_:a", "_:a", "_:b", "_:b"])).changed(7, 0, 0);
    let moved = pumps(["_:a", "_:a", "_:b", "_:b", "_:b"]);
    plant.upload(WHOLE, &moved).changed(0, 1, 0).version_of("P-2");
    assert_eq!(plant.statements_at("main"), rdf::canonical(&rdf::from_json_ld(&moved.to_string())));
}

fn a_top_level_node_keeps_its_chain(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let first = plant.write([tool("1.0", "MIT")]).changed(1, 0, 0).commit();
    let object = anonymous(&plant).remove(0);
    plant.upload(WHOLE, &document([tool("1.1", "MIT")])).changed(0, 1, 0);
    // It is found by its statements although its name is the hash of others.
    plant.write([tool("1.1", "MIT")]).unchanged();
    plant.upload("mode=add", &document([tool("1.1", "MIT")])).unchanged();
    let behind = plant.upload(&format!("basedOn={first}"), &document([tool("1.0", "MIT")])).unchanged();
    assert_eq!(behind.json()["behind"], json!([object]));

    let read = plant.object(&object).json();
    plant
        .put(&format!("object?basedOn=head&iri={}", encode(&object)), &with(read, "version", "1.2"))
        .changed(0, 1, 0);
    assert_eq!((plant.history(&object).len(), anonymous(&plant)), (3, vec![object.clone()]));
    assert!(!plant.nquads("export").contains("urn:framegate"));

    let versioned = plant.get("export?view=versioned").text;
    let edited = plant.send("POST", "documents?dryRun=true", versioned.replace("tidewatch", "tidechart"));
    assert_eq!(edited.expect(200).counts(), [0, 1, 0]);

    // A document that does not state the whole adds a node, and never takes the place of one.
    plant.write([tool("1.0", "MIT")]).changed(1, 0, 0);
    assert_eq!(anonymous(&plant), [object.clone(), format!("{object}:2")]);
    plant.upload("mode=remove&basedOn=head", &document([tool("1.2", "MIT")])).changed(0, 0, 1);
    assert_eq!(anonymous(&plant), [format!("{object}:2")]);
    assert_verifies(&plant);
}

fn an_edited_export_never_leaves_a_node_twice(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    plant.write([tool("1.0", "MIT"), manufacturer("acme", "Oslo")]).changed(2, 0, 0);
    let mut file = plant.read("export?withBase=true");
    plant.write(["P-1", "P-2", "P-3", "P-4"].map(|name| pump(name, 1))).changed(4, 0, 0);
    for version in ["1.1", "1.2"] {
        file["@graph"] = json!([tool(version, "MIT"), manufacturer("acme", "Oslo")]);
        plant.upload("", &file).changed(0, 1, 0);
    }
    file["@graph"][0] = json!({"@type": "Library", "title": "Nothing is as it was"});
    assert_eq!(
        plant.upload("", &file).changed(1, 0, 1).warnings(),
        ["anonymous_object", "ambiguous_identity"]
    );

    // What is left of a file that was cut down says nothing of the rest.
    let mut file = plant.read("export?withBase=true");
    file["@graph"] = json!([{"@type": "Library", "title": "Another"}]);
    plant.upload("", &file).changed(1, 0, 0);
}

fn the_first_statement_of_a_shared_node_can_be_reverted(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    plant.write(at_site(&["P-1", "P-2"], json!({}))).changed(2, 0, 0);
    plant.write(at_site(&["P-1", "P-2", "P-3"], json!({}))).changed(1, 0, 0);
    let before = plant.statements_at("main");
    let described = plant.write(at_site(&["P-1", "P-2", "P-3"], north())).commit();
    assert!(plant.get("diff").text.contains("north"));
    plant.post("reverts", &json!({"commit": described})).expect(201);
    assert_eq!(plant.statements_at("main"), before);
}

fn a_top_level_node_that_could_be_either_is_deleted_and_created(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    plant.write([tool("1.0", "MIT"), tool("2.0", "MIT")]).changed(2, 0, 0);
    let either = plant.upload(WHOLE, &document([tool("3.0", "MIT")])).changed(1, 0, 2);
    assert_eq!(either.warnings(), ["anonymous_object", "ambiguous_identity"]);
    let other = plant.upload(WHOLE, &document([json!({"@type": "Note", "text": "x"})])).changed(1, 0, 1);
    assert_eq!(other.warnings(), ["anonymous_object"]);
}

fn edits_on_two_branches_conflict_or_get_a_proposal(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let whole = |site, tool| document(at_site(&["P-1", "P-2"], site).into_iter().chain([tool]));
    plant.upload("", &whole(north(), tool("1.0", "MIT"))).changed(4, 0, 0);
    ["b", "c", "d"].into_iter().for_each(|name| plant.branch(name));
    let write = |branch: &str, document| plant.upload(&format!("{WHOLE}&branch={branch}"), &document);
    write("main", whole(with(north(), "height", 13), tool("2.0", "MIT"))).changed(0, 2, 0);

    write("b", whole(with(north(), "height", 14), tool("3.0", "MIT"))).changed(0, 2, 0);
    let refused = plant.merge("b", "main").problem(409, "merge_conflict");
    assert_eq!(refused["objects"], json!(anonymous(&plant)));

    // A side that drops the node has not seen the other's edit of it.
    let bare = ["P-1", "P-2"].map(|name| json!({"@id": iri(name), "@type": "Pump"}));
    write("d", document(bare.into_iter().chain([tool("1.0", "MIT")]))).changed(0, 2, 1);
    assert_eq!(
        plant.merge("d", "main").problem(409, "merge_conflict")["objects"].as_array().unwrap().len(),
        1
    );

    write("c", whole(with(north(), "note", "south"), tool("1.0", "ISC"))).changed(0, 2, 0);
    let resolutions =
        serde_json::Map::from_iter(anonymous(&plant).into_iter().map(|one| (one, json!("proposed"))));
    plant.post("merges", &json!({"from": "c", "resolutions": resolutions})).changed(0, 2, 0);
    write("main", whole(json!({"note": "south", "height": 13}), tool("2.0", "ISC"))).unchanged();
    assert_verifies(&plant);
}

fn a_revert_takes_no_later_edit_along(database: Database) {
    let plant = Gateway::start(database).plant();
    let before = plant.statements_at("main");
    let created = plant.write(at_site(&["P-3", "P-4"], north())).changed(3, 0, 0).commit();
    let edited = plant.write(at_site(&["P-3", "P-4"], with(north(), "height", 13))).changed(0, 1, 0).commit();
    let revert = |commit: &str| plant.post("reverts", &json!({"commit": commit}));
    assert_eq!(revert(&created).problem(409, "conflict")["objects"], json!(anonymous(&plant)));
    revert(&edited).changed(0, 1, 0);
    revert(&created).changed(0, 0, 3);
    assert_eq!(plant.statements_at("main"), before);
}

fn a_patch_and_a_speech_act_edit_the_same_object(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let whole = |height: u32, version| {
        document(
            at_site(&["P-1", "P-2"], with(north(), "height", height))
                .into_iter()
                .chain([tool(version, "MIT")]),
        )
    };
    plant.upload("", &whole(12, "1.0")).changed(4, 0, 0);
    let (objects, before) = (anonymous(&plant), plant.statements_at("main"));
    plant.upload(WHOLE, &whole(13, "1.1")).changed(0, 2, 0);
    let patch = plant.get("diff?format=rdf-patch").expect(200);
    let patcher = plant.with("Content-Type", patch.header("Content-Type"));
    patcher.send("POST", "patches?undo=true", &patch.text).changed(0, 2, 0);
    assert_eq!((plant.statements_at("main"), anonymous(&plant)), (before, objects.clone()));

    let node = plant.object(&iri("P-1")).json()["site"]["@id"].take();
    plant.post("speech-acts?basedOn=head", &json!({"update": {"@id": node, "height": 14}})).changed(0, 1, 0);
    plant.upload(WHOLE, &whole(14, "1.0")).unchanged();
    assert_verifies(&plant);
}

/// Two pumps share a site, and `others` point at the site's gate.
fn with_gate(others: &[&str]) -> Vec<Value> {
    let site = with(north(), "gate", json!({"@id": "_:gate", "note": "east"}));
    let other = |name: &&str| json!({"@id": iri(name), "@type": "Pump", "near": {"@id": "_:gate"}});
    at_site(&["P-1", "P-2"], site).into_iter().chain(others.iter().map(other)).collect()
}

fn a_node_that_gains_a_name_is_published_with_its_referrer(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    plant.write(with_gate(&[])).changed(3, 0, 0);
    plant.write_to("draft=true", with_gate(&["P-3"])).changed(1, 1, 0);
    plant.publish(1, json!({"objects": [iri("P-3")]})).problem(409, "inseparable");
    let named = plant.publish(1, json!({})).changed(1, 1, 0).commit();
    plant.write(with_gate(&["P-3", "P-4"])).changed(1, 0, 0);
    plant.post("reverts", &json!({"commit": named})).problem_naming(
        409,
        "anonymous_object_in_use",
        &iri("P-4"),
    );
    plant.upload(WHOLE, &document(with_gate(&[]))).changed(0, 0, 2);
}

fn a_new_frame_keeps_the_iris_of_anonymous_objects(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let whole = |names, version| document(at_site(names, north()).into_iter().chain([tool(version, "MIT")]));
    plant.upload("", &whole(&["P-1", "P-2"], "1.0")).changed(4, 0, 0);
    plant.upload(WHOLE, &whole(&["P-1", "P-2", "P-3"], "1.1")).changed(1, 1, 0);
    plant.put("frame?basedOn=head", &json!({"@context": context(), "@type": "Pump"})).changed(0, 0, 0);
}

fn erasure_spares_what_the_object_never_shared(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let note = |note: &str| with(north(), "note", note);
    plant.write(at_site(&["P-1", "P-2"], note("Before it came"))).changed(3, 0, 0);
    plant.write(at_site(&["P-1", "P-2", "P-3"], note("While it was there"))).changed(1, 1, 0);
    plant.write(at_site(&["P-1", "P-2", "P-3"], note("Still shared"))).changed(0, 1, 0);
    plant.erase("object", &iri("P-3")).expect(201);
    assert_eq!(plant.database().tables_holding("While it was there"), [""; 0]);
    let is_erased = |version: &Value| version.get("erased").is_some();
    assert_eq!(
        Vec::from_iter(plant.history(&anonymous(&plant)[0]).iter().map(is_erased)),
        [false, true, false]
    );
    assert_verifies(&plant);
}
