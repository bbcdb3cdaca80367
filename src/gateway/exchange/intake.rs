//! The versions of a bundle go to the branch, or all of them to a review.

use foldhash::{HashMap, HashSet};

use super::{
    accepted::{record_held, require_accepted},
    catch_up::Cause,
    shares::branch_of,
};
use crate::{
    api::{BundleAnswer, Counts, LISTED, ObjectChange, WriteQuery},
    exchange::{Proposal, Sealed},
    gateway::{
        Error, Result,
        snapshot::{frame_at, with_reader},
        transaction::{CommitOptions, Target, Transaction},
    },
    history::{Arrival, ChangeKind, Delivery, Difference, Plan, Refusal, Side},
    object::{VersionIri, anonymous},
    rdf::Iri,
    render::CompiledFrame,
    store::{Point, Review, Seen, Share},
};

/// A delivery on its way into one share.
struct Intake<'a> {
    share: &'a Share,
    sealed: &'a Sealed,
    compiled: &'a CompiledFrame,
    delivery: Delivery,
    differences: Vec<Difference>,
    /// The objects that differ from the branch or bring a version.
    objects: HashSet<Iri>,
    /// Whether any of its versions has other statements than the branch.
    brings_statements: bool,
}

impl Transaction<'_> {
    pub(super) fn take_in(
        &mut self,
        share: &mut Share,
        sealed: &Sealed,
        arrivals: Vec<Arrival>,
        answer: &mut BundleAnswer,
    ) -> Result<()> {
        let point = self.catch_up(share, Cause::Commits)?;
        let frame = frame_at(&self.db, &point);
        let compiled = self.gateway.contexts.compiled_frame(&mut self.db, frame)?;
        let (delivery, differences, proposals) =
            with_reader(&mut self.db, &point, &Seen::default(), |reader| {
                let delivery = Delivery::new(reader, arrivals)?;
                let differences = delivery.differences(reader)?;
                let mut between = HashMap::<&Iri, Vec<_>>::from_iter(
                    differences.iter().map(|one| (&one.object, Vec::new())),
                );
                delivery
                    .new
                    .iter()
                    .for_each(|one| between.entry(&one.id.object).or_default().push(one.content.clone()));
                let propose = |head: &VersionIri| {
                    let (before, after) =
                        (reader.content(Side::Current, &head.object), reader.content_of(head));
                    Some(Proposal {
                        object: head.object.clone(),
                        before,
                        between: between.remove(&head.object)?,
                        after,
                        is_theirs: false,
                    })
                };
                let proposals: Vec<_> = delivery.heads.iter().filter_map(propose).collect();
                Ok((delivery, differences, proposals))
            })?;
        let objects = proposals.iter().map(|one| one.object.clone()).collect();
        let brings_statements = proposals
            .iter()
            .any(|one| [&one.after].into_iter().chain(&one.between).any(|state| *state != one.before));
        require_accepted(&mut self.db, &point, (share, &compiled), proposals)?;

        let intake =
            Intake { share, sealed, compiled: &compiled, delivery, differences, objects, brings_statements };
        self.place(&intake, &point, answer)?;
        intake.describe(answer);
        // A version that was here before counts only with a change that was accepted, so that naming one gains nothing.
        let heads = intake.delivery.heads.iter().filter(|head| intake.objects.contains(&head.object));
        let held: HashSet<_> = heads.chain(intake.delivery.new.iter().map(|one| &one.id)).cloned().collect();
        record_held(&mut self.db, intake.share, &Vec::from_iter(held), true)?;
        self.catch_up(share, Cause::Partner).map(drop)
    }

    /// Commits the delivery to the branch if it may go there, and else to a review.
    fn place(&mut self, intake: &Intake<'_>, point: &Point, answer: &mut BundleAnswer) -> Result<()> {
        let (query, nothing) = (intake.query(), Seen::default());
        let mut terms = CommitOptions { arrivals: intake.delivery.new.len(), ..(&query).into() };
        let (branch, joined) = (branch_of(&mut self.db, intake.share)?, self.review_to_join(intake)?);
        let is_held = intake.share.review
            || branch.protected
            || joined.is_some()
            || self.follows_unpublished(intake, point)?;
        // Agreeing on which of two equal versions stands for both needs nobody's consent.
        let is_change =
            intake.brings_statements || intake.differences.iter().any(Difference::brings_statements);
        // Deleting what is only in a review changes nothing on the branch, and must still reach the draft.
        let is_undone = joined.is_some() && intake.delivery.new.iter().any(|one| one.id.id.is_deletion());
        if !(is_held && (is_change || is_undone)) {
            let target = Target::branch(branch)?;
            match self.plan(&target, &nothing, &terms, |reader, budget| intake.delivery.merge(reader, budget))
            {
                Err(Error::Refused(Refusal::MergeConflicts(_))) => {}
                Err(Error::Refused(Refusal::SecondOwners(seconds))) => {
                    let owners = seconds.into_iter().flat_map(|second| second.owners);
                    answer.conflicts.extend(owners.filter(|owner| intake.objects.contains(owner)));
                }
                written => return self.store(intake, target, written?.plan, answer),
            }
        }

        if let Some(review) = joined {
            let target = Target::draft(review)?;
            match self
                .plan(&target, &nothing, &terms, |reader, _| intake.delivery.stage(reader, &intake.objects))
            {
                Err(Error::Refused(Refusal::SecondOwners(_))) => {}
                written => return self.store(intake, target, written?.plan, answer),
            }
        }
        terms.frame = Some(intake.compiled);
        let target = Target::delivery(intake.share, point, intake.sealed.manifest.sender.iri());
        let written =
            self.plan(&target, &nothing, &terms, |reader, _| intake.delivery.stage(reader, &intake.objects))?;
        self.store(intake, target, written.plan, answer)?;
        answer.review = answer.review.filter(|_| !answer.dry_run);
        Ok(())
    }

    /// Whether the branch would come to descend from a version that was rejected or still waits.
    fn follows_unpublished(&mut self, intake: &Intake<'_>, point: &Point) -> Result<bool> {
        let lead_up = with_reader(&mut self.db, point, &Seen::default(), |reader| {
            intake.delivery.lead_up(reader, &intake.differences)
        })?;
        Ok(self.db.version_records(&lead_up)?.values().any(|record| record.review.is_some()))
    }

    /// The newest open review of the share that has one of the objects.
    fn review_to_join(&mut self, intake: &Intake<'_>) -> Result<Option<Review>> {
        let ids = self.db.ids(intake.objects.iter().filter(|object| !anonymous::is_anonymous(object)))?;
        for review in self.db.open_reviews_of(intake.share.id)?.into_iter().rev() {
            let states = self.db.states(&review.point, ids.iter().map(|(id, _)| *id))?;
            if states.values().any(|state| Some(state.time) > review.fork)
                && review.point.head.is_some_and(|head| head.frame.hash == intake.compiled.id.hash)
            {
                return Ok(Some(review));
            }
        }
        Ok(None)
    }

    fn store(
        &mut self,
        intake: &Intake<'_>,
        mut target: Target,
        plan: Option<Plan>,
        answer: &mut BundleAnswer,
    ) -> Result<()> {
        if let Some(plan) = &plan {
            self.apply(&mut target, plan)?;
            let sender = (&intake.share.partner, intake.sealed.manifest.sender);
            self.db.store_arrivals(&intake.delivery.new, sender, target.review())?;
        }
        (answer.commit, answer.review, answer.waits) =
            (plan.map(|plan| plan.commit.id), target.review(), target.review().is_some());
        Ok(())
    }
}

impl Intake<'_> {
    /// The sender speaks, and the bundle is the source.
    fn query(&self) -> WriteQuery {
        WriteQuery {
            message: format!("Delivery from {}", self.share.partner).parse().ok(),
            speaker: Some(self.sealed.manifest.sender.iri()),
            data_source: Some(Iri::checked(&format!("urn:hash::sha256:{}", self.sealed.hash))),
            ..WriteQuery::default()
        }
    }

    /// Tells what the delivery changes on the branch, now or once it is published.
    fn describe(&self, answer: &mut BundleAnswer) {
        let is_live =
            |one: &Difference| one.ours.is_some_and(|ours| !ours.is_deletion()) || !one.theirs.is_deletion();
        let changes =
            self.differences.iter().filter(|one| one.brings_statements() && is_live(one)).map(|one| {
                ObjectChange {
                    object: one.object.clone(),
                    version: one.theirs.of(&one.object),
                    change: ChangeKind::between(one.ours, one.theirs),
                }
            });
        answer.changes = changes.collect();
        let count = |kind| answer.changes.iter().filter(|one| one.change == kind).count();
        let [created, updated, deleted] =
            [ChangeKind::Created, ChangeKind::Updated, ChangeKind::Deleted].map(count);
        answer.counts = Counts {
            created,
            updated,
            deleted,
            unchanged: self.delivery.heads.len() - answer.changes.len(),
            behind: 0,
        };
        answer.changes.truncate(LISTED);
        answer.conflicts.extend(
            self.differences.iter().filter(|one| one.needs_resolution()).map(|one| one.object.clone()),
        );
        answer.conflicts.sort_unstable();
        answer.conflicts.dedup();
        answer.conflicts.truncate(LISTED);
    }
}
