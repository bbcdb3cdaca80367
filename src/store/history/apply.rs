//! Stores a planned commit, whole or a batch at a time. Rows are written in bulk, so the number of SQL statements does
//! not grow with each object.

use super::{codec, commits::COLUMNS, contents::PackedPlan};
use crate::{
    exchange::Did,
    history::{Absorption, Change, ChangeKind, Commit, Entry, Plan, PostingKey, Received, State},
    model::{PartnerName, RefName, ReviewId},
    object::Timestamp,
    rdf::Iri,
    store::{
        DatasetSession, Entries, Error, LineId, ObjectId, Result, Review,
        sql::{value::values, writes::MANY_ROWS},
    },
};

const VERSION_COLUMNS: &str = "ds, object, time, hash, review, predecessors, pins, arrival";

/// A commit's row has at most this many entries. The others are in chunks of this size.
const ENTRIES_PER_CHUNK: usize = 2_048;
/// Postings are inserted in sorted order, so a larger batch changes fewer pages of their index for each posting.
const POSTINGS_AT_ONCE: usize = 100_000;

/// The partner that sent a bundle, and the key that signed it.
pub struct Sender {
    pub partner: PartnerName,
    pub key: Did,
}

/// Where a commit is stored.
pub enum Place {
    Branch(LineId, RefName),
    Draft(Box<Review>),
}

impl Place {
    fn line(&self) -> LineId {
        match self {
            Self::Branch(line, _) => *line,
            Self::Draft(review) => review.line,
        }
    }

    pub fn review(&self) -> Option<ReviewId> {
        if let Self::Draft(review) = self { Some(review.id) } else { None }
    }
}

/// A commit whose rows are being stored. Nothing can be read of it before it is [finished](Self::finish), and the
/// caller holds the dataset's lock until then.
pub struct CommitWriter<'p> {
    place: &'p Place,
    /// Whether the dataset had no object before the commit. Nothing need be looked up then.
    is_first: bool,
    /// Created, updated and deleted.
    counts: [usize; 3],
    /// The entries and the postings that are not stored yet.
    entries: Vec<(ObjectId, Entry)>,
    postings: Vec<(PostingKey, ObjectId)>,
    chunks: usize,
    /// Objects with a higher number than this have no stored posting yet.
    last_posted: ObjectId,
}

impl<'p> CommitWriter<'p> {
    pub fn begin(db: &DatasetSession, place: &'p Place) -> Self {
        let (entries, postings, counts) = Default::default();
        let (is_first, last_posted) = (db.is_surely_empty(), db.dataset.last_object);
        Self { place, is_first, counts, entries, postings, chunks: 0, last_posted }
    }

    /// Stores the changes and the statements of a plan or of one batch, and the commit's next `entries`.
    pub fn add(
        &mut self,
        db: &mut DatasetSession,
        plan: &Plan,
        PackedPlan { contents, summaries }: PackedPlan,
        entries: Vec<(Iri, Entry)>,
    ) -> Result<()> {
        let objects = Vec::from_iter(plan.changes.iter().map(|change| &change.object));
        let ids = if self.is_first { db.number_unless_known(&objects)? } else { db.number(&objects)? };
        db.insert_summaries(self.place.line(), plan.commit.time, summaries, &ids)?;
        let changes = Vec::from_iter(ids.into_iter().zip(&plan.changes));
        db.insert_changes(plan.commit.time, self.place, &changes)?;
        db.insert_contents(contents, self.place.review(), self.is_first)?;
        for (count, kind) in
            self.counts.iter_mut().zip([ChangeKind::Created, ChangeKind::Updated, ChangeKind::Deleted])
        {
            *count += plan.count(kind);
        }

        let postings = changes.iter().flat_map(|(id, change)| change.postings.iter().map(|key| (*key, *id)));
        self.postings.extend(postings);
        if self.postings.len() >= POSTINGS_AT_ONCE {
            self.store_postings(db)?;
        }

        let ids = db.number(&Vec::from_iter(entries.iter().map(|(object, _)| object)))?;
        for (id, (_, entry)) in ids.into_iter().zip(entries) {
            if self.entries.len() == ENTRIES_PER_CHUNK {
                db.insert_entry_chunk(plan.commit.time, self.chunks, std::mem::take(&mut self.entries))?;
                self.chunks += 1;
            }
            self.entries.push((id, entry));
        }
        Ok(())
    }

    fn store_postings(&mut self, db: &mut DatasetSession) -> Result<()> {
        db.insert_postings(self.postings.drain(..), self.last_posted)?;
        self.last_posted = db.dataset.last_object;
        Ok(())
    }

    /// Stores the commit itself, and moves its branch or draft.
    pub fn finish(mut self, db: &mut DatasetSession, commit: &Commit, absorbed: &[Absorption]) -> Result<()> {
        self.store_postings(db)?;
        let (ds, time, line, act) = (db.ds(), commit.time, self.place.line(), &commit.speech_act);
        let merged = db.number(&Vec::from_iter(absorbed.iter().map(|one| &one.object)))?;
        let absorbed = merged.into_iter().zip(absorbed).map(|(id, one)| (id, [one.winner, one.absorbed]));
        let entries = Entries { changes: self.entries, absorbed: absorbed.collect() };
        let absorptions = (entries.absorbed.iter()).map(|(id, [winner, absorbed])| {
            values![ds, *id, time, line, winner.time, winner.hash, absorbed.time, absorbed.hash]
        });
        let into =
            "absorption (ds, object, time, line, winner_time, winner_hash, absorbed_time, absorbed_hash)";
        db.session.insert(into, "", absorptions)?;

        let [created, updated, deleted] = self.counts;
        let row = values![
            ds,
            codec::encode_entries(&entries),
            commit.id,
            time,
            commit.parent,
            commit.merged,
            commit.reverted.and_then(|reverted| reverted.base),
            commit.reverted.map(|reverted| reverted.target),
            commit.frame.hash,
            commit.frame.source,
            commit.committer,
            commit.message,
            commit.manifest,
            act.id,
            act.time,
            act.speaker,
            act.data_source,
            act.metadata,
            line,
            self.place.review(),
            created,
            updated,
            deleted,
        ];
        db.session.insert(&format!("commits (ds, entries, {COLUMNS})"), "", [row])?;
        db.advance_clock(time)?;
        match self.place {
            Place::Branch(_, branch) => db.advance_branch(branch, time),
            Place::Draft(review) => db.save_review(review, time),
        }
    }
}

impl DatasetSession {
    /// Stores a whole plan, and moves its branch or draft. The caller holds the dataset's lock.
    pub fn apply(&mut self, plan: &Plan, sender: Option<&Sender>, place: &Place) -> Result<()> {
        let packed = self.packer()?.pack(plan)?;
        let entries = plan.changes.iter().map(|change| (change.object.clone(), change.entry.clone()));
        // Gathered writes must not touch a row twice. A large plan could, since it may store its postings in several
        // batches.
        if plan.changes.len() < MANY_ROWS {
            self.session.gather_writes();
        }
        let mut writer = CommitWriter::begin(self, place);
        writer.add(self, plan, packed, entries.collect())?;
        writer.finish(self, &plan.commit, &plan.absorbed)?;
        self.session.send_writes()?;
        self.insert_received(plan, sender, place.review())?;
        let Place::Branch(line, _) = place else { return Ok(()) };

        // A version that waited in one review can reach a branch through another review, or through none. It is
        // published then too.
        let sql = "UPDATE version SET review = NULL WHERE ds = $1 AND review IS NOT NULL AND object {in} AND EXISTS
            (SELECT 1 FROM state s WHERE s.ds = $1 AND s.line = $2 AND s.object = version.object AND s.time = $3
             AND s.version_time = version.time AND s.hash = version.hash)";
        let adopted = plan.changes.iter().filter(|change| !change.is_new_version);
        let adopted = self.ids(adopted.map(|change| &change.object))?.into_iter().map(|(id, _)| values![id]);
        self.session.keyed(sql, &values![self.ds(), *line, plan.commit.time], adopted, |_| Ok(())).map(drop)
    }

    /// Stores the versions that are new, and the states.
    fn insert_changes(
        &mut self,
        time: Timestamp,
        place: &Place,
        changes: &[(ObjectId, &Change)],
    ) -> Result<()> {
        let (ds, line, review) = (self.ds(), place.line(), place.review());
        let versions = changes.iter().filter(|(_, change)| change.is_new_version).map(
            |(id, Change { object, version, entry, .. })| {
                let predecessors = codec::encode_predecessors(object, &version.predecessors);
                values![
                    ds,
                    *id,
                    time,
                    entry.version.hash,
                    review,
                    predecessors,
                    codec::encode_pins(&version.pins),
                    time
                ]
            },
        );
        self.session.insert(&format!("version ({VERSION_COLUMNS})"), "", versions)?;

        let states = changes.iter().map(|(id, change)| {
            let State { version, since, regrouped, .. } = change.state;
            values![ds, line, *id, time, version.time, version.hash, since, regrouped]
        });
        let into = "state (ds, line, object, time, version_time, hash, since, regrouped)";
        self.session.insert(into, "", states)
    }

    /// Stores the versions that came with the commit from a partner.
    fn insert_received(
        &mut self,
        plan: &Plan,
        sender: Option<&Sender>,
        review: Option<ReviewId>,
    ) -> Result<()> {
        if plan.received.is_empty() {
            return Ok(());
        }
        let Sender { partner, key } = sender.ok_or(Error::Damaged("delivery"))?;
        let (ds, time, last_posted) = (self.ds(), plan.commit.time, self.dataset.last_object);
        let ids = self.number(&Vec::from_iter(plan.received.iter().map(|one| &one.version.id.object)))?;
        let received = || ids.iter().copied().zip(&plan.received);
        let rows = received().map(|(object, Received { version, arrival, .. })| {
            let (id, pins) = (version.id.id, codec::encode_pins(&version.pins));
            let predecessors = codec::encode_predecessors(&version.id.object, &version.predecessors);
            values![
                ds,
                object,
                id.time,
                id.hash,
                review,
                predecessors,
                pins,
                *arrival,
                time,
                *partner,
                *key,
                version.speaker
            ]
        });
        let into = format!("version ({VERSION_COLUMNS}, received, partner, sender, speaker)");
        self.session.insert(&into, "", rows)?;
        let postings =
            received().flat_map(|(object, one)| one.postings.iter().map(move |key| (*key, object)));
        self.insert_postings(postings, last_posted)?;
        self.advance_clock(time)
    }
}
