//! The prefixes that a document declares.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::rdf::Iri;

const MAX_PREFIXES: usize = 256;
const MAX_NAME_BYTES: usize = 64;
const MAX_NAMESPACE_BYTES: usize = 512;

/// Namespaces by the name of their prefix, as a JSON object. Prefixes only abbreviate, so those beyond
/// the bounds on their number and length are left out, and no statement changes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "BTreeMap<String, String>")]
pub struct Prefixes(BTreeMap<String, Iri>);

impl Prefixes {
    /// The name under which an export carries its base. It abbreviates nothing, so it is never kept.
    pub const RESERVED: &str = "framegate-base";

    /// Adds a prefix, unless its name is taken or its namespace is not an absolute IRI.
    pub fn declare(&mut self, name: &str, namespace: &str) {
        if self.0.len() < MAX_PREFIXES
            && name.len() <= MAX_NAME_BYTES
            && namespace.len() <= MAX_NAMESPACE_BYTES
            && name != Self::RESERVED
            && !self.0.contains_key(name)
            && let Ok(namespace) = namespace.parse()
        {
            self.0.insert(name.to_owned(), namespace);
        }
    }

    /// The names and namespaces, sorted by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Iri)> {
        self.0.iter().map(|(name, namespace)| (name.as_str(), namespace))
    }
}

impl<Text: AsRef<str>> FromIterator<(Text, Text)> for Prefixes {
    fn from_iter<I: IntoIterator<Item = (Text, Text)>>(declared: I) -> Self {
        let mut prefixes = Self::default();
        for (name, namespace) in declared {
            prefixes.declare(name.as_ref(), namespace.as_ref());
        }
        prefixes
    }
}

impl From<BTreeMap<String, String>> for Prefixes {
    fn from(declared: BTreeMap<String, String>) -> Self {
        declared.into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefixes_are_a_bounded_json_object() {
        let long = format!("a:{}", "x".repeat(MAX_NAMESPACE_BYTES));
        let prefixes = Prefixes::from_iter([("b", "b:"), ("", "a:"), ("b", "c:"), ("r", "#"), ("l", &long)]);
        let json = serde_json::to_string(&prefixes).unwrap();
        assert_eq!(json, r#"{"":"a:","b":"b:"}"#);
        assert_eq!(serde_json::from_str::<Prefixes>(&json).unwrap(), prefixes);
        let many = Prefixes::from_iter((0..1000).map(|n| (format!("p{n}"), format!("a:{n}"))));
        assert_eq!(many.iter().count(), MAX_PREFIXES);
    }
}
