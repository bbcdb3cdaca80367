//! Who is signed in to the pages.

use crate::{
    model::Person,
    object::Timestamp,
    rdf::Hash,
    store::{
        Result, Session,
        sql::value::{Row, values},
    },
};

pub enum SignIn {
    BuiltInAdmin,
    /// Someone who signed in with a token, given by the hash of its secret.
    Token(Hash),
    Person(Person),
}

impl Session {
    /// Adds a sign-in, and removes those that have expired.
    pub fn add_sign_in(&mut self, key: Hash, who: SignIn, now: Timestamp, expires: Timestamp) -> Result<()> {
        let (token, person) = match who {
            SignIn::BuiltInAdmin => (None, None),
            SignIn::Token(hash) => (Some(hash), None),
            // The column `token` is filled too, since an earlier release takes a row without a token for the built-in
            // admin's.
            SignIn::Person(person) => (Some(key), Some(person)),
        };
        self.execute("DELETE FROM sign_in WHERE expires <= $1", &values![now])?;
        self.insert("sign_in (hash, token, person, expires)", "", [values![key, token, person, expires]])
    }

    /// The sign-in that has one of the keys, unless it has expired.
    pub fn sign_in(&mut self, [one, other]: [Hash; 2], now: Timestamp) -> Result<Option<SignIn>> {
        let sql = "SELECT token, person FROM sign_in WHERE hash IN ($1, $2) AND expires > $3";
        let read = |row: &mut Row| {
            Ok(match (row.get()?, row.get()?) {
                (_, Some(person)) => SignIn::Person(person),
                (Some(token), _) => SignIn::Token(token),
                (None, None) => SignIn::BuiltInAdmin,
            })
        };
        self.first(sql, &values![one, other, now], read)
    }

    pub fn remove_sign_in(&mut self, [one, other]: [Hash; 2]) -> Result<()> {
        self.execute("DELETE FROM sign_in WHERE hash IN ($1, $2)", &values![one, other])
    }
}
