//! What a bundle says of itself. This is an exchange format.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use super::Did;
use crate::{
    model::{DatasetName, ShareName},
    object::{Timestamp, VersionIri},
    rdf::{Hash, Iri, serde_as_text},
};

/// A place in what a share has to tell. It rises only with news, and 0 is the start.
///
/// A sender takes its cursors from its dataset's commit clock. So a share that is made anew goes on
/// above the old one, and a cursor names a point of the sender's history.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cursor(i64);

#[derive(Debug, thiserror::Error)]
#[error("a cursor is the Framegate-Cursor of an earlier bundle, or 0 for everything")]
pub struct InvalidCursor;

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

impl Cursor {
    pub fn at(time: Timestamp) -> Self {
        Self(time.micros().max(0))
    }

    pub fn time(self) -> Timestamp {
        Timestamp::from_micros(self.0)
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for Cursor {
    type Err = InvalidCursor;

    fn from_str(text: &str) -> Result<Self, InvalidCursor> {
        text.parse().ok().filter(|number| *number >= 0).map(Self).ok_or(InvalidCursor)
    }
}

serde_as_text!(Cursor);
