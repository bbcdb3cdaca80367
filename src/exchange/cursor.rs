//! Positions in the sequence of changes that a share sends.

use std::{fmt, str::FromStr};

use crate::{object::Timestamp, rdf::serde_as_text};

/// A position in the sequence of changes that a share sends. It starts at 0, and rises only when the share has
/// something new for the partner.
///
/// A sender takes its cursors from its dataset's commit clock. So if a share is deleted and created again, its cursors
/// are still higher than the old ones, and each cursor names a time in the sender's history.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cursor(i64);

#[derive(Debug, thiserror::Error)]
#[error("a cursor is the Framegate-Cursor of an earlier bundle, or 0 for everything")]
pub struct InvalidCursor;

impl Cursor {
    pub const BEFORE_ALL: Self = Self(-1);
    pub const MAX: Self = Self(i64::MAX);

    pub fn at(time: Timestamp) -> Self {
        Self(time.micros().max(0))
    }

    pub fn time(self) -> Timestamp {
        Timestamp::from_micros(self.0)
    }

    pub fn next(self) -> Self {
        Self::at(self.time().next())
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
