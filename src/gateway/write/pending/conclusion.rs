//! The last step of a client's write: storing what was planned, and making the answer.

use super::{
    PendingWrite,
    parking::{Parked, Parking},
    sender,
    shown::ShownWrite,
};
use crate::{
    api::{ChangePreview, Counts, LISTED, ObjectChange, WriteAnswer},
    gateway::{
        Error, Result,
        commit::{Planned, PlannedCommit, ShapeResults, Transaction},
        write::base::{Written, share_of},
    },
    history::{Basis, ChangeKind, CommitSummary, Outcome, Plan},
    model::BasedOn,
    rdf::Iri,
};

impl<'g> PendingWrite<'g> {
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
        let mut verdict = ShapeResults::default();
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
