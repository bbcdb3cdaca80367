//! From IRIs back to terms: the inverse context (JSON-LD 1.1 API, 4.3) and IRI compaction (6.2).
//!
//! A spelling is only given out if it expands to the IRI again.

use std::{borrow::Cow, sync::Arc};

use foldhash::HashMap;

use super::select::Wanted;
use crate::jsonld::{
    Contexts, Frame,
    context::{ActiveContext, Container, TermDefinition, is_blank},
};

/// A term and what it means.
pub type Term = (Arc<str>, Arc<TermDefinition>);

#[derive(Default)]
struct Inverse {
    /// By IRI or keyword; the shortest first, and then the least.
    terms: HashMap<Arc<str>, Vec<Term>>,
    /// The distinct lengths of the IRIs that have a prefix.
    prefix_lengths: Vec<usize>,
}

impl Inverse {
    fn new(active: &ActiveContext) -> Self {
        let mut inverse = Self::default();
        for (term, definition) in active.terms() {
            let Some(iri) = &definition.iri else { continue };
            inverse.terms.entry(iri.clone()).or_default().push((term.clone(), definition.clone()));
            inverse.prefix_lengths.extend(definition.prefix.then_some(iri.len()));
        }
        for terms in inverse.terms.values_mut() {
            terms.sort_unstable_by(|(a, _), (b, _)| (a.len(), a).cmp(&(b.len(), b)));
        }
        inverse.prefix_lengths.sort_unstable();
        inverse.prefix_lengths.dedup();
        inverse
    }
}

impl Frame {
    /// Gives the term or compact IRI that the context has for an IRI. It is for people to read, so a term
    /// counts whatever values it is meant for. A context that cannot be processed abbreviates nothing.
    pub(crate) fn abbreviation(&self, contexts: &Contexts) -> impl Fn(&str) -> Option<String> + use<> {
        let active = self.active_context(None, contexts).ok();
        move |iri| {
            let active = active.as_ref()?;
            match active.terms_for(iri).iter().find(|(_, definition)| !definition.reverse) {
                Some((term, _)) => Some(term.to_string()),
                None => active.compact_without_term(iri).filter(|short| short != iri).map(Cow::into_owned),
            }
        }
    }
}

impl ActiveContext {
    /// The terms that map to an IRI or keyword, best first.
    pub(super) fn terms_for(&self, iri: &str) -> &[Term] {
        self.inverse(Inverse::new).and_then(|inverse| inverse.terms.get(iri)).map_or(&[], Vec::as_slice)
    }

    /// The alias of a keyword, or else the keyword.
    pub(in crate::jsonld) fn alias(&self, keyword: &'static str) -> Cow<'static, str> {
        let is_plain = |(_, definition): &&Term| {
            matches!(definition.container, Container::NONE | Container::SET)
                && definition.context.is_none()
                && !definition.reverse
                && definition.type_mapping.as_deref() != Some("@json")
        };
        match self.terms_for(keyword).iter().find(is_plain) {
            Some((term, _)) => Cow::Owned(term.to_string()),
            None => Cow::Borrowed(keyword),
        }
    }

    /// Whether `key` expands to `keyword`.
    pub(super) fn means(&self, key: &str, keyword: &str) -> bool {
        key == keyword || self.term(key).is_some_and(|term| term.iri.as_deref() == Some(keyword))
    }

    /// The term for `iri` as a type or as a value that `@vocab` applies to.
    pub(super) fn plain_term(&self, iri: &str) -> Option<&Term> {
        let terms = Some(self.terms_for(iri)).filter(|terms| !terms.is_empty())?;
        Wanted::mention().select(self, terms, |_| true)
    }

    /// A type, a datatype, or a value that `@vocab` applies to.
    pub(super) fn compact_vocab<'a>(&self, iri: &'a str) -> Option<Cow<'a, str>> {
        match self.plain_term(iri) {
            Some((term, _)) => Some(Cow::Owned(term.to_string())),
            None => self.compact_without_term(iri),
        }
    }

    /// Steps 5 to 9 with `vocab` set: a suffix of `@vocab`, a compact IRI, or the IRI itself.
    pub(super) fn compact_without_term<'a>(&self, iri: &'a str) -> Option<Cow<'a, str>> {
        let expands = |candidate: &str| self.expand_iri(candidate, false, true).as_deref() == Some(iri);
        let suffix = self.vocab.as_deref().and_then(|vocab| iri.strip_prefix(vocab));
        let is_free =
            |suffix: &&str| !suffix.is_empty() && !suffix.starts_with('@') && self.term(suffix).is_none();
        if let Some(suffix) = suffix.filter(is_free).filter(|suffix| expands(suffix)) {
            return Some(Cow::Borrowed(suffix));
        }
        let prefixed = self.prefixed(iri, |candidate| self.term(candidate).is_none() && expands(candidate));
        prefixed.map(Cow::Owned).or_else(|| expands(iri).then_some(Cow::Borrowed(iri)))
    }

    /// The value of an `@id`: a compact IRI, a reference relative to the base, or the IRI itself.
    pub(super) fn compact_id<'a>(&self, iri: &'a str) -> Option<Cow<'a, str>> {
        let expands = |candidate: &str| self.expand_iri(candidate, true, false).as_deref() == Some(iri);
        let shorter = || {
            let relative = || relative(self.base.as_deref()?, iri).filter(|reference| expands(reference));
            self.prefixed(iri, expands).or_else(relative)
        };
        let shorter = if is_blank(iri) { None } else { shorter() };
        shorter.map(Cow::Owned).or_else(|| expands(iri).then_some(Cow::Borrowed(iri)))
    }

    /// The shortest, and then least, of the compact IRIs that are `usable`.
    fn prefixed(&self, iri: &str, usable: impl Fn(&str) -> bool) -> Option<String> {
        let lengths =
            self.inverse(Inverse::new)?.prefix_lengths.iter().take_while(|length| **length < iri.len());
        let mut best: Option<String> = None;
        for (start, suffix) in lengths.filter_map(|length| iri.split_at_checked(*length)) {
            for (prefix, _) in self.terms_for(start).iter().filter(|(_, definition)| definition.prefix) {
                let candidate = [prefix, ":", suffix].concat();
                let is_better =
                    best.as_ref().is_none_or(|best| (candidate.len(), &candidate) < (best.len(), best));
                if is_better && usable(&candidate) {
                    best = Some(candidate);
                }
            }
        }
        best
    }
}

/// A reference to `iri` from `base`, if they have the same scheme and authority.
fn relative(base: &str, iri: &str) -> Option<String> {
    let document = base.split('#').next()?;
    let path = document.split('?').next()?;
    for (start, delimiter) in [(document, '#'), (path, '?')] {
        if let Some(rest) = iri.strip_prefix(start).filter(|rest| rest.starts_with(delimiter)) {
            return Some(rest.to_owned());
        }
    }
    let authority = path.find("://")? + "://".len();
    let root = authority + path[authority..].find('/')?;
    let mut folders = path.rmatch_indices('/').map(|(at, _)| at).take_while(|at| *at >= root).enumerate();
    let (levels, rest) = folders.find_map(|(levels, at)| Some((levels, iri.strip_prefix(&path[..=at])?)))?;
    let looks_like_more =
        rest.is_empty() || rest.starts_with(['#', '?', '@']) || rest.split('/').next()?.contains(':');
    let start = if levels == 0 && looks_like_more { "./".to_owned() } else { "../".repeat(levels) };
    Some(start + rest)
}
