//! Which objects a share sends or accepts.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::{
    object,
    rdf::{Canonical, Iri},
};

/// An object fits if any of the lists names it, unless it is an exception. By default none does.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, bound(deserialize = "Type: Ord + Deserialize<'de>"))]
pub struct Selection<Type = Iri> {
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub all: bool,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub types: BTreeSet<Type>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub prefixes: Vec<String>,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub objects: BTreeSet<Iri>,
    /// These do not come along as embedded objects either.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub except: BTreeSet<Iri>,
}

impl<Type> Default for Selection<Type> {
    fn default() -> Self {
        let (types, objects, except) = Default::default();
        Self { all: false, types, prefixes: Vec::new(), objects, except }
    }
}

impl Selection {
    pub fn fits(&self, iri: &Iri, content: &Canonical) -> bool {
        let is_named = self.all
            || self.objects.contains(iri)
            || self.prefixes.iter().any(|prefix| iri.starts_with(prefix))
            || object::types(iri, content).into_iter().any(|kind| self.types.contains(kind));
        is_named && !self.except.contains(iri)
    }

    /// Lets an exception hold under its object's new IRI too, and with `widens` a listed object. Tells whether that
    /// is a change.
    pub fn follow_rename(&mut self, from: &Iri, to: &Iri, widens: bool) -> bool {
        let is_excepted = self.except.contains(from) && self.except.insert(to.clone());
        is_excepted | (widens && self.objects.contains(from) && self.objects.insert(to.clone()))
    }

    pub fn is_everything(&self) -> bool {
        self.all && self.except.is_empty()
    }

    pub fn is_nothing(&self) -> bool {
        !self.all && self.types.is_empty() && self.prefixes.is_empty() && self.objects.is_empty()
    }
}
