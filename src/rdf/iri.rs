//! Absolute IRIs, checked once.

use std::{borrow::Borrow, fmt, ops::Deref, str::FromStr, sync::Arc};

use serde::{Deserialize, Serialize};

/// An absolute IRI (RFC 3987). Cloning it is cheap.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Iri(Arc<str>);

/// Text that is not an absolute IRI.
#[derive(Debug, thiserror::Error)]
#[error("{text:?} is not an absolute IRI such as https://example.org/thing ({reason})")]
pub struct InvalidIri {
    text: String,
    reason: String,
}

impl Iri {
    /// The IRI that this URI was mapped from (RFC 3987, section 3.2), if that is another.
    pub(crate) fn unescape_beyond_ascii(&self) -> Option<Self> {
        let mut pieces = self.split('%');
        let mut bytes = Vec::from(pieces.next()?);
        for piece in pieces {
            match u8::from_str_radix(piece.get(..2)?, 16) {
                Ok(byte @ 0x80..) => bytes.extend([byte].into_iter().chain(piece.bytes().skip(2))),
                _ => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
            }
        }
        str::from_utf8(&bytes).ok()?.parse().ok().filter(|iri| iri != self)
    }

    /// Wraps text that has been checked before: a term of a dataset, a stored value or a constant.
    pub(crate) fn checked(text: &str) -> Self {
        Self(text.into())
    }

    /// The IRI's text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// `oxiri::Iri::parse`, with a short cut for the usual web address.
pub fn check_absolute(text: &str) -> Result<(), oxiri::IriParseError> {
    if is_plain_address(text.as_bytes()) { Ok(()) } else { oxiri::Iri::parse(text).map(drop) }
}

/// Whether this is `http` or `https`, a host name, and ASCII that RFC 3986 allows in a path, a query and a fragment.
fn is_plain_address(text: &[u8]) -> bool {
    const IS_PLAIN: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0_u8);
        while byte < 128 {
            table[byte as usize] =
                matches!(byte, b'!' | b'$' | b'&'..=b';' | b'=' | b'?'..=b'Z' | b'_' | b'a'..=b'z' | b'~');
            byte += 1;
        }
        table
    };
    let Some(rest) = text.strip_prefix(b"https://").or_else(|| text.strip_prefix(b"http://")) else {
        return false;
    };
    let host =
        rest.iter().take_while(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-')).count();
    let mut others = rest[host..].iter().filter(|byte| !IS_PLAIN[usize::from(**byte)]);
    matches!(rest.get(host), None | Some(b'/' | b'#'))
        && matches!((others.next(), others.next()), (None | Some(b'#'), None))
}

/// The end of an IRI, which people take for its name.
pub fn local_name(iri: &str) -> &str {
    iri.rsplit(['#', '/', ':']).find(|name| !name.is_empty()).unwrap_or(iri)
}

impl FromStr for Iri {
    type Err = InvalidIri;

    fn from_str(text: &str) -> Result<Self, InvalidIri> {
        match check_absolute(text) {
            Ok(()) => Ok(Self(text.into())),
            Err(error) => Err(InvalidIri {
                text: text.chars().take(200).collect(),
                reason: error.to_string().escape_debug().to_string(),
            }),
        }
    }
}

impl TryFrom<String> for Iri {
    type Error = InvalidIri;

    fn try_from(text: String) -> Result<Self, InvalidIri> {
        text.parse()
    }
}

impl Deref for Iri {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl AsRef<str> for Iri {
    fn as_ref(&self) -> &str {
        &self.0
    }
}

impl Borrow<str> for Iri {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Iri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl fmt::Debug for Iri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<{}>", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_cut_takes_only_what_is_an_iri() {
        let (mut random, mut taken) = (fastrand::Rng::with_seed(4), 0);
        for _ in 0..50_000 {
            let mut text =
                random.choice(["http://", "https://a.b", "http://a/", "http:/"]).unwrap().to_owned();
            text.extend((0..random.usize(..5)).map(|_| random.char('\0'..='\u{82}')));
            taken += usize::from(is_plain_address(text.as_bytes()));
            assert_eq!(check_absolute(&text).is_ok(), oxiri::Iri::parse(text.as_str()).is_ok(), "{text:?}");
        }
        assert!(taken > 5000);
    }
}
