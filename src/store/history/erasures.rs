//! Taking statements out of the database, and what is kept in their place.

use foldhash::HashMap;

use super::objects::{OBJECT, object};
use crate::{
    model::Note,
    object::{Timestamp, VersionId, VersionIri},
    rdf::{Hash, Iri},
    store::{
        DatasetSession, ObjectId, Result,
        sql::value::{Row, values},
    },
};

/// Who erased a version, when and why.
pub struct Erasure {
    pub by: Iri,
    pub time: Timestamp,
    pub reason: Note,
}

pub struct ErasureRecord {
    pub erased: Erasure,
    pub pins_digest: Hash,
}

fn version(row: &mut Row) -> Result<VersionIri> {
    Ok(VersionIri { object: object(row)?.1, id: row.version()? })
}

impl DatasetSession {
    /// The records of those of the versions that are erased.
    pub fn erasures(&mut self, versions: &[VersionIri]) -> Result<HashMap<VersionIri, ErasureRecord>> {
        self.ids(versions.iter().map(|version| &version.object))?;
        let keys = versions.iter().enumerate().filter_map(|(index, VersionIri { object, id })| {
            Some(values![(*self.ids.get(object)?)?, id.time, id.hash, index])
        });
        let sql = "SELECT k.d, e.agent, e.erased, e.reason, e.pins_digest
            FROM {keys} {seek erasure e: e.ds = $1 AND e.object = k.a AND e.time = k.b AND e.hash = k.c}";
        let found = self.session.keyed(sql, &values![self.dataset.ds], keys, |row| {
            let version = versions[row.get::<usize>()?].clone();
            let erased = Erasure { by: row.get()?, time: row.get()?, reason: row.get()? };
            Ok((version, ErasureRecord { erased, pins_digest: row.get()? }))
        })?;
        Ok(found.into_iter().collect())
    }

    pub fn count_erasures(&mut self) -> Result<usize> {
        let sql = "SELECT count(*) FROM erasure WHERE ds = $1";
        Ok(self.session.first(sql, &values![self.ds()], Row::get)?.unwrap_or(0))
    }

    /// Every erased version of the dataset.
    pub fn erased_versions(&mut self) -> Result<Vec<VersionIri>> {
        let sql = format!(
            "SELECT {OBJECT}, e.time, e.hash FROM erasure e {{seek object o: o.id = e.object AND o.ds = $1}} WHERE e.ds = $1"
        );
        self.session.all(&sql, &values![self.ds()], version)
    }

    /// Every version of the dataset that is not erased, with no index: for erasure alone.
    pub fn readable_hashes(&mut self) -> Result<Vec<(ObjectId, VersionId)>> {
        let sql = "SELECT object, time, hash FROM version WHERE ds = $1 AND pins IS NOT NULL";
        self.session.all(sql, &values![self.ds()], |row| Ok((row.get()?, row.version()?)))
    }

    /// Marks versions as erased, given the digest of the pins that each loses.
    pub fn erase_versions(
        &mut self,
        versions: &[(ObjectId, VersionId, Hash)],
        erased: &Erasure,
    ) -> Result<()> {
        let ds = self.ds();
        let rows = versions.iter().map(|(object, id, pins)| {
            values![ds, *object, id.time, id.hash, *pins, erased.time, erased.by, erased.reason]
        });
        self.session.insert(
            "erasure (ds, object, time, hash, pins_digest, erased, agent, reason)",
            "",
            rows,
        )?;
        self.erase_sightings(versions.iter().map(|(object, ..)| *object).collect())?;
        let sql = "UPDATE version SET pins = NULL WHERE ds = $1 AND object {in} AND EXISTS
            (SELECT 1 FROM erasure e WHERE e.ds = $1 AND e.object = version.object AND e.time = version.time AND e.hash = version.hash)";
        self.session
            .keyed(sql, &values![ds], versions.iter().map(|(object, ..)| values![*object]), |_| Ok(()))
            .map(drop)
    }
}
