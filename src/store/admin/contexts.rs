//! Pinned contexts: the gateway's stored copies of remote JSON-LD contexts.

use crate::{
    jsonld::RemoteContext,
    object::Timestamp,
    rdf::{Hash, Iri},
    store::{
        Error, Result, Session,
        sql::value::{Row, values},
    },
};

pub struct PinnedContext {
    pub url: Iri,
    /// The hash of the pinned text.
    pub hash: Hash,
    pub pinned: Timestamp,
}

impl Session {
    pub fn context(&mut self, url: &str) -> Result<Option<RemoteContext>> {
        let read = |row: &mut Row| Ok(RemoteContext { text: row.get()?, url: row.get()? });
        self.first("SELECT document, location FROM context WHERE key = $1", &values![Hash::of(url)], read)
    }

    pub fn contexts(&mut self, after: &str, limit: usize) -> Result<Vec<PinnedContext>> {
        let sql = "SELECT url, hash, pinned FROM context WHERE url > $1 ORDER BY url LIMIT $2";
        self.all(sql, &values![after.to_owned(), limit], |row| {
            Ok(PinnedContext { url: row.get()?, hash: row.get()?, pinned: row.get()? })
        })
    }

    /// A number that changes whenever a pin is replaced.
    pub fn context_generation(&mut self) -> Result<i64> {
        self.first("SELECT value FROM counter WHERE name = 'contexts'", &[], Row::get)?
            .ok_or(Error::Damaged("counter"))
    }

    /// Pins a context, unless its URL is pinned already.
    pub fn pin_context(&mut self, url: &str, context: &RemoteContext, now: Timestamp) -> Result<()> {
        let row =
            values![Hash::of(url), url.to_owned(), context.url, Hash::of(&context.text), now, context.text];
        self.insert("context (key, url, location, hash, pinned, document)", "ON CONFLICT DO NOTHING", [row])
    }

    /// Pins a context, replacing any that is pinned for the URL. Returns whether there was one.
    pub fn replace_context(&mut self, url: &str, context: &RemoteContext, now: Timestamp) -> Result<bool> {
        self.execute("UPDATE counter SET value = value + 1 WHERE name = 'contexts'", &[])?;
        let replaced = self.first(
            "DELETE FROM context WHERE key = $1 RETURNING pinned",
            &values![Hash::of(url)],
            |_| Ok(()),
        )?;
        self.pin_context(url, context, now)?;
        Ok(replaced.is_some())
    }
}
