mod w3c;

use std::{
    hint::black_box,
    sync::{
        Arc,
        atomic::{AtomicU64, AtomicUsize, Ordering},
    },
    time::Duration,
};

use super::{index::Quad, *};
use crate::{
    object::{Timestamp, VersionId, VersionIri},
    rdf::{Canonical, Iri},
};

const WORK_BYTES: usize = 32 << 20;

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
    let elapsed = Box::new(move || Duration::from_millis(looks.fetch_add(1, Ordering::Relaxed)));
    let surroundings = Surroundings { elapsed, work_bytes: WORK_BYTES, ..Surroundings::default() };
    let bounds = Bounds { time: Duration::from_millis(milliseconds), result_bytes: 100_000 };
    let query = Query { text, base: None, prefixes: &[], graphs: &graphs };
    Ok(match query.evaluate(index, format, bounds, surroundings)? {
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
    let id = |spelling: &str| index.terms().find(spelling).unwrap();
    let quad = |(subject, predicate, object, graph): (&str, &str, &str, Option<&str>)| Quad {
        subject: id(subject),
        predicate: id(predicate),
        object: id(object),
        graph: graph.map(id),
    };
    let all: Vec<_> = content.spellings().map(quad).collect();
    let choices: Vec<_> = (0..5).map(|n| index.terms().find(&format!("<urn:{n}>"))).collect();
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
    index.settle();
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
    assert_eq!(run_for(&Index::default(), &squared, u64::MAX), Err(Error::TooMuchMemory(WORK_BYTES)));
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
        let surroundings = Surroundings { elapsed: Box::new(clock), ..Surroundings::default() };
        let error = query
            .evaluate(&Index::default(), ResultFormat::Json, Bounds::default(), surroundings)
            .err()
            .unwrap();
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
    assert_eq!(steps(150), Err(Error::TooMuchMemory(WORK_BYTES)));
}

#[test]
fn what_the_parser_and_the_engine_would_write_out_is_bounded() {
    let (long, items) = ("x".repeat(100_000), "1, ".repeat(20_000));
    for large in [
        format!("PREFIX a: <urn:{long}> ASK {{ VALUES ?v {{ {} }} }}", "a: ".repeat(20_000)),
        format!("BASE <urn:/{long}/> ASK {{ VALUES ?v {{ {} }} }}", "<a> ".repeat(20_000)),
        format!("CONSTRUCT {{ <urn:{long}> <urn:p> {items} 1 }} {{}}"),
        format!("CONSTRUCT {{ <urn:{long}> <urn:p> <urn:[>, {items} 1 }} {{}}"),
        format!("ASK {{ FILTER('{long}' IN ({items} 1)) }}"),
        format!("ASK {{ FILTER({} ?x {}) }}", "sameTerm(IF(".repeat(40), ", STR(?x), ?x), ?x)".repeat(40)),
    ] {
        assert_eq!(run(&large), Err(Error::TooLargeWrittenOut), "{large:.80}");
    }
    let variables = String::from_iter((0..30_000).map(|n| format!("?v{n} ")));
    assert_eq!(run(&format!("SELECT {variables} {{}}")), Err(Error::TooManyParts));
    assert_eq!(run(&format!("SELECT * {{}} ORDER BY {}", "(1)".repeat(2000))), Err(Error::TooManyParts));
    assert_eq!(run(&format!("DESCRIBE {} {{ unparsable }}", "<a:a>".repeat(3000))), Err(Error::TooManyParts));
    assert_eq!(run(&format!("CONSTRUCT {{ ({}) }} {{}}", "1 ".repeat(20_000))), Err(Error::TooManyParts));
    let sums = String::from_iter((0..20_000).map(|n| format!("SUM({n})+")));
    assert_eq!(run(&format!("SELECT ({sums}1 AS ?sum) {{ unparsable }}")), Err(Error::TooManyParts));
    let classes = |count| format!("ASK {{ FILTER(REGEX('ab', '{}|b', 'i')) }}", r"\\p{Any}".repeat(count));
    assert_eq!(run(&classes(2)).unwrap(), "true");
    assert_eq!(run(&classes(1000)), Err(Error::PatternTooComplex));
}

#[test]
fn a_large_query_gives_way_when_all_together_hold_too_much() {
    let held_by_all = Arc::new(AtomicUsize::new(WORK_BYTES));
    let run = |doublings| {
        let double = |n| format!("BIND(CONCAT(?s{n}, ?s{n}) AS ?s{})", n + 1);
        let text = format!("ASK {{ BIND('x' AS ?s0) {} }}", String::from_iter((0..doublings).map(double)));
        let query = Query { text: &text, base: None, prefixes: &[], graphs: &Graphs::default() };
        let surroundings = Surroundings {
            work_bytes: WORK_BYTES,
            held_by_all: held_by_all.clone(),
            ..Surroundings::default()
        };
        query.evaluate(&Index::default(), ResultFormat::Json, Bounds::default(), surroundings).err()
    };
    assert_eq!([run(18), run(22)], [None, Some(Error::Crowded(WORK_BYTES))]);
    assert_eq!(held_by_all.swap(0, Ordering::Relaxed), WORK_BYTES);
    assert_eq!(run(22), None);
}

fn random_pattern(random: &mut fastrand::Rng, depth: usize, binds: &mut usize) -> String {
    let mut pattern = String::new();
    for _ in 0..random.usize(1..4) {
        let [one, other] = [(); 2].map(|()| ["?a", "?b", "?c", "?d", "<urn:1>"][random.usize(..5)]);
        let (variable, predicate) = (["?a", "?b", "?c"][random.usize(..3)], random.u8(..2));
        let kind = random.usize(..if depth == 0 { 8 } else { 17 });
        let mut inner = || random_pattern(random, depth - 1, binds);
        pattern += &match kind {
            0 => format!("{one} <urn:{predicate}>+ {other} . "),
            1 => format!("VALUES {variable} {{ <urn:1> UNDEF }} "),
            2 => format!("FILTER(!BOUND({variable}) || REGEX(STR({one}), '[12]$')) "),
            3..8 => format!("{one} <urn:{predicate}> {other} . "),
            8..11 => format!("OPTIONAL {{ {} }} ", inner()),
            11 => format!("{{ {} }} UNION {{ {} }} ", inner(), inner()),
            12 => format!("MINUS {{ {} }} ", inner()),
            13 => format!("FILTER NOT EXISTS {{ {} }} ", inner()),
            14 => format!("{{ {} }} ", inner()),
            15 => format!("{{ SELECT DISTINCT {variable} {{ {} }} }} ", inner()),
            _ => {
                let inner = inner();
                *binds += 1;
                format!(
                    "{{ SELECT ?a (COUNT(DISTINCT *) AS ?n{binds}) (MAX(?b) AS ?d) {{ {} }} GROUP BY ?a }} ",
                    inner.replace("?d", "?c")
                )
            }
        };
    }
    pattern
}

#[test]
fn a_query_has_the_rows_that_the_engine_alone_gives_with_either_plan() {
    let (mut random, mut dataset) = (fastrand::Rng::with_seed(6), oxrdf::Dataset::new());
    for _ in 0..12 {
        let [subject, predicate, object] =
            [4, 2, 4].map(|terms| oxrdf::NamedNode::new_unchecked(format!("urn:{}", random.u8(..terms))));
        dataset.insert(&oxrdf::Quad::new(subject, predicate, object, oxrdf::GraphName::DefaultGraph));
    }
    let (index, mut rows) = (index_of(&dataset.to_string()), 0);
    for _ in 0..500 {
        let text = format!("SELECT ?a ?b ?c ?d ?n1 {{ {} }}", random_pattern(&mut random, 2, &mut 0));
        let parsed = syntax::parse(&text, None, &[]).unwrap();
        // With no time for the optimizer, the joins get our own order.
        let engine = spareval::QueryEvaluator::new();
        for (time, engine) in
            [(Duration::MAX, engine.clone()), (Duration::ZERO, engine.without_optimizations())]
        {
            let Ok(spareval::QueryResults::Solutions(solutions)) = engine.prepare(&parsed).execute(&dataset)
            else {
                panic!("{text}")
            };
            let cell = |term: &Option<oxrdf::Term>| match term {
                Some(oxrdf::Term::Literal(count)) => count.value().to_owned(),
                other => other.as_ref().map(ToString::to_string).unwrap_or_default(),
            };
            let mut expected: Vec<_> = solutions
                .map(|row| Vec::from_iter(row.unwrap().values().iter().map(cell)).join("\t"))
                .collect();
            let query = Query { text: &text, base: None, prefixes: &[], graphs: &Graphs::default() };
            let bounds = Bounds { time, ..Bounds::default() };
            let Ok(Outcome::Solutions(table)) =
                query.evaluate(&index, ResultFormat::Tsv, bounds, Surroundings::default())
            else {
                panic!("{text}")
            };
            let mut found: Vec<_> = str::from_utf8(&table).unwrap().lines().skip(1).collect();
            expected.sort();
            found.sort();
            assert_eq!(found, expected, "{text} within {time:?}");
            rows += found.len();
        }
    }
    assert!(rows > 3000, "{rows}");
}

#[test]
fn what_the_engine_gets_wrong_is_corrected() {
    let index = index_of(
        "<urn:a> <urn:p> \"07\"^^<http://www.w3.org/2001/XMLSchema#int> .
<urn:a> <urn:q> <urn:b> <urn:g> .
<urn:a> <urn:q> <urn:b> <urn:h> .
<urn:a> <urn:q> <urn:c> <urn:h> .
<urn:b> <urn:p> \"2.5E0\"^^<http://www.w3.org/2001/XMLSchema#decimal> .
",
    );
    let int = "\"07\"^^<http://www.w3.org/2001/XMLSchema#int>";
    for (query, expected) in [
        (
            "(0 / 2.5 AS ?a) (10 / 3 * 1.19 AS ?b) (-1 / 8 AS ?c) (1 / 0 AS ?d) {}",
            "\"0\"^^<http://www.w3.org/2001/XMLSchema#decimal> 3.966666666666666666 -0.125 ",
        ),
        ("(SUM(?v) AS ?a) { ?s <urn:p> ?v }", "9.5"),
        (
            "(STR(?v) AS ?a) (DATATYPE(?v) AS ?b) (sameTerm(?v, 7) AS ?c) (?v = 7 AS ?d) { <urn:a> <urn:p> ?v }",
            "\"07\" <http://www.w3.org/2001/XMLSchema#int> false true",
        ),
        ("(MAX(?v) AS ?a) (STR(MIN(?v)) AS ?b) { ?s <urn:p> ?v }", &format!("{int} \"2.5E0\"")),
        ("(SAMPLE(?v) AS ?a) { <urn:a> <urn:p> ?v }", int),
        ("(COALESCE(?none, ?v, 1 + 1) AS ?a) { <urn:a> <urn:p> ?v }", int),
        ("(GROUP_CONCAT(?s) AS ?a) { ?s <urn:p> ?v FILTER(?v < 3) }", "\"urn:b\""),
        (r#"(REPLACE("P-101", "P-(\\d+)", "$1_old$10") AS ?a) {}"#, "\"101_old1010\""),
        (r#"(REPLACE("5 USD", " (USD)", "\\$\\\\") AS ?a) {}"#, r#""5$\\""#),
        (r#"(REPLACE("a. b", ". ", "$0", "qx") AS ?a) {}"#, "\"a$0b\""),
        ("(COUNT(*) AS ?n) { ?s <urn:p>|<urn:p> ?o }", "4"),
        ("(COUNT(*) AS ?n) { <urn:a> (<urn:p>|<urn:p>)/^(<urn:p>|<urn:q>)|<urn:p> [] }", "3"),
        ("(COUNT(*) AS ?n) { <urn:a> (<urn:p>|<urn:p>)+ ?o }", "1"),
        ("(COUNT(*) AS ?n) { <urn:absent> <urn:p>*|<urn:q>? ?o }", "2"),
        (
            "(COUNT(*) AS ?n) { ?s <urn:p> ?v FILTER(?v < 99999999999999999999 && ?v > 0.10000000000000000001) }",
            "2",
        ),
        ("(STR(0.10000000000000000001) AS ?a) {}", "\"0.10000000000000000001\""),
        (
            "?o FROM <urn:g> FROM <urn:h> FROM <urn:h> FROM <urn:none> { ?s ?p ?o } ORDER BY ?o",
            "<urn:b>\n<urn:c>",
        ),
        ("(COUNT(*) AS ?n) FROM NAMED <urn:h> FROM NAMED <urn:h> { GRAPH ?g { ?s ?p ?o } }", "2"),
        ("(COUNT(DISTINCT *) AS ?n) { GRAPH <urn:h> { ?s <urn:q> [] } }", "1"),
        (
            "?g ?n { GRAPH ?g { SELECT (COUNT(DISTINCT *) AS ?n) { [] ?p ?o } } } ORDER BY ?g",
            "<urn:g> 1\n<urn:h> 2",
        ),
        (r#"(REPLACE("ab", "(?<n>b)", "${n}$n") AS ?a) {}"#, "\"ab$n\""),
        ("?o { <urn:absent> <urn:p>* ?o }", "<urn:absent>"),
        ("?o { <urn:b> <urn:q>* ?o }", "<urn:b>"),
        ("?g ?n { GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?s ?p ?o } } } ORDER BY ?g", "<urn:g> 1\n<urn:h> 2"),
        (
            "?g ?o { GRAPH ?g { SELECT ?o { ?s ?p ?o } ORDER BY DESC(?o) LIMIT 1 } } ORDER BY ?g",
            "<urn:g> <urn:b>\n<urn:h> <urn:c>",
        ),
        ("?n { VALUES ?g { <urn:h> } GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s } }", "2"),
    ] {
        let table = run_for(&index, &format!("SELECT {query}"), 10_000).unwrap();
        assert_eq!(table.split_once('\n').unwrap().1.replace('\t', " "), format!("{expected}\n"), "{query}");
    }
}

#[test]
fn xml_keeps_a_carriage_return_and_refuses_what_it_cannot_hold() {
    let xml = |text: &str| {
        run_as(ResultFormat::Xml, &Index::default(), &format!("SELECT (\"{text}\" AS ?a) {{}}"), 1000)
    };
    assert!(xml("a\\rb").unwrap().contains(">a&#13;b<"));
    assert!(xml("a\\u0001b").unwrap_err().to_string().contains("U+0001"));
}
