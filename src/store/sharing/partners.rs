//! The gateway's own keys, and its partners.

use crate::{
    exchange::{Did, Signer},
    model::PartnerName,
    object::Timestamp,
    rdf::Iri,
    store::{
        Error, Result, Session, ShareId, Vault,
        sql::value::{Row, values},
    },
};

#[derive(Clone)]
pub struct Partner {
    pub name: PartnerName,
    pub key: Option<Did>,
    pub url: Option<String>,
    pub token: Option<String>,
    pub certificate: Option<String>,
}

const COLUMNS: &str = "name, did, url, token, certificate";

fn partner(row: &mut Row) -> Result<Partner> {
    Ok(Partner {
        name: row.get()?,
        key: row.get()?,
        url: row.get()?,
        token: row.get()?,
        certificate: row.get()?,
    })
}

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

    pub fn partner(&mut self, name: &PartnerName) -> Result<Option<Partner>> {
        self.first(&format!("SELECT {COLUMNS} FROM partner WHERE name = $1"), &values![*name], partner)
    }

    pub fn partner_with(&mut self, key: Did) -> Result<Option<Partner>> {
        self.first(&format!("SELECT {COLUMNS} FROM partner WHERE did = $1"), &values![key], partner)
    }

    /// The partner that has this key, or a token for this agent.
    pub fn partner_known_as(&mut self, agent: &Iri) -> Result<Option<PartnerName>> {
        let sql = "SELECT name FROM partner WHERE did = $1
            UNION ALL SELECT s.partner FROM token t JOIN share s ON s.id = t.share WHERE t.agent = $1 LIMIT 1";
        self.first(sql, &values![*agent], Row::get)
    }

    pub fn partners(&mut self, after: &str, limit: usize) -> Result<Vec<Partner>> {
        let sql = format!("SELECT {COLUMNS} FROM partner WHERE name > $1 ORDER BY name LIMIT $2");
        self.all(&sql, &values![after.to_owned(), limit], partner)
    }

    pub fn save_partner(&mut self, Partner { name, key, url, token, certificate }: &Partner) -> Result<()> {
        let conflict = "ON CONFLICT (name) DO UPDATE SET did = excluded.did, url = excluded.url,
            token = excluded.token, certificate = excluded.certificate";
        self.insert(
            &format!("partner ({COLUMNS})"),
            conflict,
            [values![*name, *key, *url, *token, *certificate]],
        )
    }

    /// The partner's shares in all datasets.
    pub fn shares_of_partner(&mut self, name: &PartnerName) -> Result<Vec<ShareId>> {
        self.all("SELECT id FROM share WHERE partner = $1", &values![*name], Row::get)
    }

    /// Deletes the partner. Its shares stay, but the tokens and grants that were bound to them are deleted.
    pub fn revoke_partner(&mut self, name: &PartnerName) -> Result<()> {
        for table in ["token", "role_grant"] {
            let sql = format!("DELETE FROM {table} WHERE share IN (SELECT id FROM share WHERE partner = $1)");
            self.execute(&sql, &values![*name])?;
        }
        self.execute("DELETE FROM partner WHERE name = $1", &values![*name])
    }
}
