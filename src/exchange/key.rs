//! Ed25519 keys, and their names as `did:key`.

use std::{fmt, str::FromStr};

use ring::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};

use crate::rdf::{Iri, serde_as_text};

const SCHEME: &str = "did:key:";
/// The multicodec `ed25519-pub`, as a varint.
const CODEC: [u8; 2] = [0xed, 0x01];

/// An Ed25519 public key, which is written as a `did:key`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Did([u8; 32]);

#[derive(Debug, thiserror::Error)]
#[error(
    "a key is an Ed25519 did:key, which starts with did:key:z6Mk; GET /v1/identity gives a gateway's own"
)]
pub struct InvalidDid;

/// The Ed25519 key pair with which a gateway signs bundles and revisions.
pub struct Signer {
    pair: Ed25519KeyPair,
    did: Did,
}

/// Base58btc with its multibase prefix.
pub(super) fn to_multibase(bytes: &[u8]) -> String {
    format!("z{}", bs58::encode(bytes).into_string())
}

pub(super) fn from_multibase<const N: usize>(text: &str) -> Option<[u8; N]> {
    // Decoding is quadratic, so what cannot fit is not tried.
    let digits = text.strip_prefix('z').filter(|digits| digits.len() <= 2 * N)?;
    bs58::decode(digits).into_vec().ok()?.try_into().ok()
}

impl Did {
    fn multikey(&self) -> String {
        to_multibase(&[&CODEC[..], &self.0].concat())
    }

    pub fn iri(&self) -> Iri {
        Iri::checked(&self.to_string())
    }

    /// The one verification method of its DID document.
    pub(super) fn method(&self) -> String {
        format!("{self}#{}", self.multikey())
    }

    pub(super) fn has_signed(&self, message: &[u8], signature: &[u8]) -> bool {
        UnparsedPublicKey::new(&ED25519, self.0).verify(message, signature).is_ok()
    }
}

impl fmt::Display for Did {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{SCHEME}{}", self.multikey())
    }
}

impl FromStr for Did {
    type Err = InvalidDid;

    fn from_str(text: &str) -> Result<Self, InvalidDid> {
        let bytes: [u8; 34] = text.strip_prefix(SCHEME).and_then(from_multibase).ok_or(InvalidDid)?;
        bytes.strip_prefix(&CODEC).and_then(|key| key.try_into().ok()).map(Self).ok_or(InvalidDid)
    }
}

serde_as_text!(Did);

impl Signer {
    /// `None` unless the seed has 32 bytes.
    pub fn from_seed(seed: &[u8]) -> Option<Self> {
        let pair = Ed25519KeyPair::from_seed_unchecked(seed).ok()?;
        Some(Self { did: Did(pair.public_key().as_ref().try_into().ok()?), pair })
    }

    pub fn did(&self) -> Did {
        self.did
    }

    pub(super) fn sign(&self, message: &[u8]) -> Vec<u8> {
        self.pair.sign(message).as_ref().to_vec()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_ed25519_key_is_read() {
        let did = Signer::from_seed(&[7; 32]).unwrap().did();
        let text = did.to_string();
        assert!(text.starts_with("did:key:z6Mk"), "{text}");
        assert_eq!(text.parse::<Did>().unwrap(), did);
        let x25519 = format!("{SCHEME}{}", to_multibase(&[&[0xec, 0x01][..], &did.0].concat()));
        for other in [&x25519, &text[..text.len() - 1], &did.method(), "did:key:z", &text.repeat(9999)] {
            assert!(other.parse::<Did>().is_err(), "{other:.100}");
        }
    }
}
