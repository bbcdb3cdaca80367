//! A partner's write that is judged on what the partner sees, and only then planned on the branch itself.

use foldhash::HashMap;

use crate::{
    api::WriteAnswer,
    gateway::{
        Error, Result,
        commit::{CommitOptions, Planned, Target, Transaction},
        exchange_error::ExchangeError,
        sharing::{Lens, held, unmask_intent, with_shown_reader},
        snapshot::with_reader,
    },
    history::{
        self, Conflict, Outcome, Reader, Refusal,
        Side::{Current, Other},
    },
    object::{VersionId, anonymous},
    rdf::{Budget, Hash, Iri},
    store::{DatasetSession, Point, Seen},
};

pub struct ShownWrite {
    pub lens: Lens,
    /// For each edited object as it is stored: the partner's name for it, and the hash of what the partner sent.
    edits: HashMap<Iri, (Iri, Hash)>,
}

impl ShownWrite {
    pub fn new(lens: Lens) -> Self {
        Self { lens, edits: HashMap::default() }
    }

    /// Judges the write on the partner's view, and plans it on the stored objects. If it would remove hidden values,
    /// the `target` becomes a new draft.
    pub fn plan(
        &mut self,
        transaction: &mut Transaction<'_>,
        (target, seen): (&mut Target, &Seen),
        options: CommitOptions,
        judge: impl FnOnce(&mut Reader<'_>, &Budget) -> std::result::Result<Outcome, history::Error>,
    ) -> Result<Planned> {
        let (db, lens, budget) =
            (&mut transaction.db, &self.lens, transaction.gateway.limits.planning_budget());
        let mut outcome = with_shown_reader(db, lens, (&target.point, seen), |reader| {
            let mut outcome = judge(reader, &budget)?;
            // The partner learns nothing new of an object in which only hidden values have changed.
            let known = || outcome.known.iter().map(|(object, _)| object);
            reader.load_states(Other, known())?;
            reader.load_states(Current, known())?;
            outcome.known.retain(|(object, _)| {
                reader.version_iri(Other, object) != reader.version_iri(Current, object)
            });
            Ok(outcome)
        })?;
        let names = lens.pseudonyms(db, outcome.intent.edits().map(|(object, ..)| object), [])?;
        self.edits = outcome
            .intent
            .edits()
            .map(|(object, sent, _)| (names.swap(object), (object.clone(), sent.hash())))
            .collect();
        self.require_held(db, &target.point)?;
        if unmask_intent(db, lens, &target.point, &mut outcome.intent)? && !target.is_draft() {
            *target = target.clone().into_new_draft(Some(lens.share));
        }
        let warnings = outcome.warnings.clone();
        let planned = transaction.plan(target, seen, options, |_, _| Ok(outcome));
        let mut planned = planned.map_err(|error| self.in_partners_terms(error))?;
        // The warnings from planning on the stored objects can quote hidden values.
        if lens.is_masked() {
            planned.outcome.warnings = warnings;
        }
        Ok(planned)
    }

    /// Refuses to write an object that exists, but that the partner has not been shown.
    fn require_held(&self, db: &mut DatasetSession, point: &Point) -> Result<()> {
        let mut taken = with_reader(db, point, &Seen::default(), |reader| {
            reader.load_states(Current, self.edits.keys())?;
            Ok(Vec::from_iter(self.edits.keys().filter_map(|object| reader.version_iri(Current, object))))
        })?;
        let held = held(db, self.lens.share, &taken)?;
        taken.retain(|one| {
            let is_harmless = anonymous::is_anonymous(&one.object)
                && [Hash::EMPTY, self.edits[&one.object].1].contains(&one.id.hash);
            !held.contains(one) && !is_harmless
        });
        if taken.is_empty() { Ok(()) } else { Err(self.refusal(taken.iter().map(|one| &one.object))) }
    }

    fn refusal<'o>(&self, stored: impl Iterator<Item = &'o Iri>) -> Error {
        let mut objects = Vec::from_iter(stored.filter_map(|object| Some(self.edits.get(object)?.0.clone())));
        objects.sort_unstable();
        objects.dedup();
        ExchangeError::NotAccepted(objects).into()
    }

    /// The error without the names and versions that the partner does not know.
    pub fn in_partners_terms(&self, error: Error) -> Error {
        match error {
            Error::Refused(Refusal::Conflicts(_)) if self.lens.is_masked() => {
                let conflict = |object: &Iri| Conflict {
                    object: object.clone(),
                    base: None,
                    current: None,
                    sent: Hash::EMPTY,
                    statements: None,
                };
                Error::Refused(Refusal::Conflicts(
                    self.edits.values().map(|(object, _)| conflict(object)).collect(),
                ))
            }
            Error::Refused(Refusal::SecondOwners(all)) => {
                self.refusal(all.iter().flat_map(|one| &one.owners))
            }
            Error::Refused(_) | Error::Erased { .. } if self.lens.is_masked() => {
                self.refusal(self.edits.keys())
            }
            Error::Exchange(ExchangeError::NotAccepted(objects)) if self.lens.is_masked() => {
                self.refusal(objects.iter())
            }
            Error::TooManyDeletions { objects, allowed } if self.lens.is_masked() => {
                let name = |object: Iri| {
                    self.edits
                        .get(&object)
                        .map_or_else(|| Iri::checked(anonymous::PREFIX), |edit| edit.0.clone())
                };
                Error::TooManyDeletions { objects: objects.into_iter().map(name).collect(), allowed }
            }
            other => other,
        }
    }

    /// Gives the commit and its versions the ids that the partner knows them by.
    pub fn disguise(&self, answer: &mut WriteAnswer) {
        if !self.lens.is_masked() {
            return;
        }
        answer.commit = answer.commit.map(|commit| self.lens.commit(commit));
        answer.changes.retain_mut(|change| {
            let Some((object, hash)) = self.edits.get(&change.object) else { return false };
            (change.object, change.version) =
                (object.clone(), VersionId { hash: *hash, ..change.version.id }.of(object));
            true
        });
    }
}
