//! The files that a release leaves outside its database: a bundle, and the command line's remembered bases.

use std::fs;

use super::recording::{RECORDED_URL, Release};
use crate::{
    cli::user::User,
    harness::{plant::iri, rdf::sha256, *},
};

on_both_databases!(a_released_bundle_is_received, an_upload_uses_the_base_that_a_release_remembered);

#[test]
fn a_released_bundle_is_verified_without_a_gateway() {
    for release in Release::all() {
        let (user, bundle) = (User::alone(), release.on_sqlite().text("delivery.jsonld.gz"));
        let sender = serde_json::from_str::<Value>(&bundle).unwrap()["manifest"]["sender"].take();
        let verify = format!("verify delivery.jsonld --sender {}", text(&sender));
        user.save("delivery.jsonld", &bundle);
        user.ok(&verify);
        user.save("delivery.jsonld", bundle.replace("Bilge pump", "Bilge pumps"));
        user.run(&verify).fails(1, "signed");
    }
}

fn a_released_bundle_is_received(database: Database) {
    for release in Release::all() {
        let recording = release.on(&database);
        let (operator, bundle) =
            (recording.open("operator", &database), recording.text("delivery.jsonld.gz"));
        let version = operator.send("POST", "bundles", &bundle).changed(0, 1, 0).version_of("P-3");
        assert!(bundle.contains(&version), "{version} is not the contractor's");
        assert_eq!(operator.object(&iri("P-3")).json()["pressure"], 33);
        assert_eq!(operator.history(&iri("P-3"))[0]["partner"], "contractor");
        operator.send("POST", "bundles", &bundle).unchanged();
        operator.verifies();
    }
}

/// The release exported the file, someone else changed S-1, and the file was then edited and uploaded
/// twice: to `main`, and as review 7. So the record has a base for each.
fn an_upload_uses_the_base_that_a_release_remembered(database: Database) {
    for release in Release::all() {
        let recording = release.on(&database);
        let writer = recording.caller(&recording.open("operator", &database), "writer");
        let user = User::of(&writer);
        user.save("plant.jsonld", recording.text("plant.jsonld.gz").replace("Island two", "Island three"));
        assert_eq!(user.problem("upload plant plant.jsonld"), "base_required");

        // The release names a record by the SHA-256 of the file's absolute path, and writes the gateway's
        // URL in it. The recorder checks both, so this is the record that the release would have left here.
        let path = user.path("plant.jsonld").canonicalize().unwrap();
        let record = format!("state/bases/{}.json", sha256(path.to_str().unwrap()));
        fs::create_dir_all(user.path("state/bases")).unwrap();
        user.save(&record, recording.text("bases.json").replace(RECORDED_URL, &writer.url()));

        for place in ["--review 7", "--branch main"] {
            let answer = user.json(&format!("upload plant plant.jsonld {place}"));
            assert_eq!(answer["counts"]["updated"], 1, "{answer}");
            assert_eq!(answer["behind"], json!([iri("S-1")]), "{answer}");
        }
        assert_eq!(writer.object(&iri("Ærø")).json()["label"], "Island three");
        assert_eq!(writer.object(&iri("S-1")).json()["label"], "Sea water cooling");
        writer.as_admin().verifies();
    }
}
