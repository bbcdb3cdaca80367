//! SHA-256 digests, written as lower-case hex.

use std::{fmt, str::FromStr};

use sha2::{Digest, Sha256};

use super::serde_as_text;

/// A SHA-256 digest. It is displayed as 64 lower-case hex characters.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hash([u8; 32]);

#[derive(Debug, thiserror::Error)]
#[error("a hash is 64 lower-case hex characters")]
pub struct InvalidHash;

impl Hash {
    /// The hash of no bytes, and so of no statements.
    pub(crate) const EMPTY: Self = Self(
        *b"\xe3\xb0\xc4\x42\x98\xfc\x1c\x14\x9a\xfb\xf4\xc8\x99\x6f\xb9\x24\
           \x27\xae\x41\xe4\x64\x9b\x93\x4c\xa4\x95\x99\x1b\x78\x52\xb8\x55",
    );

    pub(crate) fn of(bytes: impl AsRef<[u8]>) -> Self {
        Self(Sha256::digest(bytes).into())
    }

    pub(crate) fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    /// The first 8 bytes, big-endian.
    pub(crate) fn leading_number(self) -> i64 {
        i64::from_be_bytes(std::array::from_fn(|index| self.0[index]))
    }

    /// The 64 lower-case hex digits.
    pub(crate) fn digits(self) -> [u8; 64] {
        let mut digits = [0; 64];
        write_hex(&mut digits, &self.0);
        digits
    }

    /// The digest's 32 bytes.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }
}

/// Appends `bytes` as lower-case hex.
pub(super) fn push_hex(out: &mut Vec<u8>, bytes: &[u8]) {
    let start = out.len();
    out.resize(start + 2 * bytes.len(), 0);
    write_hex(&mut out[start..], bytes);
}

fn write_hex(mut digits: &mut [u8], mut bytes: &[u8]) {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    // Unlike iterators, slice patterns are quick in the debug builds that tests run in.
    while let ([high, low, later @ ..], [byte, rest @ ..]) = (digits, bytes) {
        (*high, *low) = (DIGITS[(*byte >> 4) as usize], DIGITS[(*byte & 15) as usize]);
        (digits, bytes) = (later, rest);
    }
}

impl fmt::Display for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(str::from_utf8(&self.digits()).map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Hash {
    type Err = InvalidHash;

    fn from_str(text: &str) -> Result<Self, InvalidHash> {
        let mut bytes = [0; 32];
        if text.bytes().any(|byte| byte.is_ascii_uppercase()) {
            return Err(InvalidHash);
        }
        hex::decode_to_slice(text, &mut bytes).map_err(|_| InvalidHash)?;
        Ok(Self(bytes))
    }
}

serde_as_text!(Hash);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_empty_hash_is_the_digest_of_nothing() {
        assert_eq!(Hash::of(""), Hash::EMPTY);
        assert_eq!(Hash::EMPTY.to_string().parse::<Hash>().unwrap(), Hash::EMPTY);
    }
}
