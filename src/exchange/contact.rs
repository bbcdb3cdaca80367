//! What a share knows of its partner's side. This is a storage format.

use serde::{Deserialize, Serialize};

use super::{Cursor, Protocol};
use crate::{
    model::{Note, ReviewId},
    object::Timestamp,
    rdf::{Hash, Iri},
};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Contact {
    /// When the partner last called, answered, or sent a bundle.
    pub time: Option<Timestamp>,
    pub protocol: Option<Protocol>,
    /// The partner's digest at the cursor that we have received.
    pub digest: Option<Hash>,
    /// The last cursor from before the share had digests.
    pub undigested: Cursor,
    /// The frame of the partner's last bundle. `agreed_frame` is the last frame that both sides had.
    pub frame: Option<Hash>,
    pub agreed_frame: Option<Hash>,
    pub proposal: Option<FrameProposal>,
    /// Why we refused the partner's last bundle. `refused_there` says why the partner refused ours.
    pub refused_here: Option<Refused>,
    pub refused_there: Option<Refused>,
    /// The last cursor that the partner confirmed and that this database has no record of, as happens after a restore.
    pub lost: Option<Cursor>,
    /// Whether the partner has yet to send back what was lost.
    pub awaits_repair: bool,
    /// Set between the first and the last page of a delivery.
    pub paging: Option<Paging>,
    /// How many objects were asked for again after the last paged delivery.
    pub asked_again: Option<usize>,
}

/// A frame that the partner has changed to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FrameProposal {
    pub hash: Hash,
    pub source: String,
    pub received: Timestamp,
}

/// Why a bundle was refused. This is an exchange format too.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Refused {
    pub time: Timestamp,
    pub detail: Note,
    /// The first few objects that caused the refusal.
    pub objects: Vec<Iri>,
}

impl Refused {
    /// How many objects a refusal lists for the status of both sides.
    pub const MAX_OBJECTS: usize = 50;
}

/// What the pages of one delivery have in common.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Paging {
    pub message: Option<Note>,
    /// The review that the most recent waiting page went into.
    pub review: Option<ReviewId>,
}

impl Contact {
    /// Whether the partner's gateway is known to ignore memos.
    pub fn is_first_protocol(&self) -> bool {
        self.protocol == Some(Protocol::FIRST)
    }
}
