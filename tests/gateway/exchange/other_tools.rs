//! Bundles as files, in the hands of the command line and of another JSON-LD processor.

use std::{fs, path::Path};

use super::*;
use crate::cli::{
    manual,
    user::{Outcome, User},
};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
#[cfg_attr(lacks = "node", ignore = "needs jsonld.js; run .ci/install")]
fn jsonld_js_recomputes_each_hash_of_a_bundle() {
    let folder = Path::new(ROOT).join("tests/node");
    let mut checked = 0;
    for example in ["equipment", "dcat", "sbom"] {
        let file = |name: &str| fs::read_to_string(format!("{ROOT}/frames/{example}/{name}.jsonld")).unwrap();
        let frame: Value = serde_json::from_str(&file("frame")).unwrap();
        let plant = Gateway::start(Database::sqlite()).create("plant", &json!({"frame": frame}));
        let share = side(&plant, "other", &plant, json!({"sends": {"all": true}}));
        for revision in ["revision-1", "revision-2"] {
            plant.send("POST", "documents?mode=complete&basedOn=head", file(revision)).expect(201);
        }
        let (bundle, user) = (share.bundle("0"), User::alone());
        user.save("bundle.jsonld", &bundle.text);
        let mut node = user.program("node");
        node.arg(folder.join("hashes.js")).stdin(fs::File::open(user.path("bundle.jsonld")).unwrap());
        let hashes: Value = serde_json::from_str(&Outcome::of(&mut node).ok()).unwrap();
        let of_nothing = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
        for version in bundle.carried() {
            assert_eq!(
                version.rsplit('/').nth(1),
                Some(hashes[&version].as_str().unwrap_or(of_nothing)),
                "{version}"
            );
            checked += 1;
        }
    }
    assert!(checked > 30, "{checked}");
}

#[test]
fn a_file_is_verified_offline() {
    let (operator, contractor) = pair(Database::sqlite());
    operator.write([system("P-2", "Gone")]).expect(201);
    let (user, sender) = (User::alone(), key(&operator));
    let bundle = User::of(&operator).ok("bundle plant contractor");
    user.save("good.jsonld", &bundle);
    user.save("bad.jsonld", bundle.replace("Oslo", "Olso"));
    user.sees("verify good.jsonld", &["signature holds", &sender, "Withdrawn"]);
    assert_eq!(user.json(&format!("verify good.jsonld --sender {sender}"))["ok"], true);
    user.run(&format!("verify good.jsonld --sender {}", key(&contractor))).fails(1, "not by the key");
    user.run("verify bad.jsonld").fails(1, "not what was signed");
}

/// Runs the shell blocks of the page's first section as one script, on free ports.
#[test]
fn the_walk_through_works_as_written() {
    let page = fs::read_to_string(format!("{ROOT}/docs/exchange.md")).unwrap();
    let section = page.split("\n## ").nth(1).unwrap();
    let user = User::alone();
    std::os::unix::fs::symlink(format!("{ROOT}/frames"), user.path("frames")).unwrap();
    manual::run_as_written(&user, &manual::script_of(section, &[8081, 8082]));
}
