//! From a secret to its caller, and the check that a token has not been revoked.

use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::caller::{AdminSecret, Caller};
use crate::{
    gateway::{Error, Gateway, Missing, Result},
    model::{Credential, DatasetName, Role},
    rdf::{Hash, Iri},
    store::{DatasetSession, Session},
};

const KNOWN_TOKENS: usize = 10_000;

/// The callers of the tokens that have been looked up. What a token allows never changes; only whether it
/// still exists does.
#[derive(Default)]
pub struct KnownTokens(Mutex<HashMap<Hash, Caller>>);

impl KnownTokens {
    fn all(&self) -> MutexGuard<'_, HashMap<Hash, Caller>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Gateway {
    /// Recognises the built-in admin, which takes no query. Comparing hashes tells nothing of the secret.
    pub fn authenticate_admin(&self, secret: &str) -> Option<Caller> {
        (Hash::of(secret) == self.admin_secret).then_some(Caller::BuiltInAdmin(AdminSecret(())))
    }

    /// Looks the token up on every call, so a revoked one stops working at once on every gateway.
    pub fn authenticate(&self, secret: &str) -> Result<Caller> {
        self.authenticate_admin(secret).map_or_else(|| self.look_up(Hash::of(secret)), Ok)
    }

    pub(super) fn look_up(&self, hash: Hash) -> Result<Caller> {
        let caller =
            Caller::of(hash, self.store.read_primary()?.token(hash)?.ok_or_else(|| self.revoked(hash))?);
        // An admin's operations can act before they open a dataset, or without one, so its token is never presumed.
        if !caller.has(Role::Admin) {
            let mut known = self.known_tokens.all();
            if known.len() >= KNOWN_TOKENS {
                known.clear();
            }
            known.insert(hash, caller.clone());
        }
        Ok(caller)
    }

    fn revoked(&self, hash: Hash) -> Error {
        self.known_tokens.all().remove(&hash);
        Error::UnknownToken
    }

    /// The caller that a token had, for a request to a dataset. Opening the dataset checks that the token
    /// still exists, in the same query. The request must be [confirmed](Self::confirm_token) before it is
    /// answered, in case it did not get so far.
    pub fn presume(&self, secret: &str) -> Option<Caller> {
        self.known_tokens.all().get(&Hash::of(secret)).cloned().map(Caller::unconfirmed)
    }

    pub fn confirm_token(&self, caller: &Caller) -> Result<()> {
        if let Credential::Token(hash) = caller.credential()
            && !caller.is_confirmed()
        {
            self.look_up(hash)?;
            caller.confirm();
        }
        Ok(())
    }

    /// Goes on in the dataset, unless the caller's token has been revoked. `wanted` is read ahead.
    pub(super) fn open_dataset(
        &self,
        session: Session,
        caller: &Caller,
        name: &DatasetName,
        wanted: &[Iri],
    ) -> Result<DatasetSession> {
        let token = caller.credential().token();
        let (db, has_token) =
            session.open(name, token, wanted)?.ok_or_else(|| Missing::Dataset(name.clone()))?;
        if let Some(hash) = token.filter(|_| !has_token) {
            return Err(self.revoked(hash));
        }
        caller.confirm();
        Ok(db)
    }
}
