//! Tokens, stored by the hash of their secret.

use crate::{
    model::{DatasetName, Note, Role, ShareName},
    object::Timestamp,
    rdf::{Hash, Iri},
    store::{
        Result, Session, ShareId,
        sql::value::{Row, Value, values},
    },
};

pub struct TokenRecord {
    /// Names the token when it is revoked. It is no secret.
    pub id: String,
    pub agent: Iri,
    pub rights: Rights,
    pub label: Option<Note>,
    pub created: Timestamp,
    pub expires: Option<Timestamp>,
    /// The lifetime that the token was created with, in microseconds.
    pub lifetime: Option<i64>,
    pub last_used: Option<Timestamp>,
}

/// What a token or a grant allows.
#[derive(Clone, Debug, PartialEq)]
pub struct Rights {
    pub role: Role,
    /// `None` for every dataset.
    pub datasets: Option<Vec<DatasetName>>,
    /// The share that it is bound to.
    pub share: Option<(ShareId, ShareName)>,
}

impl Rights {
    /// The columns to select of a table `t`.
    pub(super) const COLUMNS: &str =
        "role, datasets, share, (SELECT name FROM share WHERE share.id = t.share)";

    pub(super) fn read(row: &mut Row) -> Result<Self> {
        let names = |names: String| names.split(' ').filter_map(|name| name.parse().ok()).collect();
        Ok(Self {
            role: row.get()?,
            datasets: row.get::<Option<String>>()?.map(names),
            share: match (row.get()?, row.get()?) {
                (Some(id), Some(name)) => Some((id, name)),
                (None, _) => None,
                // The share is gone. These rights must not be mistaken for rights that are bound to no share.
                (Some(_), None) => return Err(crate::store::Error::Damaged("token or grant")),
            },
        })
    }

    /// For the columns `role`, `datasets` and `share`.
    pub(super) fn values(&self) -> [Value; 3] {
        let datasets =
            self.datasets.as_ref().map(|names| Vec::from_iter(names.iter().map(|name| &**name)).join(" "));
        values![self.role, datasets, self.share.as_ref().map(|(id, _)| *id)]
    }
}

const COLUMNS: &str = "id, agent, label, created, expires, lifetime, last_used";

fn select(columns: &str, filter: &str) -> String {
    format!("SELECT {columns}, {} FROM token t {filter}", Rights::COLUMNS)
}

fn token(row: &mut Row) -> Result<TokenRecord> {
    Ok(TokenRecord {
        id: row.get()?,
        agent: row.get()?,
        label: row.get()?,
        created: row.get()?,
        expires: row.get()?,
        lifetime: row.get()?,
        last_used: row.get()?,
        rights: Rights::read(row)?,
    })
}

impl Session {
    pub fn token(&mut self, secret: Hash) -> Result<Option<TokenRecord>> {
        self.first(&select(COLUMNS, "WHERE hash = $1"), &values![secret], token)
    }

    pub fn token_with_id(&mut self, id: &str) -> Result<Option<TokenRecord>> {
        self.first(&select(COLUMNS, "WHERE id = $1"), &values![id.replace('\0', " ")], token)
    }

    pub fn tokens(&mut self, after: &str, limit: usize) -> Result<Vec<TokenRecord>> {
        self.all(
            &select(COLUMNS, "WHERE id > $1 ORDER BY id LIMIT $2"),
            &values![after.to_owned(), limit],
            token,
        )
    }

    /// All tokens. `has_times` is false for an older schema that lacks the columns `expires`, `lifetime` and
    /// `last_used`.
    pub(in crate::store) fn all_tokens(&mut self, has_times: bool) -> Result<Vec<TokenRecord>> {
        let columns = if has_times { COLUMNS } else { "id, agent, label, created, NULL, NULL, NULL" };
        self.all(&select(columns, "ORDER BY id"), &[], token)
    }

    pub fn add_token(&mut self, secret: Hash, token: &TokenRecord) -> Result<()> {
        let own = values![
            secret,
            token.id,
            token.agent,
            token.label,
            token.created,
            token.expires,
            token.lifetime,
            token.last_used
        ];
        let row = Vec::from_iter(own.into_iter().chain(token.rights.values()));
        self.insert(&format!("token (hash, {COLUMNS}, role, datasets, share)"), "", [row])
    }

    pub fn tokens_bound_to(&mut self, share: ShareId) -> Result<Vec<TokenRecord>> {
        self.all(&select(COLUMNS, "WHERE share = $1 ORDER BY id"), &values![share], token)
    }

    pub fn expire_token(&mut self, id: &str, time: Timestamp) -> Result<()> {
        self.execute("UPDATE token SET expires = $2 WHERE id = $1", &values![id.to_owned(), time])
    }

    pub fn note_token_use(&mut self, secret: Hash, time: Timestamp) -> Result<()> {
        let sql = "UPDATE token SET last_used = $2 WHERE hash = $1 AND (last_used IS NULL OR last_used < $2)";
        self.execute(sql, &values![secret, time])
    }

    pub fn revoke_token(&mut self, id: &str) -> Result<()> {
        self.execute("DELETE FROM token WHERE id = $1", &values![id.to_owned()])
    }
}
