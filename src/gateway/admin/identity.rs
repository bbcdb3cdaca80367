//! The key with which the gateway signs its bundles.

use crate::{
    api::Identity,
    gateway::{
        Caller, Gateway, Result,
        auth::{AdminHandle, random_bytes},
        now,
    },
    model::AuditAction,
    store::{self, Session},
};

fn identity(session: &mut Session) -> Result<Identity> {
    let mut keys = session.own_keys()?.into_iter();
    let (key, created) = keys.next().ok_or(store::Error::Damaged("identity"))?;
    Ok(Identity { key, created, former_keys: keys.map(|(key, _)| key).collect() })
}

impl AdminHandle<'_> {
    pub fn rotate_key(&self) -> Result<Identity> {
        let mut session = self.gateway().store.write()?;
        let earlier = session.own_keys()?.len();
        session.add_own_key(earlier, random_bytes()?, &self.gateway().vault, now())?;
        let event = self.event(AuditAction::KeyRotated).about(session.own_key()?);
        self.commit(&mut session, &event)?;
        identity(&mut session)
    }
}

impl Gateway {
    /// Encrypts with the vault's current key every stored secret that is not under that key yet.
    pub(in crate::gateway) fn reseal_secrets(&self) -> Result<()> {
        let wanted = self.store.read_primary()?.secrets_to_reseal(&self.vault)?;
        if !wanted.is_empty() {
            let mut session = self.store.write()?;
            wanted.iter().try_for_each(|secret| session.reseal(secret))?;
            session.commit()?;
            session.flush_log()?;
        }
        Ok(())
    }

    /// Makes the first key of a new database.
    pub(in crate::gateway) fn ensure_key(&self) -> Result<()> {
        if self.store.read()?.own_keys()?.is_empty() {
            let mut session = self.store.write()?;
            session.add_own_key(0, random_bytes()?, &self.vault, now())?;
            session.commit()?;
        }
        Ok(())
    }

    /// The gateway's public key, which any caller may read.
    pub fn identity(&self, _: &Caller) -> Result<Identity> {
        identity(&mut self.store.read()?)
    }
}
