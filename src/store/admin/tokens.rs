//! Tokens, stored by the hash of their secret.

use crate::{
    model::{DatasetName, Note, Role, ShareName},
    object::Timestamp,
    rdf::{Hash, Iri},
    store::{
        Result, Session, ShareId,
        sql::value::{Row, values},
    },
};

pub struct TokenRecord {
    /// Names the token when it is revoked. It is no secret.
    pub id: String,
    pub agent: Iri,
    pub role: Role,
    /// `None` for a token that applies to every dataset.
    pub datasets: Option<Vec<DatasetName>>,
    /// The share that the token is bound to.
    pub share: Option<(ShareId, ShareName)>,
    pub label: Option<Note>,
    pub created: Timestamp,
}

const COLUMNS: &str = "id, agent, role, datasets, label, created";
const SHARE: &str = "share, (SELECT name FROM share WHERE share.id = token.share)";

fn token(row: &mut Row) -> Result<TokenRecord> {
    let names = |names: String| names.split(' ').filter_map(|name| name.parse().ok()).collect();
    Ok(TokenRecord {
        id: row.get()?,
        agent: row.get()?,
        role: row.get()?,
        datasets: row.get::<Option<String>>()?.map(names),
        label: row.get()?,
        created: row.get()?,
        share: match (row.get()?, row.get()?) {
            (Some(id), Some(name)) => Some((id, name)),
            (None, _) => None,
            // Such a token must not pass for one that is bound to no share.
            (Some(_), None) => return Err(crate::store::Error::Damaged("token")),
        },
    })
}

impl Session {
    pub fn token(&mut self, secret: Hash) -> Result<Option<TokenRecord>> {
        let sql = format!("SELECT {COLUMNS}, {SHARE} FROM token WHERE hash = $1");
        self.first(&sql, &values![secret], token)
    }

    pub fn tokens(&mut self, after: &str, limit: usize) -> Result<Vec<TokenRecord>> {
        self.all(
            &format!("SELECT {COLUMNS}, {SHARE} FROM token WHERE id > $1 ORDER BY id LIMIT $2"),
            &values![after.to_owned(), limit],
            token,
        )
    }

    pub fn add_token(&mut self, secret: Hash, token: &TokenRecord) -> Result<()> {
        let share = token.share.as_ref().map(|(id, _)| *id);
        let datasets = token
            .datasets
            .as_ref()
            .map(|names| names.iter().map(|name| &**name).collect::<Vec<_>>().join(" "));
        let row =
            values![secret, share, token.id, token.agent, token.role, datasets, token.label, token.created];
        self.insert(&format!("token (hash, share, {COLUMNS})"), "", [row])
    }

    /// Whether there was such a token.
    pub fn revoke_token(&mut self, id: &str) -> Result<bool> {
        Ok(self
            .first("DELETE FROM token WHERE id = $1 RETURNING id", &values![id.to_owned()], |_| Ok(()))?
            .is_some())
    }
}
