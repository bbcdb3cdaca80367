//! Postings: an index from a key, such as a type or a link's target, to the objects that have ever had it. A posting is
//! only a hint, since the object may have changed and the key is a short hash. So every use checks the content.

use super::Pin;
use crate::{
    object::{Outline, VersionIri, anonymous},
    rdf::{Canonical, Hash, vocab::RDF_TYPE},
};

/// The first 8 bytes of the SHA-256 of a letter and an IRI or a hash. This is a storage format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PostingKey(pub i64);

impl PostingKey {
    /// Objects whose own node has this type.
    pub fn of_type(iri: &str) -> Self {
        Self::new("t", iri)
    }

    /// Objects that link to this node, or to a part of this object, other than as their own type.
    pub fn of_link(iri: &str) -> Self {
        Self::new("l", iri)
    }

    /// The two keys that together find every object that refers to this node, by a link or as its type.
    pub fn of_references(iri: &str) -> [Self; 2] {
        [Self::of_link(iri), Self::of_type(iri)]
    }

    /// Objects that have this node as a part.
    pub fn of_part(iri: &str) -> Self {
        Self::new("p", iri)
    }

    /// Anonymous objects that nothing points into, and that were edited to have statements with this hash.
    pub fn of_statements(hash: Hash) -> Self {
        Self::new("s", &hash.to_string())
    }

    /// The object that this deletion's object was renamed to.
    pub fn of_successor(deletion: &VersionIri) -> Self {
        Self::new("r", &deletion.to_string())
    }

    fn new(kind: &str, iri: &str) -> Self {
        Self(Hash::of([kind, iri].concat()).leading_number())
    }
}

/// The postings of one version, sorted.
pub fn postings(iri: &str, content: &Canonical, pins: &[Pin]) -> Vec<PostingKey> {
    postings_of(iri, content, &Outline::of(iri, content), pins)
}

pub(super) fn postings_of(
    iri: &str,
    content: &Canonical,
    outline: &Outline<'_>,
    pins: &[Pin],
) -> Vec<PostingKey> {
    let mut keys: Vec<_> = outline.types.iter().copied().map(PostingKey::of_type).collect();
    keys.extend(outline.nodes.iter().copied().filter(|node| *node != iri).map(PostingKey::of_part));
    for link in &outline.links {
        if link.subject != Some(iri) || link.predicate != RDF_TYPE {
            keys.push(PostingKey::of_link(link.target));
        }
    }
    keys.extend(
        anonymous::mentioned(content).into_iter().filter(|other| *other != iri).map(PostingKey::of_link),
    );
    keys.extend(pins.iter().filter_map(|pin| pin.holder.as_deref()).map(PostingKey::of_link));
    if anonymous::is_top_level(iri, content)
        && anonymous::first_twin(iri) != &*anonymous::object_iri(content.hash(), 1)
    {
        keys.push(PostingKey::of_statements(content.hash()));
    }
    keys.sort_unstable();
    keys.dedup();
    keys
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_key_is_pinned() {
        assert_eq!(PostingKey::of_part("https://example.org/N1").0, 7_935_098_174_026_960_097);
    }
}
