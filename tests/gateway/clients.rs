//! What browsers, caches and other people's tools expect of a server.

use std::{collections::BTreeSet, io::Read, process::Command};

use crate::{
    cli::user::User,
    harness::{plant::*, *},
};

on_both_databases!(
    each_format_has_its_own_tag_and_any_guards_a_write,
    every_form_of_json_ld_has_the_same_statements,
    head_answers_like_get_even_for_a_stream_without_end,
    a_client_that_asks_gets_large_answers_compressed,
    only_the_listed_sites_may_call_from_a_browser,
    a_deleted_object_leads_to_its_time_map,
    a_long_iri_keeps_what_memento_needs,
    the_endpoint_describes_itself_and_the_command_lines_csv_runs_no_formula,
    #[cfg_attr(lacks = "python", ignore = "needs Python's packages; run .ci/install")]
    a_generated_client_uploads_reads_and_queries,
    #[cfg_attr(lacks = "python", ignore = "needs Python's packages; run .ci/install")]
    rdflib_and_a_memento_client_read_the_history,
    #[cfg_attr(lacks = "node", ignore = "needs Node's packages; run .ci/install")]
    digital_bazaars_verifier_accepts_a_bundle_and_no_altered_one,
);

fn plant(database: Database) -> Gateway {
    Gateway::start(database).plant()
}

fn each_format_has_its_own_tag_and_any_guards_a_write(database: Database) {
    let (plant, path) = (plant(database), format!("object?iri={}", query_iri("P-1")));
    let turtle = plant.accept("application/problem+json, text/turtle;q=0.5");
    let [own, other] = [&plant, &turtle].map(|client| client.get(&path).header("ETag").to_owned());
    assert!(
        turtle
            .with("If-None-Match", &own)
            .get(&path)
            .expect(200)
            .header("Content-Type")
            .starts_with("text/turtle")
    );
    turtle.with("If-None-Match", &other).get(&path).expect(304);
    plant.with("If-Match", &other).put(&path, &document([pump("P-1", 11)])).expect(201);
    plant.with("If-Match", &other).put(&path, &document([pump("P-1", 12)])).expect(412);
}

fn profile(names: &[&str]) -> String {
    let iris = Vec::from_iter(names.iter().map(|name| format!("http://www.w3.org/ns/json-ld#{name}")));
    format!("application/ld+json; profile=\"{}\"", iris.join(" "))
}

fn every_form_of_json_ld_has_the_same_statements(database: Database) {
    let plant = plant(database);
    let commit = plant.write([with(pump("P-9", 1), "site", json!({"city": "Oslo"}))]).commit();
    let object = format!("object?iri={}", query_iri("P-9"));
    let paths = [
        "export".to_owned(),
        "export?view=versioned".to_owned(),
        format!("{object}&view=versioned"),
        format!("history?iri={}", query_iri("P-9")),
        format!("commits/{}", commit.rsplit(':').next().unwrap()),
        format!("sparql?query={}", encode("CONSTRUCT WHERE { ?s ?p ?o }")),
        object.clone(),
    ];
    let mut tags = BTreeSet::from([plant.get(&object).header("ETag").to_owned()]);
    for names in [&["expanded"][..], &["flattened"], &["expanded", "flattened"]] {
        let client = plant.accept(&profile(names));
        for path in &paths {
            let answer = client.get(path).expect(200);
            assert_eq!(answer.header("Content-Type"), profile(names));
            assert_eq!(
                rdf::canonical(&rdf::from_json_ld(&answer.text)),
                rdf::canonical(&rdf::from_nquads(&plant.nquads(path))),
                "{path}"
            );
            assert!(
                names[0] != "expanded" || answer.json().is_array() && !answer.text.contains("@context"),
                "{path}"
            );
        }
        assert!(tags.insert(client.get(&object).header("ETag").to_owned()));
    }
    let expanded = plant.accept(&profile(&["expanded"]));
    let site = &expanded.read(&object)[0][format!("{VOCAB}site")];
    assert_eq!(*site, json!([{format!("{VOCAB}city"): [{"@value": "Oslo"}]}]));
    let flat = plant.accept(&profile(&["flattened"])).read(&object);
    let site = json!({"@id": flat["@graph"][0]["site"]["@id"], "city": "Oslo"});
    assert!(flat["@graph"].as_array().unwrap().contains(&site), "{flat}");

    // These answers need a context, and their media type says that they have one.
    for path in ["export?withBase=true", "export?since=root", &format!("{object}&withBase=true")] {
        let answer = expanded.get(path).expect(200);
        assert!(
            answer.header("Content-Type") == "application/ld+json" && answer.json().get("@context").is_some(),
            "{path}"
        );
    }
    let user = User::of(&plant);
    user.run("export plant --expanded --flattened -o flat.jsonld").ok();
    assert!(std::fs::read_to_string(user.path("flat.jsonld")).unwrap().starts_with('['));
    assert_eq!(user.json("upload plant flat.jsonld")["commit"], Value::Null);
    user.run("export plant --expanded -o flat.ttl").fails(2, "forms of JSON-LD");
}

fn head_answers_like_get_even_for_a_stream_without_end(database: Database) {
    let plant = plant(database);
    for path in ["/healthz", "/", "objects", "export", "commits", "events?follow=true"] {
        let answer = plant.send("HEAD", path, "").expect(200);
        assert!(answer.text.is_empty() && !answer.header("Content-Type").is_empty(), "{path}");
    }
    plant.send("HEAD", "reviews/1", "").expect(404);
    plant.without("Authorization").send("HEAD", "objects", "").expect(401);
}

fn a_client_that_asks_gets_large_answers_compressed(database: Database) {
    let plant = plant(database);
    plant.write((0..50).map(|number| pump(&format!("N-{number}"), 1))).expect(201);
    for path in ["export", "objects"] {
        let (packed, mut text) = (plant.with("Accept-Encoding", "gzip, br").bytes(path), String::new());
        flate2::read::GzDecoder::new(&packed[..]).read_to_string(&mut text).unwrap();
        assert_eq!(text, plant.get(path).text);
    }
    assert!(
        plant.with("Accept-Encoding", "gzip").get("events?after=root&follow=false").text.contains("data: ")
    );
}

fn only_the_listed_sites_may_call_from_a_browser(database: Database) {
    let plant = Gateway::start_with(database, &["--cors-origin", "https://App.example:443/"]).plant();
    let [listed, other] =
        ["https://app.example", "https://other.example"].map(|origin| plant.with("Origin", origin));
    let ask = |client: &Gateway| {
        let client = client.without("Authorization").with("Access-Control-Request-Method", "PUT");
        client.with("Access-Control-Request-Headers", "authorization").send("OPTIONS", "object", "")
    };
    assert_eq!(ask(&listed).expect(200).header("Access-Control-Allow-Headers"), "authorization");
    let answer = listed.get("objects").expect(200);
    assert_eq!(answer.header("Access-Control-Allow-Origin"), "https://app.example");
    assert!(answer.header("Access-Control-Expose-Headers").contains("framegate-commit"));
    assert!(!answer.headers.contains_key("Access-Control-Allow-Credentials"));
    for client in [&listed, &listed.with("Accept-Encoding", "gzip")] {
        let varies = client.send("HEAD", "export", "").header("Vary").to_lowercase();
        assert!(
            ["accept,", "accept-encoding", "origin"].iter().all(|name| varies.contains(name)),
            "{varies}"
        );
    }
    for answer in [ask(&other), other.get("objects").expect(200)] {
        assert!(!answer.headers.contains_key("Access-Control-Allow-Origin"));
    }
}

fn a_deleted_object_leads_to_its_time_map(database: Database) {
    let plant = plant(database);
    plant.delete_from("", "P-1").expect(201);
    let link = format!("<{}/v1/datasets/plant/timemap?iri=", plant.url());
    assert!(plant.object(&iri("P-1")).expect(404).header("Link").contains(&link));
}

fn a_long_iri_keeps_what_memento_needs(database: Database) {
    let (plant, name) = (plant(database), "x".repeat(2000));
    plant.write([pump(&name, 1)]).expect(201);
    let answer = plant.with("Accept-Datetime", "Sat, 01 May 2100 00:00:00 GMT").object(&iri(&name));
    assert!(
        answer.header("Link").contains("rel=\"timemap\"")
            && answer.header("Content-Location").starts_with(&plant.url())
    );
}

fn the_endpoint_describes_itself_and_the_command_lines_csv_runs_no_formula(database: Database) {
    let plant = plant(database);
    let endpoint = format!("service-description#endpoint> <{}/v1/datasets/plant/sparql>", plant.url());
    assert!(plant.nquads("sparql").contains(&endpoint));
    let user = User::of(&plant);
    let query = "SELECT ?a { VALUES ?a { 'x' UNDEF '=1+1' -2 '@a,b' } }";
    let table = crate::cli::user::Outcome::of(user.program(crate::cli::user::PROGRAM).args([
        "query",
        "plant",
        "--results",
        "csv",
        query,
    ]))
    .ok();
    assert_eq!(table, "a\r\nx\r\n\r\n'=1+1\r\n-2\r\n\"'@a,b\"\r\n");
}

fn a_generated_client_uploads_reads_and_queries(database: Database) {
    let plant = plant(database);
    let printed = process::succeed(process::python("python").args([
        "generated_client.py",
        &plant.url(),
        plant.token(),
    ]));
    assert_eq!(printed.trim(), r#"{"created": 1, "read": "Generated", "queried": "Generated"}"#);
}

fn rdflib_and_a_memento_client_read_the_history(database: Database) {
    let plant = Gateway::start(database).empty_plant();
    let at = |name, city| with(pump(name, 1), "site", json!({"city": city}));
    for (name, city) in [("P-1", "Oslo"), ("P-2", "Bergen"), ("P-1", "Tromsø"), ("P-2", "Oslo")] {
        plant.write([at(name, city)]).expect(201);
    }
    let dataset = format!("{}/v1/datasets/plant", plant.url());
    let arguments = ["history_readers.py", &dataset, plant.token(), &iri("P-1")];
    let read: Value =
        serde_json::from_str(&process::succeed(process::python("python").args(arguments))).unwrap();
    assert_eq!(
        (&read["inStep"], &read["memento"]),
        (&json!([true, true, true, true]), &json!([true, true, true]))
    );
    for city in ["Bergen", "Oslo"] {
        assert!(read["lastValues"].as_array().unwrap().contains(&json!(city)), "{read}");
    }
}

fn digital_bazaars_verifier_accepts_a_bundle_and_no_altered_one(database: Database) {
    let bundle = crate::exchange::pair(database).0.bundle("0").text;
    let verdict = |text: &str| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        process::succeed(
            Command::new("node")
                .arg(inputs::in_checkout("tests/node/verify-bundle.js"))
                .stdin(file.reopen().unwrap()),
        )
    };
    assert_eq!(verdict(&bundle), "verified");
    assert!(verdict(&bundle.replace("Oslo", "Bergen")).contains("Invalid signature"));
}

#[test]
fn the_local_health_check_takes_the_gateways_own_certificate_and_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    for name in ["own", "other"] {
        let line = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=gateway.example -keyout {name}.key -out {name}.pem"
        );
        process::succeed(Command::new("openssl").args(line.split(' ')).current_dir(&folder));
    }
    let gateway = Gateway::start_with(
        Database::sqlite(),
        &["--tls-cert", &path("own.pem"), "--tls-key", &path("own.key")],
    );
    let user = User::alone().with("FRAMEGATE_LISTEN", &gateway.url().replace("https://127.0.0.1", "0.0.0.0"));
    let is_healthy = |name| {
        user.program(crate::cli::user::PROGRAM)
            .args(["health", "--local", "--tls-cert", &path(name)])
            .output()
            .unwrap()
            .status
            .success()
    };
    assert_eq!(["own.pem", "other.pem"].map(is_healthy), [true, false]);
}
