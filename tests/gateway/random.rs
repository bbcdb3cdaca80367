//! Seeded random datasets and sequences of uploads. `FRAMEGATE_TEST_SEEDS` asks for a longer run.

#[path = "../../src/object/tests/generator.rs"]
mod generator;

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::harness::{rdf::*, *};

on_both_databases!(
    a_view_is_the_framing_of_the_export,
    no_upload_from_an_old_base_loses_an_update,
    any_dataset_survives_any_frames,
    any_sequence_of_uploads_follows_the_model
);

const NQUADS: &str = "application/n-quads";

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("FRAMEGATE_TEST_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap())
}

fn export(dataset: &Gateway) -> String {
    canonical(&from_nquads(&dataset.nquads("export")))
}

fn hashes(dataset: &Gateway) -> Vec<(String, String)> {
    let objects = dataset.list("objects", "objects");
    column(&objects, "object").into_iter().zip(column(&objects, "hash")).collect()
}

fn any_dataset_survives_any_frames(database: Database) {
    let gateway = Gateway::start(database);
    for seed in seeds(40) {
        let mut random = Rng::with_seed(seed);
        let statements = generator::statements(&mut random);
        let (nquads, frames) =
            (generator::nquads(&statements), [(); 2].map(|()| generator::frame(&mut random)));
        println!("seed {seed}: {} {}\n{nquads}", frames[0], frames[1]);
        let expected = canonical(&from_nquads(&nquads));

        let dataset = gateway.create(&format!("seed-{seed}"), &json!({"frame": frames[0]}));
        dataset.upload("", &generator::json_ld(&statements, &mut random)).expect(201);
        assert_eq!(export(&dataset), expected);
        dataset.upload_as(NQUADS, "", &nquads).unchanged();
        dataset.upload("mode=complete&basedOn=head", &dataset.read("export")).unchanged();

        // A change of frame gives the objects that an upload under that frame gives.
        assert!(dataset.put("frame?basedOn=head", &frames[1]).status < 300);
        assert_eq!(export(&dataset), expected);
        let fresh = gateway.create(&format!("fresh-{seed}"), &json!({"frame": frames[1]}));
        fresh.upload_as(NQUADS, "", &nquads).expect(201);
        assert_eq!(hashes(&dataset), hashes(&fresh));
    }
}

/// What `@once` embeds depends on the order of values, which statements do not have.
fn avoid_once(pattern: &mut Value) {
    if pattern["@embed"] != "@never" {
        pattern["@embed"] = json!("@always");
    }
    for (key, value) in pattern.as_object_mut().unwrap() {
        if key == "@reverse" {
            value.as_object_mut().unwrap().values_mut().for_each(avoid_once);
        } else if !key.starts_with('@') {
            avoid_once(value);
        }
    }
}

fn a_view_is_the_framing_of_the_export(database: Database) {
    let gateway = Gateway::start(database);
    for seed in seeds(30) {
        let mut random = Rng::with_seed(seed);
        let mut statements = generator::statements(&mut random);
        for [_, predicate, value, graph] in &mut statements {
            // A view does not look for nodes in graphs with blank names, as `docs/framing.md` says.
            if graph.starts_with("_:") {
                graph.clear();
            }
            // A list with a shared blank item is in an anonymous object, so an export has no `@list` for it.
            if predicate.ends_with("#first>") && value.starts_with("_:") {
                *value = "\"item\"".to_owned();
            }
        }
        let document = generator::json_ld(&statements, &mut random);
        let dataset =
            gateway.create(&format!("seed-{seed}"), &json!({"frame": generator::frame(&mut random)}));
        dataset.upload("", &document).expect(201);
        for _ in 0..3 {
            let mut frame = generator::frame(&mut random);
            avoid_once(&mut frame);
            let frame = frame.to_string();
            let expected = framegate::frame(&dataset.get("export").text, &frame).unwrap().to_string();
            let view = dataset.send("POST", "framed", &frame).expect(200).text;
            let [found, framed] = [&view, &expected].map(|text| canonical(&from_json_ld(text)));
            assert_eq!(found, framed, "seed {seed}: {frame}\n{view}\n{expected}");
        }
    }
}

/// The statements about each named node, with those of the blank nodes that it points at.
type Model = BTreeMap<String, String>;

fn random_upload(random: &mut Rng, round: usize) -> Model {
    let node = |random: &mut Rng| format!("urn:n:{}", random.u8(..7));
    let describe = |_| {
        let name = node(random);
        let mut lines = format!("<{name}> <urn:value> \"{}\" .\n", random.u8(..2));
        if (name.as_str() < "urn:n:3") != (random.u8(..8) == 0) {
            lines += &format!("<{name}> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:Root> .\n");
        }
        for _ in 0..random.u8(..4) {
            lines += &format!("<{name}> <urn:link> <{}> .\n", node(random));
        }
        if random.u8(..3) == 0 {
            // With the same statements as an earlier one of this node, it would be that node again.
            lines +=
                &format!("<{name}> <urn:link> _:r{round} .\n_:r{round} <urn:value> \"blank {round}\" .\n");
        }
        (name, lines)
    };
    (0..2 + round % 5).map(describe).collect()
}

/// The object that holds each named node. No node is in two.
fn owners(dataset: &Gateway) -> BTreeMap<String, String> {
    let mut owners = BTreeMap::new();
    for (object, hash) in hashes(dataset) {
        let nquads = dataset.nquads(&format!("object?iri={}", encode(&object)));
        assert_eq!(sha256(&nquads), hash);
        let subjects = nquads.lines().filter_map(|line| line.strip_prefix('<')?.split('>').next());
        for node in subjects.filter(|node| node.starts_with("urn:n:")).collect::<BTreeSet<_>>() {
            assert_eq!(owners.insert(node.to_owned(), object.clone()), None, "{node} is also in {object}");
        }
    }
    owners
}

/// The statements that have no blank node, and no IRI of one.
fn ground(nquads: &str) -> BTreeSet<String> {
    let lines = nquads.lines().filter(|line| !line.contains("_:") && !line.contains("urn:framegate:"));
    lines.map(|line| format!("{line}\n")).collect()
}

fn committed(dataset: &Gateway, commit: &Value, keys: [&str; 2]) -> BTreeSet<String> {
    let ids = keys.iter().flat_map(|key| commit[key].as_array().unwrap());
    ids.flat_map(|id| ground(&dataset.nquads(&format!("propositions/{}", text(id))))).collect()
}

fn any_sequence_of_uploads_follows_the_model(database: Database) {
    let gateway = Gateway::start(database);
    let nquads = |model: &Model| model.values().cloned().collect::<String>();
    let mut moves = 0;
    for seed in seeds(20) {
        let mut random = Rng::with_seed(seed);
        let dataset = gateway.create(&format!("seed-{seed}"), &json!({"frame": {"@type": "urn:Root"}}));
        let (mut model, mut before) = (Model::new(), BTreeMap::<String, String>::new());
        for round in 0..8 {
            let (sent, complete) = (random_upload(&mut random, round + 3), random.u8(..6) == 0);
            let query =
                format!("mode={}&basedOn={}", if complete { "complete" } else { "replace" }, dataset.head());
            println!("seed {seed}, {query}, owners {before:?}\n{}", nquads(&sent));
            let old = ground(&export(&dataset));
            let answer = dataset.upload_as(NQUADS, &query, nquads(&sent));
            if answer.status == 409 {
                let problem = answer.problem(409, "part_of_another_object");
                let owner = text(&problem["owner"]);
                assert!(
                    !complete
                        && sent
                            .keys()
                            .any(|node| node != owner && before.get(node).is_some_and(|own| own == owner))
                );
            } else {
                assert!(answer.status < 300, "{answer}");
                if answer.status == 201 {
                    let commit = dataset.read(&format!("commits/{}", answer.commit()));
                    let new = ground(&export(&dataset));
                    assert_eq!(
                        committed(&dataset, &commit, ["committedAdd", "committedReplace"]),
                        &new - &old
                    );
                    assert_eq!(
                        committed(&dataset, &commit, ["committedRemove", "committedOverwrite"]),
                        &old - &new
                    );
                }
                // An object is stated whole, so the parts that it was sent without are gone.
                model.retain(|node, _| !complete && !sent.contains_key(&before[node]));
                model.extend(sent.clone());
                dataset.upload_as(NQUADS, "basedOn=head", nquads(&sent)).unchanged();
            }
            assert_eq!(export(&dataset), canonical(&from_nquads(&nquads(&model))));

            let after = owners(&dataset);
            for (node, owner) in &after {
                let Some(former) = before.get(node).filter(|former| *former != owner) else { continue };
                assert_ne!(former, node, "an object stays one");
                moves += 1;
            }
            before = after;
        }
    }
    assert!(moves >= 10, "only {moves} nodes changed object");
}

/// The statements that have no blank node, by subject.
fn by_node(nquads: &str) -> Model {
    let mut model = Model::new();
    for line in ground(nquads) {
        *model.entry(line[1..line.find('>').unwrap()].to_owned()).or_default() += &line;
    }
    model
}

fn no_upload_from_an_old_base_loses_an_update(database: Database) {
    let gateway = Gateway::start(database);
    let mut overtaken = 0;
    for seed in seeds(20) {
        let mut random = Rng::with_seed(seed);
        let dataset = gateway.create(&format!("seed-{seed}"), &json!({"frame": {"@type": "urn:Root"}}));
        let mut points = vec![("root".to_owned(), Model::new())];
        for round in 0..12 {
            // The sender edits some nodes of a recent export, and sends all or some of it.
            let (base, seen) = &points[random.usize(points.len().saturating_sub(3)..points.len())];
            let mut sent = seen.clone();
            let whole = random.bool();
            sent.retain(|_, _| whole || random.bool());
            let edits = random_upload(&mut random, if round == 0 { 4 } else { 0 });
            sent.extend(by_node(&edits.into_values().collect::<String>()));
            let query = format!("mode={}&basedOn={base}", if whole { "complete" } else { "replace" });
            let answer = dataset.upload_as(NQUADS, &query, sent.values().cloned().collect::<String>());
            if answer.status == 409 {
                continue;
            }
            assert!(answer.status < 300, "{answer}");

            let (before, after) = (&points.last().unwrap().1, by_node(&dataset.nquads("export")));
            for node in before.keys().chain(seen.keys()).chain(sent.keys()) {
                let case = || {
                    format!("{node} in seed {seed}, round {round}: {answer}\n{seen:#?} {before:#?} {sent:#?}")
                };
                if before.get(node) != seen.get(node) {
                    assert_eq!(after.get(node), before.get(node), "another's change is lost: {}", case());
                    overtaken += 1;
                }
                if sent.contains_key(node) && sent.get(node) != seen.get(node) {
                    assert_eq!(after.get(node), sent.get(node), "the sender's change is lost: {}", case());
                }
            }
            points.push((dataset.head(), after));
        }
    }
    assert!(overtaken >= 10, "only {overtaken} nodes had changed since the base");
}
