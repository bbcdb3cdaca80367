//! Puts the conflicting objects of a write into a review, which is called parking them. A job that meets the same
//! conflicts in each run gets only one review for them.

use foldhash::{HashMap, HashSet};

use crate::{
    gateway::{
        Error, Missing, Result,
        commit::{ChangeSource, CommitOptions, CommitPlan, Target, Transaction},
        sharing::record_held,
        snapshot::{frame_at, touched},
    },
    history::Intent,
    model::{RefName, ReviewId, ReviewStatus},
    rdf::{Hash, Iri},
    store::{Review, Seen, Submission},
};

/// Where the objects that were taken out of a write are.
#[derive(Default)]
pub struct Parked {
    /// The objects that wait in a review, sorted.
    pub waiting: Vec<Iri>,
    /// The newest review that has one of them.
    pub review: Option<ReviewId>,
    /// The objects that were sent exactly like this before, in a review that has been closed.
    pub decided: Vec<Iri>,
}

/// An object that is not in any review yet with the statements that were sent.
struct Unfiled<'a> {
    object: &'a Iri,
    key: Hash,
    sent: Hash,
    /// What the sender has put into a review before, from the same base.
    earlier: Option<Submission>,
}

pub struct Parking<'a, 'g> {
    pub transaction: &'a mut Transaction<'g>,
    pub branch: &'a RefName,
    pub options: &'a CommitOptions,
    /// Names the sender in the keys of its submissions.
    pub sender: String,
    pub is_dry_run: bool,
}

impl Parking<'_, '_> {
    pub fn park(mut self, taken: &Intent) -> Result<Parked> {
        let keyed = taken.diverged().map(|(object, seen, sent)| {
            let seen = seen.map(|seen| seen.id.to_string()).unwrap_or_default();
            (object, Hash::of(format!("conflict {} {object} {seen} {}", self.sender, self.branch)), sent)
        });
        let (keyed, db) = (Vec::from_iter(keyed), &mut self.transaction.db);
        let mut submissions = db.submissions(keyed.iter().map(|(_, key, _)| *key))?;
        let mut open = HashMap::default();
        for id in HashSet::from_iter(submissions.values().map(|submission| submission.review)) {
            open.extend(
                db.review(id)?
                    .filter(|review| review.status == ReviewStatus::Open)
                    .map(|review| (id, review)),
            );
        }
        let (mut parked, mut unfiled) = (Parked::default(), Vec::new());
        for (object, key, sent) in keyed {
            match submissions.remove(&key) {
                Some(same) if same.hash == sent && !open.contains_key(&same.review) => {
                    parked.decided.push(object.clone());
                    continue;
                }
                Some(same) if same.hash == sent => parked.review = parked.review.max(Some(same.review)),
                earlier => unfiled.push(Unfiled { object, key, sent, earlier }),
            }
            parked.waiting.push(object.clone());
        }
        parked.waiting.sort_unstable();
        if !unfiled.is_empty() {
            let standing = open.into_values().max_by_key(|review| review.id);
            parked.review = parked.review.max(self.file(taken, &unfiled, standing)?);
        }
        Ok(parked)
    }

    /// Adds the objects to the sender's `standing` review if they fit there, and otherwise opens one.
    fn file(
        &mut self,
        taken: &Intent,
        unfiled: &[Unfiled<'_>],
        standing: Option<Review>,
    ) -> Result<Option<ReviewId>> {
        let branch =
            self.transaction.db.find_ref(self.branch)?.ok_or_else(|| Missing::Ref(self.branch.clone()))?;
        let db = &self.transaction.db;
        let standing = standing.filter(|review| frame_at(db, &review.point) == frame_at(db, &branch.point));
        let share = match &self.options.source {
            ChangeSource::PartnerUpload(share) => Some(share.clone()),
            _ => None,
        };
        let plan = match standing
            .map(|review| self.plan_addition(taken, unfiled, review))
            .transpose()?
            .flatten()
        {
            Some(plan) => Some(plan),
            None => {
                let target = Target::branch(branch)?.into_new_draft(share.as_ref().map(|share| share.id));
                self.plan(taken, &target, &unfiled.iter().map(|one| (one.object.clone(), false)).collect())?
            }
        };
        let Some(plan) = plan else { return Ok(None) };
        if self.is_dry_run {
            self.transaction.check(&plan)?;
            return Ok(plan.target.review());
        }
        let Some(review) = self.transaction.commit(&plan)? else { return Ok(None) };
        if let Some(share) = share {
            let made = plan.history.changes.iter().map(|change| change.entry.version.of(&change.object));
            record_held(self.transaction, &share, &Vec::from_iter(made), None)?;
        }
        let filed = unfiled.iter().map(|one| (one.key, Submission { review, hash: one.sent, answer: None }));
        self.transaction.db.save_submissions(filed)?;
        Ok(Some(review))
    }

    /// Plans adding the objects to an open review. `None` if that would overwrite what somebody else has put into the
    /// draft, or if the draft is too old to hold them.
    fn plan_addition(
        &mut self,
        taken: &Intent,
        unfiled: &[Unfiled<'_>],
        review: Review,
    ) -> Result<Option<CommitPlan>> {
        let db = &mut self.transaction.db;
        let fork = db.point_at(review.fork)?;
        let changed = HashSet::from_iter(touched(db, &fork, &review.point)?);
        let ids = db.ids(unfiled.iter().map(|one| one.object))?;
        let states = db.states(&review.point, ids.iter().map(|(id, _)| *id))?;
        let drafted: HashMap<_, _> =
            ids.into_iter().filter_map(|(id, iri)| Some((iri, states.get(&id)?.version.hash))).collect();
        let mut wanted = HashMap::default();
        for Unfiled { object, sent, earlier, .. } in unfiled {
            let drafted = drafted.get(*object).copied().unwrap_or(Hash::EMPTY);
            let follows = earlier.as_ref().is_some_and(|one| one.review == review.id && one.hash == drafted);
            if drafted == *sent || (changed.contains(*object) && !follows) {
                return Ok(None);
            }
            wanted.insert((*object).clone(), follows);
        }
        match self.plan(taken, &Target::draft(review)?, &wanted) {
            Err(Error::Refused(_) | Error::Erased { .. }) => Ok(None),
            planned => planned,
        }
    }

    fn plan(
        &mut self,
        taken: &Intent,
        target: &Target,
        wanted: &HashMap<Iri, bool>,
    ) -> Result<Option<CommitPlan>> {
        let title = || format!("Changes that conflict with {}", self.branch).parse().ok();
        let message = self.options.message.clone().or_else(title);
        let options = CommitOptions { message, new_frame: None, ..self.options.clone() };
        Ok(self
            .transaction
            .plan(target, &Seen::default(), options, |reader, _| taken.for_draft(reader, wanted))?
            .commit
            .into_whole())
    }
}
