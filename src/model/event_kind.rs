//! What a webhook can be told of.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum EventKind {
    #[serde(rename = "commit")]
    Commit,
    #[serde(rename = "review.opened")]
    ReviewOpened,
    #[serde(rename = "review.commented")]
    ReviewCommented,
    #[serde(rename = "review.closed")]
    ReviewClosed,
    #[serde(rename = "revision.issued")]
    RevisionIssued,
    #[serde(rename = "sync.failed")]
    SyncFailed,
}

impl EventKind {
    pub const NAMES: [&str; 6] =
        ["commit", "review.opened", "review.commented", "review.closed", "revision.issued", "sync.failed"];
    pub const ALL: [Self; 6] = [
        Self::Commit,
        Self::ReviewOpened,
        Self::ReviewCommented,
        Self::ReviewClosed,
        Self::RevisionIssued,
        Self::SyncFailed,
    ];
}
