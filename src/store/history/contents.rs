//! The statements of versions and propositions, each stored once.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{
    dictionary::{Dictionary, DictionaryKey},
    summaries::NewSummaries,
};
use crate::{
    history::{Plan, PropositionId},
    model::ReviewId,
    rdf::{Canonical, SharedReservation, map_in_parallel},
    store::{
        DatasetSession, Error, Result,
        sql::{
            value::{Row, Value, values},
            writes::MANY_ROWS,
        },
    },
};

const COLUMNS: &str = "content (ds, id, review, dictionary, bytes)";

/// What happens when stored statements are inserted again: erased statements come back, and statements that only drafts
/// had become published.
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

/// Compresses and summarizes statements for one dataset. It needs no connection, so it can work while the database is busy.
pub struct Packer {
    key: DictionaryKey,
    dictionary: Arc<Dictionary>,
}

/// What is stored of a plan's statements.
pub struct PackedPlan {
    pub(super) contents: PackedContents,
    pub(super) summaries: NewSummaries,
}

pub(in crate::store) struct PackedContents {
    dictionary: DictionaryKey,
    contents: Vec<(PropositionId, Vec<u8>)>,
}

impl Packer {
    pub fn pack(&self, plan: &Plan) -> Result<PackedPlan> {
        let packed = map_in_parallel(&plan.contents, |(id, text)| Ok((*id, self.dictionary.pack(text)?)));
        let contents = PackedContents { dictionary: self.key, contents: Result::from_iter(packed)? };
        Ok(PackedPlan { contents, summaries: NewSummaries::of(&plan.changes) })
    }
}

impl DatasetSession {
    /// The statements are counted in `memory` for as long as they are held.
    pub(in crate::store) fn unpack(
        &mut self,
        packed: &Packed,
        memory: &SharedReservation,
    ) -> Result<Canonical> {
        Ok(self.dictionary(packed.dictionary)?.unpack(&packed.bytes)?.counted_in(memory)?)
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
        let memory = SharedReservation::default();
        let record = |(id, review, packed): (PropositionId, Option<ReviewId>, Option<Packed>)| {
            let statements = packed.map(|packed| self.unpack(&packed, &memory)).transpose()?;
            if statements.as_ref().is_some_and(|statements| PropositionId::of(statements.hash()) != id) {
                return Err(Error::Damaged("proposition"));
            }
            Ok((id, ContentRecord { statements, is_unpublished: review.is_some() }))
        };
        found.into_iter().map(record).collect()
    }

    pub fn packer(&mut self) -> Result<Packer> {
        let key = self.dataset.dictionary.ok_or(Error::Damaged("dataset"))?;
        Ok(Packer { key, dictionary: self.dictionary(key)? })
    }

    /// `are_new` promises that none of the contents is stored yet.
    pub(in crate::store) fn insert_contents(
        &mut self,
        PackedContents { dictionary, contents }: PackedContents,
        review: Option<ReviewId>,
        are_new: bool,
    ) -> Result<()> {
        let ds = self.ds();
        let row = |(id, bytes): (PropositionId, Vec<u8>)| {
            let [ds, id, review, dictionary] = values![ds, id, review, dictionary];
            [ds, id, review, dictionary, Value::Bytes(Some(bytes))]
        };
        if contents.len() < MANY_ROWS {
            return self.session.insert(COLUMNS, REFRESH, contents.into_iter().map(row));
        }
        // Rows that cannot conflict go in much faster.
        let sql = "SELECT p.id FROM {keys} {seek content p: p.ds = $1 AND p.id = k.a}";
        let keys = contents.iter().take(if are_new { 0 } else { usize::MAX }).map(|(id, _)| values![*id]);
        let stored =
            HashSet::from_iter(self.session.keyed(sql, &values![ds], keys, Row::get::<PropositionId>)?);
        let (old, new): (Vec<_>, Vec<_>) = contents.into_iter().partition(|(id, _)| stored.contains(id));
        self.session.insert(COLUMNS, REFRESH, old.into_iter().map(row))?;
        self.session.insert(COLUMNS, "", new.into_iter().map(row))
    }

    pub fn erase_contents(&mut self, ids: impl IntoIterator<Item = PropositionId>) -> Result<()> {
        let sql = "UPDATE content SET bytes = NULL WHERE ds = $1 AND id {in}";
        self.session
            .keyed(sql, &values![self.ds()], ids.into_iter().map(|id| values![id]), |_| Ok(()))
            .map(drop)
    }
}
