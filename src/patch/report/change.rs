//! One changed place of an object.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::rdf::Iri;

/// One step from a named node into what is nested in it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum PathStep {
    /// A position in the new list, from 0.
    Item(usize),
    /// The values of a property.
    Property(Iri),
}

/// The values that one place lost and gained.
///
/// It displays as one line for people, which also says which of several blank nodes is meant:
/// `operatingPoint[name=normal] › head: 45 → 47`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct ValueChange {
    /// The named node where the path starts; none if it starts at a blank node.
    pub subject: Option<Iri>,
    /// The graph's name, if it is an IRI.
    pub graph: Option<Iri>,
    /// From the subject to the place.
    pub path: Vec<PathStep>,
    /// The values that were lost, each as a term in Turtle. A blank node that is described elsewhere is only a label.
    pub old: Vec<String>,
    /// The values that were gained, written in the same way.
    pub new: Vec<String>,
    /// The same values as JSON-LD that needs no context.
    #[serde(default)]
    pub(crate) old_values: Vec<serde_json::Value>,
    #[serde(default)]
    pub(crate) new_values: Vec<serde_json::Value>,
    /// The path and the values for people.
    #[serde(default)]
    pub(crate) place: String,
    #[serde(default)]
    pub(crate) old_text: Vec<String>,
    #[serde(default)]
    pub(crate) new_text: Vec<String>,
    /// Whether it only tells that a change of frame moved these statements from an owner to a new object.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) moved: bool,
}

impl ValueChange {
    /// The place, and the old and new values, worded for people. An older gateway's answer lacks that wording, so the
    /// IRIs and Turtle terms are used instead.
    pub(crate) fn in_words(&self) -> (String, [&[String]; 2]) {
        if !self.place.is_empty() {
            return (self.place.clone(), [&self.old_text, &self.new_text]);
        }
        let steps = self.path.iter().map(|step| match step {
            PathStep::Item(position) => item(*position),
            PathStep::Property(property) => property.to_string(),
        });
        let steps: Vec<_> = self.subject.iter().map(Iri::to_string).chain(steps).collect();
        (steps.join(BETWEEN_STEPS), [&self.old, &self.new])
    }
}

pub(super) const BETWEEN_STEPS: &str = " › ";

/// People count from 1.
pub(super) fn item(position: usize) -> String {
    format!("item {}", position + 1)
}

impl fmt::Display for ValueChange {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.in_words() {
            (place, [[], new]) => write!(out, "{place}: + {}", new.join(", ")),
            (place, [old, []]) => write!(out, "{place}: - {}", old.join(", ")),
            (place, [old, new]) => write!(out, "{place}: {} → {}", old.join(", "), new.join(", ")),
        }
    }
}
