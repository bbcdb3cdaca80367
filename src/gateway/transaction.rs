//! The one write path: lock the dataset, load what is touched, plan the commit, apply the plan.

use super::{
    Access, Error, Gateway, Missing, Result,
    based_on::Base,
    now,
    snapshot::{self, Snapshot, frame_at, with_reader},
    write_queue::WritePermit,
};
use crate::{
    api::{Counts, LISTED, ObjectChange, WriteAnswer, WriteQuery},
    history::{self, ChangeKind, CommitHeader, CommitId, Outcome, Plan, Reader, Refusal, Reverted},
    model::{DatasetName, Note, RefName, ReviewId, ReviewStatus, Role},
    object::Timestamp,
    rdf::{Budget, Canonical, Iri},
    render::CompiledFrame,
    store::{DatasetSession, LineId, Point, Ref, Review, Seen, Share, ShareId},
};

/// Holds the dataset's lock. Nothing is written unless it is finished.
pub struct Transaction<'g> {
    pub gateway: &'g Gateway,
    pub access: &'g Access,
    pub db: DatasetSession,
    /// How many it has applied.
    commits: u64,
    permit: Option<WritePermit<'g>>,
}

/// Where a commit goes.
pub struct Target {
    pub branch: RefName,
    pub point: Point,
    place: Place,
}

enum Place {
    Branch(LineId),
    NewDraft(Opening),
    Draft(Box<Review>),
}

/// How a review begins.
struct Opening {
    /// The branch's last commit.
    fork: Option<Timestamp>,
    share: Option<ShareId>,
    /// `None` is the caller.
    author: Option<Iri>,
}

/// What a commit records beside its changes.
pub struct CommitOptions<'a> {
    pub query: &'a WriteQuery,
    /// The frame from this commit on, if it is another than before.
    pub frame: Option<&'a CompiledFrame>,
    pub merged: Option<CommitId>,
    pub reverted: Option<Reverted>,
    /// Of its speech act.
    pub metadata: Option<Canonical>,
    /// How many versions come with it from a partner. Each takes a tick of the dataset's clock.
    pub arrivals: usize,
}

impl<'a> From<&'a WriteQuery> for CommitOptions<'a> {
    fn from(query: &'a WriteQuery) -> Self {
        Self { query, frame: None, merged: None, reverted: None, metadata: None, arrivals: 0 }
    }
}

pub struct Written {
    pub plan: Option<Plan>,
    /// Its intent has gone into the plan.
    pub outcome: Outcome,
}

type Decision = std::result::Result<Outcome, history::Error>;

impl Gateway {
    pub(super) fn begin<'g>(
        &'g self,
        access: &'g Access,
        role: Role,
        name: &DatasetName,
    ) -> Result<Transaction<'g>> {
        access.refuse_guest()?;
        self.begin_as_guest(access, role, name)
    }

    /// Lets a share's token in too. The caller keeps it to its share.
    pub(super) fn begin_as_guest<'g>(
        &'g self,
        access: &'g Access,
        role: Role,
        name: &DatasetName,
    ) -> Result<Transaction<'g>> {
        access.admit(role, name)?;
        let permit = self.write_queue.wait(name)?;
        let db = self.open_dataset(self.store.lock(name)?, access, name)?;
        Ok(Transaction { gateway: self, access, db, commits: 0, permit: Some(permit) })
    }
}

impl Target {
    /// The branch or draft that a write's parameters name, if the caller may write there.
    pub fn of(db: &mut DatasetSession, access: &Access, query: &WriteQuery) -> Result<Self> {
        let is_draft = query.draft == Some(true) || query.review.is_some();
        if query.amend == Some(true) {
            access.require(Role::Admin, &db.dataset.name)?;
        }
        if let Some(id) = query.review {
            let review = db.review(id)?.filter(|review| access.may_see(review)).ok_or(Missing::Review(id))?;
            if query.draft == Some(false)
                || query.branch.as_ref().is_some_and(|branch| *branch != review.branch)
            {
                return Err(Error::InvalidParameter(
                    "`review` names a draft and its branch; leave `draft` and `branch` out",
                ));
            }
            return Self::draft(review);
        }
        let name = query.branch.clone().unwrap_or_else(RefName::main);
        let branch = db.find_ref(&name)?.ok_or(Missing::Ref(name))?;
        if branch.protected && !is_draft {
            return Err(Error::Protected(branch.name));
        }
        let target = Self::branch(branch)?;
        Ok(if is_draft { target.into_new_draft(None) } else { target })
    }

    pub fn into_new_draft(self, share: Option<ShareId>) -> Self {
        Self { place: Place::NewDraft(Opening { fork: self.point.time(), share, author: None }), ..self }
    }

    /// A new draft that starts empty, so that it can hold a partner's versions whatever they clash
    /// with at the branch's `head`.
    pub fn delivery(share: &Share, head: &Point, sender: Iri) -> Self {
        let opening = Opening { fork: head.time(), share: Some(share.id), author: Some(sender) };
        Self { branch: share.branch.clone(), point: Point::default(), place: Place::NewDraft(opening) }
    }

    pub fn review(&self) -> Option<ReviewId> {
        if let Place::Draft(review) = &self.place { Some(review.id) } else { None }
    }

    /// The branch itself, protected or not.
    pub fn branch(branch: Ref) -> Result<Self> {
        let line = branch.line.ok_or_else(|| Error::TagIsFixed(branch.name.clone()))?;
        Ok(Self { branch: branch.name, point: branch.point, place: Place::Branch(line) })
    }

    pub fn draft(review: Review) -> Result<Self> {
        match review.status {
            ReviewStatus::Open => Ok(Self {
                branch: review.branch.clone(),
                point: review.point.clone(),
                place: Place::Draft(review.into()),
            }),
            closed => Err(Error::ReviewClosed(review.id, closed)),
        }
    }
}

impl<'g> Transaction<'g> {
    /// Lets `decide` say what it wants of the target, and plans that.
    pub fn plan(
        &mut self,
        target: &Target,
        other: &Seen,
        terms: &CommitOptions<'_>,
        decide: impl FnOnce(&mut Reader<'_>, &Budget) -> Decision,
    ) -> Result<Written> {
        let frame = match (terms.frame, frame_at(&self.db, &target.point)) {
            (None, Some(frame)) => frame,
            (new, _) => {
                let bare = self.gateway.contexts.compiled_frame(&mut self.db, None)?;
                let compiled = new.unwrap_or(&bare);
                self.db.save_frame(&compiled.frame, &compiled.contexts)?;
                compiled.id
            }
        };
        let header = CommitHeader {
            time: now().max(self.db.dataset.last_time.after(terms.arrivals + 1)),
            parent: target.point.commit(),
            merged: terms.merged,
            reverted: terms.reverted,
            metadata: terms.metadata.clone(),
            frame,
            committer: self.access.agent.clone(),
            message: terms.query.message.as_ref().map(Note::to_string).unwrap_or_default(),
            speaker: terms.query.speaker.clone(),
            data_source: terms.query.data_source.clone(),
            uttered: terms.query.time,
        };
        let budget = self.gateway.limits.planning_budget();
        let written = with_reader(&mut self.db, &target.point, other, |reader| {
            let mut outcome = decide(reader, &budget)?;
            tracing::debug!("judged");
            let plan = history::plan(reader, std::mem::take(&mut outcome.intent), header, &budget)?;
            Ok(Written { plan, outcome })
        });
        match written {
            Err(Error::Refused(Refusal::Erased(version))) => Err(snapshot::erased(&mut self.db, &version)),
            other => other,
        }
    }

    /// Stores the plan, and moves the target to it.
    pub fn apply(&mut self, target: &mut Target, plan: &Plan) -> Result<()> {
        tracing::debug!(changes = plan.changes.len(), "planned");
        let time = plan.commit.time;
        if let Place::NewDraft(opening) = &target.place {
            target.place = Place::Draft(Box::new(Review {
                id: self.db.next_review_id()?,
                status: ReviewStatus::Open,
                branch: target.branch.clone(),
                line: self.db.create_line(&target.point)?,
                fork: opening.fork,
                author: opening.author.clone().unwrap_or_else(|| self.access.agent.clone()),
                share: opening.share,
                title: plan.commit.message.parse().unwrap_or_default(),
                opened: time,
                closed_by: None,
                closed: None,
                reason: None,
                point: Point::default(),
            }));
        }
        self.commits += 1;
        match &target.place {
            Place::Branch(line) => self.db.apply_to_branch(plan, *line, &target.branch)?,
            Place::Draft(review) => self.db.apply_to_draft(plan, review)?,
            Place::NewDraft(_) => {}
        }
        Ok(())
    }

    /// Applies what was planned, and answers.
    pub fn conclude(
        self,
        target: Target,
        base: &Base,
        query: &WriteQuery,
        written: Written,
    ) -> Result<WriteAnswer> {
        self.conclude_with(target, base, query, written, |_, _| Ok(()))
    }

    /// Like [`Self::conclude`], with one more step in the same transaction unless it is a dry run.
    pub fn conclude_with(
        mut self,
        mut target: Target,
        base: &Base,
        query: &WriteQuery,
        Written { plan, outcome }: Written,
        then: impl FnOnce(&mut Self, Option<&Plan>) -> Result<()>,
    ) -> Result<WriteAnswer> {
        let (dry_run, amend) = (query.dry_run == Some(true), query.amend == Some(true));
        let made = plan.as_ref().filter(|_| !dry_run);
        let next_based_on = base.next(&mut self.db, &target.point, &outcome, made)?;
        let mut erasure = None;
        // Only erasing needs the rows in a dry run. They are rolled back.
        if let Some(plan) = plan.as_ref().filter(|_| amend || !dry_run) {
            self.apply(&mut target, plan)?;
            erasure = amend.then(|| self.amend(plan)).transpose()?;
        }
        if !dry_run {
            then(&mut self, made)?;
        }
        let (erased, review) = (erasure.is_some(), target.review());
        if erased {
            self.finish_erasure(dry_run)?
        } else {
            self.finish(dry_run)?
        }

        let count = |kind| plan.as_ref().map_or(0, |plan| plan.count(kind));
        let changes = plan.iter().flat_map(|plan| &plan.changes).take(LISTED).map(|change| ObjectChange {
            object: change.object.clone(),
            version: change.entry.version.of(&change.object),
            change: change.entry.kind(),
        });
        let is_changed = |object| {
            plan.as_ref()
                .is_some_and(|plan| plan.changes.binary_search_by(|change| change.object.cmp(object)).is_ok())
        };
        let behind: Vec<_> = outcome.behind.iter().filter(|object| !is_changed(object)).collect();
        Ok(WriteAnswer {
            commit: made.map(|plan| plan.commit.id),
            next_based_on,
            counts: Counts {
                created: count(ChangeKind::Created),
                updated: count(ChangeKind::Updated),
                deleted: count(ChangeKind::Deleted),
                unchanged: outcome.stated.iter().filter(|object| !is_changed(object)).count(),
                behind: behind.len(),
            },
            changes: changes.collect(),
            behind: behind.into_iter().take(LISTED).cloned().collect(),
            warnings: outcome.warnings.into_vec(),
            dry_run,
            review: review.filter(|_| !dry_run || query.review.is_some()),
            waits: false,
            erasure,
        })
    }

    fn commit(&mut self) -> Result<()> {
        tracing::debug!("stored");
        // The next writer gets as far as the database's lock while this one waits for the disk.
        self.permit = None;
        self.db.session.commit()?;
        tracing::debug!("committed");
        if self.commits > 0 {
            self.gateway.news.tell(&self.db.dataset.name, self.commits);
        }
        Ok(())
    }

    pub fn finish(mut self, dry_run: bool) -> Result<()> {
        if dry_run { Ok(()) } else { self.commit() }
    }

    /// Finishes, and goes on reading without the lock.
    pub fn into_snapshot(mut self, point: Point, share: Option<Share>) -> Result<Snapshot<'g>> {
        self.commit()?;
        Ok(Snapshot { gateway: self.gateway, access: self.access, db: self.db, point, share })
    }

    /// Finishes, and clears the erased bytes out of the embedded database's log if it can.
    pub fn finish_erasure(mut self, dry_run: bool) -> Result<()> {
        if !dry_run {
            self.commit()?;
            self.gateway.queries.forget(&self.db.dataset.name);
            if let Err(error) = self.db.session.flush_log() {
                tracing::warn!("the write-ahead log still has erased statements: {error}");
            }
        }
        Ok(())
    }
}
