//! Merging a point of history into a branch or draft.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::{
    Access, Error, Gateway, Result,
    based_on::Base,
    compare::{describe, touched},
    prepare::read_whole,
    snapshot::{frame_at, with_reader},
    transaction::{CommitOptions, Target, Transaction, Written},
};
use crate::{
    api::{ChangedBy, MergeRequest, Resolutions, WriteAnswer, WriteQuery},
    history::{self, Basis, Conflict, Refusal, Resolution, Side},
    jsonld::Warnings,
    model::{DatasetName, Role},
    object,
    rdf::{Canonical, Hash, Iri},
    store::Point,
    syntax::Format,
};

/// Resolutions with their documents read, and what reading them dropped.
#[derive(Default)]
pub struct Resolved {
    by_object: BTreeMap<Iri, Resolution>,
    warnings: Warnings,
}

impl Gateway {
    pub fn merge(
        &self,
        access: &Access,
        name: &DatasetName,
        request: &MergeRequest,
        query: &WriteQuery,
    ) -> Result<WriteAnswer> {
        if request.into.is_some() && query.branch.is_some() && request.into != query.branch {
            return Err(Error::InvalidParameter(
                "`branch` and `into` name different branches; give only one",
            ));
        }
        let query = &WriteQuery { branch: request.into.clone().or(query.branch.clone()), ..query.clone() };
        let resolved = self.read_resolutions(access, Role::Write, name, &request.resolutions)?;
        let mut transaction = self.begin(access, Role::Write, name)?;
        let target = Target::of(&mut transaction.db, access, query)?;
        let from = transaction.published_point(&request.from)?;
        let base = Base::of(&mut transaction, &target.point, query.based_on.as_ref())?;
        // A branch that has no commit yet takes the other's frame.
        let takes_frame = target.point.head.is_none();
        let written = transaction.plan_merge(&target, (&from, takes_frame), None, resolved, &base, query)?;
        transaction.conclude(target, &base, query, written)
    }

    /// Reads the documents among the resolutions. This can fetch contexts, so it comes before the lock.
    pub(super) fn read_resolutions(
        &self,
        access: &Access,
        role: Role,
        name: &DatasetName,
        resolutions: &Resolutions,
    ) -> Result<Resolved> {
        let dataset = self.enter(access, role, name)?.dataset;
        let (contexts, budget) = (self.contexts.at(dataset.contexts), self.budget());
        let mut resolved = Resolved::default();
        for (object, choice) in resolutions {
            let invalid = |fault| Error::InvalidResolution { object: object.clone(), fault };
            let resolution = match serde_json::from_str::<String>(choice.get()).as_deref() {
                Ok("ours") => Resolution::Ours,
                Ok("theirs") => Resolution::Theirs,
                Ok("proposed") => Resolution::Proposed,
                _ if !choice.get().starts_with(['{', '[']) => return Err(invalid("is not known")),
                _ => {
                    let options = self.read_options(&dataset, None, Some(object));
                    let input = read_whole(
                        choice.get(),
                        Format::JsonLd,
                        &options,
                        &contexts,
                        dataset.settings.strict,
                    )?;
                    resolved.warnings.extend(input.warnings);
                    let content = Canonical::new(&input.dataset.terms, &input.dataset.quads, &budget)?;
                    if !object::nodes(&content).contains(&object.as_str()) {
                        return Err(invalid("does not describe it"));
                    }
                    Resolution::Content(content)
                }
            };
            resolved.by_object.insert(object.clone(), resolution);
        }
        Ok(resolved)
    }
}

impl Transaction<'_> {
    /// Plans the merge of `from`, or of its `selected` objects. With `takes_frame`, its frame comes too.
    pub fn plan_merge(
        &mut self,
        target: &Target,
        (from, takes_frame): (&Point, bool),
        selected: Option<&[Iri]>,
        resolved: Resolved,
        base: &Base,
        query: &WriteQuery,
    ) -> Result<Written> {
        let [ours, theirs] = [&target.point, from].map(|point| frame_at(&self.db, point));
        let takes_frame = takes_frame && from.head.is_some() && ours != theirs;
        if !takes_frame
            && from.head.is_some()
            && ours.map(|frame| frame.hash) != theirs.map(|frame| frame.hash)
        {
            return Err(Error::FramesDiffer);
        }
        let compiled =
            self.gateway.contexts.compiled_frame(&mut self.db, if takes_frame { theirs } else { ours })?;
        for (object, resolution) in &resolved.by_object {
            let Resolution::Content(content) = resolution else { continue };
            let mut dataset = content.to_dataset();
            dataset.normalize();
            let split =
                object::split(&mut dataset, &compiled.frame, &HashSet::default(), &self.gateway.budget())?;
            if split.objects.iter().any(|other| other.iri != *object) {
                return Err(Error::InvalidResolution {
                    object: object.clone(),
                    fault: "describes other objects too",
                });
            }
        }
        self.require_seen(target, base, resolved.by_object.keys())?;

        let candidates = touched(&mut self.db, &target.point, from)?;
        let terms =
            CommitOptions { frame: takes_frame.then_some(&*compiled), merged: from.commit(), ..query.into() };
        let planned = self.plan(target, &from.clone().into(), &terms, |reader, budget| {
            let differences = history::differences(reader, &candidates)?;
            let mut outcome = history::merge(reader, differences, selected, &resolved.by_object, budget)?;
            if takes_frame {
                outcome.intent.insist();
            }
            outcome.warnings = resolved.warnings;
            Ok(outcome)
        });
        match (planned, from.commit()) {
            (Err(Error::Refused(Refusal::MergeConflicts(conflicts))), Some(from)) => {
                let conflicts = conflicts
                    .into_iter()
                    .map(|one| describe(one, ChangedBy::Both, &compiled))
                    .collect::<Result<_>>()?;
                Err(Error::MergeConflicts { conflicts, from, into: target.point.commit() })
            }
            (planned, _) => planned,
        }
    }

    /// A sender that names its base resolves only the conflicts that it has seen.
    fn require_seen<'i>(
        &mut self,
        target: &Target,
        base: &Base,
        objects: impl Iterator<Item = &'i Iri> + Clone,
    ) -> Result<()> {
        if base.basis != Basis::Commits {
            return Ok(());
        }
        with_reader(&mut self.db, &target.point, &base.seen, |reader| {
            reader.load_states(Side::Current, objects.clone())?;
            reader.load_states(Side::Other, objects.clone())?;
            let moved = objects.filter_map(|object| {
                let [current, base] =
                    [Side::Current, Side::Other].map(|side| reader.version_iri(side, object));
                let sent = base.as_ref().map_or(Hash::EMPTY, |base| base.id.hash);
                (current != base).then(|| Conflict { object: object.clone(), base, current, sent })
            });
            let moved: Vec<_> = moved.collect();
            if moved.is_empty() { Ok(()) } else { Err(Refusal::Conflicts(moved).into()) }
        })
    }
}
