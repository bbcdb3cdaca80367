//! The steps that every client's write shares, from taking the lock to the answer.

use std::sync::Arc;

use super::{base::Base, options::WriteOptions};
use crate::{
    api::{Counts, LISTED, ObjectChange, WriteAnswer},
    gateway::{
        Result,
        auth::DatasetHandle,
        commit::{Planned, Target, Transaction},
        snapshot::frame_at,
    },
    history::{self, Basis, ChangeKind, Outcome, Plan, Reader},
    model::Role,
    object::VersionIri,
    rdf::{Budget, Iri},
    render::CompiledFrame,
    store::DatasetSession,
};

/// A write that holds its dataset's lock, and knows where it goes and what its sender has seen.
pub struct PendingWrite<'g> {
    pub transaction: Transaction<'g>,
    pub target: Target,
    pub base: Base,
    pub options: WriteOptions,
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
        let mut transaction = self.begin(role)?;
        let target = self.target(&mut transaction.db, &options)?;
        PendingWrite::new(transaction, target, options)
    }
}

impl<'g> PendingWrite<'g> {
    pub fn new(mut transaction: Transaction<'g>, target: Target, options: WriteOptions) -> Result<Self> {
        let base = Base::of(&mut transaction, &target.point, options.based_on.as_ref())?;
        Ok(Self { transaction, target, base, options })
    }

    /// Plans what `decide` wants of the target. The reader's other side is what the sender has seen.
    pub fn plan(
        &mut self,
        decide: impl FnOnce(&mut Reader<'_>, &Basis, &Budget) -> std::result::Result<Outcome, history::Error>,
    ) -> Result<Planned> {
        let Self { transaction, target, base, options } = self;
        transaction.plan(target, &base.seen, options.commit.clone(), |reader, budget| {
            decide(reader, &base.basis, budget)
        })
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
        if versions.is_empty() {
            Ok(())
        } else {
            self.base.add_versions(db, caller, &self.target.point, versions)
        }
    }

    /// Commits what was planned, and answers.
    pub fn conclude(self, planned: Planned) -> Result<WriteAnswer> {
        self.conclude_with(planned, |_, _| Ok(()))
    }

    /// Like [`Self::conclude`], with one more step in the same transaction unless it is a dry run.
    pub fn conclude_with(
        self,
        Planned { plan, outcome }: Planned,
        then: impl FnOnce(&mut Transaction<'g>, Option<&Plan>) -> Result<()>,
    ) -> Result<WriteAnswer> {
        let Self { mut transaction, target, base, options } = self;
        let (dry_run, amend, names_review) =
            (options.dry_run, options.amend, options.destination.review.is_some());
        let history = plan.as_ref().map(|plan| &plan.history);
        let made = history.filter(|_| !dry_run);
        let next_based_on = base.next(&mut transaction.db, &target.point, &outcome, made)?;
        let (mut review, mut erasure) = (target.review(), None);
        match &plan {
            None => {}
            Some(plan) if dry_run && !amend => transaction.check(plan)?,
            // A dry run needs the commit's rows to tell what amending would erase. They are rolled back.
            Some(plan) => {
                review = transaction.commit(plan)?;
                erasure = amend.then(|| transaction.amend(&plan.history)).transpose()?;
            }
        }
        if !dry_run {
            then(&mut transaction, made)?;
        }
        transaction.finish_unless(dry_run)?;

        let (counts, behind) = count(history, &outcome);
        let changes = history.iter().flat_map(|plan| &plan.changes).take(LISTED).map(|change| ObjectChange {
            object: change.object.clone(),
            version: change.entry.version.of(&change.object),
            change: change.entry.kind(),
        });
        Ok(WriteAnswer {
            commit: made.map(|plan| plan.commit.id),
            next_based_on,
            counts,
            changes: changes.collect(),
            behind,
            warnings: outcome.warnings.into_vec(),
            dry_run,
            review: review.filter(|_| !dry_run || names_review),
            waits: false,
            erasure,
        })
    }
}

/// Counts the objects of a write, and lists the first of those that someone else has changed.
fn count(plan: Option<&Plan>, outcome: &Outcome) -> (Counts, Vec<Iri>) {
    let is_left_alone = |object: &&Iri| {
        plan.is_none_or(|plan| plan.changes.binary_search_by(|change| change.object.cmp(object)).is_err())
    };
    let [created, updated, deleted] = [ChangeKind::Created, ChangeKind::Updated, ChangeKind::Deleted]
        .map(|kind| plan.map_or(0, |plan| plan.count(kind)));
    let (unchanged, behind) =
        (outcome.stated.iter().filter(is_left_alone).count(), outcome.behind.iter().filter(is_left_alone));
    (
        Counts { created, updated, deleted, unchanged, behind: behind.clone().count() },
        behind.take(LISTED).cloned().collect(),
    )
}
