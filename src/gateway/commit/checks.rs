//! The only way to store a commit, and the checks that it must pass first.

use std::collections::BTreeSet;

use foldhash::HashSet;

use super::{
    acceptance::require_accepted,
    events::announce_commit,
    plan::{ChangeSource, CommitPlan},
    target::Target,
    transaction::Transaction,
};
use crate::{
    exchange::Proposal,
    gateway::{
        Error, Result,
        exchange_error::ExchangeError,
        snapshot::{frame_at, with_reader},
    },
    history::{Change, ChangeKind, Commit, Plan, Side},
    model::ReviewId,
    object::anonymous,
    rdf::Iri,
    render::CompiledFrame,
    store::{Place, Seen},
};

/// Refuses a plan, or lets it pass. It runs under the dataset's lock, before anything of the plan is stored.
/// A large commit passes it one batch at a time.
type Check = fn(&mut Transaction<'_>, &CommitPlan) -> Result<()>;

/// Every commit passes these, in this order, whichever operation planned it.
const CHECKS: [Check; 4] = [
    share_accepts_upload,
    bundle_stays_within_what_was_accepted,
    deletes_no_more_than_allowed,
    fits_the_shapes,
];

impl Transaction<'_> {
    /// Checks the plan and stores it. Gives the review whose draft it went to, if it went to one.
    pub fn commit(&mut self, plan: &CommitPlan) -> Result<Option<ReviewId>> {
        tracing::debug!(changes = plan.history.changes.len(), "planned");
        self.check(plan)?;
        let sender = match &plan.source {
            ChangeSource::Bundle(bundle) => Some(bundle.sender()),
            ChangeSource::Staff | ChangeSource::PartnerUpload(_) => None,
        };
        let place = self.begin_commit(&plan.target, &plan.history.commit, plan.new_frame.as_deref())?;
        self.carry_renames_into_shares(plan)?;
        self.db.apply(&plan.history, sender, &place)?;
        if let Some(partner) = &plan.partner {
            let revised = self.count_revised(plan, &place)?;
            self.db.credit_commit(plan.history.commit.time, partner, revised)?;
        }
        if !plan.target.is_revision() {
            announce_commit(&mut self.db, &place, &plan.history.commit, |kind| plan.history.count(kind))?;
        }
        Ok(place.review())
    }

    /// How many of the objects that a commit creates in a draft were on the branch when the draft began.
    fn count_revised(&mut self, plan: &CommitPlan, place: &Place) -> Result<usize> {
        let (Place::Draft(review), ChangeSource::Bundle(_)) = (place, &plan.source) else { return Ok(0) };
        let created = plan
            .history
            .changes
            .iter()
            .filter(|change| change.entry.previous.is_none() && !change.entry.version.is_deletion());
        let (fork, ids) =
            (self.db.point_at(review.fork)?, self.db.ids(created.map(|change| &change.object))?);
        Ok(self
            .db
            .states(&fork, ids.into_iter().map(|(id, _)| id))?
            .values()
            .filter(|state| state.is_live())
            .count())
    }

    /// Stores the commit's new frame, if it has one, and returns where the rest of the commit is to be stored.
    pub(super) fn begin_commit(
        &mut self,
        target: &Target,
        commit: &Commit,
        new_frame: Option<&CompiledFrame>,
    ) -> Result<Place> {
        if let Some(compiled) = new_frame {
            self.db.save_frame(&compiled.frame, compiled.declared_prefixes(), &compiled.contexts)?;
        }
        self.commits += 1;
        target.place_for(&mut self.db, commit)
    }

    /// Refuses a commit that deletes these `objects`, if they are more than its sender allows.
    pub(super) fn allow_deletions(&self, objects: impl FnOnce() -> Vec<Iri>) -> Result<()> {
        let Some(allowed) = self.max_deletes else { return Ok(()) };
        let objects = objects();
        if objects.len() <= allowed { Ok(()) } else { Err(Error::TooManyDeletions { objects, allowed }) }
    }

    /// Refuses what [`Self::commit`] would, and stores nothing. This is all that a dry run needs.
    pub fn check(&mut self, plan: &CommitPlan) -> Result<()> {
        CHECKS.iter().try_for_each(|check| check(self, plan))
    }
}

fn share_accepts_upload(transaction: &mut Transaction<'_>, plan: &CommitPlan) -> Result<()> {
    let ChangeSource::PartnerUpload(share) = &plan.source else { return Ok(()) };
    let (db, point, changes) = (&mut transaction.db, &plan.target.point, &plan.history.changes);
    let proposals = with_reader(db, point, &Seen::default(), |reader| {
        reader.load_contents(Side::Current, &Vec::from_iter(changes.iter().map(|one| one.object.clone())))?;
        let propose = |change: &Change| Proposal {
            object: change.object.clone(),
            before: reader.content(Side::Current, &change.object),
            between: Vec::new(),
            after: change.version.content.clone().unwrap_or_default(),
            is_theirs: false,
        };
        Ok(changes.iter().map(propose).collect())
    })?;
    let frame = frame_at(db, point);
    let compiled = transaction.gateway.contexts.compiled_frame(db, frame)?;
    require_accepted(db, point, share, &compiled.frame, proposals)
}

/// A bundle is judged against its share's branch before it is planned, since a refusal must not depend on whether it
/// goes to the branch or to a draft. This checks that the plan stores versions only of the objects that were accepted
/// then, and of anonymous objects, which follow their referrers.
fn bundle_stays_within_what_was_accepted(_: &mut Transaction<'_>, plan: &CommitPlan) -> Result<()> {
    let ChangeSource::Bundle(bundle) = &plan.source else { return Ok(()) };
    let refused = objects_beyond(&plan.history, bundle.objects());
    if refused.is_empty() { Ok(()) } else { Err(ExchangeError::NotAccepted(refused).into()) }
}

fn fits_the_shapes(_: &mut Transaction<'_>, plan: &CommitPlan) -> Result<()> {
    plan.verdict.allow(&plan.target)
}

fn deletes_no_more_than_allowed(transaction: &mut Transaction<'_>, plan: &CommitPlan) -> Result<()> {
    let deleted = plan.history.changes.iter().filter(|change| change.entry.counts_as(ChangeKind::Deleted));
    transaction.allow_deletions(|| deleted.map(|change| change.object.clone()).collect())
}

/// The objects that are not `accepted` and of which the plan stores a version, sorted.
fn objects_beyond(plan: &Plan, accepted: &HashSet<Iri>) -> Vec<Iri> {
    let changed = plan.changes.iter().map(|change| &change.object);
    let received = plan.received.iter().map(|one| &one.version.id.object);
    let objects = changed.filter(|object| !anonymous::is_anonymous(object)).chain(received);
    BTreeSet::from_iter(objects.filter(|object| !accepted.contains(*object))).into_iter().cloned().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::history::{Delivery, testing::*};

    #[test]
    fn a_received_version_needs_acceptance_even_if_it_does_not_become_current() {
        let case = Case::new(1);
        let plan = MemoryHistory::default().commit(&mut Branch::default(), &Branch::default(), |reader| {
            Delivery::new(reader, case.arrivals(&case.main))?.stage(reader, &HashSet::default(), &[])
        });
        let (plan, objects) = (plan.unwrap().unwrap(), case.main.objects());
        assert!(plan.changes.is_empty());
        assert_eq!(objects_beyond(&plan, &objects[1..].iter().cloned().collect()), objects[..1]);
        assert_eq!(objects_beyond(&plan, &objects.into_iter().collect()), []);
    }
}
