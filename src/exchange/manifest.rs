//! What a bundle says of itself. This is an exchange format.

use serde::{Deserialize, Serialize};

use super::{Cursor, Did, Memo, Refused};
use crate::{
    model::{DatasetName, Note, ShareName},
    object::VersionIri,
    rdf::{Hash, Iri},
};

/// How much of a manifest a gateway understands. One that does not say has the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Protocol(u32);

impl Protocol {
    /// Versions and notices.
    pub const FIRST: Self = Self(1);
    /// Also pages, digests, memos, refusals and proposed frames.
    pub const OWN: Self = Self(2);
}

impl Default for Protocol {
    fn default() -> Self {
        Self::FIRST
    }
}

/// No key may come after `versions` in JCS, since the [`Sealer`](super::Sealer) leaves that array open.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Manifest {
    /// Rises only if an older reader would misread the bundle.
    pub format: u32,
    pub sender: Did,
    pub recipient: Did,
    /// The sender's names.
    pub dataset: DatasetName,
    pub share: ShareName,
    pub frame_hash: Hash,
    pub since: Cursor,
    pub until: Cursor,
    /// How far the sender has received what the recipient sends.
    pub acknowledges: Cursor,
    /// Each after those that it is derived from.
    pub versions: Vec<Carried>,
    pub notices: Vec<Notice>,
    #[serde(default)]
    pub protocol: Protocol,
    /// Whether this is a page, and more follows after `until`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub more: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<Note>,
    /// The sender's digest of all that it has told up to `until`, and the recipient's up to `acknowledges`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub digest: Option<Hash>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub confirms: Option<Hash>,
    /// The sender's digest up to `since`, if it knows that cursor.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub follows: Option<Hash>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub memos: Vec<Memo>,
    /// The text of the sender's frame, if it has changed to that and the recipient has not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub proposes: Option<String>,
    /// Why the sender has refused the recipient's last bundle.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refuses: Option<Refused>,
}

/// A version in a bundle.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Carried {
    pub id: VersionIri,
    /// Whether it is the sender's current one. Each object has one that is.
    pub current: bool,
    pub derived_from: Vec<VersionIri>,
    /// Further ancestors, which the recipient cannot find by `derived_from`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub descends_from: Vec<VersionIri>,
    pub pins: Vec<PinnedLink>,
    pub speaker: Option<Iri>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PinnedLink {
    /// The link's position in [`links`](crate::object::links).
    pub link: usize,
    pub version: VersionIri,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Notice {
    pub cursor: Cursor,
    #[serde(flatten)]
    pub news: News,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum News {
    /// The objects have left the share. They are not deleted.
    Withdrawal {
        objects: Vec<Iri>,
    },
    /// What became of versions that waited for a review.
    Verdict {
        verdict: Verdict,
        reason: Option<String>,
        versions: Vec<VersionIri>,
    },
    Erasure {
        reason: String,
        versions: Vec<VersionIri>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Published,
    Rejected,
}

impl Manifest {
    pub const FORMAT: u32 = 1;
}
