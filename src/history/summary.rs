//! What a write's answer needs to know of its commit. It has no statements, so it is small even for a large commit.

use super::{Change, ChangeKind, Commit, Plan, State};
use crate::rdf::{Hash, Iri};

#[derive(Debug, PartialEq, Eq)]
pub struct CommitSummary {
    pub commit: Commit,
    /// Sorted by object.
    pub changes: Vec<ChangeSummary>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct ChangeSummary {
    pub object: Iri,
    pub state: State,
    pub kind: ChangeKind,
    /// See [`Entry::counts_as`](super::Entry::counts_as).
    pub is_counted: bool,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The speech act says something of the object.
    Said,
    /// The change only follows from other changes. `replaced` is the hash that the object had before.
    Implied { replaced: Option<Hash> },
}

impl CommitSummary {
    pub fn count(&self, kind: ChangeKind) -> usize {
        self.changes.iter().filter(|change| change.kind == kind && change.is_counted).count()
    }

    pub fn changes(&self, object: &Iri) -> bool {
        self.changes.binary_search_by(|change| change.object.cmp(object)).is_ok()
    }
}

impl Plan {
    pub fn summary(&self) -> CommitSummary {
        CommitSummary {
            commit: self.commit.clone(),
            changes: self.changes.iter().map(Change::summary).collect(),
        }
    }
}

impl Change {
    pub(super) fn summary(&self) -> ChangeSummary {
        let (kind, replaced) = (self.entry.kind(), self.entry.previous.map(|previous| previous.hash));
        ChangeSummary {
            object: self.object.clone(),
            state: self.state,
            kind,
            is_counted: self.entry.counts_as(kind),
            cause: if self.entry.said.is_empty() { Cause::Implied { replaced } } else { Cause::Said },
        }
    }
}
