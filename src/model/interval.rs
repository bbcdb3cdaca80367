//! How often a share is synced.

use std::{fmt, str::FromStr, time::Duration};

use super::InvalidText;
use crate::rdf::serde_as_text;

/// Whole seconds, written like `30s`, `5m` or `1h 30m`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval(pub u32);

impl Interval {
    pub fn duration(self) -> Duration {
        Duration::from_secs(self.0.into())
    }
}

impl FromStr for Interval {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        let seconds = humantime::parse_duration(text).ok().and_then(|time| time.as_secs().try_into().ok());
        (seconds.filter(|seconds| *seconds > 0).map(Self))
            .ok_or(InvalidText("give a time of at least a second with its unit, such as 30s or 5m"))
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        humantime::format_duration(self.duration()).fmt(f)
    }
}

serde_as_text!(Interval);
