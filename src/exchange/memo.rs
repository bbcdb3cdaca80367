//! What gateways tell each other beside versions and notices. This is an exchange format.
//!
//! Memos have their own list in the manifest, which a gateway that speaks `Protocol::FIRST` ignores.

use serde::{Deserialize, Serialize};

use super::{Cursor, DeliveryReport, Progress, Revision};
use crate::{
    model::{Note, RefName},
    object::{Timestamp, VersionIri},
    rdf::{Hash, Iri},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Memo {
    pub cursor: Cursor,
    #[serde(flatten)]
    pub topic: Topic,
}

/// The content of a memo.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum Topic {
    /// The messages of the commits that made some of the versions. In a bundle it becomes the manifest's `message`.
    Message {
        text: Note,
    },
    /// What has become of one of the recipient's deliveries.
    Receipt {
        delivery: DeliveryReport,
    },
    Comment {
        comment: Remark,
    },
    /// The sender did not take these objects, and asks for them again.
    Wanted {
        objects: Vec<Iri>,
    },
    /// The sender has had the recipient's bundles up to this cursor, with this digest.
    Holds {
        until: Cursor,
        digest: Hash,
    },
    /// The sender has lost what it sent after this cursor of its own, and asks for it back.
    Lost {
        since: Cursor,
    },
    /// The answer to `Lost`: every version that the recipient lost has been sent before this memo.
    Returned,
    /// Some of the versions of the revision that has this digest.
    RevisionPart {
        digest: Hash,
        versions: Vec<VersionIri>,
    },
    /// A signed revision. It comes after the `RevisionPart` memos that list its versions.
    Revision {
        revision: Box<Revision>,
    },
    /// What has become of a revision that the recipient has issued.
    RevisionProgress {
        name: RefName,
        digest: Hash,
        progress: Progress,
    },
    /// A kind of memo from a later release, which this gateway ignores.
    #[serde(other)]
    Unknown,
}

/// The kind that is stored with each memo, so that comments and the parts of revisions can be looked up later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum MemoKind {
    Comment,
    RevisionPart,
    Other,
}

/// A comment that both sides of a share see.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Remark {
    pub author: Iri,
    pub time: Timestamp,
    pub text: Note,
    pub object: Option<Iri>,
    /// The id of the delivery that it is about, in either direction.
    pub delivery: Option<Cursor>,
}

impl Topic {
    pub fn kind(&self) -> MemoKind {
        match self {
            Self::Comment { .. } => MemoKind::Comment,
            Self::RevisionPart { .. } => MemoKind::RevisionPart,
            _ => MemoKind::Other,
        }
    }
}
