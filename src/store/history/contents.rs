//! The statements of versions and propositions, each stored once.

use std::{panic, thread};

use foldhash::{HashMap, HashSet};

use super::dictionary::DictionaryKey;
use crate::{
    history::PropositionId,
    model::ReviewId,
    rdf::{Canonical, map_in_parallel},
    store::{
        DatasetSession, Error, Result,
        sql::{
            value::{Row, values},
            writes::MANY_ROWS,
        },
    },
};

const COLUMNS: &str = "content (ds, id, review, dictionary, bytes)";

/// Statements come back after an erasure if they are sent again, and stop being a draft's alone.
const REFRESH: &str = "ON CONFLICT (ds, id)
    DO UPDATE SET bytes = excluded.bytes, dictionary = excluded.dictionary, review = excluded.review
    WHERE content.bytes IS NULL OR (content.review IS NOT NULL AND excluded.review IS NULL)";

/// The columns to select of a content `p`.
pub(in crate::store) const PACKED: &str = "p.dictionary, p.bytes";

/// Statements as they are stored.
#[derive(Clone)]
pub(in crate::store) struct Packed {
    pub dictionary: DictionaryKey,
    pub bytes: Vec<u8>,
}

/// `None` if the statements are erased, or if there is no such row.
pub(in crate::store) fn packed(row: &mut Row) -> Result<Option<Packed>> {
    Ok(row.get::<Option<_>>()?.zip(row.get()?).map(|(dictionary, bytes)| Packed { dictionary, bytes }))
}

/// A proposition's statements; `None` once they are erased.
pub struct ContentRecord {
    pub statements: Option<Canonical>,
    /// Whether only drafts have them.
    pub is_unpublished: bool,
}

impl DatasetSession {
    pub(in crate::store) fn unpack(&mut self, packed: &Packed) -> Result<Canonical> {
        self.dictionary(packed.dictionary)?.unpack(&packed.bytes)
    }

    pub fn contents(
        &mut self,
        ids: impl IntoIterator<Item = PropositionId>,
    ) -> Result<HashMap<PropositionId, ContentRecord>> {
        let sql = format!(
            "SELECT p.id, p.review, {PACKED} FROM {{keys}} {{seek content p: p.ds = $1 AND p.id = k.a}}"
        );
        let read = |row: &mut Row| Ok((row.get()?, row.get::<Option<ReviewId>>()?, packed(row)?));
        let found =
            self.session.keyed(&sql, &values![self.ds()], ids.into_iter().map(|id| values![id]), read)?;
        let record = |(id, review, packed): (PropositionId, Option<ReviewId>, Option<Packed>)| {
            let statements = packed.map(|packed| self.unpack(&packed)).transpose()?;
            if statements.as_ref().is_some_and(|statements| PropositionId::of(statements.hash()) != id) {
                return Err(Error::Damaged("proposition"));
            }
            Ok((id, ContentRecord { statements, is_unpublished: review.is_some() }))
        };
        found.into_iter().map(record).collect()
    }

    /// Many contents are compressed while the database is busy with the `other` writes.
    pub(in crate::store) fn insert_contents_after(
        &mut self,
        contents: &[(PropositionId, Canonical)],
        review: Option<ReviewId>,
        other: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (ds, key) = (self.ds(), self.dataset.dictionary.ok_or(Error::Damaged("dataset"))?);
        let dictionary = self.dictionary(key)?;
        let pack = || {
            Result::<Vec<_>>::from_iter(map_in_parallel(contents, |(id, text)| {
                Ok((*id, dictionary.pack(text)?))
            }))
        };
        let row = |(id, bytes): (PropositionId, Vec<u8>)| values![ds, id, review, key, bytes];
        if contents.len() < MANY_ROWS {
            other(self)?;
            return self.session.insert(COLUMNS, REFRESH, pack()?.into_iter().map(row));
        }
        let (stored, packed) = thread::scope(|scope| {
            let packing = scope.spawn(pack);
            let stored = other(self).and_then(|()| self.stored_among(contents));
            (stored, packing.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
        });
        // Rows that cannot conflict go in much faster.
        let stored = stored?;
        let (old, new): (Vec<_>, Vec<_>) = packed?.into_iter().partition(|(id, _)| stored.contains(id));
        self.session.insert(COLUMNS, REFRESH, old.into_iter().map(row))?;
        self.session.insert(COLUMNS, "", new.into_iter().map(row))
    }

    fn stored_among(&mut self, contents: &[(PropositionId, Canonical)]) -> Result<HashSet<PropositionId>> {
        let ds = values![self.ds()];
        let any = self.session.first("SELECT 1 FROM content WHERE ds = $1 LIMIT 1", &ds, |_| Ok(()))?;
        let sql = "SELECT p.id FROM {keys} {seek content p: p.ds = $1 AND p.id = k.a}";
        let keys = any.iter().flat_map(|()| contents).map(|(id, _)| values![*id]);
        Ok(self.session.keyed(sql, &ds, keys, Row::get::<PropositionId>)?.into_iter().collect())
    }

    pub fn erase_contents(&mut self, ids: impl IntoIterator<Item = PropositionId>) -> Result<()> {
        let sql = "UPDATE content SET bytes = NULL WHERE ds = $1 AND id {in}";
        self.session
            .keyed(sql, &values![self.ds()], ids.into_iter().map(|id| values![id]), |_| Ok(()))
            .map(drop)
    }
}
