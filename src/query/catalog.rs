//! What the pages say of an object in a list.

use crate::{
    history::property,
    object::{self, Timestamp, VersionIri},
    rdf::{Canonical, Iri},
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

/// What to call a node, if its statements say.
pub fn label_of(node: &str, content: &Canonical) -> Option<String> {
    let (_, label) = property::labels(content).find(|(subject, _)| *subject == node)?;
    Some(label.lexical[..label.lexical.floor_char_boundary(LABEL_BYTES)].to_owned())
}
