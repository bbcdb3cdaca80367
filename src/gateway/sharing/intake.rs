//! Takes in the versions of a bundle: they are committed to the branch, or all of them go to a review.

use std::{collections::BTreeMap, sync::Arc};

use foldhash::{HashMap, HashSet};

use super::{
    catch_up::catch_up,
    cursor::next_cursor,
    deliveries::keep_report,
    frame_conflicts::across_frames,
    held::record_held,
    lens::Lens,
    lookup::branch_of,
    unmasking::{Unmasked, unmask_arrivals},
};
use crate::{
    api::{BundleAnswer, Counts, LISTED, ObjectChange, Renamed},
    exchange::{Cause, DeliveredObject, DeliveryReport, Fate, Paging, Proposal, Sealed},
    gateway::{
        Caller, Error, Result,
        commit::{
            AcceptedBundle, ChangeSource, CommitOptions, CommitPlan, Judgement, ShapeResults, Target,
            Transaction,
        },
        exchange_error::ExchangeError,
        now,
        snapshot::{StoredObjects, frame_at, with_reader},
    },
    history::{Arrival, ChangeKind, Delivery, Difference, Reader, Refusal, Resolution, Side},
    model::{Note, ReviewStatus},
    object::{VersionIri, anonymous},
    rdf::{Budget, Iri},
    render::CompiledFrame,
    store::{DatasetSession, Point, Review, Seen, Share},
};

/// Setting objects aside can make other objects unacceptable. After this many rounds the whole bundle is refused.
const ROUNDS: usize = 20;
/// The pages of a delivery join one review until it has so many objects, since a review is published in one piece.
const REVIEW_OBJECTS: usize = 100_000;
const LACKS_PAGES: &str =
    "This page does not fit the shapes by itself. Its review is judged with the later pages.";
const NOT_ACCEPTED: &str = "The share does not accept the objects that are set aside.";

/// A delivery on its way into one share.
struct Intake<'a> {
    share: &'a Share,
    sealed: &'a Sealed,
    /// The head of the share's branch, and its frame.
    head: Point,
    compiled: Arc<CompiledFrame>,
    delivery: Delivery,
    differences: Vec<Difference>,
    /// Resolutions for the conflicts that only a change of frame has caused.
    resolutions: BTreeMap<Iri, Resolution>,
    accepted: Arc<AcceptedBundle>,
    /// Whether any of its versions has other statements than the branch.
    brings_statements: bool,
    /// The current versions of the objects that were taken out of the delivery.
    set_aside: Vec<VersionIri>,
    /// Its `arrivals` are empty, because they have been moved into `delivery`.
    unmasked: Unmasked,
}

/// Commits the bundle's versions, as far as the share accepts them. The caller saves the share.
///
/// An object on one page may be acceptable only together with an object on a later page. So a page's refused objects
/// are set aside, and are asked for again after the last page.
pub fn take_in(
    transaction: &mut Transaction<'_>,
    share: &mut Share,
    sealed: &Sealed,
    mut arrivals: Vec<Arrival>,
    answer: &mut BundleAnswer,
) -> Result<()> {
    let (head, manifest) = (catch_up(transaction, share, Cause::Commits)?.head, &sealed.manifest);
    let is_page = manifest.more || share.contact.paging.is_some();
    answer.message =
        manifest.message.clone().or(share.contact.paging.as_ref().and_then(|paging| paging.message.clone()));
    // The built-in admin has the same IRI at every gateway, so the partner's admin is recorded as the partner's key.
    for speaker in
        arrivals.iter_mut().filter_map(|one| one.speaker.as_mut()).filter(|one| Caller::is_built_in(one))
    {
        *speaker = manifest.sender.iri();
    }
    let lens = Lens::of(transaction.gateway, share);
    let since = next_cursor(&transaction.db, share);
    let unmasked = unmask_arrivals(&mut transaction.db, &lens, &head, since, arrivals)?;
    let intake = Intake::judge(transaction, share, sealed, head, unmasked, is_page || share.sets_aside)?;
    let mut verdict = ShapeResults::default();
    let (target, plan) = intake.plan(transaction, answer, &mut verdict)?;
    // A later page may bring what this page lacks, so the shapes are judged on the whole review after the last page.
    let lacks_pages = manifest.more && std::mem::take(&mut verdict).violations > 0;
    let review = plan.as_ref().map_or(Ok(target.review()), |plan| transaction.commit(plan))?;
    answer.commit = plan.as_ref().map(|plan| lens.commit(plan.history.commit.id));
    let renames = plan.iter().flat_map(|plan| &plan.history.renames).take(LISTED);
    answer.renames =
        renames.map(|one| Renamed { from: one.deletion.object.clone(), to: one.to.clone() }).collect();
    answer.waits = review.is_some();
    // A dry run's new review is rolled back, so its number means nothing.
    answer.review = if answer.dry_run { target.review() } else { review };
    let delivered = intake.describe(&mut transaction.db, &lens, answer)?;
    let set_aside = intake.remember(transaction, is_page)?;

    let fate = if answer.waits { Fate::Waits } else { Fate::Published };
    let mut objects =
        Vec::from_iter(delivered.into_iter().map(|version| DeliveredObject::new(version, fate)));
    if !is_page {
        answer.set_aside = set_aside.iter().take(LISTED).map(|version| version.object.clone()).collect();
        objects.extend(set_aside.into_iter().map(|version| DeliveredObject::new(version, Fate::SetAside)));
    }
    // The commit has applied its renames to the stored share. The caller saves this copy over it, so it needs them too.
    plan.iter().for_each(|plan| _ = plan.carry_renames_into(share));
    catch_up(transaction, share, Cause::Partner)?;
    let last_review = review.or(share.contact.paging.as_ref().and_then(|paging| paging.review));
    let db = &mut transaction.db;
    if let Some(paged) =
        last_review.filter(|_| is_page && !manifest.more).map(|id| db.review(id)).transpose()?.flatten()
    {
        let point = &branch_of(db, share)?.point;
        verdict = StoredObjects { gateway: transaction.gateway, db, point }.judge_draft(&paged.point)?;
    }
    let sent: HashSet<_> = objects.iter().map(|one| &one.object).collect();
    verdict.narrow_to(db, share, |object| sent.contains(object))?;
    answer.results.clone_from(&verdict.results);
    share.contact.paging =
        manifest.more.then(|| Paging { message: answer.message.clone(), review: last_review });
    if objects.is_empty() {
        return Ok(());
    }
    let reasons = [(lacks_pages, LACKS_PAGES), (!answer.set_aside.is_empty(), NOT_ACCEPTED)];
    let reason =
        verdict.reason().or(reasons.iter().find(|(holds, _)| *holds).map(|(_, text)| Note::start_of(text)));
    let report = DeliveryReport::new(manifest.until, now(), objects);
    keep_report(
        &mut transaction.db,
        share,
        DeliveryReport { message: answer.message.clone(), review, reason, ..report },
    )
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
    /// Compares the versions with the branch. With `may_set_aside`, the objects that the share does not accept are
    /// taken out. Without it, any such object makes the whole bundle fail.
    fn judge(
        transaction: &mut Transaction<'_>,
        share: &'a Share,
        sealed: &'a Sealed,
        head: Point,
        mut unmasked: Unmasked,
        may_set_aside: bool,
    ) -> Result<Self> {
        let (db, nothing) = (&mut transaction.db, Seen::default());
        let frame = frame_at(db, &head);
        let compiled = transaction.gateway.contexts.compiled_frame(db, frame)?;
        let (arrivals, mut refused) =
            (std::mem::take(&mut unmasked.arrivals), std::mem::take(&mut unmasked.refused));
        if !refused.is_empty() && !may_set_aside {
            return Err(ExchangeError::WritesHidden(unmasked.names_of(&refused)).into());
        }
        let mut delivery = with_reader(db, &head, &nothing, |reader| Delivery::new(reader, arrivals))?;
        let mut set_aside = Vec::new();
        for _ in 0..if may_set_aside { ROUNDS } else { 1 } {
            let (differences, proposals) = with_reader(db, &head, &nothing, |reader| {
                let mut differences = delivery.differences(reader)?;
                if !refused.is_empty() {
                    set_aside.extend(delivery.take_out(reader, &refused));
                    differences = delivery.differences(reader)?;
                }
                let proposals = proposals(reader, &delivery, &differences);
                Ok((differences, proposals))
            })?;
            let brings_statements = proposals
                .iter()
                .any(|one| [&one.after].into_iter().chain(&one.between).any(|state| *state != one.before));
            match AcceptedBundle::judge(db, &head, share, &compiled.frame, sealed.manifest.sender, proposals)?
            {
                Judgement::Refused(objects) => refused = objects,
                Judgement::Accepted(accepted) => {
                    let (accepted, budget) = (accepted.into(), transaction.gateway.limits.planning_budget());
                    let resolutions = across_frames(db, &head, &delivery, &differences, &budget)?;
                    return Ok(Self {
                        share,
                        sealed,
                        head,
                        compiled,
                        delivery,
                        differences,
                        resolutions,
                        accepted,
                        brings_statements,
                        set_aside,
                        unmasked,
                    });
                }
            }
        }
        Err(ExchangeError::NotAccepted(unmasked.names_of(&refused)).into())
    }

    /// The sender is the commit's speaker, and the bundle is its data source. Staff who only fetch the bundle or hand
    /// it in are not recorded as its committer.
    fn commit_options(&self, caller: &Caller, message: Option<&Note>) -> CommitOptions {
        let sender = self.sealed.manifest.sender.iri();
        CommitOptions {
            message: message
                .cloned()
                .or_else(|| format!("Delivery from {}", self.share.partner).parse().ok()),
            committer: caller.require_staff().is_ok().then(|| sender.clone()),
            speaker: Some(sender),
            data_source: Some(Iri::checked(&format!("urn:hash::sha256:{}", self.sealed.hash))),
            source: ChangeSource::Bundle(self.accepted.clone()),
            partner: Some(self.share.partner.clone()),
            ..CommitOptions::default()
        }
    }

    /// Plans the delivery for the branch if it may go there, else for an open review that it joins, else for a
    /// new one. The answer's conflicts gain the objects that would share a node with another on the branch.
    fn plan(
        &self,
        transaction: &mut Transaction<'_>,
        answer: &mut BundleAnswer,
        verdict: &mut ShapeResults,
    ) -> Result<(Target, Option<CommitPlan>)> {
        let (nothing, objects, conflicts) = (Seen::default(), self.accepted.objects(), &mut answer.conflicts);
        let options = self.commit_options(transaction.caller, answer.message.as_ref());
        let branch = branch_of(&mut transaction.db, self.share)?;
        let is_always_held = self.share.review || branch.protected;
        let joined = match self.review_to_join(&mut transaction.db)? {
            None if is_always_held => self.review_of_last_page(&mut transaction.db)?,
            joined => joined,
        };
        let is_held = is_always_held
            || joined.is_some()
            || self.accepted.reaches_beyond_share()
            || objects.iter().any(|object| self.unmasked.losing.contains(object))
            || self.follows_unpublished(&mut transaction.db)?;
        // Settling on one of two versions with the same statements needs no review.
        let is_change = self.brings_statements || self.differences.iter().any(Difference::brings_statements);
        // Deleting what is only in a review changes nothing on the branch, and must still reach the draft.
        let is_undone = joined.is_some() && self.delivery.new.iter().any(|one| one.id.id.is_deletion());
        let waits = is_held && (is_change || is_undone);
        // A delivery that waits anyway is planned for the branch too, so that its sender hears of its violations.
        if !waits || transaction.db.dataset.shapes.is_some() {
            let target = Target::branch(branch)?;
            let merge = |reader: &mut Reader<'_>, budget: &Budget| {
                self.delivery.merge(reader, &self.resolutions, budget)
            };
            match transaction.plan(&target, &nothing, options.clone(), merge) {
                Err(Error::Refused(Refusal::MergeConflicts(_))) => {}
                Err(Error::Refused(Refusal::SecondOwners(seconds))) => {
                    let owners = seconds.into_iter().flat_map(|second| second.owners);
                    conflicts.extend(owners.filter(|owner| objects.contains(owner)));
                }
                Err(Error::Refused(_) | Error::Erased { .. }) if waits => {}
                planned => {
                    let plan = planned?.commit.into_whole();
                    *verdict = plan.as_ref().map(|plan| plan.verdict.clone()).unwrap_or_default();
                    if !waits && verdict.violations == 0 {
                        return Ok((target, plan));
                    }
                }
            }
        }
        // Another page may bring what this page lacks, so pages with violations join one review.
        let joined = match joined {
            None if verdict.violations > 0 => self.review_of_last_page(&mut transaction.db)?,
            joined => joined,
        };
        let stage =
            |reader: &mut Reader<'_>, _: &Budget| self.delivery.stage(reader, objects, &self.differences);
        if let Some(review) = joined {
            let target = Target::draft(review)?;
            match transaction.plan(&target, &nothing, options.clone(), stage) {
                Err(Error::Refused(Refusal::SecondOwners(_))) => {}
                planned => return Ok((target, planned?.commit.into_whole())),
            }
        }
        let target = Target::delivery(self.share, &self.head, self.sealed.manifest.sender.iri());
        let options = CommitOptions { new_frame: Some(self.compiled.clone()), ..options };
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

    fn review_of_last_page(&self, db: &mut DatasetSession) -> Result<Option<Review>> {
        let id = self.share.contact.paging.as_ref().and_then(|paging| paging.review);
        let Some(review) = id.map(|id| db.review(id)).transpose()?.flatten() else { return Ok(None) };
        let has_room = db.changes_beyond(&review.point, &Point::default())? < REVIEW_OBJECTS;
        let has_frame = review.point.head.is_some_and(|head| head.frame.hash == self.compiled.id.hash);
        Ok((review.status == ReviewStatus::Open && has_room && has_frame).then_some(review))
    }

    /// Fills the `answer` with what the delivery changes on the branch, now or once it is published. Returns the
    /// versions of all those changes.
    fn describe(
        &self,
        db: &mut DatasetSession,
        lens: &Lens,
        answer: &mut BundleAnswer,
    ) -> Result<Vec<VersionIri>> {
        let is_live =
            |one: &Difference| one.ours.is_some_and(|ours| !ours.is_deletion()) || !one.theirs.is_deletion();
        let stays = |one: &Difference| matches!(self.resolutions.get(&one.object), Some(Resolution::Ours));
        let changes =
            self.differences.iter().filter(|one| one.brings_statements() && is_live(one) && !stays(one)).map(
                |one| {
                    let version = self.unmasked.name_of(&one.theirs.of(&one.object));
                    ObjectChange {
                        object: version.object.clone(),
                        version,
                        change: ChangeKind::between(one.ours, one.theirs),
                    }
                },
            );
        answer.changes = changes.collect();
        let count = |kind| answer.changes.iter().filter(|one| one.change == kind).count();
        let [created, updated, deleted] =
            [ChangeKind::Created, ChangeKind::Updated, ChangeKind::Deleted].map(count);
        let unchanged = self.delivery.heads.len() - answer.changes.len();
        answer.counts = Counts { created, updated, deleted, unchanged, behind: 0 };
        let versions = answer.changes.iter().map(|change| change.version.clone()).collect();
        answer.changes.truncate(LISTED);

        // The partner must not learn of a conflict in which our side changed only hidden values.
        let conflicts = Vec::from_iter(
            self.differences
                .iter()
                .filter(|one| one.needs_resolution() && !self.resolutions.contains_key(&one.object))
                .map(Difference::versions),
        );
        let shown = lens.ids(db, conflicts.iter().flat_map(|[base, ours, _]| base.iter().chain(ours)))?;
        let look = |version: &Option<VersionIri>| version.as_ref().and_then(|version| shown.get(version));
        let visible =
            conflicts.iter().filter(|[base, ours, _]| look(base).is_none() || look(base) != look(ours));
        answer
            .conflicts
            .extend(visible.filter_map(|[.., theirs]| Some(self.unmasked.name_of(theirs.as_ref()?).object)));
        answer.conflicts.sort_unstable();
        answer.conflicts.dedup();
        answer.conflicts.truncate(LISTED);
        Ok(versions)
    }

    /// Records which versions the partner holds, and which objects are set aside or `deferred`. Gives those objects'
    /// versions, with the partner's IRIs.
    fn remember(&self, transaction: &mut Transaction<'_>, deferred: bool) -> Result<Vec<VersionIri>> {
        let (Self { share, delivery, unmasked, .. }, db) = (self, &mut transaction.db);
        let new: HashSet<_> = delivery.new.iter().map(|one| &one.id).collect();
        let aliases =
            unmasked.aliases.iter().filter(|(object, alias)| new.contains(&alias.stored.of(object)));
        db.add_aliases(share.id, &Vec::from_iter(aliases.cloned()))?;
        db.add_pseudonyms(share.id, &unmasked.own_names)?;
        let set_aside = Vec::from_iter(self.set_aside.iter().map(|version| unmasked.name_of(version)));
        let taken = Vec::from_iter(delivery.heads.iter().map(|head| unmasked.name_of(head).object));
        db.forget_set_aside(share.id, &taken)?;
        db.set_aside(
            share.id,
            &Vec::from_iter(set_aside.iter().map(|version| version.object.clone())),
            deferred,
        )?;

        // A version that we had already counts as held only if its change was accepted. So a partner gains nothing by
        // merely naming a version.
        let heads = delivery.heads.iter().filter(|head| self.accepted.objects().contains(&head.object));
        let held: HashSet<_> = heads.chain(new).cloned().collect();
        record_held(transaction, share, &Vec::from_iter(held), Some(self.sealed.manifest.until))?;
        Ok(set_aside)
    }
}
