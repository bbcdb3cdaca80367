use std::{
    hint::black_box,
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use super::*;
use crate::{
    object::{Timestamp, VersionId},
    rdf::{Iri, Quad},
};

fn version(object: &str, content: &Canonical) -> VersionIri {
    VersionId { time: Timestamp::from_micros(0), hash: content.hash() }.of(&Iri::checked(object))
}

fn index_of(nquads: &str) -> Index {
    let (mut index, content) = (Index::default(), Canonical::from_text(nquads));
    index.add(&version("urn:o", &content), &content);
    index.settle();
    index
}

/// The clock moves a millisecond with each look, so no test depends on the machine's speed.
fn run_as(format: ResultFormat, index: &Index, text: &str, milliseconds: u64) -> Result<String, Error> {
    let (looks, graphs) = (AtomicU64::new(0), Graphs::default());
    let elapsed = move || Duration::from_millis(looks.fetch_add(1, Ordering::Relaxed));
    let bounds = Bounds { time: Duration::from_millis(milliseconds), result_bytes: 100_000 };
    let query = Query { text, base: None, prefixes: &[], graphs: &graphs };
    Ok(match query.evaluate(index, format, bounds, elapsed)? {
        Outcome::Solutions(table) => String::from_utf8(table).unwrap(),
        Outcome::Graph(dataset) => dataset.to_nquads(),
    })
}

fn run_for(index: &Index, text: &str, milliseconds: u64) -> Result<String, Error> {
    run_as(ResultFormat::Tsv, index, text, milliseconds)
}

fn run(text: &str) -> Result<String, Error> {
    run_for(
        &index_of(&(0..100).map(|n| format!("<urn:s> <urn:p> \"{n}\" .\n")).collect::<String>()),
        text,
        200,
    )
}

#[test]
fn every_pattern_finds_what_a_scan_finds() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut lines: Vec<_> = (0..150)
        .map(|_| {
            let terms = (0..random.usize(3..5)).map(|_| format!("<urn:{}> ", random.u8(..4)));
            terms.collect::<String>() + ".\n"
        })
        .collect();
    lines.sort();
    lines.dedup();
    let content = Canonical::from_text(&lines.concat());
    let mut index = index_of(content.as_str());
    let all = content.quads(&mut index.terms().clone());
    let choices: Vec<_> = (0..5).map(|n| index.terms().find_iri(&format!("urn:{n}"))).collect();
    for n in 0..125 {
        let triple = [n % 5, n / 5 % 5, n / 25].map(|choice| choices[choice]);
        for graph in choices.iter().copied().map(Some).chain([None]) {
            let fits = |quad: &Quad| {
                let mut terms = triple.iter().zip([quad.subject, quad.predicate, quad.object]);
                terms.all(|(wanted, term)| wanted.is_none_or(|wanted| wanted == term))
                    && graph.map_or(quad.graph.is_some(), |graph| graph == quad.graph)
            };
            let mut expected: Vec<_> = all.iter().copied().filter(fits).collect();
            let mut found: Vec<_> = index.matching(triple, graph).collect();
            expected.sort();
            found.sort();
            assert_eq!(found, expected);
        }
    }
    index.remove(&version("urn:o", &content));
    assert_eq!(index.matching([None; 3], None).chain(index.matching([None; 3], Some(None))).count(), 0);
}

#[test]
fn stored_and_computed_terms_are_the_same_terms() {
    let index =
        index_of("<urn:s> <urn:p> \"a\\nb\"@en-gb .\n<urn:s> <urn:q> _:c14n0 .\n_:c14n0 <urn:p> \"xy\" .\n");
    for pattern in [
        r#"?s ?p "a\nb"@en-GB"#,
        r#"BIND(CONCAT("x", REPLACE("z", "z", "y")) AS ?text) ?s ?p ?text"#,
        r#"?s <urn:q> ?node BIND(COALESCE(?node) AS ?same) ?same <urn:p> "xy""#,
        r#"{ SELECT (GROUP_CONCAT(?x; SEPARATOR="") AS ?text) { VALUES ?x { "x" "y" } } } ?s ?p ?text"#,
    ] {
        assert_eq!(run_for(&index, &format!("ASK {{ {pattern} }}"), 200).unwrap(), "true", "{pattern}");
    }
    assert_eq!(run_for(&index, r#"ASK { ?s ?p "absent" }"#, 200).unwrap(), "false");
    assert_eq!(run("SELECT * { {SELECT ?a { BIND(1 AS ?a) }} {SELECT ?b {}} }").unwrap(), "?a\t?b\n1\t\n");
}

#[test]
fn work_that_reads_no_statements_is_stopped_too() {
    let count = |pattern: String| run(&format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}"));
    assert_eq!(
        count("?a ?b ?c . ?d ?e ?f".to_owned()).map(|_| ()),
        Err(Error::TooSlow(Duration::from_millis(200)))
    );
    assert_eq!(count("?a ?b ?c".to_owned()).unwrap(), "?n\n100\n");
    for endless in [
        (0..9).map(|n| format!("VALUES ?v{n} {{ {} }}", "1 ".repeat(100))).collect(),
        format!("VALUES ?v {{ {} }}", "UNDEF ".repeat(100)).repeat(9),
        "{ {} UNION {} }".repeat(50),
    ] {
        assert!(matches!(count(endless), Err(Error::TooSlow(_))));
    }
}

#[test]
fn strings_cannot_grow_without_bound() {
    let text = "x".repeat(40_000);
    let squared = format!(r#"ASK {{ BIND("{text}" AS ?a) FILTER(STRLEN(REPLACE(?a, "x", ?a)) > 0) }}"#);
    assert_eq!(run(&squared), Err(Error::TooMuchMemory));
    assert_eq!(run(&squared.replace(&text, "xxx")).unwrap(), "true");
    let joined =
        format!(r#"SELECT (GROUP_CONCAT(?c; SEPARATOR="{text}") AS ?all) {{ ?a ?b ?c . ?d ?e ?f }}"#);
    assert!(matches!(run(&joined), Err(Error::TooSlow(_))));
    for form in ["SELECT ?c ?text", "CONSTRUCT { [] <urn:p> ?text }"] {
        let large = format!(r#"{form} {{ ?a ?b ?c BIND("{text}" AS ?text) }}"#);
        assert_eq!(run(&large), Err(Error::ResultTooLarge(100_000)));
        assert!(run(&format!("{large} LIMIT 2")).is_ok());
    }
}

#[test]
fn long_and_deep_queries_are_refused_before_they_cost() {
    let nested = |open: &str, close: &str, depth| {
        format!("ASK {{ FILTER({}1{}) }}", open.repeat(depth), close.repeat(depth))
    };
    assert_eq!(run(&nested("(", ")", 90)).unwrap(), "true");
    assert_eq!(run(&nested("IF(false, 0, ", ")", 90)).unwrap(), "true");
    assert_eq!(run(&nested("!(", ")", 8)).unwrap(), "true");
    for deep in [
        nested("(", ")", 100_000),
        nested("!(", ")", 40),
        nested("!", "", 100_000),
        nested("regex(", ", ')')", 40),
        nested("1<(!(", "))&&2>1", 40),
    ] {
        assert_eq!(run(&deep), Err(Error::TooDeep));
    }
    assert_eq!(run(&nested("1+", "", 100_000)), Err(Error::TooManyParts));
    assert_eq!(run(&format!("ASK {{ {} }}", "?s ?p ?o . ".repeat(400))), Err(Error::TooManyParts));
    assert_eq!(
        run(&format!("ASK {{ ?s ?p ?o FILTER(?o IN ({}'7')) }}", "'x', ".repeat(2000))).unwrap(),
        "true"
    );
    assert_eq!(run(&format!("ASK {{}}{}", " ".repeat(MAX_BYTES))), Err(Error::TooLong));
    assert_eq!(
        run(&format!("ASK {{ FILTER('{0}' != <https://a.example/{0}>) }} # {0}", "(".repeat(200))).unwrap(),
        "true"
    );
}

#[test]
fn only_reading_this_dataset_is_offered() {
    for pattern in ["SERVICE SILENT <urn:x> { ?s ?p ?o }", "FILTER(true || NOT EXISTS { SERVICE ?x {} })"] {
        assert_eq!(run(&format!("ASK {{ {pattern} }}")), Err(Error::Service));
    }
    assert_eq!(run("INSERT DATA { <urn:a> <urn:b> <urn:c> }"), Err(Error::Update));
    assert!(run("SELECT * {\n ?s ex:p ?o }").unwrap_err().to_string().contains("line 2"));
    assert!(matches!(run("ASK { FILTER(<urn:unknown>(1)) }"), Err(Error::Unsupported(_))));
}

#[test]
fn a_panic_is_our_fault_and_its_cause_is_kept_from_the_client() {
    // A value this long makes the meter look at the clock.
    let (text, graphs) = (format!("SELECT * {{ BIND('{}' AS ?x) }}", "x".repeat(20_000)), Graphs::default());
    let query = Query { text: &text, base: None, prefixes: &[], graphs: &graphs };
    let clocks: [fn() -> Duration; 2] = [|| panic!("no clock 7"), || panic!("no clock {}", black_box(7))];
    for clock in clocks {
        let error =
            query.evaluate(&Index::default(), ResultFormat::Json, Bounds::default(), clock).err().unwrap();
        assert_eq!(error.to_string(), "the query engine panicked: no clock 7");
        let problem = crate::http::Failure::from(crate::gateway::Error::from(error)).0;
        assert_eq!((problem.status, problem.code.as_str()), (500, "internal"));
        assert!(!problem.detail.contains("clock"), "{}", problem.detail);
    }
}

#[test]
fn terms_of_sparql_1_2_are_computed_and_match_nothing_stored() {
    let index = index_of("<urn:s> <urn:p> \"a\"@en .\n");
    for (pattern, expected) in [
        ("?s ?p 'a'@en", "true"),
        ("?s ?p 'a'@en--ltr", "false"),
        ("?s ?p ?o FILTER(sameTerm(?o, STRLANGDIR('a', 'en', 'ltr')))", "false"),
        ("?s ?p ?o FILTER(hasLANG(?o) && !hasLANGDIR(?o) && LANGDIR('a'@en--rtl) = 'rtl' && !!true)", "true"),
        ("?s ?p <<( ?a ?b ?c )>>", "false"),
        ("<< ?a ?b ?c >> ?p ?o", "false"),
        ("?s ?p ?o {| ?q ?r |}", "false"),
        ("?s <urn:p>* <<( ?a ?b ?c )>>", "false"),
        (
            "?s ?p ?o BIND(TRIPLE(?s, ?p, ?o) AS ?t) BIND(OBJECT(?t) AS ?same) ?s ?p ?same FILTER(isTRIPLE(?t))",
            "true",
        ),
        (
            "VALUES ?t { <<( <urn:s> <urn:p> 1 )>> } BIND(SUBJECT(?t) AS ?s) BIND(PREDICATE(?t) AS ?p) ?s ?p ?o",
            "true",
        ),
        ("?s ?p ?o FILTER(!BOUND(?x) || ?s<<urn:x>)", "true"),
    ] {
        assert_eq!(
            run_for(&index, &format!("VERSION '1.2' ASK {{ {pattern} }}"), 200).unwrap(),
            expected,
            "{pattern}"
        );
    }
}

#[test]
fn terms_of_sparql_1_2_are_in_every_table_and_refused_in_a_graph() {
    let select = "SELECT * { BIND(<<( <urn:s> <urn:p> 1 )>> AS ?a) BIND('x'@ar--rtl AS ?b) }";
    for (format, parts) in [
        (ResultFormat::Json, [r#""type":"triple""#, r#""its:dir":"rtl""#]),
        (ResultFormat::Xml, ["<triple>", r#"its:dir="rtl""#]),
        (ResultFormat::Tsv, ["<<( <urn:s> <urn:p> 1 )>>", r#""x"@ar--rtl"#]),
        (ResultFormat::Csv, ["urn:s urn:p 1", ",x"]),
    ] {
        let table = run_as(format, &Index::default(), select, 200).unwrap();
        assert!(parts.iter().all(|part| table.contains(part)), "{table}");
    }
    for (template, cause) in [
        ("?s ?p <<( ?s ?p ?o )>>", "a triple term"),
        ("?s ?p ?o {| ?p 1 |}", "a triple term"),
        ("?s ?p 'x'@ar--rtl", "a base direction"),
    ] {
        let error = run(&format!("CONSTRUCT {{ {template} }} {{ ?s ?p ?o }}")).unwrap_err();
        assert!(error.code() == "unsupported_query" && error.to_string().contains(cause), "{error}");
    }
    assert_eq!(run("DESCRIBE ?t { BIND(<<( <urn:s> <urn:p> 1 )>> AS ?t) }").unwrap(), "");
}

#[test]
fn triple_terms_are_within_the_bounds() {
    for (open, close) in [("<<( ?s ?p ", " )>>"), ("<< ?s ?p ", " >>"), ("<<<urn:s><urn:p>", ">>")] {
        let nested = |depth| format!("?s ?p {}1{} . ", open.repeat(depth), close.repeat(depth));
        assert_eq!(run(&format!("ASK {{ {} }}", nested(10))).unwrap(), "false");
        assert_eq!(run(&format!("ASK {{ {} }}", nested(10_000))), Err(Error::TooDeep));
        assert_eq!(run(&format!("ASK {{ {} }}", nested(90).repeat(4))), Err(Error::TooManyParts));
    }
    // Each step copies the long IRI twice more.
    let steps = |count| {
        let step = |n| format!("BIND(TRIPLE(?iri, ?iri, ?t{n}) AS ?t{})", n + 1);
        let (long, steps) = ("x".repeat(200_000), String::from_iter((0..count).map(step)));
        let text = format!("SELECT ?t{count} {{ BIND(<urn:{long}> AS ?iri) BIND(1 AS ?t0) {steps} }}");
        run_for(&Index::default(), &text, u64::MAX)
    };
    assert_eq!(steps(1), Err(Error::ResultTooLarge(100_000)));
    assert_eq!(steps(150), Err(Error::TooMuchMemory));
}

#[test]
fn a_catalog_finds_objects_by_any_label_and_forgets_them() {
    let content = Canonical::from_text(
        "<urn:P-1> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:Pump> .\n\
         <urn:P-1> <urn:v#label> \"Kühlwasser\"@de .\n<urn:P-1> <urn:v#label> \"Water pump\"@en .\n",
    );
    let (mut catalog, version) = (Catalog::default(), version("urn:P-1", &content));
    catalog.add(&version, &content);
    assert_eq!(catalog.get("urn:P-1").unwrap().label.as_deref(), Some("Water pump"));
    let counts = ["KÜHL p-1", "", "pump oil"].map(|words| catalog.search(None, words).count());
    assert_eq!(counts, [1, 1, 0]);
    assert_eq!(catalog.search(Some(&Iri::checked("urn:Tank")), "").count(), 0);
    catalog.remove(&version);
    assert_eq!((catalog.len(), catalog.types().len()), (0, 0));
}
