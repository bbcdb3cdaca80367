//! From what a write wants to everything that its commit would store. Planning writes nothing.

use std::sync::Arc;

use super::{
    acceptance::AcceptedBundle,
    conformance::{ShapeResults, revise},
    dangling::Removed,
    target::Target,
    transaction::Transaction,
};
use crate::{
    gateway::{
        Error, Result, now,
        snapshot::{StoredObjects, erased, frame_at, with_reader},
    },
    history::{self, Batches, CommitHeader, CommitId, Outcome, Plan, Planning, Reader, Refusal, Reverted},
    jsonld::Warnings,
    model::{Note, PartnerName},
    object::Timestamp,
    rdf::{Budget, Canonical, Iri},
    render::CompiledFrame,
    shapes::Revision,
    store::{Seen, Share},
    syntax::invalid_literals,
};

/// What a commit records beside its changes.
#[derive(Clone, Default)]
pub struct CommitOptions {
    pub message: Option<Note>,
    /// Who said that this should change, from which source, and when.
    pub speaker: Option<Iri>,
    pub data_source: Option<Iri>,
    pub uttered: Option<Timestamp>,
    /// The metadata of the commit's speech act.
    pub metadata: Option<Canonical>,
    /// The frame from this commit on, if the commit changes it.
    pub new_frame: Option<Arc<CompiledFrame>>,
    pub merged: Option<CommitId>,
    pub reverted: Option<Reverted>,
    pub source: ChangeSource,
    /// The partner that sent the changes.
    pub partner: Option<PartnerName>,
    /// The committer, if that is not the caller.
    pub committer: Option<Iri>,
    /// For the deletion before an erasure, which no shape may prevent.
    pub ignores_shapes: bool,
}

/// Where a commit's changes come from, which decides the checks that apply to it.
#[derive(Clone, Default)]
pub enum ChangeSource {
    #[default]
    Staff,
    /// A document that the share's partner uploaded with its token.
    PartnerUpload(Arc<Share>),
    Bundle(Arc<AcceptedBundle>),
}

/// Everything that one commit stores, and where.
pub struct CommitPlan {
    pub target: Target,
    /// The commit with its versions, those received from a partner included.
    pub history: Plan,
    pub new_frame: Option<Arc<CompiledFrame>>,
    pub source: ChangeSource,
    pub partner: Option<PartnerName>,
    /// What the shapes say of the commit. It is empty for a batch of a large commit, which is judged as a whole.
    pub verdict: ShapeResults,
}

/// A large commit, of which only the first batch is planned.
pub struct BatchedCommit {
    pub(super) target: Target,
    pub(super) batches: Box<Batches>,
    pub(super) new_frame: Option<Arc<CompiledFrame>>,
    pub(super) source: ChangeSource,
    pub(super) removed: Removed,
    pub(super) budget: Budget,
    pub(super) revision: Option<Revision>,
}

pub enum PlannedCommit {
    /// The write changes nothing.
    Nothing,
    Whole(Box<CommitPlan>),
    /// Only an upload or a change of frame can be planned in batches.
    InBatches(Box<BatchedCommit>),
}

impl PlannedCommit {
    /// The plan of a write that was not split in batches.
    pub fn whole(&self) -> Option<&CommitPlan> {
        if let Self::Whole(plan) = self { Some(plan) } else { None }
    }

    pub fn into_whole(self) -> Option<CommitPlan> {
        if let Self::Whole(plan) = self { Some(*plan) } else { None }
    }
}

pub struct Planned {
    pub commit: PlannedCommit,
    /// What to tell the sender. The outcome's intent has gone into the plan.
    pub outcome: Outcome,
}

impl Planned {
    /// Puts the warnings from reading the request before those from planning it.
    pub fn after_warnings(mut self, mut earlier: Warnings) -> Self {
        earlier.extend(self.outcome.warnings);
        self.outcome.warnings = earlier;
        self
    }
}

impl Transaction<'_> {
    /// Calls `decide` to find out what the write wants to change in the target, and plans that commit. The `Reader`
    /// that `decide` gets has the target as its current side, and `other` as its other side.
    pub fn plan(
        &mut self,
        target: &Target,
        other: &Seen,
        options: CommitOptions,
        decide: impl FnOnce(&mut Reader<'_>, &Budget) -> std::result::Result<Outcome, history::Error>,
    ) -> Result<Planned> {
        let (frame, new_frame) = match (options.new_frame, frame_at(&self.db, &target.point)) {
            (Some(new), _) => (new.id, Some(new)),
            (None, Some(frame)) => (frame, None),
            (None, None) => {
                let bare = self.gateway.contexts.compiled_frame(&mut self.db, None)?;
                (bare.id, Some(bare))
            }
        };
        let header = CommitHeader {
            now: now(),
            last_commit: self.db.dataset.last_time,
            parent: target.point.commit(),
            merged: options.merged,
            reverted: options.reverted,
            frame,
            committer: options.committer.unwrap_or_else(|| self.caller.agent().clone()),
            message: options.message.as_ref().map(Note::to_string).unwrap_or_default(),
            speaker: options.speaker,
            data_source: options.data_source,
            uttered: options.uttered,
            metadata: options.metadata,
        };
        let budget = self.gateway.limits.planning_budget();
        let planned = with_reader(&mut self.db, &target.point, other, |reader| {
            let mut outcome = decide(reader, &budget)?;
            tracing::debug!("judged");
            let planning = history::plan(reader, std::mem::take(&mut outcome.intent), header, &budget)?;
            let first = match &planning {
                Planning::Nothing => None,
                Planning::Whole(plan) => Some(&**plan),
                Planning::InBatches(batches) => batches.first(),
            };
            let removed = first.map(|plan| Removed::by(plan, reader)).transpose()?.unwrap_or_default();
            Ok((planning, outcome, removed))
        });
        let (planning, mut outcome, mut removed) = planned.map_err(|error| self.explain(error))?;
        let (target, source) = (target.clone(), options.source);
        // A delivery's draft has only the delivered objects, so its review judges them on the branch.
        let is_partial = target.is_delivery() && !matches!(source, ChangeSource::PartnerUpload(_));
        let is_checked = !(options.ignores_shapes
            || is_partial
            || target.is_revision()
            || matches!(planning, Planning::Nothing));
        let mut stored = StoredObjects { gateway: self.gateway, db: &mut self.db, point: &target.point };
        let mut revision = if is_checked { stored.begin_revision()? } else { None };
        revision.iter_mut().for_each(|revision| revision.is_reframed = new_frame.is_some());
        let commit = match planning {
            Planning::Nothing => PlannedCommit::Nothing,
            Planning::Whole(history) => {
                let is_changed =
                    |object: &Iri| history.changes.binary_search_by(|one| one.object.cmp(object)).is_ok();
                let mut verdict = ShapeResults::default();
                if let Some(mut revision) = revision {
                    revise(&mut revision, &history, &stored.replaced_by(&history)?)?;
                    verdict = stored.judge(revision)?;
                }
                if let (ChangeSource::PartnerUpload(share), [_, ..]) = (&source, &verdict.results[..]) {
                    verdict.narrow_to(&mut self.db, share, is_changed)?;
                }
                warn_of(&history, &removed, &mut outcome.warnings);
                removed.warn_of_others(self, &target.point, is_changed, &mut outcome.warnings)?;
                PlannedCommit::Whole(
                    CommitPlan {
                        target,
                        history: *history,
                        new_frame,
                        source,
                        partner: options.partner,
                        verdict,
                    }
                    .into(),
                )
            }
            Planning::InBatches(mut batches) => {
                removed.extend(batches.take_removed());
                PlannedCommit::InBatches(
                    BatchedCommit { target, batches, new_frame, source, removed, budget, revision }.into(),
                )
            }
        };
        Ok(Planned { commit, outcome })
    }

    /// If planning has failed on an erased version, adds to the error who erased it and why.
    pub(super) fn explain(&mut self, error: Error) -> Error {
        match error {
            Error::Refused(Refusal::Erased(version)) => erased(&mut self.db, &version),
            other => other,
        }
    }
}

/// Adds the warnings about a plan's own versions.
pub(super) fn warn_of(plan: &Plan, removed: &Removed, warnings: &mut Warnings) {
    removed.warn_of_changes(plan, warnings);
    warnings.extend(invalid_literals(&edited_objects(plan)));
}

/// The objects whose statements change and do not just move, each with its new statements.
fn edited_objects(plan: &Plan) -> Vec<(&Iri, &Canonical)> {
    let edited = plan.changes.iter().filter(|change| !change.entry.effect.is_empty());
    edited.filter_map(|change| Some((&change.object, change.version.content.as_ref()?))).collect()
}
