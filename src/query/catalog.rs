//! The objects of a dataset, to be found by type, label or IRI.

use std::collections::BTreeMap;

use super::Projection;
use crate::{
    history::property,
    object::{self, Timestamp, VersionIri},
    rdf::{Canonical, Iri, Literal},
};

/// A label is cut to this many bytes.
const LABEL_BYTES: usize = 300;

#[derive(Clone, Debug)]
pub struct Listing {
    pub object: Iri,
    pub label: Option<String>,
    pub types: Vec<Iri>,
    /// Of its version.
    pub time: Timestamp,
}

impl Listing {
    pub fn of(VersionIri { object, id }: VersionIri, content: &Canonical) -> Self {
        let mut types = object::types(&object, content);
        types.sort_unstable();
        types.dedup();
        let types = types.into_iter().map(Iri::checked).collect();
        Self { label: label_of(&object, content), object, types, time: id.time }
    }
}

#[derive(Default)]
pub struct Catalog {
    /// Each with its IRI and all its labels in lower case.
    objects: BTreeMap<Iri, (Listing, String)>,
    types: BTreeMap<Iri, usize>,
}

/// A node's labels, best first.
fn labels<'a>(node: &str, content: &'a Canonical) -> Vec<Literal<'a>> {
    property::labels(content).filter(|(subject, _)| *subject == node).map(|(_, label)| label).collect()
}

fn shortened(label: &Literal<'_>) -> String {
    label.lexical[..label.lexical.floor_char_boundary(LABEL_BYTES)].to_owned()
}

/// What to call a node, if its statements say.
pub fn label_of(node: &str, content: &Canonical) -> Option<String> {
    labels(node, content).first().map(shortened)
}

impl Catalog {
    pub fn len(&self) -> usize {
        self.objects.len()
    }

    /// With how many objects each has.
    pub fn types(&self) -> &BTreeMap<Iri, usize> {
        &self.types
    }

    pub fn get(&self, object: &str) -> Option<&Listing> {
        self.objects.get(object).map(|(listing, _)| listing)
    }

    /// The objects that have each of the words in their IRI or a label, in the order of their IRIs.
    pub fn search<'a>(&'a self, of_type: Option<&'a Iri>, words: &str) -> impl Iterator<Item = &'a Listing> {
        let mut words: Vec<_> = words.split_whitespace().map(str::to_lowercase).collect();
        words.sort_unstable();
        words.dedup();
        self.objects.values().filter_map(move |(listing, text)| {
            let fits = of_type.is_none_or(|wanted| listing.types.contains(wanted))
                && words.iter().all(|word| text.contains(word));
            fits.then_some(listing)
        })
    }
}

impl Projection for Catalog {
    fn add(&mut self, VersionIri { object, id }: &VersionIri, content: &Canonical) {
        let labels = labels(object, content);
        let text = labels.iter().fold(object.to_string(), |text, label| text + " " + &label.lexical);
        let mut types = object::types(object, content);
        types.sort_unstable();
        types.dedup();
        let count = |name: &str| {
            // Objects share the text of their types.
            let name =
                self.types.get_key_value(name).map_or_else(|| Iri::checked(name), |(name, _)| name.clone());
            *self.types.entry(name.clone()).or_default() += 1;
            name
        };
        let types = types.into_iter().map(count).collect();
        let listing =
            Listing { object: object.clone(), label: labels.first().map(shortened), types, time: id.time };
        self.objects.insert(object.clone(), (listing, text.to_lowercase()));
    }

    fn remove(&mut self, version: &VersionIri) {
        for name in self.objects.remove(&version.object).into_iter().flat_map(|(listing, _)| listing.types) {
            match self.types.get_mut(&name) {
                Some(count) if *count > 1 => *count -= 1,
                _ => _ = self.types.remove(&name),
            }
        }
    }
}
