//! The statements of versions and propositions, each stored once.

use foldhash::{HashMap, HashSet};

use super::{
    DatasetSession, Error, Result,
    dictionary::DictionaryKey,
    value::{Row, values},
    writes::MANY_ROWS,
};
use crate::{
    api::ReviewId,
    history::PropositionId,
    rdf::{Canonical, map_in_parallel},
};

const COLUMNS: &str = "content (ds, id, review, dictionary, bytes)";

/// Statements come back after an erasure if they are sent again, and stop being a draft's alone.
const REFRESH: &str = "ON CONFLICT (ds, id)
    DO UPDATE SET bytes = excluded.bytes, dictionary = excluded.dictionary, review = excluded.review
    WHERE content.bytes IS NULL OR (content.review IS NOT NULL AND excluded.review IS NULL)";

/// Contents that are held in compressed form at one time.
const PACKED_AT_ONCE: usize = 20_000;

/// Of a content `c`.
pub(super) const PACKED: &str = "c.dictionary, c.bytes";

/// Statements as they are stored.
#[derive(Clone)]
pub(super) struct Packed {
    pub dictionary: DictionaryKey,
    pub bytes: Vec<u8>,
}

/// `None` if the statements are erased, or if there is no such row.
pub(super) fn packed(row: &mut Row) -> Result<Option<Packed>> {
    Ok(row.get::<Option<_>>()?.zip(row.get()?).map(|(dictionary, bytes)| Packed { dictionary, bytes }))
}

/// A proposition's statements; `None` once they are erased.
pub struct ContentRecord {
    pub statements: Option<Canonical>,
    /// Whether only drafts have them.
    pub is_unpublished: bool,
}

impl DatasetSession {
    pub(super) fn unpack(&mut self, packed: &Packed) -> Result<Canonical> {
        self.dictionary(packed.dictionary)?.unpack(&packed.bytes)
    }

    pub fn contents(
        &mut self,
        ids: impl IntoIterator<Item = PropositionId>,
    ) -> Result<HashMap<PropositionId, ContentRecord>> {
        let sql = format!(
            "SELECT c.id, c.review, {PACKED} FROM {{keys}} {{seek content c: c.ds = $1 AND c.id = k.a}}"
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

    pub(super) fn insert_contents(
        &mut self,
        contents: &[(PropositionId, Canonical)],
        review: Option<ReviewId>,
    ) -> Result<()> {
        if contents.len() < MANY_ROWS {
            return self.pack_and_insert(&Vec::from_iter(contents), review, REFRESH);
        }
        // Rows that cannot conflict go in much faster.
        let mut stored = HashSet::default();
        let values = values![self.ds()];
        if self.session.first("SELECT 1 FROM content WHERE ds = $1 LIMIT 1", &values, |_| Ok(()))?.is_some() {
            let sql = "SELECT c.id FROM {keys} {seek content c: c.ds = $1 AND c.id = k.a}";
            let keys = contents.iter().map(|(id, _)| values![*id]);
            stored.extend(self.session.keyed(sql, &values, keys, Row::get::<PropositionId>)?);
        }
        let (old, new): (Vec<_>, Vec<_>) = contents.iter().partition(|(id, _)| stored.contains(id));
        self.pack_and_insert(&old, review, REFRESH)?;
        self.pack_and_insert(&new, review, "")
    }

    fn pack_and_insert(
        &mut self,
        contents: &[&(PropositionId, Canonical)],
        review: Option<ReviewId>,
        conflict: &str,
    ) -> Result<()> {
        let ds = self.ds();
        for chunk in contents.chunks(PACKED_AT_ONCE) {
            let dictionary = self.dictionary(self.dataset.dictionary.ok_or(Error::Damaged("dataset"))?)?;
            let packed = map_in_parallel(chunk, |(_, content)| dictionary.pack(content));
            let packed = packed.into_iter().collect::<Result<Vec<_>>>()?;
            let rows = chunk
                .iter()
                .zip(packed)
                .map(|((id, _), bytes)| values![ds, *id, review, dictionary.key, bytes]);
            self.session.insert(COLUMNS, conflict, rows)?;
        }
        Ok(())
    }

    pub fn erase_contents(&mut self, ids: impl IntoIterator<Item = PropositionId>) -> Result<()> {
        let sql = "UPDATE content SET bytes = NULL WHERE ds = $1 AND id {in}";
        self.session
            .keyed(sql, &values![self.ds()], ids.into_iter().map(|id| values![id]), |_| Ok(()))
            .map(drop)
    }
}
