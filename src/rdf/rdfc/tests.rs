use std::{collections::BTreeMap, fs};

use serde_json::Value;
use sha2::{Sha256, Sha384};
use sophia_api::{parser::QuadParser, source::QuadSource, term::Term};
use sophia_turtle::parser::nq::NQuadsParser;

use super::*;
use crate::{
    rdf::{Canonical, Dataset, canonical::sorted_lines, reference},
    syntax::{ParseOptions, Syntax, parse},
};

fn read(text: &str, syntax: Syntax) -> Dataset {
    let options = ParseOptions { base: None, iri_bytes: 8192, statement_bytes: 1 << 30, merge_graphs: false };
    parse(text, syntax, &options).unwrap()
}

fn canonical(dataset: &Dataset, limit: u64) -> Result<Canonical, TooComplex> {
    Canonical::new(&dataset.terms, &dataset.quads, &Budget::new(limit))
}

/// Each label of the input with its canonical one. The reader numbers blank nodes as it meets them.
fn label_map(input: &str, labels: HashMap<TermId, u32>) -> BTreeMap<String, String> {
    let mut written = Vec::new();
    let mut source = NQuadsParser::new().with_preserve_bn_labels(true).parse_str(input);
    let read = source.for_each_quad(|(triple, graph)| {
        for label in triple.iter().chain(&graph).filter_map(|term| Some(term.bnode_id()?.to_string())) {
            if !written.contains(&label) {
                written.push(label);
            }
        }
    });
    read.unwrap();
    assert_eq!(written.len(), labels.len());
    written.into_iter().zip(BTreeMap::from_iter(labels).values().map(|n| format!("c14n{n}"))).collect()
}

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn the_w3c_suite_passes_under_the_default_budget() {
    let suite = crate::testing::shared("w3c/rdfc10");
    let file = |name: &str| fs::read_to_string(suite.join(name)).unwrap();
    let manifest: Value = serde_json::from_str(&file("manifest.jsonld")).unwrap();
    let mut counts = BTreeMap::new();
    for entry in manifest["entries"].as_array().unwrap() {
        let field = |name: &str| entry[name].as_str().unwrap();
        let (id, input) = (field("id"), file(field("action")));
        let Dataset { terms, quads } = read(&input, Syntax::NQuads);
        let budget = Budget::new(Budget::DEFAULT_LIMIT);
        let labels = match entry["hashAlgorithm"].as_str() {
            Some("SHA384") => labels::<Sha384>(&terms, &quads, &budget),
            _ => labels::<Sha256>(&terms, &quads, &budget),
        };
        match field("type") {
            "rdfc:RDFC10EvalTest" => {
                let labels = labels.expect(id);
                assert_eq!(sorted_lines(&terms, &quads, |node| labels[&node]), file(field("result")), "{id}");
            }
            "rdfc:RDFC10MapTest" => {
                let expected: BTreeMap<_, _> = serde_json::from_str(&file(field("result"))).unwrap();
                assert_eq!(label_map(&input, labels.expect(id)), expected, "{id}");
            }
            _ => assert_eq!(labels.expect_err(id).limit, Budget::DEFAULT_LIMIT),
        }
        *counts.entry(field("type")).or_insert(0) += 1;
    }
    let expected =
        [("rdfc:RDFC10EvalTest", 64), ("rdfc:RDFC10MapTest", 21), ("rdfc:RDFC10NegativeEvalTest", 1)];
    assert_eq!(counts, BTreeMap::from(expected));
}

/// Copies of one small random graph, sometimes joined in a ring, so that many nodes look alike.
fn look_alikes(random: &mut fastrand::Rng) -> Vec<String> {
    let (nodes, copies) = (random.usize(1..5), random.usize(1..4));
    let mut lines = Vec::new();
    for _ in 0..random.usize(1..7) {
        let [subject, object] = [(); 2].map(|()| random.usize(..nodes));
        let (predicate, kind) = (random.u8(..2), random.u8(..8));
        // No statement holds a node twice, which is where sophia reads the specification another way.
        let kind = match (subject == object, kind) {
            (true, 1..) if copies > 1 => 1,
            (true, _) => 0,
            _ => kind,
        };
        lines.extend((0..copies).map(|copy| {
            let rest = match kind {
                0 => format!("\"{object}\""),
                1 => format!("_:n{object}c{}", (copy + 1) % copies),
                2 => format!("_:n{object}c{copy} <a:graph>"),
                3 => format!("<a:o> _:n{object}c{copy}"),
                _ => format!("_:n{object}c{copy}"),
            };
            format!("_:n{subject}c{copy} <a:p{predicate}> {rest} .\n")
        }));
    }
    lines
}

#[test]
fn random_datasets_come_out_as_in_sophia_in_any_order() {
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..500 {
        let mut lines = look_alikes(&mut random);
        let expected = reference::canonical(&reference::nquads(&lines.concat()));
        random.shuffle(&mut lines);
        let ours = canonical(&read(&lines.concat(), Syntax::NQuads), Budget::DEFAULT_LIMIT).unwrap();
        assert_eq!(ours.as_str(), expected, "{}", lines.concat());
    }
}

/// The expected text is what rdf-canonize gives.
#[test]
fn a_statement_counts_once_for_a_node_that_it_holds_twice() {
    let dataset = read("_:a <a:p1> '3' . _:b <a:p1> _:a . _:c <a:p1> _:c .", Syntax::Turtle);
    let expected = "_:c14n0 <a:p1> _:c14n2 .\n_:c14n1 <a:p1> _:c14n1 .\n_:c14n2 <a:p1> \"3\" .\n";
    assert_eq!(canonical(&dataset, 0).unwrap().as_str(), expected);
}

/// A list of `items`, as Turtle.
fn list(items: impl Iterator<Item = String>) -> String {
    format!("<a:s> <a:p> ({}) .", items.collect::<Vec<_>>().join(" "))
}

/// Equal values, anonymous items, and closed polygons whose coordinates differ or repeat.
fn long_lists(length: usize) -> [String; 4] {
    let polygon = |repeats: usize| {
        let points =
            (0..length - 1).chain([0]).map(|n| format!("({}.5 {}.25)", n / repeats, n.div_ceil(repeats)));
        list([format!("({})", points.collect::<String>())].into_iter())
    };
    let repeated = |item: &str| list((0..length).map(|_| item.to_owned()));
    [repeated("0"), repeated("[ a <a:Item> ]"), polygon(1), polygon(2)]
}

#[test]
fn lists_come_out_as_in_sophia() {
    for text in long_lists(14) {
        let ours = canonical(&read(&text, Syntax::Turtle), Budget::DEFAULT_LIMIT).unwrap();
        assert_eq!(ours.as_str(), reference::canonical(&reference::trig(&text)));
    }
}

#[test]
fn a_list_of_a_thousand_takes_under_half_the_default_budget() {
    for text in long_lists(1000) {
        let dataset = read(&text, Syntax::Turtle);
        let hashed = canonical(&dataset, Budget::DEFAULT_LIMIT / 2).unwrap();
        assert_eq!(hashed.spellings().count(), dataset.quads.len());
    }
}

#[test]
fn a_list_of_ten_thousand_does_not_overflow_a_small_stack() {
    let walk = || {
        let twins = list((0..10_000).map(|n| n.to_string())).repeat(2);
        let hashed = canonical(&read(&twins, Syntax::Turtle), Budget::DEFAULT_LIMIT).unwrap();
        assert_eq!(hashed.spellings().count(), 40_002);
        let equal = list((0..10_000).map(|_| "0".to_owned()));
        assert!(canonical(&read(&equal, Syntax::Turtle), 100_000).is_err());
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(walk).unwrap().join().unwrap();
}

#[test]
fn depth_is_paid_for_even_where_steps_are_free() {
    let twins = |length: usize| read(&list((0..length).map(|n| n.to_string())).repeat(2), Syntax::Turtle);
    let beyond = twins(2 * SHALLOW_LEVELS + 1000);
    assert!(canonical(&twins(SHALLOW_LEVELS), 0).is_ok());
    assert!(canonical(&beyond, 0).is_err());
    assert!(canonical(&beyond, Budget::DEFAULT_LIMIT).is_ok());
}

#[test]
fn the_budget_holds_on_both_sides_and_is_shared() {
    let dataset = read(&long_lists(40)[0], Syntax::Turtle);
    let limits: Vec<u64> = (0..100_000).collect();
    let needed = limits.partition_point(|limit| canonical(&dataset, *limit).is_err()) as u64;
    assert_eq!(canonical(&dataset, needed - 1).unwrap_err().limit, needed - 1);
    assert_eq!(canonical(&dataset, needed).unwrap(), canonical(&dataset, u64::MAX).unwrap());
    let budget = Budget::new(2 * needed);
    let fits = [(); 3].map(|()| Canonical::new(&dataset.terms, &dataset.quads, &budget).is_ok());
    assert_eq!(fits, [true, true, false]);
}

#[test]
fn ordinary_look_alikes_cost_nothing() {
    let text: String =
        (0..500).map(|n| format!("<a:s{n}> <a:p> [ <a:q> [ <a:r> [ <a:v> 1 ] ] ] .")).collect();
    assert!(canonical(&read(&text, Syntax::Turtle), 0).is_ok());
}

#[test]
fn the_same_statements_are_paid_for_once() {
    let list =
        |value: u8| read(&format!("<a:s> <a:p> ({}) .", format!("{value} ").repeat(200)), Syntax::Turtle);
    let budget = Budget::new(Budget::DEFAULT_LIMIT);
    let paid = |dataset: &Dataset| {
        let left = budget.left();
        let found = Canonical::new(&dataset.terms, &dataset.quads, &budget).unwrap();
        assert_eq!(found, canonical(dataset, Budget::DEFAULT_LIMIT).unwrap());
        left > budget.left()
    };
    assert_eq!([list(1), list(1), list(2), list(1)].each_ref().map(paid), [true, false, true, false]);
}
