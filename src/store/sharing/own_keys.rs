//! The gateway's own signing keys.

use crate::{
    exchange::{Did, Signer},
    object::Timestamp,
    store::{
        Error, Result, Session, Vault,
        sql::value::{Row, values},
    },
};

impl Session {
    /// The gateway's keys, newest first.
    pub fn own_keys(&mut self) -> Result<Vec<(Did, Timestamp)>> {
        self.all("SELECT did, created FROM identity ORDER BY n DESC", &[], |row| Ok((row.get()?, row.get()?)))
    }

    /// The key that signs today.
    pub fn own_key(&mut self) -> Result<Did> {
        self.first("SELECT did FROM identity ORDER BY n DESC LIMIT 1", &[], Row::get)?
            .ok_or(Error::Damaged("identity"))
    }

    pub fn signer(&mut self, vault: &Vault) -> Result<Signer> {
        let seed =
            self.first("SELECT seed FROM identity ORDER BY n DESC LIMIT 1", &[], Row::get::<Vec<u8>>)?;
        let seed = seed.map(|seed| vault.open(&seed)).transpose()?;
        seed.and_then(|seed| Signer::from_seed(&seed)).ok_or(Error::Damaged("identity"))
    }

    /// Adds a signing key as the successor of `earlier` keys, unless another gateway on the database has just done so.
    /// The seeds of the earlier keys are deleted.
    pub fn add_own_key(
        &mut self,
        earlier: usize,
        seed: [u8; 32],
        vault: &Vault,
        now: Timestamp,
    ) -> Result<()> {
        let did = Signer::from_seed(&seed).ok_or(Error::Damaged("identity"))?.did();
        let row = values![earlier, did, vault.seal(seed.to_vec())?, now];
        self.insert("identity (n, did, seed, created)", "ON CONFLICT DO NOTHING", [row])?;
        self.execute("UPDATE identity SET seed = NULL WHERE n < $1", &values![earlier])
    }
}
