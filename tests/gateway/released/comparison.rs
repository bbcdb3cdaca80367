//! What may change in the body of an answer without breaking a client of the release.

use serde::Deserialize;
use sophia_isomorphism::isomorphic_datasets;

use crate::harness::{
    Value, json,
    rdf::{Quads, from_json_ld, from_nquads, from_trig},
};

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Comparison {
    /// A JSON object may gain keys, at any depth. Arrays keep their length and order.
    Json,
    /// The statements stay the same. Blank node labels, prefixes and layout may change.
    Graph,
    /// This is `Json` for RDF about the history: the graph may also gain statements with new predicates.
    Provenance,
    /// Every byte stays, as it must in canonical N-Quads, whose hash names a version.
    Text,
    /// Each server-sent event keeps its id and type, and its data is compared as `Json`.
    Events,
    /// The manifest is compared as `Json`. It names each version by its hash. The proof is new each time.
    Bundle,
    /// The problem is compared as `Json`, except for the sentences for people.
    Problem,
}

impl Comparison {
    /// Names the first difference that is not allowed.
    pub fn check(self, media_type: &str, recorded: &str, today: &str) -> Result<(), String> {
        let differs = || format!("the body was\n{recorded:.700}\nand is now\n{today:.700}");
        match self {
            Self::Json => covers("", &parse(recorded), &parse(today)),
            Self::Events => covers("", &events(recorded), &events(today)),
            Self::Bundle => covers("/manifest", &parse(recorded)["manifest"], &parse(today)["manifest"]),
            Self::Problem => {
                let mut problem = parse(recorded);
                problem.as_object_mut().unwrap().retain(|key, _| key != "detail" && key != "title");
                covers("", &problem, &parse(today))
            }
            Self::Text => (recorded == today).then_some(()).ok_or_else(differs),
            Self::Graph | Self::Provenance => {
                let (old, mut new) = (statements(media_type, recorded), statements(media_type, today));
                assert!(!old.is_empty(), "the recorded graph is empty: {recorded}");
                if matches!(self, Self::Provenance) {
                    new.retain(|([_, predicate, _], _)| old.iter().any(|(known, _)| known[1] == *predicate));
                }
                isomorphic_datasets(&old, &new).unwrap().then_some(()).ok_or_else(differs)
            }
        }
    }
}

fn parse(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_else(|error| panic!("{error} in {text:.500}"))
}

fn statements(media_type: &str, text: &str) -> Quads {
    match media_type.split(';').next().unwrap() {
        "application/ld+json" => from_json_ld(text),
        "application/n-quads" => from_nquads(text),
        _ => from_trig(text),
    }
}

fn events(stream: &str) -> Value {
    let field = |line: &str| match line.split_once(": ")? {
        ("data", data) => Some(parse(data)),
        ("id" | "event", _) => Some(json!(line)),
        _ => None,
    };
    stream.lines().filter_map(field).collect()
}

/// Checks that `today` has everything that `recorded` has. `place` is the JSON pointer of both.
fn covers(place: &str, recorded: &Value, today: &Value) -> Result<(), String> {
    match (recorded, today) {
        (Value::Object(old), Value::Object(new)) => old.iter().try_for_each(|(key, value)| {
            let place = format!("{place}/{key}");
            covers(&place, value, new.get(key).ok_or_else(|| format!("{place} is gone"))?)
        }),
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            (0..old.len()).try_for_each(|index| covers(&format!("{place}/{index}"), &old[index], &new[index]))
        }
        _ if recorded == today => Ok(()),
        _ => Err(format!("{place} was {recorded}, and is now {today}")),
    }
}

#[test]
fn each_comparison_allows_only_what_it_says() {
    use Comparison::*;
    let graph = "<urn:a> <urn:p> [ <urn:q> 1 ] .";
    let (more_values, new_predicate) =
        (format!("{graph} <urn:a> <urn:p> 2 ."), format!("{graph} <urn:a> <urn:r> 2 ."));
    let cases: [(_, &str, &str, &[&str]); 7] = [
        (
            Json,
            r#"{"a": [{"b": null}, 2]}"#,
            r#"{"new": 1, "a": [{"b": null, "new": 1}, 2]}"#,
            &[r#"{"a": [{}, 2]}"#, r#"{"a": [{"b": null}, 3]}"#, r#"{"a": [{"b": null}, 2, 2]}"#],
        ),
        (
            Graph,
            graph,
            "@prefix u: <urn:> . _:other u:q 1 . u:a u:p _:other .",
            &["<urn:a> <urn:p> [] . [] <urn:q> 1 .", &new_predicate],
        ),
        (Provenance, graph, &new_predicate, &["<urn:a> <urn:p> [] .", &more_values]),
        (Text, "a\n", "a\n", &["a"]),
        (
            Events,
            "id: 1\ndata: {}\n",
            ": idle\nid: 1\ndata: {\"new\": 1}\n",
            &["id: 2\ndata: {}\n", "id: 1\n"],
        ),
        (
            Bundle,
            r#"{"manifest": [1], "proof": 1}"#,
            r#"{"manifest": [1], "proof": 2}"#,
            &[r#"{"manifest": []}"#],
        ),
        (
            Problem,
            r#"{"code": "a", "detail": "b"}"#,
            r#"{"code": "a", "detail": "c"}"#,
            &[r#"{"code": "b"}"#],
        ),
    ];
    for (comparison, recorded, allowed, refused) in cases {
        assert_eq!(comparison.check("text/turtle", recorded, allowed), Ok(()), "{comparison:?}");
        for today in refused {
            assert!(
                comparison.check("text/turtle", recorded, today).is_err(),
                "{comparison:?} allows {today}"
            );
        }
    }
}
