//! What senders have already put into reviews, so that sending it again does not open a second review.

use foldhash::HashMap;

use crate::{
    model::ReviewId,
    rdf::Hash,
    store::{DatasetSession, Result, sql::value::values},
};

pub struct Submission {
    pub review: ReviewId,
    /// The hash of what was sent.
    pub hash: Hash,
    /// The answer that the request got, as JSON.
    pub answer: Option<String>,
}

impl DatasetSession {
    pub fn submissions(&mut self, keys: impl IntoIterator<Item = Hash>) -> Result<HashMap<Hash, Submission>> {
        let sql = "SELECT s.key, s.review, s.hash, s.answer FROM {keys} {seek submission s: s.ds = $1 AND s.key = k.a}";
        let found = self.session.keyed(
            sql,
            &values![self.ds()],
            keys.into_iter().map(|key| values![key]),
            |row| Ok((row.get()?, Submission { review: row.get()?, hash: row.get()?, answer: row.get()? })),
        )?;
        Ok(found.into_iter().collect())
    }

    pub fn save_submissions(&mut self, all: impl IntoIterator<Item = (Hash, Submission)>) -> Result<()> {
        let ds = self.ds();
        self.session.insert(
            "submission (ds, key, review, hash, answer)",
            "ON CONFLICT (ds, key) DO UPDATE SET review = excluded.review, hash = excluded.hash",
            all.into_iter().map(|(key, one)| values![ds, key, one.review, one.hash, one.answer]),
        )
    }
}
