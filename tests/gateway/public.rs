//! Public documents and test suites, through upload and export.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use framegate::{Contexts, Frame, SplitOptions, split_document};

use crate::harness::{rdf::*, *};

on_both_databases!(
    #[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
    every_corpus_document_survives_upload_and_reading,
    #[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
    releases_of_schema_org_give_their_counts_and_chains,
    #[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
    every_reported_fault_is_absent,
    #[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
    the_to_rdf_suite_survives_upload_and_export,
);

const JSON_LD: &str = "application/ld+json";

fn file(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

fn json_file(folder: &Path, name: &str) -> Value {
    serde_json::from_str(&file(folder, name)).unwrap()
}

/// The contexts of a folder that `--contexts` takes.
fn contexts_in(folder: &Path) -> Contexts {
    let index = json_file(folder, "index.json");
    Contexts::of(index.as_object().unwrap().iter().map(|(url, name)| (url, file(folder, text(name)))))
}

/// The hash of each object.
fn listed(dataset: &Gateway) -> Value {
    let objects = dataset.list("objects?limit=10000", "objects");
    objects.iter().map(|object| (text(&object["object"]), hash_in(text(&object["version"])))).collect()
}

fn every_corpus_document_survives_upload_and_reading(database: Database) {
    let folder = shared("corpus");
    let gateway = Gateway::start_with(database, &["--contexts", folder.join("contexts").to_str().unwrap()]);
    let contexts = contexts_in(&folder.join("contexts"));
    let expected = json_file(&folder, "expected.json");
    let documents = expected["documents"].as_array().unwrap();
    assert_eq!(documents.len(), 144);

    // Releases of one vocabulary share most objects, which are read once.
    let (mut read_back, options) = (BTreeSet::new(), SplitOptions::default());
    for (index, entry) in documents.iter().enumerate() {
        let name = text(&entry["file"]);
        let frame = entry["frame"].as_str().map_or(json!({}), |frame| json_file(&folder, frame));
        let dataset =
            gateway.create(&format!("d{index}"), &json!({"frame": frame, "baseIri": expected["baseIri"]}));
        let answer = dataset.upload_as(JSON_LD, "", file(&folder, name)).expect(201);
        assert!(
            entry["warning"].as_str().is_none_or(|code| answer.warnings().contains(&code.into())),
            "{name}"
        );
        assert!(listed(&dataset) == entry["objects"], "{name}");
        assert_eq!(hash(&dataset.nquads("export")), entry["hash"], "{name}");
        dataset.upload_as(JSON_LD, "", file(&folder, name)).unchanged();

        // What is read is split with no base IRI, so it has to stand on its own.
        let frame = Frame::parse(&frame.to_string(), &options.read, &contexts).unwrap();
        let objects_in = |answer: Answer| -> Value {
            let split = split_document(&answer.expect(200).text, &frame, &options, &contexts).unwrap();
            split.objects.iter().map(|object| (object.iri().as_str(), sha256(object.nquads()))).collect()
        };
        assert!(objects_in(dataset.get("export")) == entry["objects"], "{name}");
        for (object, version) in entry["objects"].as_object().unwrap() {
            if read_back.insert((entry["frame"].as_str(), text(version))) {
                let found = objects_in(dataset.object(object));
                assert_eq!(
                    Vec::from_iter(found.as_object().unwrap().values()),
                    [version],
                    "{object} of {name}"
                );
            }
        }
    }
}

/// The releases of schema.org are left out: they are large, and have no blank nodes to go wrong.
#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn every_corpus_document_travels_as_a_bundle_a_patch_and_statements() {
    let folder = shared("corpus");
    let gateway =
        Gateway::start_with(Database::sqlite(), &["--contexts", folder.join("contexts").to_str().unwrap()]);
    gateway.put("/v1/partners/self", &json!({"key": gateway.read("/v1/identity")["key"]})).expect(201);
    let expected = json_file(&folder, "expected.json");
    let mut documents = expected["documents"].as_array().unwrap().clone();
    documents.retain(|entry| !text(&entry["file"]).starts_with("schemaorg"));
    assert_eq!(documents.len(), 141);
    for (index, entry) in documents.iter().enumerate() {
        let (name, document) = (text(&entry["file"]), file(&folder, text(&entry["file"])));
        println!("{name}");
        let frame = entry["frame"].as_str().map_or(json!({}), |frame| json_file(&folder, frame));
        let [ours, theirs] = ["ours", "theirs"].map(|side| {
            let dataset = gateway
                .create(&format!("{side}{index}"), &json!({"frame": frame, "baseIri": expected["baseIri"]}));
            dataset
                .put(
                    "shares/s",
                    &json!({"partner": "self", "sends": {"all": true}, "accepts": {"all": true}}),
                )
                .expect(201);
            dataset
        });
        ours.upload_as(JSON_LD, "mode=add", &document).expect(201);
        theirs.send("POST", "bundles", ours.get("shares/s/bundle").text).expect(201);
        assert!(listed(&theirs) == entry["objects"]);
        theirs.upload_as(JSON_LD, "", theirs.get("export?view=versioned").text).unchanged();
        for mode in ["add", "update"] {
            theirs.upload_as(JSON_LD, &format!("mode={mode}"), &document).unchanged();
        }
        theirs.upload_as(JSON_LD, "mode=remove&basedOn=head", &document).expect(201);
        assert_eq!(listed(&theirs), json!({}));
        let patch = ours.diff("root", "main", "changeset").expect(200).text;
        theirs.patch("changeset", &patch).expect(201);
        assert!(listed(&theirs) == entry["objects"]);
        theirs.patch("changeset&undo=true", &patch).expect(201);
        assert_eq!(listed(&theirs), json!({}));
        theirs.verifies();
    }
}

fn releases_of_schema_org_give_their_counts_and_chains(database: Database) {
    let folder = shared("corpus");
    let dataset = Gateway::start(database).create("schema", &json!({}));
    let expected = json_file(&folder, "expected.json");
    let releases = expected["releases"].as_array().unwrap();
    assert_eq!(releases.len(), 3);

    let mut chains = BTreeMap::<&str, Vec<&str>>::new();
    for release in releases {
        let answer =
            dataset.upload_as(JSON_LD, "mode=complete&basedOn=head", file(&folder, text(&release["file"])));
        assert_eq!(
            answer.counts(),
            ["created", "updated", "deleted"]
                .map(|key| &release["counts"][key])
                .map(|count| count.as_u64().unwrap())
        );
        let [created, updated, _] = answer.counts();
        assert_eq!(answer.json()["changes"].as_array().unwrap().len() as u64, (created + updated).min(1000));
        let commit = dataset.read(&format!("commits/{}", answer.commit()));
        assert_eq!(commit["changes"].as_array().unwrap().len() as u64, created + updated);

        let mut documents = expected["documents"].as_array().unwrap().iter();
        let objects = &documents.find(|entry| entry["file"] == release["file"]).unwrap()["objects"];
        assert!(listed(&dataset) == *objects);
        for (object, hash) in objects.as_object().unwrap() {
            chains.entry(object).or_default().insert(0, text(hash));
        }
    }
    chains.values_mut().for_each(Vec::dedup);
    let (edited, steady): (Vec<_>, Vec<_>) = chains.iter().partition(|(_, chain)| chain.len() > 1);
    assert_eq!(edited.iter().map(|(_, chain)| chain.len() - 1).sum::<usize>(), 3);
    for (object, chain) in edited.into_iter().chain(steady.into_iter().step_by(100)) {
        let history = dataset.history(object);
        assert_eq!(column(&history, "hash"), *chain, "{object}");
        assert!(history.windows(2).all(|pair| pair[0]["derivedFrom"] == json!([pair[1]["id"]])), "{object}");
    }
}

fn every_reported_fault_is_absent(database: Database) {
    let folder = shared("cases");
    let gateway = Gateway::start(database);
    let cases = json_file(&folder, "cases.json");
    assert_eq!(cases.as_array().unwrap().len(), 23);
    for case in cases.as_array().unwrap() {
        let name = text(&case["name"]);
        let folder = folder.join(name);
        let dataset = gateway.create(name, &json!({"frame": json_file(&folder, "frame.jsonld")}));
        let first = dataset.upload_as(JSON_LD, "", file(&folder, "first.jsonld"));
        if let Some(code) = case["code"].as_str() {
            first.problem(case["status"].as_u64().unwrap().try_into().unwrap(), code);
            continue;
        }
        let warnings = first.changed(case["objects"].as_u64().unwrap(), 0, 0).json()["warnings"].to_string();
        let strings = |key: &str| case[key].as_array().into_iter().flatten().map(text);
        let export = dataset.nquads("export");
        assert!(case["hash"].as_str().is_none_or(|expected| expected == hash(&export)), "{name}");
        assert!(strings("contains").all(|part| export.contains(part)), "{name}: {export}");
        assert!(strings("warningsName").all(|part| warnings.contains(part)), "{name}: {warnings}");
        dataset.upload_as(JSON_LD, "", dataset.get("export").text).unchanged();

        if let Some(counts) = case["second"].as_object() {
            let second =
                dataset.upload_as(JSON_LD, "mode=complete&basedOn=head", file(&folder, "second.jsonld"));
            assert!(counts.iter().all(|(key, count)| second.json()["counts"][key] == *count), "{second}");
        }
    }
}

const SUITE: &str = "https://w3c.github.io/json-ld-api/tests/";

/// Where the specification drops a node for its IRI, an upload is refused.
const REFUSED: [(&str, &str); 4] = [
    ("#te060", "relative_iri"),
    ("#tli14", "relative_iri"),
    ("#twf01", "invalid_iri"),
    ("#twf07", "invalid_iri"),
];

/// Options of a JSON-LD processor that uploads do not have.
const OTHER_OPTIONS: [&str; 3] = ["expandContext", "rdfDirection", "produceGeneralizedRdf"];

/// Pins every file of the suite that is a valid context.
fn pin_contexts(gateway: &Gateway, suite: &Path) {
    let mut folders = vec![suite.join("toRdf"), suite.join("expand")];
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.strip_prefix(suite).unwrap().to_str().unwrap().to_owned();
            if path.is_dir() {
                folders.push(path);
            } else if name.ends_with(".jsonld") && !name.ends_with("-in.jsonld") {
                let url = encode(&format!("{SUITE}{name}"));
                gateway.send("PUT", &format!("/v1/contexts?url={url}"), file(suite, &name));
            }
        }
    }
}

fn the_to_rdf_suite_survives_upload_and_export(database: Database) {
    let suite = shared("w3c/toRdf");
    let gateway = Gateway::start(database);
    pin_contexts(&gateway, &suite);
    let (mut survived, mut empty, mut refused) = (0, 0, 0);
    for case in json_file(&suite, "toRdf-manifest.jsonld")["sequence"].as_array().unwrap() {
        let (id, option) = (text(&case["@id"]), &case["option"]);
        let Some(expected) = case["expect"].as_str().map(|name| file(&suite, name)) else { continue };
        if option["specVersion"] == "json-ld-1.0" || OTHER_OPTIONS.iter().any(|key| option.get(key).is_some())
        {
            continue;
        }
        let base = option["base"].as_str().map_or(format!("{SUITE}{}", text(&case["input"])), str::to_owned);
        let dataset = gateway.create(&id[1..], &json!({"baseIri": base}));
        let answer = dataset.upload_as(JSON_LD, "", file(&suite, text(&case["input"])));
        if let Some((_, code)) = REFUSED.iter().find(|(refused, _)| *refused == id) {
            answer.problem(422, code);
            refused += 1;
        } else if expected.trim().is_empty() {
            answer.problem(422, "no_statements");
            empty += 1;
        } else {
            answer.expect(201);
            assert_eq!(
                canonical(&from_nquads(&dataset.nquads("export"))),
                canonical(&from_nquads(&expected)),
                "{id}"
            );
            dataset.upload_as(JSON_LD, "", dataset.get("export").text).unchanged();
            survived += 1;
        }
    }
    assert_eq!((survived, empty, refused), (322, 8, 4));
}
