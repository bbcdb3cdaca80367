//! Publishing a review, which merges its draft into its branch.

use foldhash::{HashMap, HashSet};

use super::{
    options::WriteOptions,
    outcomes::record_outcomes,
    pending::PendingWrite,
    reviews::{draft_commit, find_open},
    withholding::withheld_versions,
};
use crate::{
    api::{PublishRequest, WriteAnswer},
    exchange::Fate,
    gateway::{
        Error, Missing, Result,
        auth::DatasetHandle,
        commit::{Destination, Target, Transaction},
        sharing::{Lens, keep_hidden_values, settle_deliveries},
        snapshot::{differences, frame_at, resolve},
    },
    history::{Plan, Resolution},
    model::{At, Note, Outcome, ReviewId, ReviewStatus, Role},
    rdf::Iri,
    store::{DatasetSession, Review},
};

fn has_written(db: &mut DatasetSession, review: &Review, agent: &Iri) -> Result<bool> {
    let branch = db.find_ref(&review.branch)?.map(|branch| branch.point).unwrap_or_default();
    Ok(review.author == *agent || db.has_written_to(review, &branch, agent)?)
}

impl DatasetHandle<'_> {
    /// Whether the caller may not publish an open review only because it has written to it.
    pub fn needs_other_eyes(&self, id: ReviewId) -> Result<bool> {
        let mut db = self.open(Role::Read)?;
        let review = find_open(&mut db, self.caller, id)?;
        Ok(db.has_four_eyes(&review.branch)? && has_written(&mut db, &review, self.caller.agent())?)
    }

    pub fn publish(
        &self,
        id: ReviewId,
        request: &PublishRequest,
        mut options: WriteOptions,
    ) -> Result<WriteAnswer> {
        let mut resolved = self.read_resolutions(Role::Review, &request.resolutions)?;
        let Destination { branch, draft, review } = &options.destination;
        if branch.is_some() || *draft == Some(true) || review.is_some() {
            return Err(Error::InvalidParameter(
                "a review is published to its own branch; leave `branch`, `draft` and `review` out",
            ));
        }
        if request.objects.as_ref().is_some_and(Vec::is_empty) {
            return Err(Error::InvalidBody("`objects` is empty; name at least one, or leave it out for all"));
        }
        let mut transaction = self.begin(if options.amend { Role::Admin } else { Role::Review })?;
        let db = &mut transaction.db;
        let mut review = find_open(db, self.caller, id)?;
        if draft_commit(&review)? != request.commit {
            return Err(Error::DraftMoved(id, draft_commit(&review)?));
        }
        if db.has_four_eyes(&review.branch)? {
            if has_written(db, &review, self.caller.agent())? {
                return Err(Error::FourEyes(
                    "on this branch nobody publishes a draft that they wrote to; ask another reviewer",
                ));
            }
            if resolved.by_object.values().any(|resolution| matches!(resolution, Resolution::Content(_))) {
                return Err(Error::FourEyes(
                    "on this branch a reviewer publishes no document of their own as a resolution; choose a side, or have the author change the draft",
                ));
            }
        }
        let target =
            Target::branch(db.find_ref(&review.branch)?.ok_or_else(|| Missing::Ref(review.branch.clone()))?)?;
        // A draft's new frame has split the branch as it was at the fork. So the draft can only be published whole, and
        // only if the branch has not moved since.
        let fork = db.point_at(review.fork)?;
        let follows_directly = target.point.time() == review.fork
            && (request.objects.is_none() || frame_at(db, &fork).is_none());
        let [before, drafted, current] = [&fork, &review.point, &target.point].map(|at| frame_at(db, at));
        if !follows_directly && before.is_some() && drafted != before && drafted != current {
            return Err(Error::FramesDiffer);
        }
        let (reason, before) = (options.commit.message.clone(), target.point.clone());
        let overruled = resolved.overruled().map(|object| (object.clone(), Fate::Overruled)).collect();
        options.commit.message.get_or_insert_with(|| review.title.clone());
        if let Some(share) = db.share_of(&review)? {
            let (lens, selected) = (Lens::of(self.gateway, &share), request.objects.as_deref());
            keep_hidden_values(db, &lens, [&target.point, &review.point], selected, &mut resolved.by_object)?;
            options.commit.partner = Some(share.partner);
        }
        let mut write = PendingWrite::new(transaction, target, options)?;
        let planned =
            write.plan_merge(&review.point, follows_directly, request.objects.as_deref(), resolved)?;
        write.conclude_with(planned, |transaction, plan, answer| {
            transaction.record_publication(
                &mut review,
                plan,
                request.objects.is_none(),
                (overruled, reason),
            )?;
            if drafted != current && follows_directly {
                answer.carried_over = transaction.carry_reviews_over(&review.branch, &before)?;
            }
            Ok(())
        })
    }
}

impl Transaction<'_> {
    /// Lets everyone read what was published, and closes the review if nothing is left.
    /// `fates` has the objects that the reviewer has overruled, for the given reason.
    fn record_publication(
        &mut self,
        review: &mut Review,
        plan: Option<&Plan>,
        is_all: bool,
        (mut fates, reason): (HashMap<Iri, Fate>, Option<Note>),
    ) -> Result<()> {
        let branch = resolve(&mut self.db, self.caller, &At::Ref(review.branch.clone()))?;
        let is_done = is_all || differences(&mut self.db, &branch, &review.point)?.is_empty();
        let merged = plan.iter().flat_map(|plan| {
            plan.changes.iter().map(|one| &one.object).chain(plan.absorbed.iter().map(|one| &one.object))
        });
        let outcomes = merged.clone().filter(|_| !is_done).map(|object| (object, Outcome::Published));
        record_outcomes(
            &mut self.db,
            review,
            &outcomes.chain(fates.keys().map(|object| (object, Outcome::Overruled))).collect(),
        )?;
        for object in merged.clone().filter(|_| review.share.is_some()) {
            fates.entry(object.clone()).or_insert(Fate::Published);
        }
        let merged: HashSet<_> = self.db.ids(merged)?.into_iter().map(|(id, _)| id).collect();
        let fork = self.db.point_at(review.fork)?;
        let (is_published, budget) =
            (|object: &_| is_done || merged.contains(object), self.gateway.limits.planning_budget());
        let withheld = withheld_versions(&mut self.db, review, &fork, is_published, &budget)?;
        if !withheld.is_empty() {
            self.db.note_withholding(review.id)?;
        }
        self.db.each_entries_beyond(&review.point, &fork, |db, entries| {
            let published = entries.changes.iter().filter(|(object, _)| is_published(object));
            let objects: Vec<_> = published.clone().map(|(object, _)| *object).collect();
            // The change that replaces a withheld version lists the statements that it removed, so it stays hidden too.
            let harmless = published.filter(|(object, entry)| {
                !entry
                    .previous
                    .iter()
                    .chain([&entry.version])
                    .any(|version| withheld.contains(&(*object, *version)))
            });
            db.reveal(
                review.id,
                &objects,
                &withheld,
                &Vec::from_iter(harmless.flat_map(|(_, entry)| entry.propositions())),
            )
        })?;
        settle_deliveries(self, review, (&fates, is_done.then_some(Fate::Published)), reason.as_ref())?;
        if is_done { self.close(review, ReviewStatus::Published) } else { Ok(()) }
    }
}
