//! Stores a planned commit. The number of statements does not grow with each object.

use super::{codec, commits::COLUMNS};
use crate::{
    exchange::Did,
    history::{Change, ChangeKind, Plan, Received, State},
    model::{PartnerName, RefName, ReviewId},
    store::{DatasetSession, Entries, Error, LineId, Result, Review, sql::value::values},
};

const VERSION_COLUMNS: &str = "ds, object, time, hash, review, predecessors, pins, arrival";

/// The partner that sent a bundle, and the key that signed it.
pub struct Sender {
    pub partner: PartnerName,
    pub key: Did,
}

impl DatasetSession {
    /// Adds the commit to a branch, and moves the branch. The caller holds the dataset's lock.
    pub fn apply_to_branch(
        &mut self,
        plan: &Plan,
        sender: Option<&Sender>,
        line: LineId,
        branch: &RefName,
    ) -> Result<()> {
        let time = plan.commit.time;
        self.session.gather_writes();
        self.apply(plan, line, None)?;
        self.advance_branch(branch, time)?;
        self.session.send_writes()?;
        self.insert_received(plan, sender, None)?;

        // A version that waited in one review can be published by way of another, or of none.
        let sql = "UPDATE version SET review = NULL WHERE ds = $1 AND review IS NOT NULL AND object {in} AND EXISTS
            (SELECT 1 FROM state s WHERE s.ds = $1 AND s.line = $2 AND s.object = version.object AND s.time = $3
             AND s.version_time = version.time AND s.hash = version.hash)";
        let adopted = plan.changes.iter().filter(|change| !change.is_new_version);
        let adopted = self.ids(adopted.map(|change| &change.object))?.into_iter().map(|(id, _)| values![id]);
        self.session.keyed(sql, &values![self.ds(), line, time], adopted, |_| Ok(())).map(drop)
    }

    /// Adds the commit to a draft, and moves the draft. The caller holds the dataset's lock.
    pub fn apply_to_draft(&mut self, plan: &Plan, sender: Option<&Sender>, review: &Review) -> Result<()> {
        self.session.gather_writes();
        self.apply(plan, review.line, Some(review.id))?;
        self.save_review(review, plan.commit.time)?;
        self.session.send_writes()?;
        self.insert_received(plan, sender, Some(review.id))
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
