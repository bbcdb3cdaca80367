//! Processed contexts (JSON-LD 1.1 API, 4.1) and IRI expansion (5.2).

use std::{
    any::Any,
    borrow::Cow,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering},
    },
};

use super::{
    syntax::{Container, Direction, has_keyword_form, has_scheme, is_keyword, resolve, split_compact},
    term_map::TermMap,
};
use crate::jsonld::Json;

/// What a term means.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TermDefinition {
    /// An IRI, blank node identifier or keyword. `None` for a term that is mapped to null.
    pub iri: Option<Arc<str>>,
    pub reverse: bool,
    /// `@id`, `@vocab`, `@json`, `@none` or a datatype.
    pub type_mapping: Option<Arc<str>>,
    /// In lower case. `Some(None)` is an explicit null, which overrides the default language.
    pub language: Option<Option<Arc<str>>>,
    /// `Some(None)` is an explicit null, which overrides the default direction.
    pub direction: Option<Option<Direction>>,
    pub container: Container,
    /// The property that the keys of an index map are values of, not expanded.
    pub index: Option<Arc<str>>,
    pub nest: Option<Arc<str>>,
    pub prefix: bool,
    pub protected: bool,
    pub context: Option<Arc<ScopedContext>>,
}

/// The `@context` of a term definition, not yet processed.
#[derive(Debug)]
pub struct ScopedContext {
    pub(super) id: Id,
    pub(super) json: Json<'static>,
    /// The same in JCS, by which two definitions of a protected term are compared.
    pub(super) canonical: String,
    /// The URL of the context that holds it.
    pub(super) base_url: Option<Arc<str>>,
}

impl PartialEq for ScopedContext {
    fn eq(&self, other: &Self) -> bool {
        self.canonical == other.canonical
    }
}

/// Names a context in caches. Unlike an address, it is never used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Id(u64);

impl Default for Id {
    fn default() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// The context in force at some place in a document. [`Contexts`](super::Contexts) makes them.
#[derive(Debug, Default)]
pub struct ActiveContext {
    pub(super) id: Id,
    pub base: Option<Arc<str>>,
    /// The document's base, which a null context returns to.
    pub(super) original_base: Option<Arc<str>>,
    pub vocab: Option<Arc<str>>,
    /// In lower case.
    pub language: Option<Arc<str>>,
    pub direction: Option<Direction>,
    /// The context that nested nodes return to, when this one does not propagate.
    pub previous: Option<Arc<ActiveContext>>,
    pub(super) terms: TermMap,
    /// Whether the processing mode is `json-ld-1.0`, in which the additions of 1.1 are errors.
    pub(super) json_ld_1_0: bool,
    inverse: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl ActiveContext {
    pub(super) fn empty(base: Option<Arc<str>>, json_ld_1_0: bool) -> Self {
        Self { base: base.clone(), original_base: base, json_ld_1_0, ..Self::default() }
    }

    /// A copy to make changes in. It takes constant time, however many terms there are.
    pub(super) fn fork(&self) -> Self {
        Self {
            id: Id::default(),
            base: self.base.clone(),
            original_base: self.original_base.clone(),
            vocab: self.vocab.clone(),
            language: self.language.clone(),
            direction: self.direction,
            previous: self.previous.clone(),
            terms: self.terms.clone(),
            json_ld_1_0: self.json_ld_1_0,
            inverse: OnceLock::new(),
        }
    }

    pub fn term(&self, term: &str) -> Option<&Arc<TermDefinition>> {
        self.terms.get(term)
    }

    /// Whether any term has a context of its own. Most contexts have none, which saves looking terms up.
    pub fn has_scoped_terms(&self) -> bool {
        self.terms.has_scoped()
    }

    /// All terms, in no particular order.
    pub fn terms(&self) -> impl Iterator<Item = (&Arc<str>, &Arc<TermDefinition>)> {
        self.terms.iter()
    }

    /// The inverse context, built on first use. `None` if one of another type was built before.
    pub fn inverse<T: Any + Send + Sync>(&self, build: impl FnOnce(&Self) -> T) -> Option<&T> {
        self.inverse.get_or_init(|| Box::new(build(self))).downcast_ref()
    }

    /// IRI expansion. `vocab` lets terms and `@vocab` apply, and `document_relative` the base. The
    /// result is not checked, and may be a keyword, a blank node identifier or a relative reference.
    /// It is `None` for a term that is mapped to null, and for what only looks like a keyword.
    pub fn expand_iri<'s>(
        &'s self,
        value: &'s str,
        document_relative: bool,
        vocab: bool,
    ) -> Option<Cow<'s, str>> {
        if has_keyword_form(value) {
            return is_keyword(value).then_some(Cow::Borrowed(value));
        }
        if let Some(term) = self.term(value)
            && (vocab || term.iri.as_deref().is_some_and(is_keyword))
        {
            return term.iri.as_deref().map(Cow::Borrowed);
        }
        Some(self.expand_non_term(value, document_relative, vocab))
    }

    /// Steps 6 to 9 of IRI expansion, for a value that is neither keyword nor term.
    pub fn expand_non_term<'v>(&self, value: &'v str, document_relative: bool, vocab: bool) -> Cow<'v, str> {
        if let Some((prefix, suffix)) = split_compact(value) {
            if prefix == "_" || suffix.starts_with("//") {
                return Cow::Borrowed(value);
            }
            if let Some(iri) = self.term(prefix).filter(|term| term.prefix).and_then(|term| term.iri.as_ref())
            {
                return Cow::Owned([iri, suffix].concat());
            }
            if has_scheme(value) {
                return Cow::Borrowed(value);
            }
        }
        match (&self.vocab, &self.base) {
            (Some(mapping), _) if vocab => Cow::Owned([mapping, value].concat()),
            (_, Some(base)) if document_relative => Cow::Owned(resolve(base, value)),
            _ => Cow::Borrowed(value),
        }
    }
}
