//! Commits a large write a batch at a time, in one transaction. While the database stores one batch, another thread
//! plans and compresses the next.

use std::{
    panic,
    sync::{Mutex, MutexGuard, PoisonError, mpsc},
    thread,
};

use foldhash::HashMap;

use super::{
    conformance::{ShapeResults, revise},
    dangling::Removed,
    events::announce_commit,
    plan::{BatchedCommit, CommitPlan, warn_of},
    transaction::Transaction,
};
use crate::{
    gateway::{Result, snapshot::StoredObjects},
    history::{
        self, Among, Batch, Batches, CommitSummary, HistorySource, Lineage, PostingKey, Reader, Side, State,
        Version,
    },
    jsonld::Warnings,
    model::ReviewId,
    object::{Timestamp, VersionIri},
    rdf::{Budget, Iri, charge_to, current_account},
    store::{CommitWriter, PackedPlan, Packer, Point, Seen, StoredHistory},
};

/// The transaction, which the two threads use in turn.
struct Shared<'a, 'g>(Mutex<&'a mut Transaction<'g>>);

impl<'a, 'g> Shared<'a, 'g> {
    /// A panic on either thread ends the transaction anyway.
    fn take_turn(&self) -> MutexGuard<'_, &'a mut Transaction<'g>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Transaction<'_> {
    /// Plans and checks each batch, and stores it unless this is a dry run. Gives the commit, the review whose
    /// draft it went to, and the verdict of the shapes. If a batch is refused, the transaction must not be finished.
    pub fn commit_in_batches(
        &mut self,
        BatchedCommit { target, mut batches, new_frame, source, removed, budget, mut revision }: BatchedCommit,
        is_dry_run: bool,
        warnings: &mut Warnings,
    ) -> Result<(CommitSummary, Option<ReviewId>, ShapeResults)> {
        tracing::debug!(changes = batches.later_changes(), "planning in batches");
        self.allow_deletions(|| batches.deleted())?;
        let begin = |this: &mut Self| this.begin_commit(&target, batches.commit(), new_frame.as_deref());
        let place = (!is_dry_run).then(|| begin(self)).transpose()?;
        let packer = place.as_ref().map(|_| self.db.packer()).transpose()?;
        let mut writer = place.as_ref().map(|place| CommitWriter::begin(&self.db, place));

        let (shared, account) = (Shared(Mutex::new(self)), current_account());
        let mut planner = Planner {
            history: InTurns { shared: &shared, head: &target.point },
            batches: &mut batches,
            removed: &removed,
            warnings,
            packer,
            budget,
        };
        let mut store = |(Batch { plan, entries }, packed): (Batch, Option<PackedPlan>)| {
            let (new_frame, source) = (new_frame.clone(), source.clone());
            let plan = CommitPlan {
                target: target.clone(),
                history: plan,
                new_frame,
                source,
                partner: None,
                verdict: ShapeResults::default(),
            };
            let mut transaction = shared.take_turn();
            transaction.check(&plan)?;
            if let Some((writer, packed)) = writer.as_mut().zip(packed) {
                transaction.carry_renames_into_shares(&plan)?;
                writer.add(&mut transaction.db, &plan.history, packed, entries)?;
            }
            let (gateway, db) = (transaction.gateway, &mut transaction.db);
            let replaced = revision
                .is_some()
                .then(|| StoredObjects { gateway, db, point: &target.point }.replaced_by(&plan.history));
            db.forget_ids();
            drop(transaction);
            match revision.as_mut().zip(replaced) {
                Some((revision, replaced)) => revise(revision, &plan.history, &replaced?),
                None => Ok(()),
            }
        };
        let done: Result<()> = thread::scope(|scope| {
            let (sender, planned) = mpsc::sync_channel(1);
            let planning = scope.spawn(move || {
                charge_to(account, || -> Result<()> {
                    // Sending fails once a batch has been refused.
                    while planner.next()?.is_some_and(|batch| sender.send(batch).is_ok()) {}
                    Ok(())
                })
            });
            let stored = planned.into_iter().try_for_each(&mut store);
            let planned = planning.join().unwrap_or_else(|cause| panic::resume_unwind(cause));
            stored.and(planned)
        });
        done.map_err(|error| self.explain(error))?;

        let summary = batches.finish();
        let mut stored = StoredObjects { gateway: self.gateway, db: &mut self.db, point: &target.point };
        let verdict = revision.map(|revision| stored.judge(revision)).transpose()?.unwrap_or_default();
        verdict.allow(&target)?;
        removed.warn_of_others(self, &target.point, |object| summary.changes(object), warnings)?;
        writer.map(|writer| writer.finish(&mut self.db, &summary.commit, &[])).transpose()?;
        if let Some(place) = &place {
            announce_commit(&mut self.db, place, &summary.commit, |kind| summary.count(kind))?;
        }
        Ok((summary, place.and_then(|place| place.review()), verdict))
    }
}

struct Planner<'a, 's, 'g> {
    history: InTurns<'a, 's, 'g>,
    batches: &'a mut Batches,
    removed: &'a Removed,
    warnings: &'a mut Warnings,
    /// Compresses the batches. `None` in a dry run.
    packer: Option<Packer>,
    budget: Budget,
}

impl Planner<'_, '_, '_> {
    fn next(&mut self) -> Result<Option<(Batch, Option<PackedPlan>)>> {
        let batch = Reader::run(&mut self.history, |reader| self.batches.next(reader, &self.budget))?;
        let Some(batch) = batch else { return Ok(None) };
        warn_of(&batch.plan, self.removed, self.warnings);
        let packed = self.packer.as_ref().map(|packer| packer.pack(&batch.plan)).transpose()?;
        Ok(Some((batch, packed)))
    }
}

/// The history up to the commit's parent, read whenever the database is not storing a batch.
struct InTurns<'a, 's, 'g> {
    shared: &'a Shared<'s, 'g>,
    head: &'a Point,
}

type Answer<T> = std::result::Result<T, history::Error>;

impl InTurns<'_, '_, '_> {
    fn ask<T>(&self, question: impl FnOnce(&mut StoredHistory<'_>) -> T) -> T {
        let db = &mut self.shared.take_turn().db;
        question(&mut StoredHistory { db, current: self.head, other: &Seen::default() })
    }
}

impl HistorySource for InTurns<'_, '_, '_> {
    fn states(&mut self, side: Side, objects: &[Iri]) -> Answer<Vec<(Iri, State)>> {
        self.ask(|history| history.states(side, objects))
    }

    fn has_commits(&self) -> bool {
        self.head.commit().is_some()
    }

    fn next_objects(&mut self, among: Among<'_>, after: Option<&Iri>) -> Answer<Vec<Iri>> {
        self.ask(|history| history.next_objects(among, after))
    }

    fn next_states(&mut self, asked: &[(Iri, Timestamp)]) -> Answer<Vec<Option<State>>> {
        self.ask(|history| history.next_states(asked))
    }

    fn versions(&mut self, versions: &[VersionIri]) -> Answer<Vec<(VersionIri, Version)>> {
        self.ask(|history| history.versions(versions))
    }

    fn posted(&mut self, keys: &[PostingKey]) -> Answer<Vec<(PostingKey, Iri)>> {
        self.ask(|history| history.posted(keys))
    }

    fn lineages(&mut self, objects: &[Iri]) -> Answer<HashMap<Iri, Lineage>> {
        self.ask(|history| history.lineages(objects))
    }
}
