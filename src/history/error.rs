//! Why a write cannot be planned.

use super::{Action, MergeConflict};
use crate::{
    object::VersionIri,
    rdf::{Canonical, Hash, Iri, NoMemory, TooComplex},
};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the write was refused: {0:?}")]
    Refused(Refusal),
    #[error(transparent)]
    TooComplex(#[from] TooComplex),
    #[error(transparent)]
    NoMemory(#[from] NoMemory),
    /// The function that a caller passed to `restate` failed, with this error.
    #[error(transparent)]
    Change(Box<dyn std::error::Error + Send + Sync>),
    /// A bug in the gateway: planning asked the reader about this key without loading it first.
    #[error("{0} was read before it was loaded")]
    NotLoaded(String),
    /// The store failed to answer.
    #[error(transparent)]
    Source(Box<dyn std::error::Error + Send + Sync>),
}

/// Why a write is refused, with the facts that the answer needs. No list in it is empty.
#[derive(Debug)]
pub enum Refusal {
    /// Objects would change, and the sender has not said what it has seen.
    BaseRequired(Vec<Iri>),
    /// An upload in mode `complete` names no base, and the branch has objects.
    CompleteNeedsBase,
    Conflicts(Vec<Conflict>),
    /// Objects have changed since the commits to revert. In each conflict, `base` is the version that those commits
    /// left, and `sent` is the hash that the object had before them.
    ChangedSinceReverted(Vec<Conflict>),
    /// Two actions of a speech act contradict each other about this subject and property.
    ActionsOverlap {
        actions: [Action; 2],
        statement: String,
    },
    AmbiguousMentions(Vec<Iri>),
    /// An upload describes a stored part, and nothing in the upload reaches that part (rule 9).
    PartOfAnotherObject {
        part: Iri,
        owner: Iri,
    },
    SecondOwners(Vec<SecondOwner>),
    AnonymousEdited(Iri),
    AnonymousInUse {
        object: Iri,
        referrer: Iri,
    },
    MergeConflicts(Vec<MergeConflict>),
    /// A resolution or selection names an object that the two sides agree on.
    NothingToResolve(Iri),
    /// A resolution names an object that the selection leaves out.
    NotSelected(Iri),
    NoProposal(Iri),
    /// Two objects exchanged a part, and only the first is selected.
    Inseparable {
        selected: Iri,
        companion: Iri,
    },
    NotLinked {
        object: Iri,
        target: Iri,
    },
    Erased(VersionIri),
}

/// An object that both the sender and someone else changed.
#[derive(Debug)]
pub struct Conflict {
    pub object: Iri,
    pub base: Option<VersionIri>,
    pub current: Option<VersionIri>,
    pub sent: Hash,
    /// The object's statements at the base, now and as they were sent, where all three are known.
    pub statements: Option<[Canonical; 3]>,
}

/// A node that two objects would hold.
#[derive(Debug)]
pub struct SecondOwner {
    pub node: Iri,
    pub owners: [Iri; 2],
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

/// Refuses if anything is listed.
pub(super) fn refuse_any<T>(listed: Vec<T>, refusal: fn(Vec<T>) -> Refusal) -> Result<(), Error> {
    if listed.is_empty() { Ok(()) } else { Err(refusal(listed).into()) }
}
