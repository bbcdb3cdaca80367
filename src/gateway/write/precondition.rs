//! Conditional writes of one object.

use super::{pending::PendingWrite, split::SplitDocument};
use crate::{
    gateway::{Error, Result},
    history::Basis,
    object::VersionId,
    rdf::{Hash, Iri},
};

/// What a conditional request expects of its object (RFC 9110, section 13.1).
#[derive(Clone, Debug)]
pub enum Precondition {
    OneOf(Vec<VersionId>),
    Exists,
    Absent,
}

/// A precondition, with the object that it is about.
#[derive(Clone, Copy)]
pub struct Condition<'a> {
    pub object: &'a Iri,
    pub expects: &'a Precondition,
}

impl Condition<'_> {
    /// Checks the condition, and lets it stand as the object's base. `sent` is the hash that the write gives the
    /// object. A request whose result is there already passes, so that it can be retried.
    pub fn apply(self, write: &mut PendingWrite<'_>, sent: Option<Hash>) -> Result<()> {
        let (Self { object, expects }, lens) = (self, write.lens().cloned());
        let (db, base) = (&mut write.transaction.db, &mut write.base);
        let stored = lens.as_ref().map_or(Ok(object.clone()), |lens| lens.swap(db, object))?;
        let state = db.state(&write.target.point, &stored)?;
        let mut version = state.map(|state| state.version);
        if let Some((lens, id)) = lens.zip(version) {
            version = lens.ids(db, [&id.of(&stored)])?.into_values().next().map(|shown| shown.id);
        }
        let current = version.filter(|version| !version.is_deletion());
        let holds = match expects {
            Precondition::OneOf(versions) => current.is_some_and(|current| versions.contains(&current)),
            Precondition::Exists => current.is_some(),
            Precondition::Absent => current.is_none(),
        };
        if !holds && version.is_none_or(|version| Some(version.hash) != sent) {
            return Err(Error::PreconditionFailed {
                object: object.clone(),
                current: current.map(|id| id.of(object)),
            });
        }
        if holds && current.is_some() && base.basis == Basis::Nothing {
            base.basis = Basis::Object(object.clone());
        }
        if let Some(unseen @ None) = base.seen.given.get_mut(&stored).filter(|_| holds) {
            *unseen = state;
        }
        Ok(())
    }

    pub fn apply_to_document(self, write: &mut PendingWrite<'_>, sent: &SplitDocument) -> Result<()> {
        let object = sent.split.objects.iter().find(|object| object.iri == *self.object);
        self.apply(write, object.map(|object| object.content.hash()))
    }
}
