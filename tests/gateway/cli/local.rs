//! The verbs that need no gateway.

use std::{fs, process::Stdio};

use sha2::{Digest, Sha256};

use super::user::{Outcome, User};
use crate::harness::{
    column, json,
    plant::{VOCAB, document, first_revision, frame, iri, pump},
};

const STATEMENT: &str = "<urn:ex:a> <urn:ex:p> \"é\" .\n";

fn engineer() -> User {
    let user = User::alone();
    user.save("plant.jsonld", first_revision());
    user.save("frame.jsonld", frame());
    user
}

#[test]
fn split_follows_the_frame() {
    let user = engineer();
    let objects = |line| column(user.json(line)["objects"].as_array().unwrap(), "object");
    assert_eq!(objects("split plant.jsonld --frame frame.jsonld"), ["P-1", "P-2", "acme"].map(iri));
    assert_eq!(objects("split plant.jsonld").len(), 5);
    user.sees("split plant.jsonld --frame frame.jsonld", &["OBJECT", &format!("{}   7 ", iri("P-1"))]);
}

#[test]
fn split_sums_up_each_type() {
    let user = engineer();
    let row = |name, [objects, parts, statements, largest]: [u32; 4]| {
        let class = format!("{VOCAB}{name}");
        json!({"type": class, "objects": objects, "parts": parts, "statements": statements, "largest": largest})
    };
    let expected =
        [row("Pump", [2, 0, 14, 7]), row("Manufacturer", [1, 0, 3, 3]), row("Nozzle", [0, 2, 0, 0])];
    assert_eq!(user.json("split plant.jsonld --frame frame.jsonld")["types"], json!(expected));
    user.sees("split plant.jsonld --frame frame.jsonld", &["TYPE", "\nNozzle        0        2 "]);
}

#[test]
fn split_reads_every_form_of_a_document() {
    let user = User::alone();
    let hash = hex::encode(Sha256::digest(STATEMENT));
    let untyped = json!({"type": null, "objects": 1, "parts": 0, "statements": 1, "largest": 1});
    let expected =
        json!({"objects": [{"object": "urn:ex:a", "hash": hash}], "types": [untyped], "warnings": []});
    let json_ld = json!({"@id": "urn:ex:a", "urn:ex:p": "é"}).to_string();
    let utf_16 = format!("\u{feff}{json_ld}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let compressed = zstd::encode_all(STATEMENT.as_bytes(), 1).unwrap();
    for (name, bytes) in [("a.json", utf_16), ("a.nq.zst", compressed), ("a.ttl", STATEMENT.into())] {
        fs::write(user.path(name), bytes).unwrap();
        assert_eq!(user.json(&format!("split {name}")), expected, "{name}");
    }
    let piped = user.pipe(STATEMENT.as_bytes(), "split - --format ntriples --json").ok();
    assert_eq!(piped, format!("{expected}\n"));
}

#[test]
fn remote_contexts_come_from_folders() {
    let user = User::alone();
    user.save("a.jsonld", json!({"@context": "https://contexts.example/", "@id": "a", "p": 1, "q": 2}));
    user.save("index.json", json!({"https://contexts.example/": "context.jsonld"}));
    user.save("context.jsonld", json!({"@context": {"p": "urn:ex:p"}}));
    user.run("split a.jsonld").fails(1, "--contexts DIR");
    user.run("split a.jsonld --contexts .").fails(1, "--base-iri");
    let split = user.json("split a.jsonld --contexts . --base-iri https://plant.example/");
    assert_eq!(split["objects"][0]["object"], iri("a"));
    assert_eq!(split["warnings"][0]["code"], "undefined_key");
}

#[test]
fn frame_takes_the_options_of_the_specification() {
    let user = engineer();
    user.save("pump.jsonld", json!({"@context": frame()["@context"], "@id": iri("P-1"), "label": {}}));
    let framed = |flags| user.json(&format!("frame plant.jsonld --frame pump.jsonld{flags}"));
    assert_eq!(framed("")["maker"]["city"], "Oslo");
    assert_eq!(framed(" --embed never")["maker"], iri("acme"));
    assert_eq!(framed(" --explicit").get("maker"), None);
    assert_eq!(framed(" --omit-graph false")["@graph"][0]["label"], "P-1");

    user.save("all.jsonld", "{}");
    let framed = user.pipe(STATEMENT.as_bytes(), "frame - --format turtle --frame all.jsonld --json").ok();
    assert_eq!(framed, "{\"@id\":\"urn:ex:a\",\"urn:ex:p\":\"é\"}\n");
}

#[test]
fn a_failure_names_its_file_and_cause() {
    let user = engineer();
    user.save("cut.jsonld", "{\n\"a\":");
    user.save("bare.jsonld", json!({"@type": "Pump"}));
    user.save("plain.json", json!({"pressure": 1}));
    user.run("split missing.jsonld").fails(1, "missing.jsonld");
    user.run("split cut.jsonld").fails(1, "cut.jsonld: the text is not JSON");
    user.run("split plant.jsonld --frame bare.jsonld").fails(1, "bare.jsonld: the frame is not valid");
    user.run("split plain.json").fails(1, "no statements").fails(1, "\"pressure\"");
    user.run("frame - --frame -").fails(2, "not both");
    user.run("split").fails(2, "<FILE>");
}

#[test]
fn the_limit_flags_apply() {
    let user = engineer();
    let size = user.read("plant.jsonld").len();
    user.ok(&format!("split plant.jsonld --max-body-bytes {size} --max-json-depth 1024"));
    user.run(&format!("split plant.jsonld --max-body-bytes {}", size - 1)).fails(1, "--max-body-bytes");
    user.run("split plant.jsonld --max-json-depth 1025").fails(2, "1024");
    for flag in ["--max-json-depth", "--max-iri-bytes", "--max-statement-bytes", "--max-framed-nodes"] {
        let verb = if flag == "--max-framed-nodes" { "frame" } else { "split" };
        user.run(&format!("{verb} plant.jsonld --frame frame.jsonld {flag} 2")).fails(1, flag);
    }
    let links = (0..16).map(|n| format!("_:n{} <urn:ex:p> _:n{} .\n", n / 4, n % 4));
    user.save("clique.nt", links.collect::<String>());
    user.ok("split clique.nt");
    user.run("split clique.nt --max-canonicalization-steps 1").fails(1, "--max-canonicalization-steps");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let user = engineer();
    user.save("many.jsonld", document((0..1000).map(|n| pump(&format!("P-{n}"), n))));
    for line in ["split many.jsonld", "frame many.jsonld --frame frame.jsonld"] {
        let mut child = user.command(line).stdout(Stdio::piped()).spawn().unwrap();
        drop(child.stdout.take());
        let outcome = Outcome::from(child.wait_with_output().unwrap());
        assert_eq!((outcome.code, &*outcome.stderr), (Some(0), ""));
    }
}

#[test]
fn bash_completes_a_verb_with_the_printed_script() {
    let user = User::alone();
    user.save("completions", user.ok("completions bash"));
    let script = r#". ./completions; COMP_WORDS=(framegate upl); COMP_CWORD=1; _framegate framegate upl framegate; echo "${COMPREPLY[@]}""#;
    assert_eq!(super::user::Outcome::of(user.program("bash").args(["-c", script])).ok(), "upload\n");
}
