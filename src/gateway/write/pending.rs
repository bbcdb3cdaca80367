//! The steps that every client's write shares, from taking the lock to the answer.

mod conclusion;
mod parking;
mod repetition;
mod shown;

use std::sync::Arc;

use foldhash::HashSet;

use self::{repetition::Repetition, shown::ShownWrite};
use super::{
    base::{Base, FileBase, share_of},
    options::WriteOptions,
};
use crate::{
    api::OnConflict,
    gateway::{
        Caller, Error, Result,
        auth::DatasetHandle,
        commit::{Destination, Planned, PlannedCommit, Target, Transaction},
        log::Reports,
        sharing::{Lens, unmask_intent},
        snapshot::{frame_at, touched, visible_commit},
    },
    history::{self, Basis, Conflict, Intent, Outcome, Reader, Refusal},
    model::{RefName, Role},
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
}

/// A name for the caller that no other writer of the dataset has. Two tokens of one agent count as one sender.
fn sender(caller: &Caller) -> String {
    format!("{} {}", caller.agent(), share_of(caller).map_or(0, |share| share.0))
}
