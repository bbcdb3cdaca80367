//! A bundle's manifest: its sender, recipient, cursors and contents. This is an exchange format.

use serde::{Deserialize, Serialize};

use super::{Cursor, Did, Memo, Refused};
use crate::{
    model::{DatasetName, Note, ShareName},
    object::VersionIri,
    rdf::{Hash, Iri},
};

/// The version of the exchange protocol that a gateway speaks. A manifest that names none has `Protocol::FIRST`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Protocol(u32);

impl Protocol {
    /// Versions and notices.
    pub const FIRST: Self = Self(1);
    /// The protocol of this release. It adds pages, digests, memos, refusals and proposed frames.
    pub const OWN: Self = Self(2);
}

impl Default for Protocol {
    fn default() -> Self {
        Self::FIRST
    }
}

/// Describes a bundle. No key may sort after `versions` in canonical JSON (JCS), since the [`Sealer`](super::Sealer)
/// leaves that array open to append to it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Manifest {
    /// Rises only if an older reader would misread the bundle.
    pub format: u32,
    pub sender: Did,
    pub recipient: Did,
    /// `dataset` and `share` are the names that the sender uses.
    pub dataset: DatasetName,
    pub share: ShareName,
    pub frame_hash: Hash,
    pub since: Cursor,
    pub until: Cursor,
    /// How far the sender has received what the recipient sends.
    pub acknowledges: Cursor,
    /// Each version comes after the versions that it is derived from.
    pub versions: Vec<Carried>,
    pub notices: Vec<Notice>,
    #[serde(default)]
    pub protocol: Protocol,
    /// Whether this is a page, and more follows after `until`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub more: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<Note>,
    /// The sender's running digest of all that it has sent up to `until`. `confirms` repeats the recipient's digest up
    /// to `acknowledges`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub digest: Option<Hash>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub confirms: Option<Hash>,
    /// The sender's digest up to `since`, if it knows that cursor.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub follows: Option<Hash>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub memos: Vec<Memo>,
    /// The text of the sender's frame, if the sender has changed its frame and the recipient has not followed yet.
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
    /// Whether this is the sender's current version of the object. Each object in a bundle has exactly one.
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

/// The content of a notice.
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
