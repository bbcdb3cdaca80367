//! Who is signed in to the pages.

use crate::{
    object::Timestamp,
    rdf::Hash,
    store::{
        Result, Session,
        sql::value::{Row, values},
    },
};

impl Session {
    /// Also removes those that have expired. The built-in admin has no `token`.
    pub fn add_sign_in(
        &mut self,
        key: Hash,
        token: Option<Hash>,
        now: Timestamp,
        expires: Timestamp,
    ) -> Result<()> {
        self.execute("DELETE FROM sign_in WHERE expires <= $1", &values![now])?;
        self.insert("sign_in (hash, token, expires)", "", [values![key, token, expires]])
    }

    /// The token of the sign-in that has one of the keys, unless it has expired.
    pub fn sign_in(&mut self, [one, other]: [Hash; 2], now: Timestamp) -> Result<Option<Option<Hash>>> {
        let sql = "SELECT token FROM sign_in WHERE hash IN ($1, $2) AND expires > $3";
        self.first(sql, &values![one, other, now], Row::get)
    }

    pub fn remove_sign_in(&mut self, [one, other]: [Hash; 2]) -> Result<()> {
        self.execute("DELETE FROM sign_in WHERE hash IN ($1, $2)", &values![one, other])
    }
}
