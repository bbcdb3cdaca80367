//! Short names for types and properties, in the terms of a frame's context.

use std::sync::Arc;

use foldhash::HashMap;

use super::Frame;
use crate::{
    jsonld::{
        Contexts,
        context::{ActiveContext, Container, TermDefinition},
    },
    rdf::Iri,
};

/// Finds names that can stand in a frame for their IRI and mean no more than that.
pub struct ShortNames {
    active: Arc<ActiveContext>,
    /// The shortest term for each IRI, and the shortest prefix for each namespace.
    terms: HashMap<Arc<str>, Arc<str>>,
    prefixes: HashMap<Arc<str>, Arc<str>>,
}

/// Whether the term leaves the meaning of a sub-frame as it is.
fn is_plain(term: &TermDefinition) -> bool {
    !term.reverse
        && term.context.is_none()
        && term.type_mapping.as_deref() != Some("@json")
        && [Container::NONE, Container::SET].contains(&term.container)
}

impl Frame {
    pub(crate) fn short_names(&self, contexts: &Contexts) -> ShortNames {
        let active = self.active_context(None, contexts).unwrap_or_else(|_| contexts.initial(None));
        let mut defined: Vec<_> = active.terms().filter(|(_, definition)| is_plain(definition)).collect();
        // The shortest comes last, and so stays.
        defined.sort_unstable_by_key(|(term, _)| std::cmp::Reverse((term.len(), *term)));
        let entry = |(term, definition): &(&Arc<str>, &Arc<TermDefinition>)| {
            Some((definition.iri.clone()?, Arc::clone(term)))
        };
        let terms = defined.iter().filter_map(entry).collect();
        let prefixes = defined.iter().filter(|(_, definition)| definition.prefix).filter_map(entry).collect();
        ShortNames { active, terms, prefixes }
    }

    /// The IRI that `name` stands for as a property of a node whose type is the term `class`, which may have a
    /// context of its own. A reverse term is no property of the node.
    pub(crate) fn expand_property(&self, class: &str, name: &str, contexts: &Contexts) -> Option<Iri> {
        let outer = self.active_context(None, contexts).unwrap_or_else(|_| contexts.initial(None));
        let active = match outer.term(class) {
            Some(term) => contexts.type_scoped(&outer, term).ok()?,
            None => outer,
        };
        let is_reverse = active.term(name).is_some_and(|term| term.reverse);
        active.expand_iri(name, false, true).filter(|_| !is_reverse)?.parse().ok()
    }
}

impl ShortNames {
    /// A term, a name in the default vocabulary, a compact IRI, or else the IRI itself.
    pub fn of(&self, iri: &str) -> String {
        let term = self.terms.get(iri).map(ToString::to_string);
        let in_vocabulary = self.active.vocab.as_deref().and_then(|vocabulary| iri.strip_prefix(vocabulary));
        let compact = iri.rmatch_indices(['/', '#', ':', '_']).filter_map(|(at, _)| {
            let (namespace, name) = iri.split_at(at + 1);
            Some(format!("{}:{name}", self.prefixes.get(namespace)?))
        });
        let means_the_iri = |name: &String| {
            !name.is_empty()
                && self.active.term(name).is_none_or(|term| is_plain(term))
                && self.active.expand_iri(name, false, true).as_deref() == Some(iri)
        };
        let mut names = term.into_iter().chain(in_vocabulary.map(str::to_owned)).chain(compact);
        names.find(means_the_iri).unwrap_or_else(|| iri.to_owned())
    }
}
