//! Documents as people really send them, and as they should not.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};

use crate::harness::{plant::*, rdf::*, *};

on_both_databases!(
    every_spelling_of_a_document_is_the_same_upload,
    unusual_values_come_back_as_they_were_sent,
    what_is_dropped_is_reported_and_refused_when_strict,
    bad_input_is_named_and_writes_nothing,
);

const JSON_LD: &str = "application/ld+json";

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn every_spelling_of_a_document_is_the_same_upload(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let node = with(manufacturer("acme", "Tromsø 🙂"), "@context", context());
    plant.upload("", &node).changed(1, 0, 0);
    let same = |client: &Gateway, media_type: &str, body: &[u8]| {
        assert_eq!(client.upload_as(media_type, "", body).unchanged().json()["counts"]["unchanged"], 1);
    };

    let pretty = serde_json::to_string_pretty(&node).unwrap();
    let marked = format!("\u{feff}{pretty}");
    let mut versioned = node.clone();
    versioned["@context"]["@version"] = json!("1.1");
    for text in [&marked, &pretty.replace('\n', "\r\n"), &format!("[{pretty}]"), &versioned.to_string()] {
        same(&plant, JSON_LD, text.as_bytes());
        same(&plant, JSON_LD, &text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        same(&plant, JSON_LD, &text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    }
    // The last two are what curl sends unless it is told otherwise.
    for media_type in
        ["Application/JSON; charset=UTF-8", "application/octet-stream", "application/x-www-form-urlencoded"]
    {
        same(&plant, media_type, pretty.as_bytes());
    }
    same(&plant.with("Content-Encoding", "gzip"), JSON_LD, &gzip(&marked));
    same(&plant.with("Content-Encoding", "zstd"), JSON_LD, &zstd::encode_all(pretty.as_bytes(), 1).unwrap());

    let nquads = plant.nquads("export");
    let turtle = format!(
        "@prefix : <{VOCAB}> .\r\n<{}> a :Manufacturer; :label 'acme'; :city 'Tromsø 🙂' .",
        iri("acme")
    );
    same(&plant, "application/n-quads", nquads.as_bytes());
    same(&plant, "application/n-triples", format!("\u{feff}{nquads}").as_bytes());
    same(&plant, "text/turtle; charset=utf-8", turtle.as_bytes());
    same(&plant, "application/trig", format!("{{ {nquads} }}").as_bytes());
}

fn unusual_values_come_back_as_they_were_sent(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let long = iri(&"x".repeat(6000));
    let nquads = format!(
        r#"<{long}a> <{VOCAB}feeds> <{long}b> .
<{long}b> <{VOCAB}label> "\u0000 \U0001F642 \"\\\r\n" .
<{long}b> <{VOCAB}pressure> "007"^^<http://www.w3.org/2001/XMLSchema#integer> .
<{long}b> <{VOCAB}pressure> "8.610"^^<http://www.w3.org/2001/XMLSchema#double> .
<{long}b> <{VOCAB}data> "{{ \"@version\": \"1.1\" }}"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON> .
<urn:🙂> <{VOCAB}feeds> _:graph .
<urn:inside> <{VOCAB}label> "x"@en-gb _:graph .
"#
    );
    plant.upload_as("application/n-quads", "", &nquads).changed(3, 0, 0);
    assert_eq!(hash(&plant.nquads("export")), hash(&nquads));
    plant.upload_as(JSON_LD, "mode=complete&basedOn=head", plant.get("export").text).unchanged();

    let objects = column(&plant.list("objects?limit=1", "objects"), "object");
    assert_eq!(objects.len(), 3);
    assert!(objects.iter().all(|object| plant.history(object).len() == 1));
    assert_eq!(plant.list(&format!("objects?prefix={}b", encode(&long)), "objects").len(), 1);
    let edges = plant.list(&format!("edges?direction=in&iri={}b", encode(&long)), "edges");
    assert_eq!(column(&edges, "from"), [format!("{long}a")]);
}

fn what_is_dropped_is_reported_and_refused_when_strict(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    for (more, code, named) in [
        (r#""pressure": 1"#, "undefined_key", "pressure"),
        (r#""urn:link": {"@id": "urn:a b"}"#, "invalid_iri", "urn:a b"),
        (r#""@index": "first""#, "index_dropped", "@index"),
        (r#""urn:name": {"@value": "x", "@direction": "rtl"}"#, "direction_dropped", "@direction"),
        (r#""urn:size": 2"#, "duplicate_key", "urn:size"),
    ] {
        let document = format!(r#"{{"@id": "urn:{code}", "@type": "{VOCAB}Pump", "urn:size": 1, {more}}}"#);
        let problem =
            plant.upload_as(JSON_LD, "strict=true", &document).problem_naming(422, "dropped_data", named);
        let answer = plant.upload_as(JSON_LD, "", &document).changed(1, 0, 0);
        assert_eq!(answer.warnings(), [code]);
        assert_eq!(answer.json()["warnings"], problem["warnings"]);
    }
    // These warnings drop nothing.
    let unframed = plant.upload("strict=true", &document([nozzle("N", 1), json!({"note": "blank"})]));
    assert_eq!(unframed.changed(2, 0, 0).warnings(), ["unframed_node", "anonymous_object"]);
}

fn bad_input_is_named_and_writes_nothing(database: Database) {
    let plant = Gateway::start(database).plant();
    let before = plant.database().rows();
    for (media_type, body, status, code, named) in [
        (JSON_LD, "{\n  \"a\": nope}", 400, "invalid_json", "line 2"),
        (JSON_LD, "", 400, "invalid_json", "is empty"),
        (JSON_LD, r#"{"@id": 1}"#, 422, "invalid_jsonld", "invalid @id value"),
        (JSON_LD, "{}", 422, "no_statements", ""),
        (JSON_LD, r#"{"plain": "JSON"}"#, 422, "no_statements", "context=frame"),
        (JSON_LD, r#"{"@id": "P-1", "urn:p": 1}"#, 422, "relative_iri", "P-1"),
        (JSON_LD, r#"{"@id": "urn:a b", "urn:p": 1}"#, 422, "invalid_iri", "urn:a b"),
        ("text/turtle", "<urn:a> <urn:p> 1 .\n<urn:a> .", 400, "invalid_rdf", "line 2"),
        ("text/turtle", "<P-1> <urn:p> 1 .", 422, "relative_iri", "P-1"),
        ("text/turtle", "", 422, "no_statements", "is empty"),
        (JSON_LD, "@prefix : <urn:> .", 400, "invalid_json", "Content-Type: text/turtle"),
        ("application/rdf+xml", "<rdf:RDF/>", 400, "invalid_rdf", "xmlns:rdf"),
        ("application/pdf", "%PDF-1.7", 415, "unsupported_media_type", "application/rdf+xml"),
    ] {
        plant.upload_as(media_type, "mode=complete&basedOn=head", body).problem_naming(status, code, named);
    }
    plant.upload_as(JSON_LD, "", b"{\"urn:p\": \"Troms\xf8\"}").problem(400, "invalid_encoding");
    let compressed = gzip(document([pump("P-3", 30)]).to_string());
    let truncated = &compressed[..compressed.len() - 4];
    plant
        .with("Content-Encoding", "gzip")
        .upload_as(JSON_LD, "", truncated)
        .problem(400, "invalid_compression");
    for query in [
        "mode=whole",
        "dryRun=maybe",
        "speaker=bob",
        "time=noon",
        "message=%00",
        "mode=replace&mode=complete",
    ] {
        let name = query.split('=').next().unwrap();
        plant.upload(query, &document([pump("P-3", 30)])).problem_naming(400, "invalid_parameter", name);
    }
    plant.upload("branch=missing", &document([pump("P-3", 30)])).problem(404, "ref_not_found");
    assert!(plant.database().rows() == before);
}
