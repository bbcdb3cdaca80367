//! The names of versions.

use std::{fmt, str::FromStr};

use super::Timestamp;
use crate::rdf::{Hash, Iri, serde_as_text};

/// Tells one version of an object from its others. It is written `<hash>/<date>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VersionId {
    /// The time of the commit that first made the version.
    pub time: Timestamp,
    pub hash: Hash,
}

/// `<persistent IRI>/version/<hash>/<date>`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VersionIri {
    pub object: Iri,
    pub id: VersionId,
}

impl VersionIri {
    /// The number of bytes that a versioned IRI adds to its object's IRI, rounded up.
    pub const SUFFIX_BYTES: usize = 128;
}

#[derive(Debug, thiserror::Error)]
#[error("a versioned IRI is written <object>/version/<hash>/<date>, as the object's history lists it")]
pub struct InvalidVersion;

impl VersionId {
    pub fn is_deletion(&self) -> bool {
        self.hash == Hash::EMPTY
    }

    pub fn of(self, object: &Iri) -> VersionIri {
        VersionIri { object: object.clone(), id: self }
    }
}

impl fmt::Display for VersionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.hash, self.time)
    }
}

impl FromStr for VersionId {
    type Err = InvalidVersion;

    fn from_str(text: &str) -> Result<Self, InvalidVersion> {
        let (hash, date) = text.split_once('/').ok_or(InvalidVersion)?;
        let time: Timestamp = date.parse().map_err(|_| InvalidVersion)?;
        // IRIs are compared as text, so a version has one spelling.
        if time.to_string() != date {
            return Err(InvalidVersion);
        }
        Ok(Self { time, hash: hash.parse().map_err(|_| InvalidVersion)? })
    }
}

impl fmt::Display for VersionIri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/version/{}", self.object, self.id)
    }
}

impl FromStr for VersionIri {
    type Err = InvalidVersion;

    fn from_str(text: &str) -> Result<Self, InvalidVersion> {
        let (object, id) = text.rsplit_once("/version/").ok_or(InvalidVersion)?;
        Ok(Self { id: id.parse()?, object: object.parse().map_err(|_| InvalidVersion)? })
    }
}

serde_as_text!(VersionIri);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_versioned_iri_has_one_spelling() {
        let text =
            format!("https://example.org/version/1/version/{}/2026-03-01T09:30:00.000000Z", Hash::EMPTY);
        let version: VersionIri = text.parse().unwrap();
        assert_eq!(version.object.as_str(), "https://example.org/version/1");
        assert_eq!(version.id.time.unix_seconds(), 1_772_357_400);
        assert_eq!(version.to_string(), text);
        assert!(text.replace(".000000", "").parse::<VersionIri>().is_err());
    }
}
