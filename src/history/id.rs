//! Ontogen's identifiers: `urn:hash::sha256:<hex>`.

use std::{fmt, str::FromStr};

use crate::rdf::{Hash, serde_as_text};

const PREFIX: &str = "urn:hash::sha256:";

#[derive(Debug, thiserror::Error)]
#[error("an id is 64 lower-case hex characters, alone or after {PREFIX}")]
pub struct InvalidId;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub Hash);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{PREFIX}{}", self.0)
            }
        }

        impl FromStr for $name {
            type Err = InvalidId;

            fn from_str(text: &str) -> Result<Self, InvalidId> {
                text.strip_prefix(PREFIX).unwrap_or(text).parse().map(Self).map_err(|_| InvalidId)
            }
        }

        serde_as_text!($name);
    )*};
}

ids! {
    /// Names a commit, and vouches for all history before it.
    CommitId,
    /// Names what someone said should change.
    SpeechActId,
    /// Names a set of statements.
    PropositionId
}

impl PropositionId {
    /// The id of the statements that have this hash.
    pub fn of(statements: Hash) -> Self {
        Self(Hash::of(statements.digits()))
    }
}

impl CommitId {
    /// An id that stands for this one, and that tells nothing of it to anyone who lacks the `secret`.
    pub fn disguised(self, secret: Hash) -> Self {
        Self(Hash::of(format!("disguised {secret} {}", self.0)))
    }
}
