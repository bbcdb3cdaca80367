use std::{cell::Cell, collections::HashMap, sync::Arc, time::Duration};

use serde_json::{Value, json};

use super::*;
use crate::{
    jsonld::{self, Contexts, ReadOptions},
    object::{Timestamp, VersionId},
    rdf::{Budget, Canonical, Hash, Iri, Quad},
};

fn version(hash: Hash) -> VersionIri {
    VersionId { time: Timestamp::from_micros(0), hash }.of(&Iri::checked("urn:ex:object"))
}

/// Its clock stands still, so no test depends on the machine's speed.
fn checker(contexts: &[(&str, Value)]) -> Checker {
    let documents =
        contexts.iter().map(|(url, context)| (url.to_string(), json!({"@context": context}).to_string()));
    Checker::new(Arc::new(HashMap::<_, _>::from_iter(documents)), Duration::default)
}

fn graph(name: &str, nodes: &str) -> String {
    format!(r#"{{"@context": {{"@vocab": "urn:ex:"}}, "@id": "{name}", "@graph": [{nodes}]}}"#)
}

/// The version that our own code makes of these node objects.
fn ours(nodes: &str) -> VersionIri {
    let read =
        jsonld::read(&graph("urn:ex:g", nodes), &ReadOptions::default(), &Contexts::default()).unwrap();
    let quads = Vec::from_iter(read.dataset.quads.iter().map(|quad| Quad { graph: None, ..*quad }));
    version(Canonical::new(&read.dataset.terms, &quads, &Budget::new(u64::MAX)).unwrap().hash())
}

fn outcome_of(checker: &Checker, document: &str, version: &VersionIri) -> Outcome {
    let outcomes = checker.check_document(document, std::slice::from_ref(version));
    outcomes.map_or_else(Outcome::NotChecked, |mut outcomes| outcomes.remove(0))
}

/// What is said of the version of the `original` nodes, when its graph has the `sent` ones.
fn sending(original: &str, sent: &str) -> Outcome {
    let version = ours(original);
    outcome_of(&checker(&[]), &graph(&version.to_string(), sent), &version)
}

fn with_value(value: &str) -> String {
    format!(r#"{{"@id": "urn:ex:s", "p": {value}}}"#)
}

fn code(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Passed => "passed",
        Outcome::NotChecked(reason) => reason.code(),
        Outcome::Failed(_) => "failed",
    }
}

fn list(items: impl Iterator<Item = usize>) -> String {
    json!({"@list": Vec::from_iter(items)}).to_string()
}

#[test]
fn every_kind_of_value_passes_and_fails_once_it_is_altered() {
    for (value, altered) in [
        (r#""a\u0000\t\"\\\u007f é🦀""#, r#""a""#),
        (r#"{"@value": "a", "@language": "en-GB"}"#, r#"{"@value": "a", "@language": "en"}"#),
        (r#"{"@value": "8.61E0", "@type": "http://www.w3.org/2001/XMLSchema#double"}"#, "8.61"),
        (r#"{"@value": 5, "@type": "http://www.w3.org/2001/XMLSchema#double"}"#, "5"),
        ("[true, 7.0, -0, 9007199254740991]", "[true, 7, 0, 9007199254740990]"),
        ("[8.61, -0.25, 1e-7, 1e+21, 1e23, 5e-324, 5.9604644775390625e-8]", "8.61"),
        (
            r#"{"@type": "@json", "@value": {"\ue000": 1.50, "🦀": [0.30000000000000004, "\u001f\u007f"]}}"#,
            r#"{"@type": "@json", "@value": {"\ue000": 1.50, "🦀": [0.3, "\u001f\u007f"]}}"#,
        ),
        (
            r#"{"@list": [1, {"@list": []}, {"@list": [{"q": 2}]}]}"#,
            r#"{"@list": [1, {"@list": [{"q": 2}]}]}"#,
        ),
        (r#"[{"@id": "_:0", "q": 1}, {"q": 2}]"#, r#"{"q": [1, 2]}"#),
        (r#"{"@type": "_:t", "@reverse": {"q": {"r": 1}}}"#, r#"{"@type": "_:t", "q": {"r": 1}}"#),
        (r#"{"@id": "urn:ex:o"}"#, r#"{"@id": "o"}"#),
    ] {
        let [nodes, altered] = [value, altered].map(with_value);
        assert_eq!(sending(&nodes, &nodes), Outcome::Passed, "{value}");
        assert_eq!(code(sending(&nodes, &altered)), "failed", "{altered}");
    }
}

#[test]
fn a_double_passes_unless_it_needs_a_17th_digit() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut passed = 0;
    for value in (0..300).map(|_| f64::from_bits(random.u64(..))).filter(|value| value.is_finite()) {
        let nodes = with_value(&format!("{value:e}"));
        match code(sending(&nodes, &nodes)) {
            "passed" => passed += 1,
            "big_integer" => assert!((9e15..1e21).contains(&value.abs()), "{value}"),
            other => {
                assert!(other == "precise_number" && format!("{value:.15e}").parse() != Ok(value), "{value}")
            }
        }
    }
    assert!(passed > 100, "{passed}");
}

/// In each pair, the other implementations would give the second the hash of the first.
#[test]
fn a_change_that_the_others_cannot_see_is_not_passed() {
    for (value, altered, expected) in [
        ("9007199254740992", "9007199254740993", "big_integer"),
        ("1e+21", "999999999999999999999", "big_integer"),
        (
            r#"{"@type": "@json", "@value": 9007199254740992}"#,
            r#"{"@type": "@json", "@value": 9007199254740993}"#,
            "big_integer",
        ),
        ("0.3", "0.30000000000000004", "precise_number"),
        ("1", r#"[1, {"@id": "urn:ex:a b"}]"#, "refused_term"),
        ("1", r#"[1, {"@value": "a", "@language": "en_GB"}]"#, "refused_term"),
        ("1", r#"1, "_:property": 2"#, "refused_term"),
        ("1", r#"1, "p": 1"#, "unreadable"),
    ] {
        assert_eq!(code(sending(&with_value(value), &with_value(altered))), expected, "{altered}");
    }
}

#[test]
fn blank_nodes_that_say_the_same_stay_apart() {
    for node in [r#"{"p": 1}"#, r#"{"@type": "T"}"#, r#"{"@type": "_:t"}"#, r#"{"@id": "urn:ex:s", "p": {}}"#]
    {
        let twins = format!("{node}, {node}");
        assert_eq!(sending(&twins, &twins), Outcome::Passed, "{node}");
        assert_eq!(code(sending(node, &twins)), "failed", "{node}");
    }
}

#[test]
fn known_differences_are_named_and_their_neighbours_pass() {
    let alike = |count| format!(r#"{{"p": [{}]}}"#, vec![r#"{"q": 1}"#; count].join(","));
    let twice = |value: String| format!("[{value}, {value}]");
    for (value, expected) in [
        (r#"{"@id": "_:a", "q": {"@id": "_:a"}}"#.to_owned(), "blank_node_twice"),
        (r#"{"@id": "_:a", "q": {"q": {"@id": "_:a"}}}"#.to_owned(), "passed"),
        (r#""\uffff""#.to_owned(), "noncharacter"),
        (r#""\ufffd""#.to_owned(), "passed"),
        ("1e400".to_owned(), "precise_number"),
        (list(0..2000), "passed"),
        (list((0..20).map(|_| 0)), "passed"),
        (list((0..3 * hash::MAX_DEPTH).map(|_| 0)), "look_alike_blank_nodes"),
        (twice(alike(3)), "passed"),
        (twice(alike(hash::MAX_LOOK_ALIKES + 2)), "look_alike_blank_nodes"),
    ] {
        let nodes = with_value(&value);
        assert_eq!(code(sending(&nodes, &nodes)), expected, "{value}");
    }
}

/// Our hash of these N-Quads, and what is said of it when a string carries them.
fn carrying(nquads: &str, sent: &str) -> Outcome {
    let dataset = Canonical::from_text(nquads).to_dataset();
    let version =
        version(Canonical::new(&dataset.terms, &dataset.quads, &Budget::new(u64::MAX)).unwrap().hash());
    let document = json!({"@id": version, "urn:framegate:term:nquads": sent});
    outcome_of(&checker(&[]), &document.to_string(), &version)
}

#[test]
fn graph_names_in_a_string_are_checked_too() {
    let nquads = "<urn:ex:s> <urn:ex:p> _:g .\n_:b <urn:ex:p> \"a\"@en _:g .\n";
    assert_eq!(carrying(nquads, nquads), Outcome::Passed);
    assert_eq!(code(carrying(nquads, &nquads.replace("@en _:g", "@en"))), "failed");
    assert_eq!(code(carrying(nquads, &nquads.replace("@en", "@en--ltr"))), "unreadable");
}

/// Random small datasets over few names have look-alike nodes in every position.
#[test]
fn sound_statements_never_fail() {
    let (mut random, mut seen) = (fastrand::Rng::with_seed(1), std::collections::BTreeSet::new());
    for _ in 0..300 {
        let mut lines = std::collections::BTreeSet::new();
        for _ in 0..random.usize(1..5) {
            let mut nodes = [0, 1, 2, 3];
            random.shuffle(&mut nodes);
            let (graph, property) = (random.u8(..3), random.u8(..2));
            // Two copies make look-alikes, and a mark far from some of the nodes tells the copies apart.
            for copy in ["a", "b"] {
                let [subject, object, name, _] = nodes.map(|node| format!("_:{copy}{node}"));
                let graph =
                    [String::new(), "<urn:ex:g> ".to_owned(), format!("{name} ")][usize::from(graph)].clone();
                lines.insert(format!("{subject} <urn:ex:p{property}> {object} {graph}.\n"));
                lines.insert(format!("_:{copy}0 <urn:ex:mark> \"{copy}\" .\n"));
            }
        }
        let nquads = String::from_iter(lines);
        let outcome = code(carrying(&nquads, &nquads));
        assert_ne!(outcome, "failed", "{nquads}");
        seen.insert(outcome);
    }
    assert_eq!(Vec::from_iter(seen), ["passed", "repeated_link"]);
}

fn bundle(versions: &[&VersionIri], nodes: &[String]) -> String {
    let listed = json!({"versions": Vec::from_iter(versions.iter().map(|id| json!({"id": id})))});
    let context =
        json!({"manifest": {"@id": "urn:ex:manifest", "@type": "@json"}, "objects": "urn:ex:objects"});
    format!(
        r#"{{"@context": {context}, "manifest": {listed}, "objects": {{"@included": [{}]}}}}"#,
        nodes.join(",")
    )
}

#[test]
fn every_node_of_a_bundle_counts() {
    let (node, deletion) = (with_value(r#"{"q": 1}"#), version(Hash::EMPTY));
    let kept = ours(&node);
    let sound = graph(&kept.to_string(), &node);
    // What is added comes in a later round of expansion than the version's own node.
    let codes = |added: String| {
        let nodes = [vec![sound.clone()], vec!["{}".to_owned(); 1000], vec![added]].concat();
        let outcomes = checker(&[]).check_bundle(&bundle(&[&kept, &deletion], &nodes))?;
        Ok(Vec::from_iter(outcomes.into_iter().map(|(_, outcome)| code(outcome))))
    };
    assert_eq!(codes("{}".to_owned()), Ok(vec!["passed", "passed"]));
    assert_eq!(codes(sound.clone()), Ok(vec!["failed", "passed"]));
    assert_eq!(
        codes(format!(r#"{{"urn:ex:p": {}}}"#, graph(&deletion.to_string(), &node))),
        Ok(vec!["passed", "failed"])
    );
    assert_eq!(codes(r#"{"@id": 5}"#.to_owned()), Ok(vec!["unreadable", "unreadable"]));
    assert_eq!(
        codes(graph("urn:ex:other", &node)),
        Err(BundleError::UnlistedGraph("<urn:ex:other>".to_owned()))
    );
    assert_eq!(checker(&[]).check_bundle("{}"), Err(BundleError::NoVersions));
}

/// What is said of a version with one statement, whose property is the term `t0` of this context.
fn under(checker: &Checker, context: Value) -> Outcome {
    let version = ours(&with_value("1"));
    let document = json!({"@context": context, "@id": version, "@graph": {"@id": "urn:ex:s", "t0": 1}});
    outcome_of(checker, &document.to_string(), &version)
}

#[test]
fn remote_contexts_come_from_the_loader_alone() {
    let checker = checker(&[("urn:ex:known", json!({"t0": {"@id": "urn:ex:p", "@protected": true}}))]);
    assert_eq!(under(&checker, json!(["urn:ex:known", "urn:ex:known"])), Outcome::Passed);
    let Outcome::NotChecked(reason) = under(&checker, json!("urn:ex:unknown")) else {
        panic!("it was checked")
    };
    assert!(reason.to_string().contains("urn:ex:unknown"), "{reason}");
}

#[test]
fn contexts_that_json_ld_mishandles_are_recognised() {
    let context = |prefix: &str| json!({"@vocab": "urn:v:", prefix: "urn:ex:", "t0": format!("{prefix}:p")});
    let checker = checker(&[("urn:ex:odd", context("my_ex"))]);
    assert_eq!(under(&checker, context("my-ex")), Outcome::Passed);
    assert_eq!(under(&checker, json!({"my_ex": "urn:ex:", "t0": "urn:ex:p"})), Outcome::Passed);
    assert_eq!(code(under(&checker, context("my_ex"))), "odd_prefix");
    assert_eq!(code(under(&checker, json!("urn:ex:odd"))), "odd_prefix");
    let escape = under(&checker, json!({"t0": "\u{1b}[2J"}));
    assert_eq!(escape, Outcome::NotChecked(Reason::unreadable("a context has a control character")));
}

#[test]
fn recursion_is_stopped_before_the_stack_ends() {
    let chain = |length: usize| {
        let terms = (0..length).map(|n| (format!("t{n}"), json!(format!("t{}", n + 1))));
        Value::from_iter(terms.chain([(format!("t{length}"), json!("urn:ex:p"))]))
    };
    assert_eq!(under(&checker(&[]), chain(14_000)), Outcome::Passed);
    assert_eq!(under(&checker(&[]), chain(15_000)), Outcome::NotChecked(Reason::TooLarge));
    let endless = json!({"t0": {"@id": "urn:ex:p", "@context": {"@import": "urn:ex:endless"}}});
    let checker = checker(&[("urn:ex:endless", endless)]);
    assert_eq!(under(&checker, json!("urn:ex:endless")), Outcome::NotChecked(Reason::TooLarge));

    let nested = |depth| format!("{}1{}", r#"{"p": "#.repeat(depth), "}".repeat(depth));
    assert_eq!(code(sending("", &nested(json::MAX_DEPTH - 2))), "look_alike_blank_nodes");
    for depth in [json::MAX_DEPTH - 1, 1_000_000] {
        assert_eq!(sending("", &nested(depth)), Outcome::NotChecked(Reason::TooDeep));
    }
}

#[test]
fn a_small_document_cannot_take_much_memory() {
    let (version, property) = (version(Hash::EMPTY), format!("urn:{}", "x".repeat(1 << 20)));
    let typed = json!({"@id": "urn:ex:p", "@type": property});
    let document = json!({"@context": {"p": typed}, "@id": version, "@graph": {"p": vec!["a"; 2000]}});
    assert_eq!(
        outcome_of(&checker(&[]), &document.to_string(), &version),
        Outcome::NotChecked(Reason::TooLarge)
    );
}

#[test]
fn slow_work_is_stopped_in_both_crates() {
    // This clock moves a second with each look.
    let hurried = || {
        let looks = Cell::new(0);
        Checker::new(Arc::new(HashMap::new()), move || Duration::from_secs(looks.replace(looks.get() + 1)))
    };
    let check = |value: &str| {
        let (nodes, checker) = (with_value(value), hurried());
        let version = ours(&nodes);
        checker.check_document(&graph(&version.to_string(), &nodes), &[version])
    };
    assert_eq!(check(&list(0..40)), Ok(vec![Outcome::Passed]));
    assert_eq!(check(&list((0..40).map(|_| 0))), Ok(vec![Outcome::NotChecked(Reason::TooSlow)]));
    assert_eq!(check(&json!(vec![json!({"q": 1}); 1000]).to_string()), Err(Reason::TooSlow));
}

#[test]
fn a_panic_is_a_reason() {
    let allowance = meter::Allowance::new(Duration::default);
    assert_eq!(allowance.spend::<()>(0, || panic!("a fault")).unwrap_err().code(), "unreadable");
}
