//! The IRIs that change when an object is renamed.

use foldhash::HashMap;

use super::nodes;
use crate::rdf::{Budget, Canonical, Dataset, Iri, Quad, TooComplex};

/// The new IRI of an object, and of each of its parts that lies under its IRI.
#[derive(Clone, Debug, Default)]
pub struct Renaming(HashMap<Iri, Iri>);

impl Renaming {
    /// The renaming of the object `from`, whose statements are `content`. It is `None` if a part would get an invalid
    /// IRI, as when the part's IRI has a fragment and `to` has one too.
    pub fn of(from: &Iri, to: &Iri, content: &Canonical) -> Option<Self> {
        let is_separator =
            |next: char| matches!(next, '/' | '#') || (next == ':' && from.starts_with("urn:"));
        let is_under = |rest: &&str| rest.starts_with(is_separator) || from.ends_with(is_separator);
        let mut iris = HashMap::from_iter([(from.clone(), to.clone())]);
        for part in nodes(content).into_iter().filter(|node| **node != **from) {
            if let Some(rest) = part.strip_prefix(from.as_str()).filter(is_under) {
                iris.insert(Iri::checked(part), [to.as_str(), rest].concat().parse().ok()?);
            }
        }
        Some(Self(iris))
    }

    /// Each old IRI with its new one.
    pub fn iris(&self) -> impl Iterator<Item = (&Iri, &Iri)> + Clone {
        self.0.iter()
    }

    pub fn new_name<'a>(&'a self, iri: &'a str) -> &'a str {
        self.0.get(iri).map_or(iri, Iri::as_str)
    }

    /// The statements with the new IRIs as subjects and values. Properties and graph names stay.
    pub fn apply(&self, content: &Canonical, budget: &Budget) -> Result<Canonical, TooComplex> {
        let Dataset { terms, quads } = self.statements(content);
        Canonical::new(&terms, &quads, budget)
    }

    /// Like `apply`, but returns a normalized dataset.
    pub fn statements(&self, content: &Canonical) -> Dataset {
        let mut dataset = content.to_dataset();
        let Dataset { terms, quads } = &mut dataset;
        for quad in quads {
            let [subject, object] = [quad.subject, quad.object].map(|node| {
                terms.as_iri(node).and_then(|iri| self.0.get(iri)).map_or(node, |new| terms.iri(new))
            });
            *quad = Quad { subject, object, ..*quad };
        }
        dataset.normalize();
        dataset
    }
}
