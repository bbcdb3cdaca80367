//! Verifies each commit against its id, its parent, and the rows that it must have left.

use foldhash::HashSet;
use sha2::{Digest, Sha256};

use super::Verifier;
use crate::{
    api::VerifyStage,
    gateway::{
        Result,
        log::manifest::{self, Outline},
    },
    history::{ChangeKind, Entry, ManifestWriter, State},
    object::Timestamp,
    rdf::Hash,
    store::{self, CommitRecord, Entries, EntryReader, Point, Table},
};

impl Verifier {
    pub(in crate::gateway) fn check_commits(&mut self) -> Result<()> {
        self.begin(VerifyStage::Changes, Table::State)?;
        let (times, mut rows) = (self.db.commit_times()?, [0, 0]);
        self.report.commits = times.len();
        self.require(
            times.last() <= Some(&self.db.dataset.last_time),
            "the table dataset",
            "its clock is behind its last commit",
        );
        for time in times {
            self.attempt(format_args!("the commit at {time}"), |verifier| {
                let record =
                    verifier.db.commits_at([time])?.pop().zip(verifier.db.entry_readers([time])?.pop());
                let (record, (_, reader)) = record.ok_or(store::Error::Damaged("commit"))?;
                let outline = Outline::read(&mut verifier.db, reader.clone(), |entry| &entry.said)?;
                rows = [rows[0] + outline.changes, rows[1] + outline.absorbed.len()];
                verifier.check_commit(&record, outline, reader)
            })?;
        }
        let has_strays = self.db.has_stray_chunks()?;
        self.require(!has_strays, "the table entry_chunk", "it has entries of no commit");
        self.require_rows(Table::State, rows[0])?;
        self.require_rows(Table::Absorption, rows[1])
    }

    /// `outline` has what the commit's entries have said, and `reader` is at their start.
    fn check_commit(
        &mut self,
        record: &CommitRecord,
        mut outline: Outline,
        mut reader: EntryReader,
    ) -> Result<()> {
        let (commit, subject) = (&record.commit, format!("the commit {}", record.commit.id));
        let before = self.heads.insert(record.line, commit.time);
        let act = commit.act_id_for(std::mem::take(&mut outline.propositions));
        self.require(commit.speech_act.id == act, &subject, "its speech act does not have its id");
        drop(outline);
        let mut outline = Outline::read(&mut self.db, reader.clone(), |entry| &entry.effect)?;
        let id = commit.id_for(std::mem::take(&mut outline.propositions));
        self.require(commit.id == id, &subject, "it does not have its id");
        self.require(self.frames.contains(&commit.frame), &subject, "its frame is missing");
        let review = record.review.map(|id| self.db.review(id)).transpose()?;
        self.require(
            review.is_none_or(|review| review.is_some_and(|review| review.line == record.line)),
            &subject,
            "it is not of its review",
        );

        let reverted = commit.reverted.iter().flat_map(|reverted| [reverted.base, Some(reverted.target)]);
        for other in reverted.chain([commit.parent, commit.merged]).flatten() {
            let is_earlier = self.db.point_of(other)?.is_some_and(|point| point.time() < Some(commit.time));
            self.require(
                is_earlier,
                &subject,
                format_args!("it refers to {other}, which is no earlier commit"),
            );
        }
        let parent =
            commit.parent.map(|parent| self.db.point_of(parent)).transpose()?.flatten().unwrap_or_default();
        let follows = match before {
            Some(_) => parent.time() == before,
            None => self.db.line_starts_at(record.line, &parent)?,
        };
        self.require(follows, &subject, "its parent is not the commit before it on its branch");

        let mut digest = Sha256::new_with_prefix(outline.opening(&mut self.db, commit)?);
        let (mut writer, mut counts, mut latest) = (ManifestWriter::default(), [0; 3], None);
        while let Some(entries) = reader.next(&mut self.db)? {
            let kinds = [ChangeKind::Created, ChangeKind::Updated, ChangeKind::Deleted];
            for (count, kind) in counts.iter_mut().zip(kinds) {
                *count += entries.changes.iter().filter(|(_, entry)| entry.counts_as(kind)).count();
            }
            self.check_propositions(&entries, &subject)?;
            self.check_rows(record, &entries, &parent, &subject)?;
            let mut text = String::new();
            latest = latest.max(manifest::list(&mut self.db, &entries.changes, &mut writer, &mut text)?);
            digest.update(text);
            self.advance(entries.changes.len())?;
        }
        let stated = [record.created, record.updated, record.deleted];
        self.require(counts == stated, &subject, "its counts are not those of its changes");
        self.require(latest <= Some(commit.time), &subject, "it has a version that was made after it");
        digest.update(ManifestWriter::CLOSING);
        let detail = "its manifest does not have its hash: a time, speaker, frame, version, predecessor or pin was changed";
        self.require(Hash::from_bytes(digest.finalize().into()) == commit.manifest, &subject, detail);
        Ok(())
    }

    fn check_propositions(&mut self, entries: &Entries, subject: &str) -> Result<()> {
        let all = entries.changes.iter().flat_map(|(_, entry)| entry.said.iter().chain(&entry.effect));
        let stored = self.db.stored_propositions(all.map(|(_, id)| *id))?;
        for (object, entry) in &entries.changes {
            for (action, id) in entry.said.iter().chain(&entry.effect) {
                self.require(stored.contains(id), subject, format_args!("its proposition {id} is missing"));
                if entry.source_of(*action).is_some_and(|source| self.erased.contains(&(*object, source))) {
                    self.erasable.insert(*id);
                }
            }
        }
        Ok(())
    }

    fn check_rows(
        &mut self,
        record: &CommitRecord,
        entries: &Entries,
        parent: &Point,
        subject: &str,
    ) -> Result<()> {
        let (time, ids) = (record.commit.time, || entries.changes.iter().map(|(id, _)| *id));
        let before = self.db.states(parent, ids())?;
        let asked: Vec<_> = ids().map(|id| (id, (record.line, time))).collect();
        let after: foldhash::HashMap<_, _> = self.db.exact_states(&asked)?.into_iter().collect();
        let wrong = entries.changes.iter().filter(|(id, entry)| {
            !after.get(id).is_some_and(|state| leads_to(before.get(id), entry, time, state))
        });
        for object in self.db.iris(wrong.map(|(id, _)| *id))?.into_values() {
            self.require(
                false,
                subject,
                format_args!("the state of <{object}> before or after it is not what it records"),
            );
        }
        let stored = self.db.absorptions(HashSet::from_iter(entries.absorbed.iter().map(|(id, _)| *id)))?;
        let stored: HashSet<_> = (stored.iter().filter(|one| (one.time, one.line) == (time, record.line)))
            .map(|one| (one.object, [one.winner, one.absorbed]))
            .collect();
        self.require(
            entries.absorbed.iter().all(|one| stored.contains(one)),
            subject,
            "an ancestor that it found is not stored",
        );
        Ok(())
    }
}

fn leads_to(before: Option<&State>, entry: &Entry, time: Timestamp, after: &State) -> bool {
    let since = (after.since, after.regrouped);
    let since_holds = match entry.effect.is_empty() {
        true => {
            since == (time, true) || before.is_some_and(|before| since == (before.since, before.regrouped))
        }
        false => since == (time, false),
    };
    since_holds && after.version == entry.version && before.map(|state| state.version) == entry.previous
}
