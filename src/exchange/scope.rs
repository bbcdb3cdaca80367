//! A selection applied to a branch. The branch is needed to decide the `under` rules, which look beyond one object.

use super::{Hierarchy, Selection};
use crate::{
    history::{Error, Reader},
    rdf::{Canonical, Iri},
};

pub struct Scope<'a> {
    pub selection: &'a Selection,
    hierarchies: Vec<Hierarchy<'a>>,
}

impl<'a> Scope<'a> {
    /// The scope on the reader's current side.
    pub fn new(selection: &'a Selection) -> Self {
        Self::with_changes(selection, [].into_iter())
    }

    /// The scope as it would be if some objects had these statements.
    pub fn with_changes(
        selection: &'a Selection,
        changes: impl Iterator<Item = (&'a Iri, &'a Canonical)> + Clone,
    ) -> Self {
        let hierarchies = selection.under.iter().map(|rule| Hierarchy::new(rule, changes.clone()));
        Self { selection, hierarchies: hierarchies.collect() }
    }

    /// Looks up what [`Self::fits`] needs to know for these states of objects.
    pub fn load<'s>(
        &mut self,
        reader: &mut Reader<'_>,
        states: impl Iterator<Item = (&'s Iri, &'s Canonical)> + Clone,
    ) -> Result<(), Error> {
        for hierarchy in &mut self.hierarchies {
            let rule = hierarchy.rule;
            let parents =
                states.clone().filter_map(|(object, state)| rule.parents(state).remove(object.as_str()));
            hierarchy.load(reader, parents.flatten())?;
        }
        Ok(())
    }

    /// Whether the selection takes the object in this state. Call `load` first, or the `under` rules may miss it.
    pub fn fits(&self, object: &Iri, state: &Canonical) -> bool {
        let is_under = |hierarchy: &Hierarchy<'_>| {
            let mut parents = hierarchy.rule.parents(state).remove(object.as_str()).into_iter().flatten();
            hierarchy.rule.objects.contains(object) || parents.any(|parent| hierarchy.contains(parent))
        };
        self.selection.fits_alone(object, state)
            || (!self.selection.except.contains(object) && self.hierarchies.iter().any(is_under))
    }
}
