//! Merging a point of history into a branch or draft.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::{document::read_whole, options::WriteOptions, pending::PendingWrite};
use crate::{
    api::{MergeRequest, Resolutions, WriteAnswer},
    gateway::{
        Error, Result,
        auth::DatasetHandle,
        commit::{CommitOptions, Planned, Transaction},
        log::Reports,
        snapshot::{frame_at, touched, with_reader},
    },
    history::{self, Basis, Conflict, Refusal, Resolution, Side},
    jsonld::Warnings,
    model::Role,
    object::{self, anonymous},
    rdf::{Canonical, Dataset, Hash, Iri, Reservation, unbracket},
    store::Point,
    syntax::Format,
};

/// The resolutions of a request with their documents parsed, and the warnings from parsing them.
#[derive(Default)]
pub struct Resolved {
    pub(super) by_object: BTreeMap<Iri, Resolution>,
    warnings: Warnings,
}

impl Resolved {
    /// The objects that are resolved with `ours` or with a document, and so do not get the other side's changes as they
    /// are.
    pub fn overruled(&self) -> impl Iterator<Item = &Iri> {
        let overrules =
            |resolution: &Resolution| matches!(resolution, Resolution::Ours | Resolution::Content(_));
        self.by_object.iter().filter(move |(_, resolution)| overrules(resolution)).map(|(object, _)| object)
    }
}

impl DatasetHandle<'_> {
    pub fn merge(&self, request: &MergeRequest, mut options: WriteOptions) -> Result<WriteAnswer> {
        let branch = &mut options.destination.branch;
        if request.into.is_some() && branch.is_some() && request.into != *branch {
            return Err(Error::InvalidParameter(
                "`branch` and `into` name different branches; give only one",
            ));
        }
        *branch = request.into.clone().or(branch.take());
        let resolved = self.read_resolutions(Role::Write, &request.resolutions)?;
        let mut write = self.begin_write(Role::Write, options)?;
        let from = write.transaction.published_point(&request.from)?;
        // A branch that has no commit yet takes the other's frame.
        let takes_frame = write.target.point.head.is_none();
        let planned = write.plan_merge(&from, takes_frame, None, resolved)?;
        write.conclude(planned)
    }

    /// Reads the documents among the resolutions. This can fetch contexts, so it comes before the lock.
    pub(in crate::gateway) fn read_resolutions(
        &self,
        role: Role,
        resolutions: &Resolutions,
    ) -> Result<Resolved> {
        let dataset = self.open(role)?.dataset;
        let (contexts, budget) = (self.gateway.contexts.at(dataset.contexts), self.gateway.budget());
        let (mut resolved, mut memory) = (Resolved::default(), Reservation::default());
        for (object, choice) in resolutions {
            let invalid = |fault| Error::InvalidResolution { object: object.clone(), fault };
            let resolution = match serde_json::from_str::<String>(choice.get()).as_deref() {
                Ok("ours") => Resolution::Ours,
                Ok("theirs") => Resolution::Theirs,
                Ok("proposed") => Resolution::Proposed,
                _ if !choice.get().starts_with(['{', '[']) => return Err(invalid("is not known")),
                _ => {
                    let named = Some(object).filter(|object| !anonymous::is_anonymous(object));
                    let options = self.gateway.read_options(&dataset, None, named);
                    let mut input = read_whole(
                        choice.get(),
                        Format::JsonLd,
                        &options,
                        &contexts,
                        dataset.settings.strict,
                    )?;
                    dataset.settings.keys.apply(&mut input, &options.limits)?;
                    resolved.warnings.extend(input.warnings);
                    let Dataset { terms, quads } = &input.dataset;
                    let content = Canonical::reserving::<Error>(terms, quads, &budget, &mut memory)?;
                    if named.is_none() && !is_one_cluster(object, &content) {
                        return Err(invalid("describes other nodes than those of this anonymous object"));
                    }
                    if named.is_some() && !object::nodes(&content).contains(&object.as_str()) {
                        return Err(invalid("does not describe it"));
                    }
                    Resolution::Content(content)
                }
            };
            resolved.by_object.insert(object.clone(), resolution);
        }
        memory.keep();
        Ok(resolved)
    }
}

/// Whether the statements are one cluster of blank nodes, and of nodes that have their IRI from `object`.
fn is_one_cluster(object: &Iri, content: &Canonical) -> bool {
    let is_own = |subject| unbracket(subject).is_none_or(|node| anonymous::object_of(node) == Some(object));
    let (plain, _) = anonymous::plain([content]);
    content.spellings().all(|(subject, .., graph)| is_own(subject) || graph.is_some_and(is_own))
        && object::clusters(&plain.terms, &plain.quads).len() == 1
}

impl PendingWrite<'_> {
    /// Plans the merge of `from`, or of its `selected` objects. With `takes_frame`, its frame comes too.
    pub fn plan_merge(
        &mut self,
        from: &Point,
        takes_frame: bool,
        selected: Option<&[Iri]>,
        resolved: Resolved,
    ) -> Result<Planned> {
        let [ours, theirs] = [&self.target.point, from].map(|point| frame_at(&self.transaction.db, point));
        let takes_frame = takes_frame && from.head.is_some() && ours != theirs;
        if !takes_frame
            && from.head.is_some()
            && ours.map(|frame| frame.hash) != theirs.map(|frame| frame.hash)
        {
            return Err(Error::FramesDiffer);
        }
        let compiled = self
            .transaction
            .gateway
            .contexts
            .compiled_frame(&mut self.transaction.db, if takes_frame { theirs } else { ours })?;
        for (object, resolution) in &resolved.by_object {
            let Resolution::Content(content) = resolution else { continue };
            if anonymous::is_anonymous(object) {
                self.require_shared_nodes(object, content, from)?;
                continue;
            }
            let mut dataset = content.to_dataset();
            dataset.normalize();
            let split = object::split(
                &mut dataset,
                &compiled.frame,
                &HashSet::default(),
                &self.transaction.gateway.budget(),
            )?;
            if split.objects.iter().any(|other| other.iri != *object) {
                return Err(Error::InvalidResolution {
                    object: object.clone(),
                    fault: "describes other objects too",
                });
            }
        }
        self.require_seen(resolved.by_object.keys())?;

        let candidates = touched(&mut self.transaction.db, &self.target.point, from)?;
        let new_frame = takes_frame.then(|| compiled.clone());
        let options = CommitOptions { new_frame, merged: from.commit(), ..self.options.commit.clone() };
        let planned = self.transaction.plan(&self.target, &from.clone().into(), options, |reader, budget| {
            let differences = history::differences(reader, &candidates)?;
            let mut outcome = history::merge(reader, differences, selected, &resolved.by_object, budget)?;
            if takes_frame {
                outcome.intent.force_commit();
            }
            outcome.warnings.extend(resolved.warnings);
            Ok(outcome)
        });
        match (planned, from.commit()) {
            (Err(Error::Refused(Refusal::MergeConflicts(conflicts))), Some(commit)) => {
                let Transaction { gateway, caller, db, .. } = &mut self.transaction;
                let budget = gateway.limits.planning_budget();
                let mut reports = Reports { db, caller, compiled: &compiled, budget: &budget };
                let conflicts = reports.conflicts(conflicts, [&self.target.point, from])?;
                Err(Error::MergeConflicts { conflicts, from: commit, into: self.target.point.commit() })
            }
            (planned, _) => planned,
        }
    }

    /// Refuses a resolution of an anonymous object if it leaves out a node that other objects point at, on either side.
    fn require_shared_nodes(&mut self, object: &Iri, content: &Canonical, theirs: &Point) -> Result<()> {
        let sides =
            with_reader(&mut self.transaction.db, &self.target.point, &theirs.clone().into(), |reader| {
                reader.load_contents(Side::Current, std::slice::from_ref(object))?;
                reader.load_contents(Side::Other, std::slice::from_ref(object))?;
                Ok([Side::Current, Side::Other].map(|side| reader.content(side, object)))
            })?;
        let kept: HashSet<_> = anonymous::mentioned_nodes(content).into_iter().collect();
        let mut shared = sides.iter().flat_map(anonymous::mentioned_nodes);
        if shared.any(|node| anonymous::object_of(node) == Some(object) && !kept.contains(node)) {
            let fault = "leaves out the @id of a node that other objects point at";
            return Err(Error::InvalidResolution { object: object.clone(), fault });
        }
        Ok(())
    }

    /// A sender that names its base resolves only the conflicts that it has seen.
    fn require_seen<'i>(&mut self, objects: impl Iterator<Item = &'i Iri> + Clone) -> Result<()> {
        if self.base.basis != Basis::Commits {
            return Ok(());
        }
        with_reader(&mut self.transaction.db, &self.target.point, &self.base.seen, |reader| {
            reader.load_states(Side::Current, objects.clone())?;
            reader.load_states(Side::Other, objects.clone())?;
            let moved = objects.filter_map(|object| {
                let [current, base] =
                    [Side::Current, Side::Other].map(|side| reader.version_iri(side, object));
                let sent = base.as_ref().map_or(Hash::EMPTY, |base| base.id.hash);
                (current != base).then(|| Conflict {
                    object: object.clone(),
                    base,
                    current,
                    sent,
                    statements: None,
                })
            });
            let moved: Vec<_> = moved.collect();
            if moved.is_empty() { Ok(()) } else { Err(Refusal::Conflicts(moved).into()) }
        })
    }
}
