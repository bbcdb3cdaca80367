//! Reading versions and their statements.

use foldhash::HashMap;

use super::{
    codec,
    contents::{PACKED, Packed, packed},
};
use crate::{
    exchange::Did,
    history::{CommitId, Lineage, Pin, Version},
    model::{PartnerName, ReviewId},
    object::{Timestamp, VersionId, VersionIri},
    rdf::{Canonical, Iri, SharedReservation},
    store::{
        DatasetSession, Error, FEW, LineId, ObjectId, Result,
        sql::value::{Row, values},
    },
};

/// A version without its statements.
#[derive(Clone, Debug)]
pub struct VersionRecord {
    pub id: VersionId,
    pub predecessors: Vec<VersionIri>,
    /// `None` once it is erased.
    pub pins: Option<Vec<Pin>>,
    /// The review whose draft has the version, until it is published.
    pub review: Option<ReviewId>,
    /// The time by which the object's history is ordered. It is later than that of every earlier version that was here
    /// by then, whatever a partner's clock said.
    pub arrival: Timestamp,
    pub receipt: Option<Box<Receipt>>,
}

/// How a version came from another gateway.
#[derive(Clone, Debug)]
pub struct Receipt {
    /// The time of the commit that received the version.
    pub time: Timestamp,
    pub partner: PartnerName,
    pub sender: Did,
    pub speaker: Option<Iri>,
}

/// The commit that made or received a version.
pub struct Committed {
    pub id: CommitId,
    pub committer: Iri,
    pub message: String,
    pub partner: Option<PartnerName>,
}

impl VersionRecord {
    /// The time of the commit that made or received it.
    pub fn committed(&self) -> Timestamp {
        self.receipt.as_ref().map_or(self.id.time, |receipt| receipt.time)
    }

    /// The predecessors that are versions of the same object.
    pub fn own_predecessors(&self, object: &Iri) -> Vec<VersionId> {
        self.predecessors
            .iter()
            .filter(|version| version.object == *object)
            .map(|version| version.id)
            .collect()
    }
}

/// A merge's finding that `winner` descends from `absorbed`.
pub struct AbsorptionRecord {
    pub object: ObjectId,
    pub time: Timestamp,
    pub line: LineId,
    pub winner: VersionId,
    pub absorbed: VersionId,
}

pub(in crate::store) const VERSION: &str =
    "v.time, v.hash, v.predecessors, v.pins, v.review, v.arrival, v.received, v.partner, v.sender, v.speaker";
const SEEK_VERSION: &str = "{seek version v: v.ds = $1 AND v.object = k.a AND v.time = k.b AND v.hash = k.c}";

pub(in crate::store) fn record(object: &Iri, row: &mut Row) -> Result<VersionRecord> {
    Ok(VersionRecord {
        id: row.version()?,
        predecessors: codec::decode_predecessors(object, &row.get::<Vec<u8>>()?)?,
        pins: row.get::<Option<Vec<u8>>>()?.map(|pins| codec::decode_pins(&pins)).transpose()?,
        review: row.get()?,
        arrival: row.get()?,
        receipt: match (row.get()?, row.get()?, row.get()?, row.get()?) {
            (Some(time), Some(partner), Some(sender), speaker) => {
                Some(Box::new(Receipt { time, partner, sender, speaker }))
            }
            _ => None,
        },
    })
}

fn owner<'i>(iris: &'i HashMap<ObjectId, Iri>, row: &mut Row) -> Result<&'i Iri> {
    iris.get(&row.get::<ObjectId>()?).ok_or(Error::Damaged("version"))
}

impl DatasetSession {
    /// Those of the versions that exist, in any order. Their statements may be missing unless `with_statements` is
    /// true.
    fn find_versions(
        &mut self,
        versions: &[VersionIri],
        with_statements: bool,
    ) -> Result<Vec<(VersionIri, VersionRecord, Option<Packed>)>> {
        let (mut found, mut open) = (Vec::new(), Vec::new());
        for version in versions {
            match self.ahead().versions.get(version) {
                Some((record, packed)) => found.push((version.clone(), record.clone(), packed.clone())),
                None => open.push(version),
            }
        }
        if open.is_empty() {
            return Ok(found);
        }
        let iris: HashMap<_, _> = self.ids(open.iter().map(|version| &version.object))?.into_iter().collect();
        let keys = (open.iter()).filter_map(|VersionIri { object, id }| {
            Some(values![(*self.ids.get(object)?)?, id.time, id.hash])
        });
        let (columns, join) = match with_statements {
            true => (PACKED, "{content}"),
            false => ("NULL, NULL", ""),
        };
        let sql = format!("SELECT v.object, {VERSION}, {columns} FROM {{keys}} {SEEK_VERSION} {join}");
        found.extend(self.session.keyed(&sql, &values![self.dataset.ds], keys, |row| {
            let object = owner(&iris, row)?;
            let record = record(object, row)?;
            Ok((record.id.of(object), record, packed(row)?))
        })?);
        // A read of one object goes on to ask for its version's record.
        let known = &mut self.ahead().versions;
        if let [(iri, record, packed)] = &found[..]
            && with_statements
            && known.len() < FEW
        {
            known.insert(iri.clone(), (record.clone(), packed.clone()));
        }
        Ok(found)
    }

    pub fn version_records(&mut self, versions: &[VersionIri]) -> Result<HashMap<VersionIri, VersionRecord>> {
        Ok(self.find_versions(versions, false)?.into_iter().map(|(iri, record, _)| (iri, record)).collect())
    }

    pub fn version_record(&mut self, version: &VersionIri) -> Result<Option<VersionRecord>> {
        Ok(self.version_records(std::slice::from_ref(version))?.remove(version))
    }

    /// The statements of those of the versions that are not erased.
    pub fn readable_contents(&mut self, versions: &[VersionIri]) -> Result<HashMap<VersionIri, Canonical>> {
        Ok(self
            .versions(versions)?
            .into_iter()
            .filter_map(|(iri, version)| Some((iri, version.content?)))
            .collect())
    }

    /// The versions with their statements, each checked against its hash.
    pub fn versions(&mut self, versions: &[VersionIri]) -> Result<Vec<(VersionIri, Version)>> {
        let (found, memory) = (self.find_versions(versions, true)?, SharedReservation::default());
        let version = |(iri, record, packed): (VersionIri, VersionRecord, Option<Packed>)| {
            let unpack = |_| packed.map_or(Ok(Canonical::default()), |packed| self.unpack(&packed, &memory));
            let content = record.pins.as_ref().map(unpack).transpose()?;
            if content.as_ref().is_some_and(|content| content.hash() != record.id.hash) {
                return Err(Error::Damaged("version"));
            }
            let (pins, received) =
                (record.pins.unwrap_or_default(), record.receipt.map(|receipt| receipt.time));
            Ok((iri, Version { content, predecessors: record.predecessors, pins, received }))
        };
        found.into_iter().map(version).collect()
    }

    /// An object's versions on all branches that arrived no later than `until`, newest first.
    pub fn versions_of(
        &mut self,
        object: &Iri,
        until: Timestamp,
        limit: usize,
    ) -> Result<Vec<(VersionRecord, Committed)>> {
        let sql = format!(
            "SELECT {VERSION}, c.id, c.committer, c.message, c.partner FROM version v
             {{maybe commits c: c.ds = $1 AND c.time = coalesce(v.received, v.time)}}
             WHERE v.object = $2 AND v.ds = $1 AND v.arrival <= $3 ORDER BY v.arrival DESC LIMIT $4"
        );
        let id = self.id(object)?;
        self.session.all(&sql, &values![self.ds(), id, until, limit], |row| {
            Ok((
                record(object, row)?,
                Committed { id: row.get()?, committer: row.get()?, message: row.get()?, partner: row.get()? },
            ))
        })
    }

    /// All versions of the objects.
    pub fn all_versions(&mut self, objects: &[Iri]) -> Result<Vec<(Iri, VersionRecord)>> {
        let iris: HashMap<_, _> = self.ids(objects)?.into_iter().collect();
        let sql = format!(
            "SELECT v.object, {VERSION} FROM {{keys}} {{seek version v: v.ds = $1 AND v.object = k.a}}"
        );
        self.session.keyed(&sql, &values![self.ds()], iris.keys().map(|id| values![*id]), |row| {
            let object = owner(&iris, row)?;
            Ok((object.clone(), record(object, row)?))
        })
    }

    pub fn absorptions(
        &mut self,
        objects: impl IntoIterator<Item = ObjectId>,
    ) -> Result<Vec<AbsorptionRecord>> {
        let sql =
            "SELECT x.object, x.time, x.line, x.winner_time, x.winner_hash, x.absorbed_time, x.absorbed_hash
            FROM {keys} {seek absorption x: x.ds = $1 AND x.object = k.a}";
        let open: Vec<_> = objects.into_iter().filter(|id| !self.ahead().unmerged.contains(id)).collect();
        self.session.keyed(sql, &values![self.ds()], open.into_iter().map(|id| values![id]), |row| {
            Ok(AbsorptionRecord {
                object: row.get()?,
                time: row.get()?,
                line: row.get()?,
                winner: row.version()?,
                absorbed: row.version()?,
            })
        })
    }

    pub fn lineages(&mut self, objects: &[Iri]) -> Result<HashMap<Iri, Lineage>> {
        let mut lineages = HashMap::<Iri, Lineage>::default();
        for (object, record) in self.all_versions(objects)? {
            let own = record.own_predecessors(&object);
            lineages.entry(object).or_default().insert(record.id, own);
        }
        let iris: HashMap<_, _> = self.ids(objects)?.into_iter().collect();
        for one in self.absorptions(iris.keys().copied())? {
            lineages
                .entry(iris[&one.object].clone())
                .or_default()
                .entry(one.winner)
                .or_default()
                .push(one.absorbed);
        }
        Ok(lineages)
    }
}
