//! What planning needs to know of the store. Every question is asked for many objects at once.

use foldhash::HashMap;

use super::{Error, Pin, PostingKey};
use crate::{
    object::{Timestamp, VersionId, VersionIri},
    rdf::{Canonical, Hash, Iri},
};

/// The two points of history that a write compares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The branch that is read or written.
    Current,
    /// What the sender has seen; in a merge, the branch that is merged in.
    Other,
}

/// An object on a branch, from one commit until the next that changes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct State {
    pub version: VersionId,
    /// The time of the commit that put the version on the branch.
    pub time: Timestamp,
    /// The time of the last commit that changed the object's statements or moved others into it. Two states with the
    /// same `since` have no change between them, not even one that was undone.
    pub since: Timestamp,
    /// Whether the commit at `since` only moved statements.
    pub regrouped: bool,
}

impl State {
    /// A state of which only the version is known.
    pub fn of(version: VersionId) -> Self {
        Self { version, time: Timestamp::MIN, since: Timestamp::MIN, regrouped: false }
    }

    /// The state that a sender knows after its edit was merged with someone else's: what it sent, which the branch
    /// never had. The source presents those statements as a version, whose predecessor is the last stored version that
    /// the sender has seen.
    pub fn sent(hash: Hash) -> Self {
        Self::of(VersionId { time: Timestamp::MIN, hash })
    }

    pub fn is_stored(&self) -> bool {
        self.version.time != Timestamp::MIN
    }

    pub fn is_live(&self) -> bool {
        !self.version.is_deletion()
    }
}

/// What is stored of one version of an object.
#[derive(Clone, Debug, Default)]
pub struct Version {
    /// `None` once it is erased.
    pub content: Option<Canonical>,
    /// Sorted.
    pub predecessors: Vec<VersionIri>,
    pub pins: Vec<Pin>,
    /// If the version came from a partner, the time of the commit that received it. The version's own time then comes
    /// from the partner's clock.
    pub received: Option<Timestamp>,
}

/// Each version of one object, with the versions that it was derived from or has absorbed.
pub type Lineage = HashMap<VersionId, Vec<VersionId>>;

/// The objects that a scan goes through, on whatever branch they are.
#[derive(Clone, Copy)]
pub enum Among<'a> {
    /// Those whose IRI starts with this, and perhaps a few others.
    Prefixed(&'a str),
    /// Those that ever had one of these postings.
    Posted(&'a [PostingKey]),
}

/// The questions that planning asks about stored history. The store implements it, and tests do so in memory.
pub trait HistorySource {
    /// The newest state of each object that has one, deletions included.
    fn states(&mut self, side: Side, objects: &[Iri]) -> Result<Vec<(Iri, State)>, Error>;

    /// Whether the current side has a commit. Without one it has no state, and need not be asked for any.
    fn has_commits(&self) -> bool;

    /// The next thousand or so objects after `after`, which is the last object of the previous call. An empty result is
    /// the end.
    fn next_objects(&mut self, among: Among<'_>, after: Option<&Iri>) -> Result<Vec<Iri>, Error>;

    /// Lets the source drop what it has remembered of a batch of objects.
    fn end_batch(&mut self) {}

    /// For each object and time, the object's first later state on the current side.
    fn next_states(&mut self, asked: &[(Iri, Timestamp)]) -> Result<Vec<Option<State>>, Error>;

    /// Gives those of the versions that exist.
    fn versions(&mut self, versions: &[VersionIri]) -> Result<Vec<(VersionIri, Version)>, Error>;

    /// The objects that ever had each posting, on any branch.
    fn posted(&mut self, keys: &[PostingKey]) -> Result<Vec<(PostingKey, Iri)>, Error>;

    fn lineages(&mut self, objects: &[Iri]) -> Result<HashMap<Iri, Lineage>, Error>;
}
