//! Who is signed in to the pages.

use crate::{
    model::Credential,
    object::Timestamp,
    rdf::Hash,
    store::{
        Result, Session,
        sql::value::{Row, values},
    },
};

impl Session {
    /// Adds a sign-in, and removes those that have expired.
    pub fn add_sign_in(
        &mut self,
        key: Hash,
        credential: Credential,
        now: Timestamp,
        expires: Timestamp,
    ) -> Result<()> {
        self.execute("DELETE FROM sign_in WHERE expires <= $1", &values![now])?;
        self.insert("sign_in (hash, token, expires)", "", [values![key, credential.token(), expires]])
    }

    /// The credential of the sign-in that has one of the keys, unless it has expired.
    pub fn sign_in(&mut self, [one, other]: [Hash; 2], now: Timestamp) -> Result<Option<Credential>> {
        let sql = "SELECT token FROM sign_in WHERE hash IN ($1, $2) AND expires > $3";
        let read = |row: &mut Row| {
            Ok(row.get::<Option<Hash>>()?.map_or(Credential::BuiltInAdmin, Credential::Token))
        };
        self.first(sql, &values![one, other, now], read)
    }

    pub fn remove_sign_in(&mut self, [one, other]: [Hash; 2]) -> Result<()> {
        self.execute("DELETE FROM sign_in WHERE hash IN ($1, $2)", &values![one, other])
    }
}
