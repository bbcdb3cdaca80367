//! The steps that every client's write shares, from taking the lock to the answer.

mod parking;
mod repetition;
mod shown;

use std::sync::Arc;

use foldhash::HashSet;

use self::{
    parking::{Parked, Parking},
    repetition::Repetition,
    shown::ShownWrite,
};
use super::{
    base::{Base, FileBase, Written, share_of},
    options::WriteOptions,
};
use crate::{
    api::{ChangePreview, Counts, LISTED, ObjectChange, OnConflict, WriteAnswer},
    gateway::{
        Caller, Error, Result,
        auth::DatasetHandle,
        commit::{Destination, Planned, PlannedCommit, Target, Transaction, Verdict},
        log::Reports,
        sharing::{Lens, unmask_intent},
        snapshot::{frame_at, touched, visible_commit},
    },
    history::{self, Basis, ChangeKind, CommitSummary, Conflict, Intent, Outcome, Plan, Reader, Refusal},
    model::{BasedOn, RefName, Role},
    object::{Object, VersionIri},
    rdf::{Budget, Iri},
    render::CompiledFrame,
    store::{DatasetSession, Review},
};

/// A write that holds its dataset's lock, and knows where it goes and what its sender has seen.
pub struct PendingWrite<'g> {
    pub transaction: Transaction<'g>,
    pub target: Target,
    pub base: Base,
    pub options: WriteOptions,
    file: Option<FileBase>,
    /// The base that the uploaded file carries, if the request names another. It is advanced separately, since the file
    /// does not include what the request claims to have seen.
    overruled: Option<Base>,
    repetition: Option<Repetition>,
    conflicts: Conflicts,
    /// Set for a partner's write that must be judged on what the partner sees.
    shown: Option<ShownWrite>,
    /// Whether even a dry run stores its commit and runs the extra step of `conclude_with`, before all is rolled back.
    pub rehearses: bool,
}

/// What planning has done with the conflicts that the sender did not want refused. Each list is sorted.
#[derive(Default)]
struct Conflicts {
    /// The objects that get the changes of both sides, as they were sent.
    merged: Vec<Object>,
    /// The conflicting objects that go to the write's own draft.
    drafted: Vec<Iri>,
    /// The conflicts that were taken out of the write for a review of their own. `taken` has their changes.
    parked: Vec<Conflict>,
    taken: Intent,
}

impl<'g> DatasetHandle<'g> {
    /// The branch or draft that the options name, if the caller may write there as they say.
    pub(super) fn target(&self, db: &mut DatasetSession, options: &WriteOptions) -> Result<Target> {
        if options.amend {
            self.require(Role::Admin)?;
        }
        Target::of(db, self.caller, &options.destination)
    }

    pub(super) fn begin_write(&self, role: Role, options: WriteOptions) -> Result<PendingWrite<'g>> {
        self.begin_write_reading_ahead(role, options, &[])
    }

    /// Like `begin_write`, and prefetches the `wanted` objects if the write goes to `main`.
    pub(super) fn begin_write_reading_ahead(
        &self,
        role: Role,
        options: WriteOptions,
        wanted: &[Iri],
    ) -> Result<PendingWrite<'g>> {
        let Destination { branch, review, .. } = &options.destination;
        let is_on_main = review.is_none() && branch.as_ref().is_none_or(|branch| *branch == RefName::main());
        let mut transaction = self.begin_reading_ahead(role, if is_on_main { wanted } else { &[] })?;
        let target = self.target(&mut transaction.db, &options)?;
        PendingWrite::new(transaction, target, options)
    }
}

impl<'g> PendingWrite<'g> {
    pub fn new(mut transaction: Transaction<'g>, target: Target, mut options: WriteOptions) -> Result<Self> {
        let (mut file, mut overruled) = (None, None);
        // A file from another dataset, or whose base the caller cannot see, is treated as if it carried no base.
        if let Some(mark) = options.mark.filter(|mark| mark.is_of(transaction.db.dataset.identity())) {
            let point = mark
                .base
                .map(|base| visible_commit(&mut transaction.db, transaction.caller, base.as_commit()));
            if point.transpose()?.is_none_or(|point| point.is_some()) {
                let joins = |review: &Review| Some(review.id) == target.review();
                let found = FileBase::of(&mut transaction, mark, &target.branch, joins)?;
                if *options.based_on.get_or_insert_with(|| found.based_on.clone()) != found.based_on {
                    overruled = Some(Base::of(&mut transaction, &target.point, Some(&found.based_on))?);
                }
                options.was_whole_export |= found.is_whole;
                file = Some(found);
            }
        }
        options.based_on = options.based_on.or(options.default_base.take());
        let base = Base::of(&mut transaction, &target.point, options.based_on.as_ref())?;
        Ok(Self { overruled, ..Self::with_base(transaction, target, options, base, file)? })
    }

    pub fn with_base(
        mut transaction: Transaction<'g>,
        mut target: Target,
        options: WriteOptions,
        base: Base,
        file: Option<FileBase>,
    ) -> Result<Self> {
        transaction.max_deletes = options.max_deletes;
        let request = options.idempotency.as_ref().filter(|_| target.opens_review() && !options.dry_run);
        let repetition = request
            .map(|request| {
                Repetition::of(&mut transaction.db, &mut target, &sender(transaction.caller), request)
            })
            .transpose()?;
        Ok(Self {
            transaction,
            target,
            base,
            options,
            file,
            overruled: None,
            repetition,
            conflicts: Conflicts::default(),
            shown: None,
            rehearses: false,
        })
    }

    /// Has the write judged on what a share's partner sees.
    pub fn look_through(&mut self, lens: Lens) {
        self.base.secret = lens.is_masked().then_some(lens.secret);
        self.shown = Some(ShownWrite::new(lens));
    }

    pub fn lens(&self) -> Option<&Lens> {
        self.shown.as_ref().map(|shown| &shown.lens)
    }

    /// Plans what `decide` wants of the target. The reader's other side is what the sender has seen.
    pub fn plan(
        &mut self,
        decide: impl FnOnce(&mut Reader<'_>, &Basis, &Budget) -> std::result::Result<Outcome, history::Error>,
    ) -> Result<Planned> {
        let Self { transaction, target, base, options, repetition, conflicts, shown, .. } = self;
        let is_repeat = repetition.as_ref().is_some_and(|repetition| repetition.answer.is_some());
        let mut drafted = HashSet::default();
        if let (Some(id), OnConflict::Review) = (target.review(), options.on_conflict) {
            let db = &mut transaction.db;
            let fork = db.review(id)?.and_then(|review| review.fork);
            let fork = db.point_at(fork)?;
            drafted.extend(touched(db, &fork, &target.point)?);
        }
        let is_draft = target.is_draft();
        let judge = |reader: &mut Reader<'_>, budget: &Budget| {
            if is_repeat {
                return Ok(Outcome::default());
            }
            if options.on_conflict != OnConflict::Refuse {
                reader.defer_conflicts();
            }
            let mut outcome = decide(reader, &base.basis, budget)?;
            match options.on_conflict {
                OnConflict::Refuse => {}
                OnConflict::Merge => conflicts.merged = outcome.merge_conflicts(reader, budget)?,
                OnConflict::Review if is_draft => {
                    conflicts.drafted = outcome.keep_conflicts(reader, &drafted)?
                }
                OnConflict::Review => (conflicts.parked, conflicts.taken) = outcome.take_conflicts(reader)?,
            }
            Ok(outcome)
        };
        let planned = match shown {
            None => transaction.plan(target, &base.seen, options.commit.clone(), judge),
            Some(shown) => shown
                .plan(transaction, (target, &base.seen), options.commit.clone(), judge)
                .and_then(|planned| {
                    unmask_intent(&mut transaction.db, &shown.lens, &target.point, &mut conflicts.taken)
                        .map(|_| planned)
                }),
        };
        match planned {
            // Only staff get the details of conflicts. A partner may not have been shown the base, nor what its links
            // lead to.
            Err(Error::Refused(Refusal::Conflicts(conflicts))) if share_of(transaction.caller).is_none() => {
                let Transaction { gateway, caller, db, .. } = transaction;
                let frame = frame_at(db, &target.point);
                let (compiled, budget) =
                    (gateway.contexts.compiled_frame(db, frame)?, gateway.limits.planning_budget());
                let mut reports = Reports { db, caller, compiled: &compiled, budget: &budget };
                Err(Error::Conflicts(reports.write_conflicts(conflicts, &target.point)?))
            }
            Ok(mut planned) => {
                // What a partner sends is not refused for its violations, but waits for a review.
                if let (PlannedCommit::Whole(plan), Some(share)) =
                    (&mut planned.commit, share_of(transaction.caller))
                    && plan.verdict.violations > 0
                    && !target.is_draft()
                {
                    *target = target.clone().into_new_draft(Some(share));
                    plan.target = target.clone();
                }
                Ok(planned)
            }
            refused => refused,
        }
    }

    /// Makes this the target's frame, unless the target has one.
    pub fn propose_frame(&mut self, compiled: &Arc<CompiledFrame>) {
        if frame_at(&self.transaction.db, &self.target.point).is_none() {
            self.options.commit.new_frame = Some(compiled.clone());
        }
    }

    /// Takes each of the versions that a document wraps as the base of its object.
    pub fn base_on_versions(&mut self, versions: &[VersionIri]) -> Result<()> {
        let Transaction { db, caller, .. } = &mut self.transaction;
        match &self.shown {
            _ if versions.is_empty() => Ok(()),
            None => self.base.add_versions(db, caller, &self.target.point, versions),
            Some(shown) => {
                let stored = shown.lens.stored(db, &self.target.point, versions)?;
                self.base.add_versions(db, caller, &self.target.point, &Vec::from_iter(stored.into_values()))
            }
        }
    }

    /// Commits what was planned, and answers.
    pub fn conclude(self, planned: Planned) -> Result<WriteAnswer> {
        self.conclude_with(planned, |_, _, _| Ok(()))
    }

    /// Like [`Self::conclude`], with one more step in the same transaction unless it is a dry run.
    /// That step gets no plan if the write is batched.
    pub fn conclude_with(
        mut self,
        planned: Planned,
        then: impl FnOnce(&mut Transaction<'g>, Option<&Plan>, &mut WriteAnswer) -> Result<()>,
    ) -> Result<WriteAnswer> {
        let shown = self.shown.take();
        let answer = self.store(planned, shown.as_ref(), then);
        answer.map_err(|error| shown.iter().fold(error, |error, shown| shown.in_partners_terms(error)))
    }

    fn store(
        self,
        Planned { commit, mut outcome }: Planned,
        shown: Option<&ShownWrite>,
        then: impl FnOnce(&mut Transaction<'g>, Option<&Plan>, &mut WriteAnswer) -> Result<()>,
    ) -> Result<WriteAnswer> {
        let Self {
            mut transaction,
            target,
            base,
            options,
            file,
            overruled,
            repetition,
            conflicts,
            rehearses,
            ..
        } = self;
        if let Some(first) = repetition.as_ref().and_then(|repetition| repetition.answer.clone()) {
            return Ok(WriteAnswer { waits: share_of(transaction.caller).is_some(), ..first });
        }
        let (dry_run, amend) = (options.dry_run, options.amend);
        let (mut summary, mut review, mut plan) = (None, target.review(), None);
        let mut verdict = Verdict::default();
        // A partner is shown no values, since the plan has what its share hides.
        let has_base = options.based_on != Some(BasedOn::Head) || base.basis == Basis::Commits;
        let preview = (options.preview.filter(|_| share_of(transaction.caller).is_none()))
            .map(|skip| transaction.changes_of(&target.point, commit.whole().map(|plan| &plan.history), skip))
            .transpose()?
            .map(|objects| ChangePreview { objects, has_base }.into());
        match commit {
            PlannedCommit::Nothing => {}
            PlannedCommit::InBatches(_) if amend => {
                return Err(Error::Internal("an amendment was batched".to_owned()));
            }
            PlannedCommit::InBatches(batched) => {
                let (made, draft, judged) =
                    transaction.commit_in_batches(*batched, dry_run && !rehearses, &mut outcome.warnings)?;
                (summary, review, verdict) = (Some(made), draft.or(review), judged);
            }
            PlannedCommit::Whole(whole) => {
                // A dry run needs the commit's rows to tell what amending would erase. They are rolled back.
                if dry_run && !amend && !rehearses {
                    transaction.check(&whole)?;
                } else {
                    review = transaction.commit(&whole)?;
                }
                (summary, plan, verdict) =
                    (Some(whole.history.summary()), Some(whole.history), whole.verdict);
            }
        }
        verdict.warn(&mut outcome.warnings);
        let history = plan.as_ref();
        let made = summary.as_ref().filter(|_| !dry_run);
        let review = review.filter(|_| !dry_run || options.destination.review.is_some());
        let parked = match conflicts.parked.is_empty() {
            true => Parked { waiting: conflicts.drafted, ..Parked::default() },
            false => {
                let (sender, branch) = (sender(transaction.caller), &target.branch);
                Parking {
                    transaction: &mut transaction,
                    branch,
                    options: &options.commit,
                    sender,
                    is_dry_run: dry_run,
                }
                .park(&conflicts.taken)?
            }
        };
        outcome.behind.extend(parked.decided);
        outcome.behind.sort_unstable();
        let written = Written {
            head: &target.point,
            outcome: &outcome,
            made,
            review,
            merged: &conflicts.merged,
            parked: &conflicts.parked,
            is_dry_run: dry_run,
        };
        let next_based_on = base.next(&mut transaction, &written)?;
        if let Some(file) = file.filter(|_| !dry_run) {
            let own = overruled.map(|base| base.next(&mut transaction, &written)).transpose()?;
            file.move_on(&mut transaction.db, review, own.as_ref().unwrap_or(&next_based_on))?;
        }
        let erasure = history.filter(|_| amend).map(|plan| transaction.amend(plan)).transpose()?;

        let (counts, behind) = count(summary.as_ref(), &outcome);
        let changes = summary.iter().flat_map(|plan| &plan.changes).take(LISTED).map(|change| ObjectChange {
            object: change.object.clone(),
            version: change.state.version.of(&change.object),
            change: change.kind,
        });
        let mut answer = WriteAnswer {
            commit: made.map(|plan| plan.commit.id),
            next_based_on,
            counts,
            changes: changes.collect(),
            behind,
            merged: conflicts.merged.into_iter().take(LISTED).map(|object| object.iri).collect(),
            parked: parked.waiting.into_iter().take(LISTED).collect(),
            warnings: outcome.warnings.into_vec(),
            dry_run,
            review: review.or(parked.review),
            waits: review.is_some() && share_of(transaction.caller).is_some(),
            erasure,
            results: verdict.results,
            cells: Vec::new(),
            shares: Vec::new(),
            carried_over: Vec::new(),
            preview,
        };
        shown.iter().for_each(|shown| shown.disguise(&mut answer));
        if !dry_run || rehearses {
            then(&mut transaction, history, &mut answer)?;
            repetition.map(|repetition| repetition.remember(&mut transaction.db, &answer)).transpose()?;
        }
        transaction.finish_unless(dry_run)?;
        Ok(answer)
    }
}

/// A name for the caller that no other writer of the dataset has. Two tokens of one agent count as one sender.
fn sender(caller: &Caller) -> String {
    format!("{} {}", caller.agent(), share_of(caller).map_or(0, |share| share.0))
}

/// Counts the objects of a write, and lists the first of those that someone else has changed.
fn count(plan: Option<&CommitSummary>, outcome: &Outcome) -> (Counts, Vec<Iri>) {
    let is_left_alone = |object: &&Iri| plan.is_none_or(|plan| !plan.changes(object));
    let [created, updated, deleted] = [ChangeKind::Created, ChangeKind::Updated, ChangeKind::Deleted]
        .map(|kind| plan.map_or(0, |plan| plan.count(kind)));
    let (unchanged, behind) =
        (outcome.stated.iter().filter(is_left_alone).count(), outcome.behind.iter().filter(is_left_alone));
    (
        Counts { created, updated, deleted, unchanged, behind: behind.clone().count() },
        behind.take(LISTED).cloned().collect(),
    )
}
