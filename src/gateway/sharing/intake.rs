//! The versions of a bundle go to the branch, or all of them to a review.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{catch_up::catch_up, held::record_held, lookup::branch_of};
use crate::{
    api::{BundleAnswer, Counts, LISTED, ObjectChange, Renamed},
    exchange::{Cause, Proposal, Sealed},
    gateway::{
        Error, Result,
        commit::{AcceptedBundle, ChangeSource, CommitOptions, CommitPlan, Target, Transaction},
        snapshot::{frame_at, with_reader},
    },
    history::{Arrival, ChangeKind, Delivery, Difference, Reader, Refusal, Side},
    object::{VersionIri, anonymous},
    rdf::{Budget, Iri},
    render::CompiledFrame,
    store::{DatasetSession, Point, Review, Seen, Share},
};

/// A delivery on its way into one share.
struct Intake<'a> {
    share: &'a Share,
    sealed: &'a Sealed,
    /// The head of the share's branch, and its frame.
    head: Point,
    compiled: Arc<CompiledFrame>,
    delivery: Delivery,
    differences: Vec<Difference>,
    accepted: Arc<AcceptedBundle>,
    /// Whether any of its versions has other statements than the branch.
    brings_statements: bool,
}

/// Commits the bundle's versions, if the share accepts them. The caller saves the share.
pub fn take_in(
    transaction: &mut Transaction<'_>,
    share: &mut Share,
    sealed: &Sealed,
    arrivals: Vec<Arrival>,
    answer: &mut BundleAnswer,
) -> Result<()> {
    let head = catch_up(transaction, share, Cause::Commits)?;
    let intake = Intake::judge(transaction, share, sealed, head, arrivals)?;
    let (target, plan) = intake.plan(transaction, &mut answer.conflicts)?;
    let review = plan.as_ref().map_or(Ok(target.review()), |plan| transaction.commit(plan))?;
    answer.commit = plan.as_ref().map(|plan| plan.history.commit.id);
    let renames = plan.iter().flat_map(|plan| &plan.history.renames).take(LISTED);
    answer.renames =
        renames.map(|one| Renamed { from: one.deletion.object.clone(), to: one.to.clone() }).collect();
    answer.waits = review.is_some();
    // A dry run's new review is rolled back, so its number means nothing.
    answer.review = if answer.dry_run { target.review() } else { review };
    intake.describe(answer);

    // A version that was here before counts only with a change that was accepted, so that naming one gains nothing.
    let heads = intake.delivery.heads.iter().filter(|head| intake.accepted.objects().contains(&head.object));
    let held: HashSet<_> = heads.chain(intake.delivery.new.iter().map(|one| &one.id)).cloned().collect();
    record_held(&mut transaction.db, intake.share, &Vec::from_iter(held), true)?;
    // The commit has done the same to the stored share, which the caller saves over.
    plan.iter().for_each(|plan| _ = plan.carry_renames_into(share));
    catch_up(transaction, share, Cause::Partner).map(drop)
}

/// What the delivery wants of each object that differs from the branch or brings a version.
fn proposals(reader: &Reader<'_>, delivery: &Delivery, differences: &[Difference]) -> Vec<Proposal> {
    let mut between: HashMap<_, _> = differences.iter().map(|one| (&one.object, Vec::new())).collect();
    for one in &delivery.new {
        between.entry(&one.id.object).or_default().push(one.content.clone());
    }
    let propose = |head: &VersionIri| {
        Some(Proposal {
            object: head.object.clone(),
            before: reader.content(Side::Current, &head.object),
            between: between.remove(&head.object)?,
            after: reader.content_of(head),
            is_theirs: false,
        })
    };
    delivery.heads.iter().filter_map(propose).collect()
}

impl<'a> Intake<'a> {
    /// Compares the versions with the branch, and refuses them unless the share accepts them all.
    fn judge(
        transaction: &mut Transaction<'_>,
        share: &'a Share,
        sealed: &'a Sealed,
        head: Point,
        arrivals: Vec<Arrival>,
    ) -> Result<Self> {
        let db = &mut transaction.db;
        let frame = frame_at(db, &head);
        let compiled = transaction.gateway.contexts.compiled_frame(db, frame)?;
        let (delivery, differences, proposals) = with_reader(db, &head, &Seen::default(), |reader| {
            let delivery = Delivery::new(reader, arrivals)?;
            let differences = delivery.differences(reader)?;
            let proposals = proposals(reader, &delivery, &differences);
            Ok((delivery, differences, proposals))
        })?;
        let brings_statements = proposals
            .iter()
            .any(|one| [&one.after].into_iter().chain(&one.between).any(|state| *state != one.before));
        let accepted =
            AcceptedBundle::judge(db, &head, share, &compiled.frame, sealed.manifest.sender, proposals)?;
        Ok(Self {
            share,
            sealed,
            head,
            compiled,
            delivery,
            differences,
            accepted: accepted.into(),
            brings_statements,
        })
    }

    /// The sender speaks, and the bundle is the source.
    fn commit_options(&self) -> CommitOptions {
        CommitOptions {
            message: format!("Delivery from {}", self.share.partner).parse().ok(),
            speaker: Some(self.sealed.manifest.sender.iri()),
            data_source: Some(Iri::checked(&format!("urn:hash::sha256:{}", self.sealed.hash))),
            source: ChangeSource::Bundle(self.accepted.clone()),
            ..CommitOptions::default()
        }
    }

    /// Plans the delivery for the branch if it may go there, else for an open review that it joins, else for a
    /// new one. `conflicts` gains the objects that would share a node with another on the branch.
    fn plan(
        &self,
        transaction: &mut Transaction<'_>,
        conflicts: &mut Vec<Iri>,
    ) -> Result<(Target, Option<CommitPlan>)> {
        let (nothing, objects) = (Seen::default(), self.accepted.objects());
        let (branch, joined) =
            (branch_of(&mut transaction.db, self.share)?, self.review_to_join(&mut transaction.db)?);
        let is_held = self.share.review
            || branch.protected
            || joined.is_some()
            || self.accepted.reaches_beyond_share()
            || self.follows_unpublished(&mut transaction.db)?;
        // Agreeing on which of two equal versions stands for both needs nobody's consent.
        let is_change = self.brings_statements || self.differences.iter().any(Difference::brings_statements);
        // Deleting what is only in a review changes nothing on the branch, and must still reach the draft.
        let is_undone = joined.is_some() && self.delivery.new.iter().any(|one| one.id.id.is_deletion());
        if !(is_held && (is_change || is_undone)) {
            let target = Target::branch(branch)?;
            let merge = |reader: &mut Reader<'_>, budget: &Budget| self.delivery.merge(reader, budget);
            match transaction.plan(&target, &nothing, self.commit_options(), merge) {
                Err(Error::Refused(Refusal::MergeConflicts(_))) => {}
                Err(Error::Refused(Refusal::SecondOwners(seconds))) => {
                    let owners = seconds.into_iter().flat_map(|second| second.owners);
                    conflicts.extend(owners.filter(|owner| objects.contains(owner)));
                }
                planned => return Ok((target, planned?.commit.into_whole())),
            }
        }
        let stage = |reader: &mut Reader<'_>, _: &Budget| self.delivery.stage(reader, objects);
        if let Some(review) = joined {
            let target = Target::draft(review)?;
            match transaction.plan(&target, &nothing, self.commit_options(), stage) {
                Err(Error::Refused(Refusal::SecondOwners(_))) => {}
                planned => return Ok((target, planned?.commit.into_whole())),
            }
        }
        let target = Target::delivery(self.share, &self.head, self.sealed.manifest.sender.iri());
        let options = CommitOptions { new_frame: Some(self.compiled.clone()), ..self.commit_options() };
        let planned = transaction.plan(&target, &nothing, options, stage)?;
        Ok((target, planned.commit.into_whole()))
    }

    /// Whether the branch would come to descend from a version that was rejected or still waits.
    fn follows_unpublished(&self, db: &mut DatasetSession) -> Result<bool> {
        let lead_up = with_reader(db, &self.head, &Seen::default(), |reader| {
            self.delivery.lead_up(reader, &self.differences)
        })?;
        Ok(db.version_records(&lead_up)?.values().any(|record| record.review.is_some()))
    }

    /// The newest open review of the share that has one of the objects.
    fn review_to_join(&self, db: &mut DatasetSession) -> Result<Option<Review>> {
        // An anonymous object comes with each of its referrers, so it counts only if it is edited.
        let edited =
            self.delivery.new.iter().filter(|one| !one.predecessors.is_empty() && !one.content.is_empty());
        let edited: HashSet<_> = edited.map(|one| &one.id.object).collect();
        let counts = |object: &&Iri| !anonymous::is_anonymous(object) || edited.contains(object);
        let ids = db.ids(self.accepted.objects().iter().filter(counts))?;
        for review in db.open_reviews_of(self.share.id)?.into_iter().rev() {
            let states = db.states(&review.point, ids.iter().map(|(id, _)| *id))?;
            if states.values().any(|state| Some(state.time) > review.fork)
                && review.point.head.is_some_and(|head| head.frame.hash == self.compiled.id.hash)
            {
                return Ok(Some(review));
            }
        }
        Ok(None)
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
