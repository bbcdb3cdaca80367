//! What gateways tell each other beside versions and notices. This is an exchange format.
//!
//! Memos have a list of their own in the manifest, which a gateway of the first protocol passes over.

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

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum Topic {
    /// What the commits behind some versions say. It travels as the manifest's message.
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
    /// All that the recipient has lost has been sent before this.
    Returned,
    /// Some of the versions of the revision that has this digest.
    RevisionPart {
        digest: Hash,
        versions: Vec<VersionIri>,
    },
    /// It comes after its parts.
    Revision {
        revision: Box<Revision>,
    },
    /// What has become of a revision that the recipient has issued.
    RevisionProgress {
        name: RefName,
        digest: Hash,
        progress: Progress,
    },
    /// Of a later release.
    #[serde(other)]
    Unknown,
}

/// The kinds of memo that are looked up later. It is stored with each.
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
