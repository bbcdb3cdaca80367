//! Which objects a share sends or accepts. This is a storage format.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{Pattern, Under};
use crate::{
    object::{self, anonymous::Plain},
    rdf::{Canonical, Iri},
};

/// A set of rules. An object fits if any rule selects it and `except` does not list it. The default selects nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Selection {
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub all: bool,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub types: BTreeSet<Iri>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub prefixes: Vec<String>,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub objects: BTreeSet<Iri>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub matching: Vec<Pattern>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub under: Vec<Under>,
    /// Objects that are never selected, even if a selected object embeds them.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub except: BTreeSet<Iri>,
}

impl Selection {
    /// Whether the object fits by its IRI or its own statements. For the rules `under`, see [`Scope`](super::Scope).
    pub fn fits_alone(&self, iri: &Iri, content: &Canonical) -> bool {
        let is_named = self.all
            || self.objects.contains(iri)
            || self.prefixes.iter().any(|prefix| iri.starts_with(prefix))
            || object::types(iri, content).into_iter().any(|kind| self.types.contains(kind))
            || self.patterns_fitting(iri, content).next().is_some();
        is_named && !self.except.contains(iri)
    }

    /// The positions of the patterns that the object fits.
    pub fn patterns_fitting(&self, iri: &Iri, content: &Canonical) -> impl Iterator<Item = usize> {
        let mut statements = Plain::default();
        if !self.matching.is_empty() {
            statements.add(content);
            statements.dataset.normalize();
        }
        (0..self.matching.len()).filter(move |position| self.matching[*position].fits(iri, &statements))
    }

    /// Whether two states of an object have the same types, and the same parents by each rule `under`.
    pub fn is_same_kind(&self, iri: &Iri, states: [&Canonical; 2]) -> bool {
        let has_same_parents = |rule: &Under| {
            let [one, other] = states.map(|state| rule.parents(state).remove(iri.as_str()));
            one == other
        };
        object::types(iri, states[0]) == object::types(iri, states[1])
            && self.under.iter().all(has_same_parents)
    }

    /// The properties whose values decide whether an object fits.
    pub fn tested_properties(&self) -> impl Iterator<Item = Iri> {
        let followed = self.under.iter().map(|rule| rule.property.clone());
        self.matching.iter().flat_map(Pattern::properties).chain(followed)
    }

    /// Follows the rename of an object: an exception for `from` then holds for `to` as well. With `widens`, the other
    /// rules that name the object follow too. Returns whether the selection changed.
    pub fn follow_rename(&mut self, from: &Iri, to: &Iri, widens: bool) -> bool {
        let follow = |list: &mut BTreeSet<Iri>| list.contains(from) && list.insert(to.clone());
        let mut has_changed = follow(&mut self.except);
        if widens {
            has_changed |= follow(&mut self.objects);
            self.under.iter_mut().for_each(|rule| has_changed |= follow(&mut rule.objects));
            for pattern in &mut self.matching {
                if let Some(renamed) = pattern.renamed(from, to) {
                    (*pattern, has_changed) = (renamed, true);
                }
            }
        }
        has_changed
    }

    pub fn is_everything(&self) -> bool {
        self.all && self.except.is_empty()
    }

    pub fn is_nothing(&self) -> bool {
        let Self { all, types, prefixes, objects, matching, under, except: _ } = self;
        !all && types.len() + prefixes.len() + objects.len() + matching.len() + under.len() == 0
    }
}
