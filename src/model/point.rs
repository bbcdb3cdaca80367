//! The ways to name a point of history.

use std::{fmt, str::FromStr};

use chrono::NaiveDate;

use super::InvalidText;
use crate::{
    history::CommitId,
    object::{Timestamp, VersionIri},
    rdf::{plain_text, serde_as_text},
};

/// The name of a branch or tag.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RefName(String);

/// A point of history.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum At {
    Ref(RefName),
    Commit(CommitId),
    /// The last commit of `main` at or before this time.
    Time(Timestamp),
}

/// One side of a diff.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Endpoint {
    /// The empty dataset.
    Root,
    At(At),
    Version(VersionIri),
}

/// A time, or a whole day in UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    pub start: Timestamp,
    pub end: Timestamp,
}

impl RefName {
    pub fn main() -> Self {
        Self("main".to_owned())
    }
}

impl FromStr for RefName {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        if text.is_empty()
            || text.len() > 200
            || text.trim() != text
            || text.contains(|c: char| c.is_control() || "/:".contains(c))
        {
            return Err(InvalidText(
                "a branch's or tag's name is 1 to 200 bytes, with no slash, colon, control character or outer space",
            ));
        }
        if matches!(text, "head" | "root" | "." | "..")
            || text.parse::<CommitId>().is_ok()
            || end_of_day(text).is_some()
        {
            return Err(InvalidText(
                "a branch or tag cannot be named head, root, . or .., or like a commit or date",
            ));
        }
        Ok(Self(text.to_owned()))
    }
}

fn end_of_day(date: &str) -> Option<Timestamp> {
    let day = NaiveDate::parse_from_str(date, "%Y-%m-%d").ok().filter(|_| date.len() == 10)?;
    Some(day.and_hms_micro_opt(23, 59, 59, 999_999)?.and_utc().into())
}

impl Default for At {
    fn default() -> Self {
        Self::Ref(RefName::main())
    }
}

impl FromStr for At {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        let commit = || text.parse().ok().map(Self::Commit);
        let time = || text.parse().ok().or_else(|| end_of_day(text)).map(Self::Time);
        let name = || if text == "head" { Some(Self::default()) } else { text.parse().ok().map(Self::Ref) };
        commit().or_else(time).or_else(name).ok_or(InvalidText(
            "give a branch, a tag, a commit id, a date, or a time such as 2026-03-01T09:30:00Z (in a URL, write + as %2B)",
        ))
    }
}

impl fmt::Display for At {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ref(name) => name.fmt(f),
            Self::Commit(commit) => commit.fmt(f),
            Self::Time(time) => time.fmt(f),
        }
    }
}

impl FromStr for Endpoint {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        match text.parse() {
            _ if text == "root" => Ok(Self::Root),
            Ok(version) => Ok(Self::Version(version)),
            Err(_) => text.parse().map(Self::At),
        }
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Root => f.write_str("root"),
            Self::At(at) => at.fmt(f),
            Self::Version(version) => version.fmt(f),
        }
    }
}

impl FromStr for Moment {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        let day = || Some(Self { end: end_of_day(text)?, start: format!("{text}T00:00:00Z").parse().ok()? });
        (text.parse().ok().map(|time| Self { start: time, end: time }).or_else(day)).ok_or(InvalidText(
            "give a date, or a time such as 2026-03-01T09:30:00Z (in a URL, write + as %2B)",
        ))
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = self.start.to_string();
        f.write_str(if self.start == self.end { &time } else { time.split('T').next().unwrap_or_default() })
    }
}

plain_text!(RefName);
serde_as_text!(RefName, At, Endpoint, Moment);
