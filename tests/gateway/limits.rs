//! Each limit on both sides, and large input within them.

use crate::{
    harness::{plant::*, rdf::*, *},
    input::gzip,
};

on_both_databases!(
    the_body_is_limited_after_decompression,
    json_depth_is_limited,
    the_length_of_an_iri_is_limited,
    the_size_of_statements_is_limited,
    a_versioned_export_is_taken_back_at_the_limits,
    a_spooled_body_gives_what_its_parts_give,
    canonicalization_is_limited,
    a_chain_of_20_000_nodes_is_uploaded_read_and_exported,
    a_chain_of_20_000_nodes_is_diffed,
);

const JSON_LD: &str = "application/ld+json";
const NQUADS: &str = "application/n-quads";

fn the_body_is_limited_after_decompression(database: Database) {
    let plant = Gateway::start_with(database, &["--max-body-bytes", "5000"]).empty_plant();
    let padded = |length: usize| format!("{:length$}", first_revision().to_string());
    let compressed = plant.with("Content-Encoding", "gzip");
    plant.upload_as(JSON_LD, "", padded(5001)).problem_naming(413, "body_too_large", "--max-body-bytes");
    compressed.upload_as(JSON_LD, "", gzip(padded(5001))).problem(413, "body_too_large");
    plant.upload_as(JSON_LD, "", padded(5000)).changed(3, 0, 0);
    compressed.upload_as(JSON_LD, "", gzip(padded(5000))).unchanged();
}

fn json_depth_is_limited(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let nested = |depth: usize| {
        let open: String =
            (0..depth).map(|level| format!(r#"{{"@id": "urn:n:{level}", "urn:p": "#)).collect();
        format!("{open}1{}", "}".repeat(depth))
    };
    for depth in [129, 100_000] {
        plant.upload_as(JSON_LD, "", nested(depth)).problem_naming(422, "json_too_deep", "128");
    }
    plant.upload_as(JSON_LD, "", nested(128)).changed(128, 0, 0);
    plant.restart(&["--max-json-depth", "129"]);
    plant.upload_as(JSON_LD, "basedOn=head&mentions=replace", nested(129)).changed(1, 1, 0);
}

fn the_length_of_an_iri_is_limited(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let name = |length: usize| format!("urn:{}{}", "é".repeat(length / 2 - 2), "x".repeat(length % 2));
    let node = |length| json!({"@id": name(length), "urn:p": 1});
    plant.upload("", &node(8193)).problem_naming(422, "iri_too_long", "--max-iri-bytes");
    plant.upload_as(NQUADS, "", format!("<urn:a> <urn:p> <{}> .", name(8193))).problem(422, "iri_too_long");
    plant.upload("", &node(8192)).changed(1, 0, 0);
    assert_eq!(plant.object(&plant.version(&name(8192))).expect(200).json()["@id"], name(8192));
    plant.restart(&["--max-iri-bytes", "8193"]);
    plant.upload("", &node(8193)).changed(1, 0, 0);
}

fn the_size_of_statements_is_limited(database: Database) {
    let plant = Gateway::start_with(database, &["--max-statement-bytes", "10000"]).empty_plant();
    let node = |values: u32| json!({"@id": iri(&"x".repeat(900)), "urn:p": Vec::from_iter(0..values)});
    plant.upload("", &node(11)).problem_naming(413, "document_too_large", "--max-statement-bytes");
    plant.upload("", &node(9)).changed(1, 0, 0);
}

fn a_versioned_export_is_taken_back_at_the_limits(database: Database) {
    let plant = Gateway::start_with(database, &["--max-statement-bytes", "34000"]).empty_plant();
    let long = |end: &str| format!("urn:{}{end}", "x".repeat(8187));
    let linking = json!({"@id": long("a"), "@type": "Pump", "feeds": long("b")});
    plant.upload("", &document([linking, json!({"@id": long("b"), "@type": "Pump"})])).changed(2, 0, 0);
    for media_type in [JSON_LD, NQUADS, "application/trig"] {
        for path in ["export", "export?view=versioned"] {
            plant.upload_as(media_type, "", plant.accept(media_type).get(path).expect(200).text).unchanged();
        }
    }

    // The view is no way around the limits.
    let versioned = plant.accept(NQUADS).get("export?view=versioned").text;
    let too_long = format!("{versioned}<urn:a> <urn:p> <{}> .\n", long("bb"));
    plant.upload_as(NQUADS, "", too_long).problem_naming(422, "iri_too_long", "8192");
    let too_much = format!("{versioned}<urn:a> <urn:p> \"{}\" .\n", "x".repeat(2000));
    plant.upload_as(NQUADS, "", too_much).problem_naming(413, "document_too_large", "34000");
}

/// A body of over 2 MiB goes to a temporary file, and is read from there in parts.
fn a_spooled_body_gives_what_its_parts_give(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let described = |index| with(pump(&format!("P-{index}"), index), "note", "é\n".repeat(15_000));
    for first in [0, 30] {
        plant.write((first..first + 30).map(described)).changed(30, 0, 0);
    }
    let nodes = Value::from_iter((0..60).map(described));
    let context_last = format!("{{\"@graph\": {nodes:#},\n\"@context\": {}}}", context());
    assert!(context_last.len() > 3 << 20);
    plant.upload_as(JSON_LD, "", &context_last).unchanged();
    plant.upload_as(JSON_LD, "", gzip(&context_last)).unchanged();
    let cut = &context_last[..context_last.len() - 1];
    let last_line = format!("line {},", cut.lines().count());
    plant.upload_as(JSON_LD, "", cut).problem_naming(400, "invalid_json", &last_line);

    // Each file carries its base, without which a change is refused.
    for (round, media_type) in [NQUADS, "text/turtle", "application/rdf+xml", JSON_LD].into_iter().enumerate()
    {
        let export = plant.accept(media_type).get("export?withBase=true").expect(200).text;
        assert!(export.len() > 2 << 20);
        let edited = export.replacen("é", &format!("edit {round}"), 1);
        plant.upload_as(media_type, "", edited).changed(0, 1, 0);
    }
}

fn canonicalization_is_limited(database: Database) {
    let plant = Gateway::start_with(database, &["--max-canonicalization-steps", "10000"]).empty_plant();
    let list = |length| document([with(pump("P-1", 1), "curve", json!({"@list": vec![0; length]}))]);
    let flag = "--max-canonicalization-steps";
    plant.upload("", &list(200)).problem_naming(422, "canonicalization_too_complex", flag);
    plant.upload("dryRun=true", &list(5)).expect(200);

    plant.restart(&[]);
    plant.upload("", &list(200)).changed(1, 0, 0);
    assert_eq!(plant.object(&iri("P-1")).json()["curve"], json!({"@list": vec![0; 200]}));
}

fn a_chain_of_20_000_nodes_is_uploaded_read_and_exported(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let link = |index| format!("<urn:n:{index}> <{VOCAB}feeds> <urn:n:{}> .\n", index + 1);
    let root = format!("<urn:n:0> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{VOCAB}Pump> .\n");
    let chain = root + &(0..20_000).map(link).collect::<String>();
    plant.upload_as(NQUADS, "", &chain).changed(1, 0, 0);
    assert_eq!(hash_in(&plant.version("urn:n:0")), hash(&chain));
    assert!(from_trig(&plant.accept("text/turtle").get("export").text) == from_nquads(&chain));
    for path in ["object?iri=urn:n:0", "export"] {
        plant.upload_as(JSON_LD, "", plant.get(path).expect(200).text).unchanged();
    }
    plant.post("framed", &frame()).problem(422, "framing_too_large");
    plant.upload_as(NQUADS, "basedOn=head", chain + &link(20_000)).changed(0, 1, 0);
}

fn a_chain_of_20_000_nodes_is_diffed(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    for (root, [open, close]) in [("urn:named", ["<urn:n:", ">"]), ("urn:nested", ["_:n", ""])] {
        let node = |index| format!("{open}{index}{close}");
        let step = |index| {
            format!(
                "{0} <{VOCAB}feeds> {1} .\n{0} <{VOCAB}step> \"{index}\" .\n",
                node(index),
                node(index + 1)
            )
        };
        let head = format!(
            "<{root}> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{VOCAB}Pump> .\n<{root}> <{VOCAB}feeds> {} .\n",
            node(0)
        );
        let chain = head + &(0..20_000).map(step).collect::<String>();
        let ending = |value| format!("{chain}{} <{VOCAB}step> \"{value}\" .\n", node(20_000));
        plant.upload_as(NQUADS, "", ending("old-end")).changed(1, 0, 0);
        plant.upload_as(NQUADS, "basedOn=head", ending("new-end")).changed(0, 1, 0);
        for format in ["json", "changeset", "delta", "rdf-patch", "sparql"] {
            let diff = plant.get(&format!("diff?format={format}")).expect(200).text;
            assert!(diff.contains("old-end") && diff.contains("new-end"), "{root} as {format}");
        }
    }
}
