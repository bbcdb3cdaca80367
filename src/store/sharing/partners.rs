//! The gateway's partners.

use crate::{
    exchange::Did,
    model::PartnerName,
    rdf::Iri,
    store::{
        Result, Session, ShareId,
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
