//! What stops a query, and the budget for copies.

use std::thread;

use super::PRESSURES;
use crate::harness::{plant::*, *};

on_both_databases!(
    the_least_recently_used_copy_makes_room,
    a_dataset_that_cannot_fit_is_refused_without_reading_it_again,
);

/// Binds `?s<times>` to 16 letters that are doubled so often.
fn doubled(times: usize) -> String {
    let double = |n| format!("BIND(CONCAT(?s{n}, ?s{n}) AS ?s{}) ", n + 1);
    format!("BIND('{}' AS ?s0) {}", "a".repeat(16), String::from_iter((0..times).map(double)))
}

fn endless_replace() -> String {
    format!("SELECT ?v {{ {} BIND(REPLACE(?s18, '.*c|a', '') AS ?v) }}", doubled(18))
}

impl Gateway {
    fn post_query(&self, query: &str) -> Answer {
        self.with("Content-Type", "application/sparql-query").send("POST", "sparql", query)
    }

    /// A dataset of pumps whose labels have about this many bytes.
    fn pumps(&self, name: &str, count: u32, label_bytes: usize) -> Self {
        let dataset = self.create(name, &json!({"frame": frame()}));
        let labelled =
            |n| with(pump(&format!("P-{n}"), n), "label", format!("{n}{}", "x".repeat(label_bytes)));
        dataset.write((0..count).map(labelled)).expect(201);
        dataset
    }

    /// How many versions a query makes the gateway read.
    fn cost_of(&self, parameters: &str, status: u16) -> usize {
        let before = self.versions_loaded();
        self.sparql(parameters, "ASK { ?s ?p ?o }").expect(status);
        self.versions_loaded() - before
    }
}

#[test]
fn work_inside_one_expression_stops_at_the_timeout() {
    let plant = Gateway::start_with(Database::sqlite(), &["--query-timeout", "300ms"]).plant();
    let one_search = format!("ASK {{ {} FILTER(REGEX(?s18, '(a|b){{3000}}\\\\bc')) }}", doubled(18));
    let constants = format!(
        "ASK {{ VALUES ?x {{ {} }} FILTER(1 IN ({}2)) }}",
        "UNDEF ".repeat(20_000),
        "2, ".repeat(30_000)
    );
    for query in [endless_replace(), one_search, constants] {
        plant.post_query(&query).problem_naming(422, "query_timeout", "--query-timeout");
    }
    assert_eq!(plant.select("", PRESSURES), ["10", "20"]);
}

#[test]
fn a_query_stops_when_its_client_leaves() {
    let plant = Gateway::start_with(Database::sqlite(), &["--query-timeout", "24h"]).plant();
    let form = plant.without("Authorization").with("Content-Type", "application/x-www-form-urlencoded");
    let signed_in = form.send("POST", "/ui/sign-in", format!("token={}", plant.token())).expect(303);
    let cookie = signed_in.header("Set-Cookie").split(';').next().unwrap();
    let page = form.with("Cookie", cookie).get("/").text;
    let csrf = page.split(r#"name="csrf" value=""#).nth(1).unwrap().split('"').next().unwrap();
    let (query, host) = (encode(&endless_replace()), plant.url().replace("http://", ""));
    let body = format!("csrf={csrf}&query={query}");
    let from_page = format!(
        "POST /ui/datasets/plant/sparql HTTP/1.1\r\nHost: {host}\r\nCookie: {cookie}\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
    let from_api = plant.wire().head(&format!("GET /v1/datasets/plant/sparql?query={query}"), 0);
    let clients = [&from_page, &from_page, &from_api, &from_api].map(|request| {
        let mut client = plant.wire();
        client.write(request).unwrap();
        client
    });
    wait_until("all four run", || plant.gauge("queries_running") == 4);
    drop(clients);
    wait_until("all four have stopped", || plant.gauge("queries_running") == 0);
    assert_eq!(plant.select("", PRESSURES), ["10", "20"]);
}

#[test]
fn what_a_query_holds_is_bounded_wherever_the_engine_keeps_it() {
    let flags = ["--query-work-bytes", "4000000", "--query-timeout", "24h"];
    let plant = Gateway::start_with(Database::sqlite(), &flags).plant();
    let product = |count| String::from_iter((0..count).map(|n| format!("?a{n} ?b{n} ?c{n} . ")));
    let (many, endless, long) = (product(2), product(12), doubled(11));
    let fresh = "CONCAT(?s11, STRUUID())";
    let copies = String::from_iter((0..200).map(|n| format!("(?s11 AS ?copy{n}) ")));
    for query in [
        format!("ASK {{ {} }}", doubled(30)),
        format!("SELECT * {{ {endless} }} ORDER BY ?a0"),
        format!("ASK {{ {{ SELECT ?unbound {{ {endless} }} }} FILTER(true) }} ORDER BY ?other"),
        format!("SELECT (COUNT(DISTINCT *) AS ?v) {{ {endless} }}"),
        format!("SELECT (COUNT(DISTINCT {fresh}) AS ?v) {{ {long} {many} }}"),
        format!("SELECT (GROUP_CONCAT(?s11) AS ?v) {{ {long} {many} }}"),
        format!("ASK {{ SELECT (MAX(?s11) AS ?v) {{ {long} {many} }} GROUP BY (STRUUID() AS ?key) }}"),
        format!("ASK {{ {long} {many} BIND(STRDT('', IRI(CONCAT('urn:', {fresh}))) AS ?v) }} ORDER BY ?v"),
        format!("ASK {{ {long} FILTER(REPLACE(?s11, '.+', '{}') != '') }}", "$0".repeat(200)),
        format!("SELECT {copies} {{ {long} }}"),
    ] {
        let answer = plant.post_query(&query);
        assert_eq!(answer.status, 422, "{query}");
        answer.problem_naming(422, "query_too_complex", "--query-work-bytes");
    }
    // What a group held is free again once the group is put out.
    let group = format!("SELECT (GROUP_CONCAT(?s11) AS ?all) {{ {long} }}");
    let again = format!("SELECT (COUNT(*) AS ?v) {{ {many} LATERAL {{ {group} }} }}");
    assert_eq!(plant.select("", &again), ["289"]);
}

#[test]
fn a_query_too_large_for_the_optimizer_is_answered() {
    let plant = Gateway::start(Database::sqlite()).plant();
    let star = String::from_iter((0..300).map(|n| format!("?pump :pressure ?v{n} . ")));
    let nested =
        |open: &str, close: &str| format!("{} ?pump :pressure ?v {}", open.repeat(40), close.repeat(40));
    for pattern in [
        format!("{star} ?pump :pressure ?v"),
        nested("?pump a :Pump OPTIONAL { BIND(1 AS ?one) MINUS { ?pump a :Tank } ", "}"),
        nested("{ SELECT ?v {", "} GROUP BY ?v }"),
    ] {
        let answer = plant.post_query(&format!("SELECT DISTINCT ?v {{ {pattern} }}")).expect(200).json();
        assert_eq!(answer["results"]["bindings"].as_array().unwrap().len(), 2, "{pattern}");
    }
}

fn the_least_recently_used_copy_makes_room(database: Database) {
    let gateway = Gateway::start_with(database, &["--query-memory-bytes", "1300000"]);
    let [one, two, three] = ["one", "two", "three"].map(|name| gateway.pumps(name, 100, 3000));
    let mut costs = Vec::new();
    for (dataset, view) in
        [(&one, ""), (&two, ""), (&one, ""), (&three, "view=history"), (&one, ""), (&two, "")]
    {
        costs.push(dataset.cost_of(view, 200));
        assert!((300_000..=1_300_000).contains(&gateway.gauge("query_memory_bytes")));
    }
    assert_eq!(costs, [100, 100, 0, 100, 0, 100]);

    thread::scope(|scope| {
        for dataset in [&one, &two, &three].repeat(2) {
            scope.spawn(move || {
                wait_until("the query finds room", || {
                    let answer = dataset.sparql("", "SELECT (COUNT(*) AS ?v) { ?pump a :Pump }");
                    assert!(answer.status == 429 || answer.text.contains(r#""100""#), "{answer}");
                    answer.status == 200
                });
            });
        }
    });
    for dataset in [one, two, three] {
        dataset.delete("").expect(204);
    }
    assert_eq!(gateway.gauge("query_memory_bytes"), 0);
}

fn a_dataset_that_cannot_fit_is_refused_without_reading_it_again(database: Database) {
    let gateway = Gateway::start_with(database, &["--query-memory-bytes", "250000"]);
    let large = gateway.pumps("large", 100, 5000);
    for view in ["", "view=history"] {
        assert!((1..100).contains(&large.cost_of(view, 422)));
        assert_eq!(large.cost_of(view, 422), 0);
    }
    for cause in ["--query-memory-bytes", "framegate mirror"] {
        large.sparql("", PRESSURES).problem_naming(422, "dataset_too_large", cause);
    }
    assert_eq!(gateway.gauge("query_memory_bytes"), 0);
    let too_large = large.head();
    large.upload("mode=complete&basedOn=head", &first_revision()).expect(201);
    assert_eq!(large.select("", PRESSURES), ["10", "20"]);
    large.sparql(&format!("at={too_large}"), PRESSURES).problem(422, "dataset_too_large");
    assert_eq!(large.select("", PRESSURES), ["10", "20"]);

    // A sample shows that this one is far too large, so no other copy has to go for it.
    assert_eq!(gateway.pumps("many", 2500, 0).cost_of("", 422), 0);
    assert_eq!(large.cost_of("", 200), 0);
}

#[test]
fn a_copy_moves_between_distant_points() {
    let plant = Gateway::start(Database::sqlite()).plant();
    let first = plant.head();
    let lines: String = (0..20_100).map(|n| format!("<urn:n:{n}> <{VOCAB}size> \"{n}\" .\n")).collect();
    plant.upload_as("application/n-triples", "basedOn=head", lines).expect(201);
    let count = "SELECT (COUNT(*) AS ?v) { { ?s :size ?size } UNION { GRAPH ?g { ?s :size ?size } } }";
    for view in ["plain", "history"] {
        for (at, expected) in [(&*first, "0"), ("main", "20100"), (&first, "0")] {
            assert_eq!(plant.select(&format!("view={view}&at={at}"), count), [expected]);
        }
    }
    assert_eq!(plant.versions_loaded(), 2 * 20_103);
    let changed = plant.list(&format!("statements?since={first}&limit=7000"), "objects");
    assert_eq!(changed.len(), 20_100);
}
