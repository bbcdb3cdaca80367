//! Chromium does what `tests/node/browser.js` says, and the gateway is checked afterwards.

use std::{env, fs, path::Path, process::Command};

use super::*;
use crate::exchange::{another, side};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const PUMP: &str = "https://example.org/plant/P-101";

fn example(name: &str) -> Value {
    serde_json::from_str(&fs::read_to_string(format!("{ROOT}/frames/equipment/{name}.jsonld")).unwrap())
        .unwrap()
}

fn update(gateway: &Gateway, place: &str, message: &str, mut values: Value) {
    values["@id"] = json!(PUMP);
    let path = format!("speech-acts?basedOn=head&{place}&message={}", encode(message));
    gateway.post(&path, &json!({"update": values})).expect(201);
}

/// `SCREENSHOTS` names a folder for a picture of each page, as on a laptop and on a phone.
#[test]
#[cfg_attr(
    any(lacks = "chromium", lacks = "node"),
    ignore = "needs Chromium and Playwright; run .ci/install"
)]
fn a_file_is_uploaded_compared_and_reviewed_in_a_browser() {
    let chromium = inputs::chromium();
    let database = Database::sqlite();
    let [vendor, plant] = [another(&database), database]
        .map(|database| Gateway::start(database).create("plant", &json!({"frame": example("frame")})));
    let (engineer, reviewer) = (plant.person("engineer", "write"), plant.person("reviewer", "review"));
    let drive = |scene: &str| {
        let mut node = Command::new("node");
        node.arg(Path::new(ROOT).join("tests/node/browser.js")).args([
            scene,
            chromium.to_str().unwrap(),
            &plant.url(),
            reviewer.token(),
        ]);
        process::succeed(node.current_dir(ROOT));
    };
    engineer.upload("message=Issue+the+equipment+list", &example("revision-1")).expect(201);
    drive("upload");
    assert_eq!(plant.read("commits")["commits"][0]["committer"], "https://people.example/reviewer");
    plant.upload("mode=complete&basedOn=head&dryRun=true", &example("revision-2")).unchanged();

    let terms = json!({"sends": {"types": ["Pump"]}, "accepts": {"types": ["Pump"]}});
    let (ours, theirs) =
        (side(&plant, "vendor", &vendor, terms.clone()), side(&vendor, "operator", &plant, terms));
    ours.send_to(&theirs).expect(201);
    update(&vendor.person("vendor", "write"), "", "Add the test results", json!({"efficiency": 0.81}));
    theirs.send_to(&ours).expect(201);
    plant.branch("seal-study");
    update(&engineer, "branch=seal-study", "Choose a double seal", json!({"seal": "Double mechanical"}));
    update(&engineer, "", "Note the duty", json!({"duty": "Continuous"}));
    let merge = json!({"from": "seal-study", "resolutions": {PUMP: "proposed"}});
    engineer.post("merges?message=Merge+the+seal+study", &merge).expect(201);
    update(
        &engineer,
        "draft=true",
        "Raise the motor power",
        json!({"motorPower": {"value": 37, "unit": "kW"}}),
    );
    update(&engineer, "draft=true", "Run it on standby", json!({"duty": "Standby"}));
    update(&engineer, "", "Rename the pump", json!({"label": "Main cooling water pump"}));
    drive("review");
    let pump = plant.object(PUMP).json();
    assert_eq!((&pump["motorPower"]["value"], text(&pump["label"])), (&json!(37), "Main cooling water pump"));
    assert_eq!(column(&plant.list("reviews", "reviews"), "status"), ["published", "rejected"]);
    assert_eq!(plant.read("reviews/1")["comments"][0]["text"], "Checked against the curve.");
    assert_eq!(
        plant
            .list(&format!("edges?stale=true&iri={}", encode("https://example.org/plant/T-101")), "edges")
            .len(),
        0
    );
}
