//! Which objects ever had a type, link or part. A row holds 64 consecutive objects as bits, since
//! objects that were made together mostly have the same types and link to the same few nodes.

use std::collections::BTreeSet;

use foldhash::HashSet;

use crate::{
    history::PostingKey,
    rdf::Iri,
    store::{
        DatasetSession, ObjectId, Result,
        sql::{
            value::{Row, values},
            writes::MANY_ROWS,
        },
    },
};

const COLUMNS: &str = "posting (ds, key, bucket, bits)";
const ADD_BITS: &str = "ON CONFLICT (ds, key, bucket) DO UPDATE SET bits = posting.bits | excluded.bits
    WHERE (posting.bits | excluded.bits) <> posting.bits";

impl ObjectId {
    fn bucket(self) -> i64 {
        self.0 >> 6
    }

    fn bit(self) -> i64 {
        1 << (self.0 & 63)
    }
}

/// Reads a bucket and its bits.
fn objects(row: &mut Row) -> Result<Vec<ObjectId>> {
    let (bucket, bits) = (row.get::<i64>()?, row.get::<i64>()?);
    Ok((0..64).map(|place| ObjectId(bucket << 6 | place)).filter(|id| bits & id.bit() != 0).collect())
}

impl DatasetSession {
    /// Stores postings. Objects numbered above `last_posted` must have none yet, so that their rows can be inserted
    /// without checking for conflicts.
    pub(in crate::store) fn insert_postings(
        &mut self,
        postings: impl Iterator<Item = (PostingKey, ObjectId)>,
        last_posted: ObjectId,
    ) -> Result<()> {
        let mut rows = Vec::from_iter(postings.map(|(key, id)| (key, id.bucket(), id.bit())));
        rows.sort_unstable();
        rows.dedup_by(|(key, bucket, bit), kept| {
            let is_same_row = (*key, *bucket) == (kept.0, kept.1);
            kept.2 |= if is_same_row { *bit } else { 0 };
            is_same_row
        });
        let (ds, are_few) = (self.ds(), rows.len() < MANY_ROWS);
        for (may_exist, conflict) in [(true, ADD_BITS), (false, "")] {
            let these = rows
                .iter()
                .filter(|(_, bucket, _)| may_exist == (are_few || *bucket <= last_posted.bucket()));
            self.session.insert(
                COLUMNS,
                conflict,
                these.map(|(key, bucket, bits)| values![ds, *key, *bucket, *bits]),
            )?;
        }
        Ok(())
    }

    /// The objects that ever had one of the postings, in the order of their numbers.
    pub fn posted_after(
        &mut self,
        keys: &[PostingKey],
        after: ObjectId,
        limit: usize,
    ) -> Result<Vec<(ObjectId, Iri)>> {
        let sql = "SELECT p.bucket, p.bits FROM {keys} {seek posting p: p.ds = $1 AND p.key = k.a AND p.bucket >= $2 AND p.bucket <= coalesce(
            (SELECT bucket FROM posting WHERE ds = $1 AND key = k.a AND bucket > $2 ORDER BY bucket LIMIT 1 OFFSET $3), $4)}";
        let values = values![self.ds(), after.bucket(), limit, i64::MAX];
        let mut ids =
            self.session.keyed(sql, &values, keys.iter().map(|key| values![*key]), objects)?.concat();
        ids.retain(|id| *id > after);
        ids.sort_unstable();
        ids.dedup();
        ids.truncate(limit);
        let mut iris = self.iris(ids.iter().copied())?;
        Ok(ids.into_iter().filter_map(|id| Some((id, iris.remove(&id)?))).collect())
    }

    pub(in crate::store) fn posted(&mut self, keys: &[PostingKey]) -> Result<Vec<(PostingKey, Iri)>> {
        if self.is_surely_empty() {
            return Ok(Vec::new());
        }
        let sql = "SELECT p.key, p.bucket, p.bits FROM {keys} {seek posting p: p.ds = $1 AND p.key = k.a}";
        let read = |row: &mut Row| Ok((row.get::<PostingKey>()?, objects(row)?));
        let open: Vec<_> = keys.iter().filter(|key| !self.ahead().unposted.contains(key)).collect();
        let rows =
            self.session.keyed(sql, &values![self.ds()], open.into_iter().map(|key| values![*key]), read)?;
        let pairs = || rows.iter().flat_map(|(key, ids)| ids.iter().map(|id| (*key, *id)));
        let iris = self.iris(pairs().map(|(_, id)| id))?;
        Ok(pairs().filter_map(|(key, id)| Some((key, iris.get(&id)?.clone()))).collect())
    }

    /// The objects that lack one of the postings.
    pub fn unposted(&mut self, postings: &[(PostingKey, Iri)]) -> Result<BTreeSet<Iri>> {
        self.ids(postings.iter().map(|(_, object)| object))?;
        let sql = "SELECT k.d FROM {keys} {maybe posting p: p.ds = $1 AND p.key = k.a AND p.bucket = k.b}
            WHERE (coalesce(p.bits, 0) & k.c) = 0";
        let keys = postings.iter().enumerate().filter_map(|(index, (key, object))| {
            let id = (*self.ids.get(object)?)?;
            Some(values![*key, id.bucket(), id.bit(), index])
        });
        let missing = self.session.keyed(sql, &values![self.dataset.ds], keys, Row::get::<usize>)?;
        Ok(missing.into_iter().map(|index| postings[index].1.clone()).collect())
    }

    pub fn erase_postings(
        &mut self,
        object: ObjectId,
        keys: impl IntoIterator<Item = PostingKey>,
    ) -> Result<()> {
        let (keys, values) = (HashSet::from_iter(keys), values![self.ds(), object.bucket(), !object.bit()]);
        for sql in [
            "DELETE FROM posting WHERE ds = $1 AND bucket = $2 AND (bits & $3) = 0 AND key {in}",
            "UPDATE posting SET bits = bits & $3 WHERE ds = $1 AND bucket = $2 AND key {in}",
        ] {
            // With several keys at once, Postgres can choose to go through all postings of the dataset.
            for key in &keys {
                self.session.keyed(sql, &values, [values![*key]], |_| Ok(()))?;
            }
        }
        Ok(())
    }
}
