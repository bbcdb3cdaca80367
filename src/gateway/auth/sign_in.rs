//! Signing in to the pages. A browser holds a random secret and never the token, and the database
//! holds only its hash, so a sign-in works on every gateway and ends with its token.

use std::{
    sync::{Mutex, PoisonError},
    time::Duration,
};

use super::{caller::AdminSecret, random::random_bytes};
use crate::{
    gateway::{Caller, Error, Gateway, Result, now},
    model::Credential,
    object::Timestamp,
    rdf::Hash,
};

pub const SIGN_IN_LIFE: Duration = Duration::from_secs(12 * 60 * 60);
const INVITATION_LIFE: Duration = Duration::from_secs(60 * 60);

/// The hash of the code in the link that `serve` prints, and when it expires.
#[derive(Default)]
pub struct Invitation(Mutex<Option<(Hash, Timestamp)>>);

fn new_secret() -> Result<String> {
    random_bytes::<32>().map(hex::encode)
}

fn after(life: Duration) -> Timestamp {
    (chrono::Utc::now() + life).into()
}

impl Gateway {
    /// The keys of a sign-in with a token, and of the admin's, which ends if the admin token changes.
    fn sign_in_keys(&self, secret: &str) -> [Hash; 2] {
        [Hash::of(format!("token {secret}")), Hash::of(format!("admin {} {secret}", self.admin_secret))]
    }

    /// Gives the secret for the browser to keep.
    pub fn sign_in(&self, caller: &Caller) -> Result<String> {
        caller.require_staff()?;
        let (secret, mut session) = (new_secret()?, self.store.write()?);
        let key = self.sign_in_keys(&secret)[usize::from(caller.credential() == Credential::BuiltInAdmin)];
        session.add_sign_in(key, caller.credential(), now(), after(SIGN_IN_LIFE))?;
        session.commit()?;
        Ok(secret)
    }

    pub fn signed_in(&self, secret: &str) -> Result<Caller> {
        let credential = self.store.read_primary()?.sign_in(self.sign_in_keys(secret), now())?;
        match credential.ok_or(Error::UnknownToken)? {
            Credential::BuiltInAdmin => Ok(Caller::BuiltInAdmin(AdminSecret(()))),
            Credential::Token(hash) => self.look_up(hash),
        }
    }

    pub fn sign_out(&self, secret: &str) -> Result<()> {
        let mut session = self.store.write()?;
        session.remove_sign_in(self.sign_in_keys(secret))?;
        Ok(session.commit()?)
    }

    /// A code that lets the built-in admin in once, at this process.
    pub fn invite(&self) -> Result<String> {
        let code = random_bytes::<16>().map(hex::encode)?;
        *self.invitation.0.lock().unwrap_or_else(PoisonError::into_inner) =
            Some((Hash::of(&code), after(INVITATION_LIFE)));
        Ok(code)
    }

    pub fn redeem(&self, code: &str) -> Option<Caller> {
        let mut invitation = self.invitation.0.lock().unwrap_or_else(PoisonError::into_inner);
        invitation
            .take_if(|(hash, expires)| *hash == Hash::of(code) && now() < *expires)
            .map(|_| Caller::BuiltInAdmin(AdminSecret(())))
    }
}
