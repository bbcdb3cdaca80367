//! The IRIs and blank node labels that json-ld works with. They report its work to the meter.

use std::{
    cell::OnceCell,
    hash::{Hash, Hasher},
    rc::Rc,
};

use json_ld::{
    BlankId, BlankIdBuf, Iri, IriBuf,
    rdf_types::{
        Generator, Id, Literal, LiteralRef,
        vocabulary::{
            BlankIdVocabulary, BlankIdVocabularyMut, IriVocabulary, IriVocabularyMut, LiteralVocabulary,
            LiteralVocabularyMut,
        },
    },
};

use super::meter;

/// Versions are written with absolute IRIs. A relative one lands here, and so changes the hash.
const BASE: &str = "https://base.invalid/";

pub type IriName = Name<IriBuf>;
pub type BlankName = Name<BlankIdBuf>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin {
    Document,
    /// A label for a node that has none. It differs from a document's label with the same text.
    Generated,
    /// The base IRI. Each context holds it, so a copy of it stands for a copy of a whole context.
    Base,
}

pub struct Name<T> {
    pub text: Rc<T>,
    pub origin: Origin,
    /// What the meter has counted for it.
    bytes: usize,
    /// Set when the name is first hashed. From then on it equals no other name.
    ///
    /// json-ld keeps the nodes of a graph in a hash set before they have labels. With plain equality it
    /// would merge two blank nodes that say the same, and miss that one of them was added. Contexts
    /// compare names and never hash them, so they are not affected.
    identity: OnceCell<u64>,
}

impl<T> Name<T> {
    fn new(text: Rc<T>, origin: Origin, bytes: usize) -> Self {
        meter::step(bytes);
        Self { text, origin, bytes, identity: OnceCell::new() }
    }
}

impl IriName {
    pub fn base() -> Option<Self> {
        Some(Self::new(Rc::new(BASE.parse().ok()?), Origin::Base, 0))
    }
}

impl<T> Clone for Name<T> {
    fn clone(&self) -> Self {
        let bytes = if self.origin == Origin::Base { meter::require_stack_for_context() } else { self.bytes };
        Self::new(self.text.clone(), self.origin, bytes)
    }
}

impl<T> Drop for Name<T> {
    fn drop(&mut self) {
        meter::release(self.bytes);
    }
}

impl<T: PartialEq> PartialEq for Name<T> {
    fn eq(&self, other: &Self) -> bool {
        self.identity == other.identity && self.text == other.text
    }
}

impl<T: Eq> Eq for Name<T> {}

impl<T> Hash for Name<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity.get_or_init(|| meter::step(0)).hash(state);
    }
}

/// Makes names for json-ld.
pub struct Vocabulary;

impl IriVocabulary for Vocabulary {
    type Iri = IriName;

    fn iri<'i>(&'i self, name: &'i IriName) -> Option<&'i Iri> {
        Some(name.text.as_iri())
    }

    fn get(&self, iri: &Iri) -> Option<IriName> {
        Some(Self.insert(iri))
    }
}

impl IriVocabularyMut for Vocabulary {
    fn insert(&mut self, iri: &Iri) -> IriName {
        Name::new(Rc::new(iri.to_owned()), Origin::Document, iri.as_str().len())
    }
}

impl BlankIdVocabulary for Vocabulary {
    type BlankId = BlankName;

    fn blank_id<'b>(&'b self, name: &'b BlankName) -> Option<&'b BlankId> {
        Some(name.text.as_blank_id_ref())
    }

    fn get_blank_id(&self, label: &BlankId) -> Option<BlankName> {
        Some(Self.insert_blank_id(label))
    }
}

impl BlankIdVocabularyMut for Vocabulary {
    fn insert_blank_id(&mut self, label: &BlankId) -> BlankName {
        Name::new(Rc::new(label.to_owned()), Origin::Document, label.as_str().len())
    }
}

impl LiteralVocabulary for Vocabulary {
    type Literal = Literal<IriName>;

    fn literal<'l>(&'l self, literal: &'l Self::Literal) -> Option<LiteralRef<'l, IriName>> {
        Some(literal.as_ref())
    }

    fn owned_literal(&self, literal: Self::Literal) -> Result<Self::Literal, Self::Literal> {
        Ok(literal)
    }

    fn get_literal(&self, literal: LiteralRef<'_, IriName>) -> Option<Self::Literal> {
        Some(literal.into_owned())
    }
}

impl LiteralVocabularyMut for Vocabulary {
    fn insert_literal(&mut self, literal: LiteralRef<'_, IriName>) -> Self::Literal {
        literal.into_owned()
    }
}

/// Labels the nodes that a document leaves without a label.
#[derive(Default)]
pub struct Labeller(json_ld::rdf_types::generator::Blank);

impl Generator<Vocabulary> for Labeller {
    fn next(&mut self, _: &mut Vocabulary) -> Id<IriName, BlankName> {
        Id::Blank(Name::new(Rc::new(self.0.next_blank_id()), Origin::Generated, 0))
    }
}
