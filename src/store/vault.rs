//! Encrypts the secrets that the gateway must be able to read again: its signing key, its tokens for partners'
//! gateways, and the secrets of webhooks.

use std::num::NonZeroU32;

use base64::{Engine, prelude::BASE64_STANDARD};
use ring::{
    aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey},
    pbkdf2,
};

use super::{
    Error, Result, Session,
    sql::value::{Row, Stored, Value},
};

/// A sealed secret is this mark, followed by its nonce and ciphertext in base64. No token has a space, so none can be
/// mistaken for it. This is a storage format.
const MARK: &[u8] = b"sealed:1 ";
const ROUNDS: NonZeroU32 = NonZeroU32::new(100_000).unwrap();

pub(super) struct SecretColumn {
    pub table: &'static str,
    pub column: &'static str,
    is_text: bool,
}

pub(super) const SECRETS: [SecretColumn; 4] = [
    SecretColumn { table: "identity", column: "seed", is_text: false },
    SecretColumn { table: "partner", column: "token", is_text: true },
    SecretColumn { table: "share", column: "token", is_text: true },
    SecretColumn { table: "webhook", column: "secret", is_text: false },
];

/// Seals (encrypts) and opens (decrypts) secrets. Without a key, it leaves them as they are.
#[derive(Default)]
pub struct Vault {
    key: Option<LessSafeKey>,
    /// The key before a change of key. It is used only to open secrets.
    previous: Option<LessSafeKey>,
}

fn derive(text: &str) -> Option<LessSafeKey> {
    let mut key = [0; 32];
    pbkdf2::derive(pbkdf2::PBKDF2_HMAC_SHA256, ROUNDS, b"framegate secrets", text.as_bytes(), &mut key);
    UnboundKey::new(&AES_256_GCM, &key).ok().map(LessSafeKey::new)
}

fn open_with(key: Option<&LessSafeKey>, stored: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = BASE64_STANDARD.decode(stored.strip_prefix(MARK)?).ok()?;
    let (nonce, sealed) = bytes.split_first_chunk_mut()?;
    Some(key?.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::empty(), sealed).ok()?.to_vec())
}

fn as_text(bytes: Vec<u8>) -> Result<String> {
    String::from_utf8(bytes).map_err(|_| Error::Damaged("secret"))
}

impl Vault {
    pub fn new(key: Option<&str>, previous: Option<&str>) -> Self {
        Self { key: key.and_then(derive), previous: previous.and_then(derive) }
    }

    /// Encrypts a secret. One that is already sealed is returned as it is.
    pub fn seal(&self, mut secret: Vec<u8>) -> Result<Vec<u8>> {
        let Some(key) = self.key.as_ref().filter(|_| !secret.starts_with(MARK)) else { return Ok(secret) };
        let mut nonce = [0; NONCE_LEN];
        getrandom::fill(&mut nonce).map_err(|cause| std::io::Error::other(cause.to_string()))?;
        key.seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut secret)
            .map_err(|_| Error::Damaged("secret"))?;
        Ok([MARK, BASE64_STANDARD.encode([&nonce[..], &secret].concat()).as_bytes()].concat())
    }

    pub fn open(&self, stored: &[u8]) -> Result<Vec<u8>> {
        if !stored.starts_with(MARK) {
            return Ok(stored.to_vec());
        }
        let opened =
            open_with(self.key.as_ref(), stored).or_else(|| open_with(self.previous.as_ref(), stored));
        opened.ok_or_else(|| {
            let fault = if self.key.is_some() { "with another key; set FRAMEGATE_SECRET_KEY to that, or FRAMEGATE_PREVIOUS_SECRET_KEY to change it" } else { "and there is no key; set FRAMEGATE_SECRET_KEY" };
            Error::Unusable(format!("the database's secrets are encrypted {fault}"))
        })
    }

    pub fn seal_token(&self, token: Option<String>) -> Result<Option<String>> {
        token.map(|token| as_text(self.seal(token.into_bytes())?)).transpose()
    }

    pub fn open_token(&self, stored: &str) -> Result<String> {
        as_text(self.open(stored.as_bytes())?)
    }
}

/// A secret as it is stored, and as it should be.
pub struct Resealing(&'static SecretColumn, [Value; 2]);

impl Session {
    /// The secrets that are not stored under the vault's present key. Fails if one cannot be opened.
    pub fn secrets_to_reseal(&mut self, vault: &Vault) -> Result<Vec<Resealing>> {
        let mut found = Vec::new();
        for secret @ SecretColumn { table, column, is_text } in &SECRETS {
            let read = |row: &mut Row| if *is_text { row.get().map(String::into_bytes) } else { row.get() };
            let value = |bytes: Vec<u8>| {
                Ok::<_, Error>(if *is_text { as_text(bytes)?.value() } else { bytes.value() })
            };
            for stored in
                self.all(&format!("SELECT {column} FROM {table} WHERE {column} IS NOT NULL"), &[], read)?
            {
                let wanted = vault.seal(vault.open(&stored)?)?;
                if wanted != stored && open_with(vault.key.as_ref(), &stored).is_none() {
                    found.push(Resealing(secret, [value(stored)?, value(wanted)?]));
                }
            }
        }
        Ok(found)
    }

    pub fn reseal(
        &mut self,
        Resealing(SecretColumn { table, column, .. }, values): &Resealing,
    ) -> Result<()> {
        self.execute(&format!("UPDATE {table} SET {column} = $2 WHERE {column} = $1"), values)
    }
}
