//! `verify --independent`, for a dataset and for a bundle.

use std::{collections::BTreeMap, fs};

use super::*;
use crate::{
    cli::user::User,
    exchange::{pair, side},
};

on_both_databases!(
    a_scoped_alias_of_none_stays_out_of_what_is_checked,
    every_version_is_checked_or_listed_with_its_reason
);

const INDEPENDENT: &str = "verify?independent=true";

/// Each version that is not checked, with the code of its reason.
fn not_checked(result: &Value) -> BTreeMap<String, String> {
    let listed = result["independent"]["notCheckedVersions"].as_array().unwrap();
    column(listed, "version").into_iter().zip(column(listed, "code")).collect()
}

fn every_version_is_checked_or_listed_with_its_reason(database: Database) {
    let (plant, contractor) = pair(database);
    let erased = plant.write([pump("P-2", 21)]).version_of("P-2");
    plant.write([pump("P-2", 22)]).expect(201);
    plant.erase("version", &erased).expect(201);
    plant.branch("b");
    let big = with(pump("P-3", 1), "serial", 9_007_199_254_740_993_u64);
    let big = plant.write_to("branch=b", [big]).version_of("P-3");
    plant.write_to("draft=true", [with(pump("P-4", 1), "weight", 8.61)]).expect(201);
    contractor.write([pump("P-1", 11)]).expect(201);
    contractor.send_to(&plant).changed(0, 1, 0);
    plant.delete(&format!("object?iri={}&basedOn=head", query_iri("P-2"))).changed(0, 0, 1);

    let result = plant.read(INDEPENDENT);
    assert_eq!((&result["ok"], &result["versions"]), (&json!(true), &json!(10)), "{result}");
    assert_eq!(["checked", "notChecked", "failed"].map(|key| &result["independent"][key]), [8, 2, 0]);
    let expected = [(erased, "erased".to_owned()), (big.clone(), "big_integer".to_owned())];
    assert_eq!(not_checked(&result), expected.into());
    assert_eq!(plant.read("verify").get("independent"), None);

    let user = User::of(&plant);
    user.sees(
        "verify plant --independent",
        &["8 checked, 2 not checked, 0 failed", &big, "9007199254740993"],
    );
    assert_eq!(user.json("verify plant --independent"), result);

    plant.database().sql("UPDATE content SET dictionary = 99");
    let damaged = plant.read(INDEPENDENT);
    assert_eq!((&damaged["ok"], &not_checked(&damaged)[&big]), (&json!(false), &"damaged".to_owned()));
}

#[test]
fn a_bundle_is_checked_offline() {
    let (operator, _contractor) = pair(Database::sqlite());
    let big = operator.write([with(pump("P-3", 1), "serial", 9_007_199_254_740_992_u64)]).version_of("P-3");
    let (user, bundle) = (User::alone(), operator.bundle("0").text);
    user.save("good.jsonld", &bundle);
    user.sees("verify good.jsonld --independent", &["3 checked, 1 not checked, 0 failed", &big]);
    let result = user.json("verify good.jsonld --independent");
    assert_eq!(not_checked(&result), [(big.clone(), "big_integer".to_owned())].into());
    assert_eq!(user.json("verify good.jsonld").get("independent"), None);

    // The signature is over doubles, so it holds for this number too. Our own check still runs.
    user.save("bad.jsonld", bundle.replace("9007199254740992", "9007199254740993"));
    user.run("verify bad.jsonld --independent").fails(1, &big);
}

#[test]
fn a_mismatch_names_its_version() {
    const URL: &str = "https://plant.example/context";
    let gateway = Gateway::start(Database::sqlite());
    gateway.put(&format!("/v1/contexts?url={}", encode(URL)), &json!({"@context": context()})).expect(201);
    let plant = gateway.create("plant", &json!({"frame": {"@context": URL}}));
    let version = plant.write([manufacturer("acme", "Oslo")]).version_of("acme");
    let user = User::alone();
    user.save(
        "bundle.jsonld",
        side(&plant, "self", &plant, json!({"sends": {"all": true}})).bundle("0").text,
    );
    user.save("index.json", json!({URL: "context.json"}));
    let line = "verify bundle.jsonld --independent --contexts .";
    user.save("context.json", json!({"@context": context()}));
    user.sees(line, &["1 checked, 0 not checked, 0 failed"]);

    user.save("context.json", json!({"@context": with(context(), "city", "urn:ex:town")}));
    assert!(user.run(line).fails(1, &version).stdout.contains("0 checked, 0 not checked, 1 failed"));
    let result: Value =
        serde_json::from_str(&user.run(&format!("{line} --json")).fails(1, &version).stdout).unwrap();
    assert_eq!((&result["ok"], &result["independent"]["failed"]), (&json!(false), &json!(1)));
    assert!(text(&result["problems"][0]["subject"]).contains(&version));
    user.run("verify bundle.jsonld --independent").fails(1, URL);
}

/// Checks a dataset and its bundle, which must agree, and counts the outcomes.
fn check_both_ways(dataset: &Gateway, flags: &str, counts: &mut BTreeMap<String, u64>) {
    dataset.put("shares/s", &json!({"partner": "self", "sends": {"all": true}})).expect(201);
    let (user, result) = (User::alone(), dataset.read(INDEPENDENT));
    assert_eq!(result["problems"], json!([]));
    user.save("bundle.jsonld", dataset.get("shares/s/bundle").expect(200).text);
    let of_bundle = user.json(&format!("verify bundle.jsonld --independent{flags}"));
    assert_eq!(of_bundle["independent"]["checked"], result["independent"]["checked"], "{of_bundle}");
    assert_eq!(not_checked(&of_bundle), not_checked(&result));
    *counts.entry("checked".to_owned()).or_default() += result["independent"]["checked"].as_u64().unwrap();
    not_checked(&result).into_values().for_each(|code| *counts.entry(code).or_default() += 1);
}

/// The releases of schema.org are left out, since sophia takes minutes over them in a debug build.
#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn no_public_document_fails() {
    let (corpus, cases) = (shared("corpus"), shared("cases"));
    let contexts = corpus.join("contexts").display().to_string();
    let gateway = Gateway::start_with(Database::sqlite(), &["--contexts", &contexts]);
    gateway.put("/v1/partners/self", &json!({"key": gateway.read("/v1/identity")["key"]})).expect(201);
    let json_file = |path| serde_json::from_slice::<Value>(&fs::read(path).unwrap()).unwrap();
    let upload = |dataset: &Gateway, path| {
        dataset.upload_as("application/ld+json", "", fs::read(path).unwrap()).expect(201)
    };

    let (expected, mut counts) = (json_file(corpus.join("expected.json")), BTreeMap::new());
    let documents = expected["documents"].as_array().unwrap().iter();
    for (index, entry) in documents.filter(|entry| !text(&entry["file"]).starts_with("schemaorg")).enumerate()
    {
        let frame = entry["frame"].as_str().map_or(json!({}), |frame| json_file(corpus.join(frame)));
        let dataset =
            gateway.create(&format!("d{index}"), &json!({"frame": frame, "baseIri": expected["baseIri"]}));
        upload(&dataset, corpus.join(text(&entry["file"])));
        println!("{}", entry["file"]);
        check_both_ways(&dataset, &format!(" --contexts {contexts}"), &mut counts);
    }
    assert_eq!(json!(counts), json!({"checked": 1010}));

    counts.clear();
    for case in
        json_file(cases.join("cases.json")).as_array().unwrap().iter().filter(|case| case["code"].is_null())
    {
        let folder = cases.join(text(&case["name"]));
        let dataset =
            gateway.create(text(&case["name"]), &json!({"frame": json_file(folder.join("frame.jsonld"))}));
        upload(&dataset, folder.join("first.jsonld"));
        println!("{}", case["name"]);
        check_both_ways(&dataset, "", &mut counts);
    }
    // json-ld refuses the context of the case `underscore-prefix`.
    assert_eq!(json!(counts), json!({"checked": 37, "big_integer": 1, "precise_number": 1, "unreadable": 1}));
}

fn a_scoped_alias_of_none_stays_out_of_what_is_checked(database: Database) {
    let gateway = Gateway::start(database);
    let context =
        json!({"title": {"@id": "urn:title", "@container": "@language", "@context": {"none": "@none"}}});
    let [sender, receiver] =
        ["one", "other"].map(|name| gateway.create(name, &json!({"frame": {"@context": context}})));
    sender
        .upload("", &json!({"@context": context, "@id": "urn:sheet", "title": {"none": "Sheet 1"}}))
        .expect(201);
    assert_eq!(sender.object("urn:sheet").json()["title"], json!({"none": "Sheet 1"}));
    assert_eq!(sender.read("verify?independent=true")["independent"]["checked"], 1);

    gateway.put("/v1/partners/us", &json!({"key": crate::exchange::key(&gateway)})).expect(201);
    for dataset in [&sender, &receiver] {
        let terms = json!({"partner": "us", "sends": {"all": true}, "accepts": {"all": true}});
        dataset.put("shares/all", &terms).expect(201);
    }
    let bundle = sender.get("shares/all/bundle").expect(200).text;
    assert!(bundle.contains(r#"{"@none":"Sheet 1"}"#), "{bundle}");
    receiver.send("POST", "bundles", &bundle).changed(1, 0, 0);
}
