//! What reports say, by example and on random statements.

use serde_json::json;

use super::*;
use crate::{
    history::{
        property::tests::dataset,
        testing::{Case, budget, seeds},
    },
    patch::Revision,
    rdf::Canonical,
};

/// A report needs no canonical labels, and finding them for a long list takes far longer than the report.
fn content(trig: &str) -> Canonical {
    Canonical::from_text(&dataset(trig).to_nquads())
}

fn report(contents: [Canonical; 2]) -> Vec<ValueChange> {
    let (revisions, budget) = ([Revision { object: "urn:v#a".parse().unwrap(), contents }], budget());
    Reporter::new(Wording::default(), &revisions, &budget).one(&revisions[0]).values
}

/// The sorted lines for two texts that each stand for the `$` of `around`.
fn lines(around: &str, states: [&str; 2]) -> Vec<String> {
    let changes = report(states.map(|text| content(&around.replace('$', text))));
    let mut lines: Vec<_> = changes.iter().map(ValueChange::to_string).collect();
    lines.sort();
    lines
}

#[test]
fn a_change_says_which_blank_value_it_is_in() {
    for (around, expected) in [
        (":a :p [ :name 'low' ; :n $ ], [ :name 'high' ; :n 1 ] .", "p[name=low] › n: 1 → 2"),
        (":a :p [ :path :tag ; :n $ ], [ :path :serial ; :n 1 ] .", "p[path=urn:v#tag] › n: 1 → 2"),
        (":a :p [ :of [ :name 'x' ] ; :n $ ], [ :of [ :name 'y' ] ; :n 1 ] .", "p[of.name=x] › n: 1 → 2"),
        (
            ":a :p [ :x 0 ; :y 0 ; :n $ ], [ :x 0 ; :y 1 ; :n 1 ], [ :x 1 ; :y 0 ; :n 1 ] .",
            "p[x=0, y=0] › n: 1 → 2",
        ),
        (":a :p [ :name 'only' ; :n $ ] .", "p › n: 1 → 2"),
        (":a :p ( 7 [ :n $ ] ) .", "p › item 2 › n: 1 → 2"),
        (":a :p _:x ; :q _:x . _:x :self _:x ; :n $ .", "p › n: 1 → 2"),
        (":a :p :b . :b :label 'Bee' ; :n $ .", "b (Bee) › n: 1 → 2"),
        (
            ":a :p 0 . [ a :Note ; :title 'x' ; :n $ ] . [ a :Note ; :title 'y' ] .",
            "Note[title=x] › n: 1 → 2",
        ),
        (":a :p _:g . _:g { :a :n $ }", "n (in an unnamed graph): 1 → 2"),
    ] {
        assert_eq!(lines(around, ["1", "2"]), [expected]);
    }
}

#[test]
fn properties_whose_iris_end_alike_are_written_in_full() {
    let expected = ["http://a.example/name: - 1", "https://a.example/name: + 1"];
    assert_eq!(lines(":a <$://a.example/name> 1 .", ["http", "https"]), expected);
}

#[test]
fn nodes_that_have_nothing_in_common_are_not_paired() {
    let states = ["[ a :P ; :name 'x' ; :n 1 ]", "[ a :P ; :name 'y' ; :n 2 ]"];
    assert_eq!(
        lines(":a :p [ a :P ; :name 'kept' ], $ .", states),
        [r#"p: {type: P, n: 1, name: "x"} → {type: P, n: 2, name: "y"}"#]
    );
}

#[test]
fn a_list_shows_only_the_items_that_changed() {
    let list = |states| lines(":a :p ( $ ) .", states);
    assert_eq!(list(["0 1 0 1", "5 0 1 0 1 6"]), ["p › item 1: + 5", "p › item 6: + 6"]);
    assert_eq!(list(["1 2 3", "1 8 9"]), ["p › item 2: 2 → 8", "p › item 3: 3 → 9"]);
    assert_eq!(list(["", "1 2"]), ["p › item 1: + 1, 2"]);
    assert_eq!(
        list(["[ :name 'x' ; :n 1 ]", "[ :name 'w' ] [ :name 'x' ; :n 2 ]"]),
        ["p › item 1: + {name: \"w\"}", "p › item 2 › n: 1 → 2"]
    );
}

#[test]
fn values_are_plain_unless_that_would_hide_the_difference() {
    let around = "@prefix xsd: <http://www.w3.org/2001/XMLSchema#> . :a :p $ .";
    for (states, expected) in [
        (["'1'", "1"], r#"p: "1" → 1"#),
        (["4.5E1", "'2026-01-05'^^xsd:date"], "p: 45.0 → 2026-01-05"),
        (["'a'@en", "'5'^^:kg"], r#"p: "a"@en → "5" (kg)"#),
        (["1", "'1'^^xsd:long"], r#"p: "1" (integer) → "1" (long)"#),
    ] {
        assert_eq!(lines(around, states), [expected]);
    }
}

#[test]
fn values_are_given_as_json_ld() {
    let new = content(":a :p [ a :T ; :q ( 1 01 1.5E0 true 'x' 'y'@de :b ) ] .");
    let odd = json!({"@value": "01", "@type": "http://www.w3.org/2001/XMLSchema#integer"});
    let items = json!([1, odd, 1.5, true, "x", {"@value": "y", "@language": "de"}, {"@id": "urn:v#b"}]);
    let expected = json!({"@type": "urn:v#T", "urn:v#q": {"@list": items}});
    assert_eq!(report([Canonical::default(), new])[0].new_values, [expected]);
}

#[test]
fn no_size_or_depth_hides_a_change_or_adds_one() {
    let points = |head| Vec::from_iter((0..3000).map(|n| format!("[ :name {n} ; :head {} ]", n + head)));
    assert_eq!(lines(":a :p $ .", [&points(0).join(","), &points(1).join(",")]).len(), 3000);
    assert_eq!(lines(":a :p ( $ ) .", [&points(0).join(" "), &points(1)[1..].join(" ")]).len(), 3000);
    let chain: String = (0..3000).map(|n| format!("_:n{n} :next _:n{} ; :n {n} .", n + 1)).collect();
    let around = format!(":a :next _:n0 . {chain} _:n3000 :end $ .");
    let found = lines(&around, ["1", "2"]);
    assert!(found.len() == 1 && found[0].ends_with("end: 1 → 2"), "{found:?}");
    let created = report([Canonical::default(), content(&around.replace('$', "1"))]);
    let turtle: String = created.into_iter().flat_map(|change| change.new).collect();
    assert_eq!(turtle.matches("<urn:v#n>").count(), 3000);
}

#[test]
fn a_report_is_empty_exactly_if_the_statements_are_the_same_and_shows_no_labels() {
    for mut case in seeds().map(Case::new) {
        let (first, edited) = (case.statements.clone(), case.edited());
        let [old, new] = [first, edited].map(|statements| case.canonical(&statements));
        assert_eq!(report([old.clone(), old.clone()]), []);
        let changes = report([old.clone(), new.clone()]);
        assert_eq!(changes.is_empty(), old == new);
        for line in changes.iter().map(ValueChange::to_string) {
            assert!(!line.contains("_:") && !line.contains("^^"), "{line}");
        }
    }
}
