//! From what a write wants to everything that its commit would store. Planning writes nothing.

mod dangling;

use std::sync::Arc;

use self::dangling::Removed;
use super::{acceptance::AcceptedBundle, target::Target, transaction::Transaction};
use crate::{
    gateway::{
        Error, Result, now,
        snapshot::{erased, frame_at, with_reader},
    },
    history::{self, CommitHeader, CommitId, Outcome, Plan, Reader, Refusal, Reverted},
    jsonld::Warnings,
    model::Note,
    object::Timestamp,
    rdf::{Budget, Canonical, Iri},
    render::CompiledFrame,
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
    /// The frame from this commit on, if it is another than before.
    pub new_frame: Option<Arc<CompiledFrame>>,
    pub merged: Option<CommitId>,
    pub reverted: Option<Reverted>,
    pub source: ChangeSource,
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
}

pub struct Planned {
    /// `None` if the write changes nothing.
    pub plan: Option<CommitPlan>,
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
    /// Lets `decide` say what it wants of the target, and plans that. `other` is the reader's other side.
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
            committer: self.caller.agent().clone(),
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
            let history = history::plan(reader, std::mem::take(&mut outcome.intent), header, &budget)?;
            let removed = history.as_ref().map(|plan| Removed::by(plan, reader)).transpose()?;
            let source = options.source;
            let plan =
                history.map(|history| CommitPlan { target: target.clone(), history, new_frame, source });
            Ok((Planned { plan, outcome }, removed))
        });
        let (mut planned, removed) = match planned {
            Err(Error::Refused(Refusal::Erased(version))) => return Err(erased(&mut self.db, &version)),
            other => other?,
        };
        if let Some((CommitPlan { history, .. }, removed)) = planned.plan.as_ref().zip(removed) {
            planned.outcome.warnings.extend(removed.warnings(self, &target.point, history)?);
            planned.outcome.warnings.extend(invalid_literals(&edited_objects(history)));
        }
        Ok(planned)
    }
}

/// The objects whose statements change and do not just move, each with its new statements.
fn edited_objects(plan: &Plan) -> Vec<(&Iri, &Canonical)> {
    let edited = plan.changes.iter().filter(|change| !change.entry.effect.is_empty());
    edited.filter_map(|change| Some((&change.object, change.version.content.as_ref()?))).collect()
}
