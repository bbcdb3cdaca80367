//! RDF Patch as other people's stores and tools read and write it.

use std::collections::BTreeSet;

use crate::harness::{plant::*, *};

on_both_databases!(
    patches_keep_a_store_right_whose_labels_last,
    patches_keep_that_store_right_for_any_arrangement_of_blank_nodes,
    a_patch_whose_labels_no_longer_fit_its_context_is_refused,
    other_tools_patches_are_read_and_may_edit_one_blank_node,
);

/// Applies an RDF Patch to a store that keeps labels. Each row must change the store.
fn apply(patch: &str, store: &mut BTreeSet<String>) {
    for row in patch.lines() {
        match row.split_at(2) {
            ("A ", statement) => assert!(store.insert(format!("{statement}\n")), "{row} in {patch}"),
            ("D ", statement) => assert!(store.remove(&format!("{statement}\n")), "{row} in {patch}"),
            _ => {}
        }
    }
}

fn patches_keep_a_store_right_whose_labels_last(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let (mut random, mut store, mut from) = (fastrand::Rng::with_seed(7), BTreeSet::new(), "root".to_owned());
    for round in 0..40 {
        let floor = random.u8(..2);
        let mut node = |name: &str| {
            let twins = Vec::from_iter((0..random.u8(..4)).map(|_| json!({"at": {"level": random.u8(..2)}})));
            let skid = (random.u8(..4) > 0).then(|| json!({"@id": "_:skid", "floor": floor}));
            with(with(pump(name, 1), "gauge", twins), "on", skid)
        };
        let nodes = [node("P-1"), node("P-2"), node("P-3")];
        let is_used = nodes.iter().any(|node| !node["on"].is_null());
        let size = is_used.then(|| json!({"@id": "_:skid", "size": {"width": round / 5}}));
        plant.write(nodes.into_iter().chain(size));
        apply(&plant.get(&format!("diff?from={from}&format=rdf-patch")).expect(200).text, &mut store);
        assert_eq!(
            rdf::hash(&String::from_iter(store.iter().cloned())),
            rdf::hash(&plant.nquads("export")),
            "{round}"
        );
        from = plant.head();
    }
}

fn patches_keep_that_store_right_for_any_arrangement_of_blank_nodes(database: Database) {
    let gateway = Gateway::start(database);
    for seed in 0..40 {
        let (dataset, mut random) =
            (gateway.create(&format!("d{seed}"), &json!({})), fastrand::Rng::with_seed(seed));
        let (mut model, mut store, mut from) = (Vec::new(), BTreeSet::new(), "root".to_owned());
        for round in 0..8 {
            for _ in 0..random.usize(1..5) {
                let mut any =
                    |terms: &str| random.choice(Vec::from_iter(terms.split(' '))).unwrap().to_owned();
                let terms = ["<urn:a> <urn:b> _:w _:x _:y _:z", "<urn:p>", "\"1\" <urn:a> _:w _:x _:y _:z"]
                    .map(&mut any);
                model.push(format!("{} .\n", terms.join(" ")));
                if model.len() > 4 {
                    model.swap_remove(random.usize(..model.len()));
                }
            }
            dataset.upload_as("application/n-quads", "mode=complete&basedOn=head", model.concat());
            // Some patches span several commits.
            if random.u8(..4) > 0 {
                apply(
                    &dataset.get(&format!("diff?from={from}&format=rdf-patch")).expect(200).text,
                    &mut store,
                );
                let held = String::from_iter(store.iter().cloned());
                assert_eq!(
                    rdf::hash(&held),
                    rdf::hash(&dataset.nquads("export")),
                    "seed {seed}, round {round}"
                );
                from = dataset.head();
            }
        }
    }
}

fn a_patch_whose_labels_no_longer_fit_its_context_is_refused(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.write([with(pump("P-1", 1), "site", json!({"city": "Oslo"}))]).expect(201);
    let patch = |label: &str| {
        let (one, other) = (iri("P-1"), iri("P-9"));
        let rows =
            format!("H context \"<{one}> <{VOCAB}site> _:s1 .\" .\nA <{other}> <{VOCAB}site> _:{label} .\n");
        plant.send("POST", "patches?format=rdf-patch", rows)
    };
    patch("1").problem_naming(422, "invalid_patch", "renamed the labels");
    patch("s1").expect(201);
}

fn other_tools_patches_are_read_and_may_edit_one_blank_node(database: Database) {
    let plant = Gateway::start(database).plant();
    let at = |name, city| with(pump(name, 1), "site", json!({"street": "Old Road", "city": city}));
    let street =
        |code, name| format!("{code} <_:site> <{VOCAB}street> \"{name} Road\" <urn:x-arq:DefaultGraph> .\n");
    let patch = format!(
        "H \"id\" <urn:x:2> .\nTB .\nPA ex <urn:x:> .\nPD ex .\nZ .\n{}{}TC .\n",
        street("D", "Old"),
        street("A", "New")
    );
    plant.write([at("P-1", "Oslo"), at("P-2", "Bergen")]).expect(201);
    plant.send("POST", "patches?format=rdf-patch", &patch).problem(409, "patch_context_ambiguous");
    plant.write([pump("P-2", 1)]).expect(201);
    plant.send("POST", "patches?format=rdf-patch", &patch).changed(0, 1, 0);
    assert_eq!(plant.object(&iri("P-1")).json()["site"], json!({"city": "Oslo", "street": "New Road"}));
}
