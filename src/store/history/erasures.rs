//! Taking statements out of the database, and what is kept in their place.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::objects::{OBJECT, object};
use crate::{
    history::{PostingKey, PropositionId},
    model::Note,
    object::{self, Timestamp, VersionId, VersionIri, anonymous},
    rdf::{Canonical, Hash, Iri},
    store::{
        DatasetSession, ObjectId, Result, Table,
        sql::value::{Row, values},
    },
};

/// How many propositions are read at a time.
const BATCH: usize = 500;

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
        self.count_rows(Table::Erasure)
    }

    /// Every erased version of the dataset.
    pub fn erased_versions(&mut self) -> Result<Vec<VersionIri>> {
        let sql = format!(
            "SELECT {OBJECT}, e.time, e.hash FROM erasure e {{seek object o: o.id = e.object AND o.ds = $1}} WHERE e.ds = $1"
        );
        self.session.all(&sql, &values![self.ds()], version)
    }

    /// The versions of the objects that are not erased.
    pub fn readable_versions(
        &mut self,
        objects: impl IntoIterator<Item = ObjectId>,
    ) -> Result<Vec<(ObjectId, VersionId)>> {
        let sql = "SELECT v.object, v.time, v.hash FROM {keys} {seek version v: v.ds = $1 AND v.object = k.a}
            WHERE v.pins IS NOT NULL";
        let keys = objects.into_iter().map(|id| values![id]);
        self.session.keyed(sql, &values![self.ds()], keys, |row| Ok((row.get()?, row.version()?)))
    }

    /// The versions, of whatever object, that are not erased and whose statements are one of the propositions.
    ///
    /// No index has the hashes of versions, since that would slow every upload down. The statements themselves tell
    /// which few objects can have them.
    pub fn readable_versions_with(
        &mut self,
        propositions: &[PropositionId],
    ) -> Result<Vec<(ObjectId, VersionId)>> {
        let (mut objects, mut hashes) = (BTreeSet::new(), HashSet::default());
        for batch in propositions.chunks(BATCH) {
            let contents = self.contents(batch.iter().copied())?.into_values();
            let contents = Vec::from_iter(contents.filter_map(|content| content.statements));
            hashes.extend(contents.iter().map(Canonical::hash));
            objects.extend(self.possible_holders(&contents)?);
        }
        let mut versions = self.readable_versions(objects)?;
        versions.retain(|(_, version)| hashes.contains(&version.hash));
        Ok(versions)
    }

    /// All objects that can have had one of the contents as a version.
    fn possible_holders(&mut self, contents: &[Canonical]) -> Result<Vec<ObjectId>> {
        let (mut names, mut keys) = (Vec::new(), Vec::new());
        for content in contents {
            // A named node is the object itself, or one of its parts.
            if let Some(node) = object::nodes(content).first() {
                names.push(Iri::checked(node));
                keys.push(PostingKey::of_part(node));
                continue;
            }
            // Content with only blank nodes belongs to an anonymous object. That object's IRI occurs in the content, or
            // is made from the content's hash, or is found by a posting of that hash.
            let links = object::links("", content).into_iter().map(|link| link.target);
            names.extend(anonymous::mentioned(content).into_iter().chain(links).map(Iri::checked));
            keys.push(PostingKey::of_statements(content.hash()));
            let twins = self.objects_after(&anonymous::object_iri(content.hash(), 1), None, usize::MAX)?;
            names.extend(twins.into_iter().map(|(_, twin)| twin));
        }
        names.extend(self.posted(&keys)?.into_iter().map(|(_, object)| object));
        Ok(self.ids(&names)?.into_iter().map(|(id, _)| id).collect())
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
        // With several objects at once, Postgres can choose to go through all erasures of the dataset.
        for object in BTreeSet::from_iter(versions.iter().map(|(object, ..)| *object)) {
            self.session.keyed(sql, &values![ds], [values![object]], |_| Ok(()))?;
        }
        Ok(())
    }
}
