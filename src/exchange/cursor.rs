//! Places in what a share has to tell.

use std::{fmt, str::FromStr};

use crate::{object::Timestamp, rdf::serde_as_text};

/// A place in what a share has to tell. It rises only with news, and 0 is the start.
///
/// A sender takes its cursors from its dataset's commit clock. So a share that is made anew goes on
/// above the old one, and a cursor names a point of the sender's history.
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
