//! The base of an exported file that carries its own base, as its earlier uploads have advanced it.

use crate::{
    model::{BasedOn, ReviewId},
    rdf::Hash,
    store::{DatasetRecord, DatasetSession, Result, sql::value::values},
};

/// Stands for the branch itself, since reviews are numbered from 1.
const NO_REVIEW: ReviewId = ReviewId(0);

impl DatasetRecord {
    /// Tells the dataset from those of other gateways, and from an earlier one of its name. A dump keeps it.
    pub fn identity(&self) -> u64 {
        Hash::of(format!("dataset {} {}", self.name, self.created)).leading_number().cast_unsigned()
    }
}

impl DatasetSession {
    /// The `nextBasedOn` of the file's last upload to the branch and to each draft, newest first.
    pub fn file_bases(&mut self, key: Hash) -> Result<Vec<(Option<ReviewId>, BasedOn)>> {
        let sql = "SELECT review, based_on FROM file_base WHERE ds = $1 AND key = $2 ORDER BY n DESC";
        self.session.all(sql, &values![self.ds(), key], |row| {
            Ok((Some(row.get()?).filter(|review| *review != NO_REVIEW), row.get()?))
        })
    }

    pub fn save_file_base(&mut self, key: Hash, review: Option<ReviewId>, based_on: &BasedOn) -> Result<()> {
        let sql = "INSERT INTO file_base (ds, key, review, n, based_on)
            SELECT $1, $2, $3, coalesce(max(n), 0) + 1, $4 FROM file_base WHERE ds = $1 AND key = $2
            ON CONFLICT (ds, key, review) DO UPDATE SET n = excluded.n, based_on = excluded.based_on";
        self.session.execute(sql, &values![self.ds(), key, review.unwrap_or(NO_REVIEW), *based_on])
    }
}
