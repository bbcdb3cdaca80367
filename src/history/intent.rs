//! What a write wants, once the base rule has let it through.

use foldhash::HashSet;

use super::{Absorption, Action, bulk::Bulk, delivery::Arrival};
use crate::{
    jsonld::Warnings,
    object::{Renaming, Timestamp, VersionId, VersionIri},
    rdf::{Canonical, Iri, TooComplex},
};

/// The next state of one object.
#[derive(Clone, Debug)]
pub struct Edit {
    pub object: Iri,
    /// Empty content deletes the object.
    pub content: Canonical,
    /// What the speech act says of the object, by action; nothing if the edit only follows from others.
    pub said: Vec<(Action, Canonical)>,
    pub origin: Origin,
}

/// Where an edit's version comes from, which decides its predecessors and its pins.
#[derive(Clone, Debug)]
pub enum Origin {
    /// A new version, derived from the current one and from these.
    Derived(Vec<VersionIri>),
    /// A new version, derived from this one alone: its sender had not seen the current one.
    Diverged(Option<VersionIri>),
    /// A new version whose links to these nodes get fresh pins.
    Confirmed(HashSet<Iri>),
    /// A version that was made on another branch.
    Adopted(VersionId),
}

impl Edit {
    /// An edit that only follows from other edits, so that the speech act says nothing of its object.
    pub fn implied(object: Iri, content: Canonical) -> Self {
        Self { object, content, said: Vec::new(), origin: Origin::Derived(Vec::new()) }
    }

    /// An edit in which the sender states the whole object. `old` are the statements that the object had.
    pub fn stated(object: Iri, old: &Canonical, content: Canonical) -> Self {
        let said = match (old.is_empty(), content.is_empty()) {
            (true, _) => (Action::Add, content.clone()),
            (_, true) => (Action::Remove, old.clone()),
            _ => (Action::Replace, content.clone()),
        };
        Self { said: vec![said], ..Self::implied(object, content) }
    }
}

/// The edits that a write wants to commit. Every kind of write makes an intent, and `plan` turns it into a commit.
#[derive(Debug, Default)]
pub struct Intent {
    /// At most one for each object.
    pub(super) edits: Vec<Edit>,
    /// More edits, of other objects, if the write is large.
    pub(super) bulk: Option<Box<Bulk>>,
    /// The objects that the write asks for by name. An anonymous object among them does not come and go with its
    /// referrers.
    pub(super) insisted: HashSet<Iri>,
    pub(super) absorbed: Vec<Absorption>,
    /// The versions that come with the commit from a partner, in the order in which it sent them.
    pub(super) received: Vec<Arrival>,
    /// The IRIs that change, if the edits are a rename. Links keep their pins across it.
    pub(super) renaming: Option<Renaming>,
    /// Whether the reader's other side is what the sender has seen.
    pub(super) has_base: bool,
    /// Whether to commit even if no statement changes.
    pub(super) always: bool,
}

impl Intent {
    /// Makes the intent commit even if no object changes, as a change of frame must.
    pub fn force_commit(&mut self) {
        self.always = true;
    }
}

/// An intent, and what to tell the sender about the objects that it leaves alone.
#[derive(Debug, Default)]
pub struct Outcome {
    pub intent: Intent,
    /// The objects that the write names, except those that are behind.
    pub stated: Vec<Iri>,
    pub behind: Vec<Iri>,
    /// Each object whose current state the sender has shown to know, with the time of that state.
    pub known: Vec<(Iri, Timestamp)>,
    /// Whether the sender has shown to know the whole branch.
    pub is_whole: bool,
    pub warnings: Warnings,
}

impl Intent {
    /// The objects that it edits, each with its next statements and the versions that those are to be derived from.
    pub fn edits(&self) -> impl Iterator<Item = (&Iri, &Canonical, &[VersionIri])> + Clone {
        self.edits.iter().map(|edit| {
            let sources = match &edit.origin {
                Origin::Derived(sources) => sources.as_slice(),
                Origin::Diverged(seen) => seen.as_slice(),
                Origin::Confirmed(_) | Origin::Adopted(_) => &[],
            };
            (&edit.object, &edit.content, sources)
        })
    }

    /// Translates an intent that was judged on a partner's view of the branch, so that it applies to the branch itself.
    /// The four functions give the branch's own form of an object's IRI, of its next statements, of what is said of it,
    /// and of a version.
    pub fn translate(
        &mut self,
        name: impl Fn(&Iri) -> Iri,
        content: impl Fn(&Iri) -> Canonical,
        said: impl Fn(&Canonical) -> Result<Canonical, TooComplex>,
        version: impl Fn(&VersionIri) -> Option<VersionIri>,
    ) -> Result<(), TooComplex> {
        for edit in &mut self.edits {
            let whole = content(&edit.object);
            for (action, statements) in &mut edit.said {
                let is_whole = *action == Action::Replace && *statements == edit.content;
                *statements = if is_whole { whole.clone() } else { said(statements)? };
            }
            (edit.object, edit.content) = (name(&edit.object), whole);
            match &mut edit.origin {
                Origin::Derived(sources) => *sources = sources.iter().filter_map(&version).collect(),
                Origin::Diverged(seen) => *seen = seen.as_ref().and_then(&version),
                Origin::Confirmed(_) | Origin::Adopted(_) => {}
            }
        }
        self.insisted = self.insisted.iter().map(name).collect();
        Ok(())
    }
}
