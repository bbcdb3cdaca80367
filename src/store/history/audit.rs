//! Queries over whole tables, for verifying a dataset.

use foldhash::{HashMap, HashSet};

use super::{
    codec,
    contents::{PACKED, packed},
    objects,
};
use crate::{
    history::{FrameRef, PropositionId},
    object::Timestamp,
    rdf::{Hash, Iri},
    store::{
        AdaptiveBatchSize, DatasetSession, LineId, Point, Result,
        sql::value::{Row, values},
    },
};

/// The tables whose rows are counted.
#[derive(Clone, Copy, Debug)]
pub enum Table {
    Absorption,
    Content,
    Erasure,
    Object,
    State,
    Version,
}

impl Table {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

impl DatasetSession {
    pub fn count_rows(&mut self, table: Table) -> Result<usize> {
        let sql = format!("SELECT count(*) FROM {} WHERE ds = $1", table.name());
        Ok(self.session.first(&sql, &values![self.ds()], Row::get)?.unwrap_or_default())
    }

    pub fn commit_times(&mut self) -> Result<Vec<Timestamp>> {
        self.session.all(
            "SELECT time FROM commits WHERE ds = $1 ORDER BY time",
            &values![self.ds()],
            Row::get,
        )
    }

    /// For each frame, the hashes that it is stored under and the hashes that its two texts really have.
    pub fn frame_hashes(&mut self) -> Result<Vec<[FrameRef; 2]>> {
        let sql = "SELECT hash, source_hash, expanded, source FROM frame WHERE ds = $1";
        self.session.all(sql, &values![self.ds()], |row| {
            let named = FrameRef { hash: row.get()?, source: row.get()? };
            Ok([
                named,
                FrameRef { hash: Hash::of(row.get::<String>()?), source: Hash::of(row.get::<String>()?) },
            ])
        })
    }

    /// Checks the next contents after an id. Each result says whether the content matches its id, and is `None` if the
    /// content is erased.
    pub fn check_contents(
        &mut self,
        after: Option<PropositionId>,
        size: &mut AdaptiveBatchSize,
    ) -> Result<Vec<(PropositionId, Option<bool>)>> {
        let sql =
            format!("SELECT id, {PACKED} FROM content p WHERE ds = $1 AND id > $2 ORDER BY id LIMIT $3");
        let after = after.map(|id| id.0.as_bytes().to_vec()).unwrap_or_default();
        let rows = self
            .session
            .all(&sql, &values![self.ds(), after, size.get()], |row| Ok((row.get()?, packed(row)?)))?;
        size.adapt(
            rows.len(),
            rows.iter().filter_map(|(_, packed)| Some(packed.as_ref()?.bytes.len())).sum(),
        );
        // A cached dictionary would hide damage to the stored one.
        let mut dictionaries = HashMap::default();
        for key in rows.iter().filter_map(|(_, packed)| Some(packed.as_ref()?.dictionary)) {
            if let std::collections::hash_map::Entry::Vacant(entry) = dictionaries.entry(key) {
                entry.insert(self.stored_dictionary(key)?);
            }
        }
        let checked = rows.into_iter().map(|(id, packed)| {
            let content =
                packed.map(|packed| dictionaries[&packed.dictionary].as_ref()?.unpack(&packed.bytes).ok());
            (
                id,
                content.map(|content| content.is_some_and(|content| PropositionId::of(content.hash()) == id)),
            )
        });
        Ok(checked.collect())
    }

    /// Those of the propositions that have a row, erased or not.
    pub fn stored_propositions(
        &mut self,
        ids: impl IntoIterator<Item = PropositionId>,
    ) -> Result<HashSet<PropositionId>> {
        let mut ids = Vec::from_iter(ids);
        ids.sort_unstable();
        ids.dedup();
        let sql = "SELECT p.id FROM {keys} {seek content p: p.ds = $1 AND p.id = k.a}";
        let keys = ids.into_iter().map(|id| values![id]);
        Ok(self
            .session
            .keyed(sql, &values![self.ds()], keys, Row::get::<PropositionId>)?
            .into_iter()
            .collect())
    }

    /// Whether `object` comes after `other` in the order of [`Self::objects_after`].
    pub fn lists_after(object: &Iri, other: Option<&Iri>) -> bool {
        other.is_none_or(|other| objects::key(object) > objects::key(other))
    }

    /// Whether a chunk of entries belongs to no commit.
    pub fn has_stray_chunks(&mut self) -> Result<bool> {
        let sql = "SELECT e.n FROM entry_chunk e WHERE e.ds = $1
            AND NOT EXISTS (SELECT 1 FROM commits c WHERE c.ds = $1 AND c.time = e.time) LIMIT 1";
        Ok(self.session.first(sql, &values![self.ds()], |_| Ok(()))?.is_some())
    }

    /// Whether the line is stored as starting at `from`.
    pub fn line_starts_at(&mut self, line: LineId, from: &Point) -> Result<bool> {
        let sql = "SELECT ancestry FROM line WHERE ds = $1 AND line = $2";
        let stored = self.session.first(sql, &values![self.ds(), line], Row::get::<Vec<u8>>)?;
        Ok(stored == Some(codec::encode_ancestry(&from.segments)))
    }

    /// The branches and tags whose head is no commit.
    pub fn dangling_refs(&mut self) -> Result<Vec<String>> {
        let sql = "SELECT name FROM ref WHERE ds = $1 AND head IS NOT NULL
            AND NOT EXISTS (SELECT 1 FROM commits c WHERE c.ds = $1 AND c.time = ref.head)";
        self.session.all(sql, &values![self.ds()], Row::get)
    }
}
