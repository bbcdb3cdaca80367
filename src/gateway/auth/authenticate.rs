//! Finds the caller that a secret belongs to, and checks that its token has not been revoked.

use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::{
    caller::{AdminSecret, Caller},
    sign_in::LOGIN_PREFIX,
};
use crate::{
    gateway::{Error, Gateway, Missing, Result, now},
    model::{Credential, DatasetName, Person, Role},
    rdf::{Hash, Iri},
    store::{DatasetSession, Session},
};

const KNOWN_TOKENS: usize = 10_000;

/// The callers of the tokens that have been looked up. What a token allows never changes; only whether it
/// still works does.
#[derive(Default)]
pub struct KnownTokens(Mutex<HashMap<Hash, Caller>>);

impl KnownTokens {
    fn all(&self) -> MutexGuard<'_, HashMap<Hash, Caller>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Gateway {
    /// Recognises the built-in admin without a database query. It compares hashes, so its timing reveals nothing of the
    /// secret.
    pub fn authenticate_admin(&self, secret: &str) -> Option<Caller> {
        (Hash::of(secret) == self.admin_secret).then_some(Caller::BuiltInAdmin(AdminSecret(())))
    }

    /// Looks the token up on every call, so a revoked one stops working at once on every gateway.
    pub fn authenticate(&self, secret: &str) -> Result<Caller> {
        match (self.authenticate_admin(secret), &self.provider) {
            (Some(admin), _) => Ok(admin),
            _ if secret.starts_with(LOGIN_PREFIX) => self.signed_in(secret),
            (_, Some(provider)) if secret.contains('.') => self.admit(
                Hash::of(secret),
                provider.person(provider.verify(secret, &provider.config.audiences)?)?,
            ),
            _ => self.look_up(Hash::of(secret)),
        }
    }

    /// The caller for someone whom the provider has just vouched for. `key` is the hash of the proof.
    pub(super) fn admit(&self, key: Hash, person: Person) -> Result<Caller> {
        let caller = self.caller_of(key, person)?;
        caller.person().into_iter().for_each(|person| self.learn_name(person));
        Ok(caller)
    }

    /// Reads the grants on every call, so a change of them holds at once.
    pub(super) fn caller_of(&self, key: Hash, person: Person) -> Result<Caller> {
        Caller::of_person(key, person, self.store.read_primary()?.grants()?)
    }

    pub(super) fn look_up(&self, hash: Hash) -> Result<Caller> {
        let token = self.store.read_primary()?.token(hash)?.ok_or_else(|| self.revoked(hash))?;
        if let Some(time) = token.expires.filter(|time| *time <= now()) {
            self.revoked(hash);
            return Err(Error::TokenExpired(time));
        }
        self.backlog.note_use(hash);
        let caller = Caller::of(hash, token);
        // An admin's operations can act before they open a dataset, or without one. So `presume` must never find an
        // admin's token.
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

    /// The caller that this token belonged to when it was last looked up, without a database query. This is for a
    /// request to a dataset, since the query that opens the dataset also checks the token. The request may not get that
    /// far, so it must be [confirmed](Self::confirm_token) before it is answered.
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

    /// Opens the dataset in this session, unless the caller's token has been revoked. The same query prefetches the
    /// `wanted` objects.
    pub(super) fn open_dataset(
        &self,
        mut session: Session,
        caller: &Caller,
        name: &DatasetName,
        wanted: &[Iri],
    ) -> Result<DatasetSession> {
        caller.renew(&mut session, name)?;
        let token = caller.credential().token();
        let (db, has_token) =
            session.open(name, (token, now()), wanted)?.ok_or_else(|| Missing::Dataset(name.clone()))?;
        if let Some(hash) = token.filter(|_| !has_token) {
            return Err(self.revoked(hash));
        }
        token.into_iter().for_each(|hash| self.backlog.note_use(hash));
        caller.confirm();
        Ok(db)
    }
}
