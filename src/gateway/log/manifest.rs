//! Building a commit's manifest again from what is stored, a batch of its entries at a time.

use crate::{
    gateway::Result,
    history::{Absorption, Action, Commit, Entry, Listed, ManifestWriter, PropositionId, pins_digest},
    object::{Timestamp, VersionId, VersionIri},
    rdf::Reservation,
    store::{self, DatasetSession, EntryReader, ObjectId},
};

const DAMAGED: store::Error = store::Error::Damaged("commit");

/// The memory that an absorption takes, with its part of the manifest.
const ABSORPTION_BYTES: usize = 1024;

/// Picks one of an entry's two lists of propositions: what was said, or the effective change.
pub type Propositions = fn(&Entry) -> &Vec<(Action, PropositionId)>;

/// What must be known of all of a commit's entries before any of them is written.
#[derive(Default)]
pub struct Outline {
    pub changes: usize,
    /// Sorted. Anonymous objects with the same statements share a proposition, which is listed once for each of them.
    pub propositions: Vec<(Action, PropositionId)>,
    pub absorbed: Vec<(ObjectId, [VersionId; 2])>,
    memory: Reservation,
}

impl Outline {
    pub fn read(db: &mut DatasetSession, mut reader: EntryReader, of: Propositions) -> Result<Self> {
        let mut this = Self::default();
        while let Some(entries) = reader.next(db)? {
            this.changes += entries.changes.len();
            this.propositions.extend(entries.changes.iter().flat_map(|(_, entry)| of(entry)));
            this.absorbed.extend(entries.absorbed);
            this.memory
                .resize(size_of_val(&this.propositions[..]) + this.absorbed.len() * ABSORPTION_BYTES)?;
        }
        this.propositions.sort_unstable();
        Ok(this)
    }

    pub fn with_action(&self, action: Action) -> &[(Action, PropositionId)] {
        let from = &self.propositions[self.propositions.partition_point(|(other, _)| *other < action)..];
        &from[..from.partition_point(|(other, _)| *other == action)]
    }

    /// The manifest's text before its first version.
    pub fn opening(&self, db: &mut DatasetSession, commit: &Commit) -> Result<String> {
        let iris = db.iris(self.absorbed.iter().map(|(id, _)| *id))?;
        let absorption = |&(id, [winner, absorbed]): &(ObjectId, [VersionId; 2])| {
            Some(Absorption { object: iris.get(&id)?.clone(), winner, absorbed })
        };
        let absorbed: Option<Vec<_>> = self.absorbed.iter().map(absorption).collect();
        Ok(ManifestWriter::opening(commit, &absorbed.ok_or(DAMAGED)?))
    }
}

/// The version that each of the changes gave its object.
pub fn versions(db: &mut DatasetSession, changes: &[(ObjectId, Entry)]) -> Result<Vec<VersionIri>> {
    db.forget_ids();
    let iris = db.iris(changes.iter().map(|(id, _)| *id))?;
    let versions = changes.iter().map(|(id, entry)| Some(entry.version.of(iris.get(id)?)));
    Ok(versions.collect::<Option<_>>().ok_or(DAMAGED)?)
}

/// Appends the next changes to a manifest. Gives the time of the latest version among them that was made here.
pub fn list(
    db: &mut DatasetSession,
    changes: &[(ObjectId, Entry)],
    writer: &mut ManifestWriter,
    out: &mut String,
) -> Result<Option<Timestamp>> {
    let versions = versions(db, changes)?;
    let records = db.version_records(&versions)?;
    let erased =
        records.iter().filter(|(_, record)| record.pins.is_none()).map(|(version, _)| version.clone());
    let erasures = db.erasures(&Vec::from_iter(erased))?;
    for (version, (_, entry)) in versions.iter().zip(changes) {
        let record = records.get(version).ok_or(DAMAGED)?;
        let pins =
            record.pins.as_deref().map(pins_digest).or_else(|| Some(erasures.get(version)?.pins_digest));
        let pins = pins.ok_or(DAMAGED)?;
        writer
            .push(&Listed { object: &version.object, entry, predecessors: &record.predecessors, pins }, out);
    }
    Ok(records.values().filter(|record| record.receipt.is_none()).map(|record| record.id.time).max())
}
