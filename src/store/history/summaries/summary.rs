//! What is kept of one state of an object.

use crate::{
    history::{Pin, property},
    object::{Outline, anonymous},
    rdf::{Canonical, Hash, Iri},
    store::ObjectId,
};

/// The version that a commit gives an object.
pub(in crate::store) struct NewState<'a> {
    pub id: ObjectId,
    pub iri: &'a Iri,
    pub hash: Hash,
    /// `None` if the version is erased.
    pub content: Option<&'a Canonical>,
    pub pins: &'a [Pin],
}

/// A node and a version that holds it, as short hashes. This is a storage format.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mark {
    /// The first 8 bytes of the SHA-256 of the node's IRI, big-endian. They are two `u32`s so that a mark needs no
    /// padding.
    pub node: [u32; 2],
    /// The first 8 bytes of the version's hash with the lowest bit set, or [`Mark::NO_VERSION`].
    pub version: [u32; 2],
}

impl Mark {
    pub const NO_VERSION: [u32; 2] = [0; 2];

    fn new(node: &str, version: Option<Hash>) -> Self {
        let halves = |hash: Hash| [32, 0].map(|shift| (hash.leading_number() >> shift) as u32);
        Self {
            node: halves(Hash::of(node)),
            version: version.map_or(Self::NO_VERSION, |hash| [halves(hash)[0], halves(hash)[1] | 1]),
        }
    }
}

#[derive(Hash)]
pub struct Summary {
    pub id: ObjectId,
    pub iri: Iri,
    /// The object's types, separated by spaces; `None` for a deletion.
    pub types: Option<String>,
    /// The text that a search looks at, in lower case: the words of the object's and its parts' labels, and the parts'
    /// names. Each word follows a space, and a tab stands before and after each label.
    pub words: String,
    /// The object and its parts.
    pub nodes: Vec<Mark>,
    /// The target of each link, with the version that it is pinned to.
    pub links: Vec<Mark>,
}

/// The IRI of a part that extends its object's, from the object's last segment on.
fn last_segments<'p>(object: &str, part: &'p str) -> &'p str {
    &part[object.rfind(['/', '#', ':']).map_or(0, |end| end + 1)..]
}

impl Summary {
    pub fn of(&NewState { id, iri, hash, content, pins }: &NewState<'_>) -> Self {
        let (words, nodes, links) = Default::default();
        let mut summary = Self { id, iri: iri.clone(), types: None, words, nodes, links };
        if hash == Hash::EMPTY {
            return summary;
        }
        summary.nodes.push(Mark::new(iri, Some(hash)));
        // A search lower-cases only the ASCII letters of an IRI, so any other IRI is added to the words in lower case.
        if !iri.is_ascii() {
            summary.add_words(iri);
        }
        let Outline { nodes, mut types, links } =
            content.map(|content| Outline::of(iri, content)).unwrap_or_default();
        types.sort_unstable();
        types.dedup();
        summary.types = Some(types.join(" "));
        let Some(content) = content else { return summary };

        for (_, label) in property::labels(content).filter(|(subject, _)| !subject.starts_with("_:")) {
            summary.words.push_str(" \t");
            summary.add_words(&label.lexical);
            summary.words.push('\t');
        }
        let parts = nodes.into_iter().filter(|node| *node != iri.as_str());
        parts.clone().for_each(|part| {
            summary.add_words(if part.starts_with(iri.as_str()) { last_segments(iri, part) } else { part })
        });
        summary.nodes.extend(parts.map(|part| Mark::new(part, Some(hash))));
        let mut pinned = vec![None; links.len()];
        for pin in pins {
            pinned.get_mut(pin.link).into_iter().for_each(|slot| *slot = Some(pin.version.hash));
        }
        summary.links.extend(links.iter().zip(pinned).map(|(link, version)| {
            Mark::new(anonymous::object_of(link.target).unwrap_or(link.target), version)
        }));
        summary
    }

    fn add_words(&mut self, text: &str) {
        for word in text.to_lowercase().split_whitespace() {
            self.words.push(' ');
            self.words.push_str(word);
        }
    }

    /// About how many bytes it takes before compression.
    pub fn size(&self) -> usize {
        let texts = self.iri.len() + self.words.len() + self.types.as_ref().map_or(0, String::len);
        texts + (self.nodes.len() + self.links.len()) * size_of::<Mark>()
    }
}
