//! Instants, to the microsecond.

use std::{fmt, str::FromStr, time::Duration};

use chrono::{DateTime, Datelike, Utc};

use crate::rdf::serde_as_text;

/// Microseconds since 1970, written as `2026-03-01T09:30:00.000000Z`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(i64);

#[derive(Debug, thiserror::Error)]
#[error("a time is written with its zone, as in 2026-03-01T09:30:00Z (in a URL, write + as %2B)")]
pub struct InvalidTime;

impl Timestamp {
    pub const MIN: Self = Self(i64::MIN);
    pub const MAX: Self = Self(i64::MAX);

    pub fn from_micros(micros: i64) -> Self {
        Self(micros)
    }

    pub fn micros(self) -> i64 {
        self.0
    }

    pub fn unix_seconds(self) -> i64 {
        self.0.div_euclid(1_000_000)
    }

    pub fn next(self) -> Self {
        self.after(1)
    }

    pub fn after(self, micros: usize) -> Self {
        Self(self.0.saturating_add_unsigned(micros as u64))
    }

    pub fn plus(self, time: Duration) -> Self {
        self.after(usize::try_from(time.as_micros()).unwrap_or(usize::MAX))
    }

    pub fn previous(self) -> Self {
        Self(self.0.saturating_sub(1))
    }
}

impl From<DateTime<Utc>> for Timestamp {
    fn from(time: DateTime<Utc>) -> Self {
        Self(time.timestamp_micros())
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = DateTime::from_timestamp_micros(self.0).unwrap_or_default();
        f.pad(&time.to_rfc3339_opts(chrono::SecondsFormat::Micros, true))
    }
}

impl FromStr for Timestamp {
    type Err = InvalidTime;

    fn from_str(text: &str) -> Result<Self, InvalidTime> {
        let time = DateTime::parse_from_rfc3339(text).map_err(|_| InvalidTime)?.to_utc();
        // A zone can push the year past the four digits that we could read back.
        if (0..=9999).contains(&time.year()) { Ok(time.into()) } else { Err(InvalidTime) }
    }
}

serde_as_text!(Timestamp);
