//! Stores a planned commit. The number of statements does not grow with each object.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::{codec, commits::COLUMNS};
use crate::{
    exchange::Did,
    history::{Arrival, Change, ChangeKind, Plan, PropositionId, State, postings},
    model::{PartnerName, RefName, ReviewId},
    store::{DatasetSession, Entries, LineId, Result, Review, sql::value::values},
};

const VERSION_COLUMNS: &str = "ds, object, time, hash, review, predecessors, pins, arrival";

impl DatasetSession {
    /// Adds the commit to a branch, and moves the branch. The caller holds the dataset's lock.
    pub fn apply_to_branch(&mut self, plan: &Plan, line: LineId, branch: &RefName) -> Result<()> {
        let time = plan.commit.time;
        self.session.gather_writes();
        self.apply(plan, line, None)?;
        self.advance_branch(branch, time)?;
        self.session.send_writes()?;

        // A version that waited in one review can be published by way of another, or of none.
        let sql = "UPDATE version SET review = NULL WHERE ds = $1 AND review IS NOT NULL AND object {in} AND EXISTS
            (SELECT 1 FROM state s WHERE s.ds = $1 AND s.line = $2 AND s.object = version.object AND s.time = $3
             AND s.version_time = version.time AND s.hash = version.hash)";
        let adopted = plan.changes.iter().filter(|change| !change.is_new_version);
        let adopted = self.ids(adopted.map(|change| &change.object))?.into_iter().map(|(id, _)| values![id]);
        self.session.keyed(sql, &values![self.ds(), line, time], adopted, |_| Ok(())).map(drop)
    }

    /// Adds the commit to a draft, and moves the draft. The caller holds the dataset's lock.
    pub fn apply_to_draft(&mut self, plan: &Plan, review: &Review) -> Result<()> {
        self.session.gather_writes();
        self.apply(plan, review.line, Some(review.id))?;
        self.save_review(review, plan.commit.time)?;
        self.session.send_writes()
    }

    fn apply(&mut self, plan: &Plan, line: LineId, review: Option<ReviewId>) -> Result<()> {
        self.insert_contents_after(&plan.contents, review, |db| db.insert_commit(plan, line, review))
    }

    fn insert_commit(&mut self, plan: &Plan, line: LineId, review: Option<ReviewId>) -> Result<()> {
        let (ds, time, last_posted) = (self.ds(), plan.commit.time, self.dataset.last_object);
        let ids = self.number(&plan.changes.iter().map(|change| &change.object).collect::<Vec<_>>())?;
        let changes = || ids.iter().copied().zip(&plan.changes);

        let versions = changes().filter(|(_, change)| change.is_new_version).map(
            |(id, Change { object, version, entry, .. })| {
                let predecessors = codec::encode_predecessors(object, &version.predecessors);
                values![
                    ds,
                    id,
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

        let states = changes().map(|(id, change)| {
            let State { version, since, regrouped, .. } = change.state;
            values![ds, line, id, time, version.time, version.hash, since, regrouped]
        });
        self.session.insert(
            "state (ds, line, object, time, version_time, hash, since, regrouped)",
            "",
            states,
        )?;

        self.insert_postings(
            changes().flat_map(|(id, change)| change.postings.iter().map(move |key| (*key, id))),
            last_posted,
        )?;

        let merged = self.number(&plan.absorbed.iter().map(|one| &one.object).collect::<Vec<_>>())?;
        let entries = Entries {
            changes: changes().map(|(id, change)| (id, change.entry.clone())).collect(),
            absorbed: merged
                .into_iter()
                .zip(&plan.absorbed)
                .map(|(id, one)| (id, [one.winner, one.absorbed]))
                .collect(),
        };
        let absorptions = (entries.absorbed.iter()).map(|(id, [winner, absorbed])| {
            values![ds, *id, time, line, winner.time, winner.hash, absorbed.time, absorbed.hash]
        });
        let into =
            "absorption (ds, object, time, line, winner_time, winner_hash, absorbed_time, absorbed_hash)";
        self.session.insert(into, "", absorptions)?;

        let (commit, act) = (&plan.commit, &plan.commit.speech_act);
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
            review,
            plan.count(ChangeKind::Created),
            plan.count(ChangeKind::Updated),
            plan.count(ChangeKind::Deleted),
        ];
        self.session.insert(&format!("commits (ds, entries, {COLUMNS})"), "", [row])?;

        self.advance_clock(time)
    }

    /// Stores versions that came with the dataset's last commit, which left a microsecond before it
    /// for each version of one object.
    pub fn store_arrivals(
        &mut self,
        arrivals: &[Arrival],
        (partner, sender): (&PartnerName, Did),
        review: Option<ReviewId>,
    ) -> Result<()> {
        let (ds, received, last_posted) = (self.ds(), self.dataset.last_time, self.dataset.last_object);
        let ids = self.number(&arrivals.iter().map(|one| &one.id.object).collect::<Vec<_>>())?;
        let contents: BTreeMap<_, _> = (arrivals.iter().filter(|one| !one.content.is_empty()))
            .map(|one| (PropositionId::of(one.id.id.hash), one.content.clone()))
            .collect();
        self.insert_contents_after(&Vec::from_iter(contents), review, |_| Ok(()))?;

        let mut earliest = HashMap::default();
        let rows = ids.iter().zip(arrivals).rev().map(|(object, one)| {
            let arrival = earliest.entry(object).or_insert(received);
            *arrival = arrival.previous();
            let (id, pins) = (one.id.id, codec::encode_pins(&one.pins));
            let predecessors = codec::encode_predecessors(&one.id.object, &one.predecessors);
            values![
                ds,
                *object,
                id.time,
                id.hash,
                review,
                predecessors,
                pins,
                *arrival,
                received,
                *partner,
                sender,
                one.speaker
            ]
        });
        self.session.insert(
            &format!("version ({VERSION_COLUMNS}, received, partner, sender, speaker)"),
            "",
            rows,
        )?;
        self.insert_postings(
            ids.iter().zip(arrivals).flat_map(|(object, one)| {
                postings(&one.id.object, &one.content, &one.pins).into_iter().map(|key| (key, *object))
            }),
            last_posted,
        )?;
        self.advance_clock(received)
    }
}
