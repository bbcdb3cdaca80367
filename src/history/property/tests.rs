//! Proposals, by example and on random statements.

use super::propose;
use crate::{
    history::testing::{Case, budget, seeds},
    jsonld::ReadOptions,
    rdf::{Canonical, Dataset},
    syntax::{self, ParseOptions, Syntax},
};

/// Statements in TriG, in which the empty prefix is defined.
pub fn dataset(trig: &str) -> Dataset {
    let options = ParseOptions::from(&ReadOptions::default());
    let mut dataset = syntax::parse(&format!("@prefix : <urn:v#> . {trig}"), Syntax::TriG, &options).unwrap();
    dataset.normalize();
    dataset
}

pub fn content(trig: &str) -> Canonical {
    let dataset = dataset(trig);
    Canonical::new(&dataset.terms, &dataset.quads, &budget()).unwrap()
}

/// Checks, both ways round, the proposal for three texts that each stand for the `$` of `around`.
#[track_caller]
fn check(around: &str, states: [&str; 3], expected: Option<&str>) {
    let whole = |text: &str| content(&around.replace('$', text));
    let [base, ours, theirs] = states.map(whole);
    for (one, other) in [(&ours, &theirs), (&theirs, &ours)] {
        assert_eq!(propose(&base, one, other, &budget()).unwrap(), expected.map(whole), "{states:?}");
    }
}

#[test]
fn different_values_of_one_property_are_combined() {
    for (states, expected) in [
        (
            ["'Oke'@en, 'Eihe'@de", "'Oak'@en, 'Eihe'@de", "'Oke'@en, 'Eiche'@de"],
            Some("'Oak'@en, 'Eiche'@de"),
        ),
        (["'Oke'@en", "'Oak'@en", "'Oke'@en, 'Eiche'@de"], Some("'Oak'@en, 'Eiche'@de")),
        (["1", "1, 2", "1, 3"], Some("1, 2, 3")),
        (["1, 2", "1, 2, 3", "2"], Some("2, 3")),
        (["1, 2", "3, 2", "1, 4"], Some("3, 4")),
        (["1", "2", "3"], None),
        (["1", "2", "1, 3"], None),
        (["1, 2", "3, 2", "4, 2"], None),
        (["1, 2", "3, 2", "2"], None),
        (["'Oak'", "'Oak'@en", "'Oak'@de"], None),
        (["'a'@en, 'b'@de", "'c'@en, 'b'@de", "'d'@en, 'b'@de"], None),
    ] {
        check(":a :p $ .", states, expected);
    }
    check(":a :q 0 $ .", ["", "; :p 1", "; :p 2"], None);
    check(":a :q 0 $ .", ["", "; :p 'a'@en", "; :p 'b'@de"], Some("; :p 'a'@en, 'b'@de"));
}

#[test]
fn one_thing_that_both_sides_moved_or_added_is_not_proposed_twice() {
    check(":a :p ( $ ) .", ["1 2 3 4 5 6", "2 3 1 4 5 6", "2 3 4 5 6 1"], None);
    check(":a :p ( $ ) .", ["1 2 3 4", "2 3 4 1", "2 3 4"], None);
    let (around, max) = (":a :p [ :name 'low' ], [ :name 'high' ] $ .", ", [ :name 'max' ; :n 8 ]");
    check(around, ["", max, ", [ :name 'max' ; :n 9 ]"], None);
    check(around, ["", max, ", [ :name 'min' ]"], Some(&format!("{max}, [ :name 'min' ]")));
}

#[test]
fn changes_inside_blank_nodes_are_combined() {
    let fields = [":head 1 ; :flow 2", ":head 3 ; :flow 2", ":head 1 ; :flow 4"];
    for around in [
        ":a :p [ $ ] .",
        "[ $ ] .",
        ":a :p [ :name 'low' ; $ ], [ :name 'high' ; :head 1 ; :flow 2 ] .",
        ":a :p ( 1 [ $ ] 2 ) .",
        ":a :p _:x ; :q _:x . _:x :self _:x ; $ .",
        ":a :p _:g . _:g { :b $ }",
    ] {
        check(around, fields, Some(":head 3 ; :flow 4"));
        check(around, [fields[0], fields[1], ":head 5 ; :flow 2"], None);
    }
    let around = ":a :p [ :name 'kept' ; :size 0 ] $ .";
    let [low, grown, noted, other] = [
        ", [ :name 'low' ; :size 1 ]",
        ", [ :name 'low' ; :size 2 ]",
        ", [ :name 'low' ; :size 1 ; :note 'x' ]",
        ", [ :name 'other' ; :size 7 ]",
    ];
    check(around, [low, grown, &[low, other].concat()], Some(&[grown, other].concat()));
    check(around, ["", low, &[low, other].concat()], Some(&[low, other].concat()));
    check(around, [low, "", grown], None);
    check(around, [low, other, noted], None);
    check("_:x :size 1 . :a :r 0 $ .", ["; :p _:x ; :q _:x", "; :p _:x", "; :q _:x"], None);
}

#[test]
fn changes_to_different_stretches_of_a_list_are_combined() {
    for (states, expected) in [
        (["1 2 3", "0 1 2 3", "1 2 3 4"], Some("0 1 2 3 4")),
        (["1 2 3 4", "1 3 4", "1 2 3 9"], Some("1 3 9")),
        (["1 2 3", "1 2 3 4", "1 2 3 5"], None),
        (["1 2 3", "1 3", "1 9 3"], None),
        (["1 2 3", "1 3", "1 2 9 3"], None),
    ] {
        check(":a :p ( $ ) .", states, expected);
    }
}

#[test]
fn a_change_of_one_side_or_the_same_change_of_both_is_proposed_as_it_is() {
    for mut case in seeds().map(Case::new) {
        let (first, edited) = (case.statements.clone(), case.edited());
        let (base, changed) = (case.canonical(&first), case.canonical(&edited));
        for (ours, theirs) in [(&base, &changed), (&changed, &base), (&changed, &changed)] {
            if !base.is_empty() {
                assert_eq!(propose(&base, ours, theirs, &budget()).unwrap().as_ref(), Some(&changed));
            }
        }
    }
}
