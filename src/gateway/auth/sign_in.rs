//! Signing in to the pages. A browser holds a random secret and never the token, and the database
//! holds only its hash, so a sign-in works on every gateway and ends with its token.

use std::{
    sync::{Mutex, PoisonError},
    time::Duration,
};

use super::{caller::AdminSecret, random::random_bytes};
use crate::{
    api::Login,
    gateway::{Caller, Error, Gateway, Result, now},
    model::{AuditAction, Credential, Person},
    object::Timestamp,
    rdf::Hash,
    store::SignIn,
};

pub const SIGN_IN_LIFE: Duration = Duration::from_secs(12 * 60 * 60);
/// The prefix of the secret of a terminal's sign-in. A browser's secret never has it.
pub(super) const LOGIN_PREFIX: &str = "fgl_";
const INVITATION_LIFE: Duration = Duration::from_secs(60 * 60);

/// The hash of the code in the link that `serve` prints, and when it expires.
#[derive(Default)]
pub struct Invitation(Mutex<Option<(Hash, Timestamp)>>);

pub(super) fn new_secret() -> Result<String> {
    random_bytes::<32>().map(hex::encode)
}

fn after(life: Duration) -> Timestamp {
    (chrono::Utc::now() + life).into()
}

impl Gateway {
    /// The two database keys that a sign-in may be stored under: the usual one, and the built-in admin's. The second
    /// includes the admin token's hash, so that sign-in ends if the admin token changes.
    fn sign_in_keys(&self, secret: &str) -> [Hash; 2] {
        [Hash::of(format!("token {secret}")), Hash::of(format!("admin {} {secret}", self.admin_secret))]
    }

    /// Gives the secret for the browser to keep.
    pub fn sign_in(&self, caller: &Caller) -> Result<String> {
        let secret = new_secret()?;
        self.store_sign_in(caller, &secret, "pages").map(|()| secret)
    }

    /// A sign-in for a terminal, whose secret the API takes as a token.
    pub(super) fn log_in(&self, person: Person) -> Result<Login> {
        let token = format!("{LOGIN_PREFIX}{}", new_secret()?);
        let (agent, name, expires) = (person.agent.clone(), person.name(), person.expires);
        self.store_sign_in(&self.admit(Hash::of(&token), person)?, &token, "command line")?;
        Ok(Login { token, agent, name, expires })
    }

    fn store_sign_in(&self, caller: &Caller, secret: &str, place: &str) -> Result<()> {
        let ([key, admin_key], end) = (self.sign_in_keys(secret), after(SIGN_IN_LIFE));
        let (key, who, end, means) = match (caller.person(), caller.credential()) {
            (Some(person), _) => (key, SignIn::Person(person.clone()), end.min(person.expires), "provider"),
            (None, Credential::BuiltInAdmin) => (admin_key, SignIn::BuiltInAdmin, end, "admin token"),
            (None, Credential::Token(hash) | Credential::Provider(hash)) => {
                (key, SignIn::Token(hash), end, "token")
            }
        };
        let mut session = self.store.write()?;
        session.add_sign_in(key, who, now(), end)?;
        session.add_to_trail(
            &caller.event(AuditAction::SignInSucceeded, None).with("to", place).with("with", means),
        )?;
        Ok(session.commit()?)
    }

    pub fn signed_in(&self, secret: &str) -> Result<Caller> {
        let found = self.store.read_primary()?.sign_in(self.sign_in_keys(secret), now())?;
        match found {
            Some(SignIn::BuiltInAdmin) => Ok(Caller::BuiltInAdmin(AdminSecret(()))),
            Some(SignIn::Token(hash)) => self.look_up(hash),
            Some(SignIn::Person(person))
                if self.provider.as_ref().is_some_and(|provider| provider.knows(&person)) =>
            {
                self.caller_of(Hash::of(secret), person)
            }
            _ if secret.starts_with(LOGIN_PREFIX) => {
                Err(Error::InvalidJwt("the sign-in has ended; run `framegate login` again".to_owned()))
            }
            _ => Err(Error::UnknownToken),
        }
    }

    pub fn sign_out(&self, secret: &str) -> Result<()> {
        let mut session = self.store.write()?;
        session.remove_sign_in(self.sign_in_keys(secret))?;
        Ok(session.commit()?)
    }

    /// Makes a code that signs the built-in admin in once, and only at this process.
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
