//! Who is calling, and what they may do.

use std::sync::{
    Arc, Mutex, MutexGuard, PoisonError,
    atomic::{AtomicBool, Ordering},
};

use foldhash::HashMap;

use super::{Error, Gateway, Missing, Result};
use crate::{
    model::{DatasetName, Role},
    rdf::{Hash, Iri},
    store::{DatasetSession, Review, Session, Share, ShareId, TokenRecord},
};

const KNOWN_TOKENS: usize = 10_000;

/// Only the gateway makes one, from a secret.
#[derive(Clone, Debug)]
pub struct Access {
    pub(super) agent: Iri,
    role: Role,
    /// `None` is all.
    pub(super) datasets: Option<Vec<DatasetName>>,
    /// Makes the caller a guest, whom only the operations that look after shares let in.
    pub(super) share: Option<ShareId>,
    /// The hash of the secret. The built-in admin has no row to look up.
    pub(super) token: Option<Hash>,
    /// Whether the token has been seen in the database during this request.
    is_confirmed: Arc<AtomicBool>,
}

/// What tokens were found to allow. That never changes; only whether they still exist does.
#[derive(Default)]
pub struct KnownTokens(Mutex<HashMap<Hash, Access>>);

impl KnownTokens {
    fn all(&self) -> MutexGuard<'_, HashMap<Hash, Access>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Gateway {
    /// The built-in admin's access, which takes no query. Comparing hashes tells nothing of the secret.
    pub fn authenticate_admin(&self, secret: &str) -> Option<Access> {
        (Hash::of(secret) == self.admin).then(Access::admin)
    }

    /// Looks the token up on every call, so a revoked one stops working at once on every gateway.
    pub fn authenticate(&self, secret: &str) -> Result<Access> {
        if let Some(admin) = self.authenticate_admin(secret) {
            return Ok(admin);
        }
        self.look_up(Hash::of(secret))
    }

    pub(super) fn look_up(&self, hash: Hash) -> Result<Access> {
        let Some(token) = self.store.read()?.token(hash)? else { return Err(self.revoked(hash)) };
        let TokenRecord { agent, role, datasets, share, .. } = token;
        let (token, is_confirmed, share) = (Some(hash), Arc::new(true.into()), share.map(|(id, _)| id));
        let access = Access { agent, role, datasets, share, token, is_confirmed };
        // An admin's operations can act before they open a dataset, or without one.
        if role < Role::Admin {
            let mut known = self.known_tokens.all();
            if known.len() >= KNOWN_TOKENS {
                known.clear();
            }
            known.insert(hash, access.clone());
        }
        Ok(access)
    }

    fn revoked(&self, hash: Hash) -> Error {
        self.known_tokens.all().remove(&hash);
        Error::UnknownToken
    }

    /// The access that a token had, for a request to a dataset. Opening the dataset checks that the
    /// token still exists, in the same query. The caller must [confirm](Self::confirm_token) it before it
    /// answers, for the case that the request did not get so far.
    pub fn presume(&self, secret: &str) -> Option<Access> {
        let known = self.known_tokens.all().get(&Hash::of(secret))?.clone();
        Some(Access { is_confirmed: Arc::default(), ..known })
    }

    pub fn confirm_token(&self, access: &Access) -> Result<()> {
        if let Some(hash) = access.token.filter(|_| !access.is_confirmed()) {
            self.look_up(hash)?;
            access.is_confirmed.store(true, Ordering::Relaxed);
        }
        Ok(())
    }

    pub(super) fn open_dataset(
        &self,
        session: Session,
        access: &Access,
        name: &DatasetName,
    ) -> Result<DatasetSession> {
        self.open_dataset_for(session, access, name, None)
    }

    /// The only way into a dataset. It refuses a token that has been revoked. `wanted` is read ahead.
    pub(super) fn open_dataset_for(
        &self,
        session: Session,
        access: &Access,
        name: &DatasetName,
        wanted: Option<&Iri>,
    ) -> Result<DatasetSession> {
        let (db, has_token) =
            session.open(name, access.token, wanted)?.ok_or_else(|| Missing::Dataset(name.clone()))?;
        if let Some(hash) = access.token.filter(|_| !has_token) {
            return Err(self.revoked(hash));
        }
        access.is_confirmed.store(true, Ordering::Relaxed);
        Ok(db)
    }
}

impl Access {
    pub(super) fn admin() -> Self {
        Self {
            agent: Iri::checked("urn:framegate:admin"),
            role: Role::Admin,
            datasets: None,
            share: None,
            token: None,
            is_confirmed: Arc::new(true.into()),
        }
    }

    /// Tells callers apart. The built-in admin has none.
    pub fn token(&self) -> Option<Hash> {
        self.token
    }

    pub fn agent(&self) -> &Iri {
        &self.agent
    }

    pub fn role(&self) -> Role {
        self.role
    }

    pub fn is_confirmed(&self) -> bool {
        self.is_confirmed.load(Ordering::Relaxed)
    }

    pub(super) fn applies_to(&self, dataset: &DatasetName) -> bool {
        self.datasets.as_ref().is_none_or(|datasets| datasets.contains(dataset))
    }

    pub(super) fn has(&self, role: Role) -> bool {
        self.role >= role
    }

    pub(super) fn require(&self, role: Role, dataset: &DatasetName) -> Result<()> {
        self.refuse_guest()?;
        self.admit(role, dataset)
    }

    pub(super) fn refuse_guest(&self) -> Result<()> {
        self.share.map_or(Ok(()), |_| Err(Error::ShareToken))
    }

    /// Like [`Self::require`], but lets a guest in.
    pub fn admit(&self, role: Role, dataset: &DatasetName) -> Result<()> {
        if !self.applies_to(dataset) {
            return Err(Error::OtherDataset(dataset.clone()));
        }
        self.has(role).then_some(()).ok_or(Error::RoleTooLow(role))
    }

    /// Tokens and contexts reach into every dataset.
    pub fn require_gateway_admin(&self) -> Result<()> {
        (self.has(Role::Admin) && self.datasets.is_none()).then_some(()).ok_or(Error::NotGatewayAdmin)
    }

    pub(super) fn may_see(&self, review: &Review) -> bool {
        match self.share {
            Some(_) => review.share == self.share,
            None => self.has(Role::Review) || review.author == self.agent,
        }
    }

    pub(super) fn may_use(&self, share: &Share) -> bool {
        self.share.is_none_or(|own| own == share.id)
    }
}
