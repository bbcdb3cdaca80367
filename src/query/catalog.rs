//! What the pages say of an object in a list.

use foldhash::HashMap;

use crate::{
    history::property,
    object::{self, Timestamp, VersionIri},
    rdf::{Canonical, Iri, local_name},
};

/// A label is cut to this many bytes.
const LABEL_BYTES: usize = 300;
const PARTS: usize = 5;

#[derive(Clone, Debug)]
pub struct Listing {
    pub object: Iri,
    pub label: Option<String>,
    pub types: Vec<Iri>,
    /// The names of the parts that match a search word which the object's own IRI and label do not match.
    pub parts: Vec<String>,
    /// The time of the object's version.
    pub time: Timestamp,
}

impl Listing {
    pub fn of(VersionIri { object, id }: VersionIri, content: &Canonical, words: &[String]) -> Self {
        let mut types = object::types(&object, content);
        types.sort_unstable();
        types.dedup();
        let types = types.into_iter().map(Iri::checked).collect();
        let label = label_of(&object, content);
        let text_of =
            |node: &str, label: Option<&str>| format!("{node} {}", label.unwrap_or_default()).to_lowercase();
        let own = text_of(&object, label.as_deref());
        let wanted = Vec::from_iter(words.iter().filter(|word| !own.contains(*word)));
        let mut labels = HashMap::default();
        for (node, label) in property::labels(content).filter(|_| !wanted.is_empty()) {
            labels.entry(node).or_insert(label.lexical);
        }
        let label_of = |part: &str| labels.get(part).map(|label| &**label);
        let parts = object::nodes(content).into_iter().filter(|part| {
            *part != object.as_str()
                && wanted.iter().any(|word| text_of(part, label_of(part)).contains(*word))
        });
        let parts = parts
            .take(PARTS)
            .map(|part| format!("{:.100}", label_of(part).unwrap_or(local_name(part))))
            .collect();
        Self { label, object, types, parts, time: id.time }
    }
}

/// The node's label, if its statements give one.
pub fn label_of(node: &str, content: &Canonical) -> Option<String> {
    let (_, label) = property::labels(content).find(|(subject, _)| *subject == node)?;
    Some(label.lexical[..label.lexical.floor_char_boundary(LABEL_BYTES)].to_owned())
}
