//! Each commit against its id, its parent, and the rows that it must have left.

use foldhash::HashSet;

use super::Audit;
use crate::{
    gateway::{Result, log::commits::manifest},
    history::{ChangeKind, Entry, State},
    object::Timestamp,
    rdf::Hash,
    store::{self, CommitRecord, Entries, Point, Table},
};

impl Audit {
    pub(in crate::gateway) fn check_commits(&mut self) -> Result<()> {
        let (times, mut rows) = (self.db.commit_times()?, [0, 0]);
        self.report.commits = times.len();
        self.require(
            times.last() <= Some(&self.db.dataset.last_time),
            "the table dataset",
            "its clock is behind its last commit",
        );
        for time in times {
            self.attempt(format_args!("the commit at {time}"), |audit| {
                let record = audit.db.commits_at([time])?.pop().zip(audit.db.entries([time])?.pop());
                let (record, (_, entries)) = record.ok_or(store::Error::Damaged("commit"))?;
                rows = [rows[0] + entries.changes.len(), rows[1] + entries.absorbed.len()];
                audit.check_commit(&record, &entries)
            })?;
        }
        self.require_rows(Table::State, rows[0])?;
        self.require_rows(Table::Absorption, rows[1])
    }

    fn check_commit(&mut self, record: &CommitRecord, entries: &Entries) -> Result<()> {
        let (commit, subject) = (&record.commit, format!("the commit {}", record.commit.id));
        let changes = || entries.changes.iter().map(|(_, entry)| entry);
        let before = self.heads.insert(record.line, commit.time);
        for (object, entry) in &entries.changes {
            self.listed.entry((*object, entry.version)).or_insert(commit.time);
            for (action, id) in entry.said.iter().chain(&entry.effect) {
                self.require(
                    self.contents.contains_key(id),
                    &subject,
                    format_args!("its proposition {id} is missing"),
                );
                if entry.source_of(*action).is_some_and(|source| self.erased.contains(&(*object, source))) {
                    self.erasable.insert(*id);
                }
            }
        }
        self.require(
            commit.speech_act.id == commit.expected_act_id(changes()),
            &subject,
            "its speech act does not have its id",
        );
        self.require(commit.id == commit.expected_id(changes()), &subject, "it does not have its id");
        self.require(self.frames.contains(&commit.frame), &subject, "its frame is missing");
        let counts = [ChangeKind::Created, ChangeKind::Updated, ChangeKind::Deleted]
            .map(|kind| changes().filter(|entry| entry.counts_as(kind)).count());
        self.require(
            counts == [record.created, record.updated, record.deleted],
            &subject,
            "its counts are not those of its changes",
        );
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
        self.check_rows(record, entries, &parent, &subject)?;
        let (text, _) = manifest(&mut self.db, record, entries)?;
        let detail = "its manifest does not have its hash: a time, speaker, frame, version, predecessor or pin was changed";
        self.require(Hash::of(text) == commit.manifest, &subject, detail);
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
