//! Reviews. A draft is a line of its own, and publishing merges it into its branch.

use super::{
    Access, Error, Gateway, Missing, Result,
    based_on::Base,
    compare::differences,
    now, page,
    snapshot::{Snapshot, frame_at, resolve},
    transaction::{Target, Transaction},
};
use crate::{
    api::{
        Comment, CommentRequest, PageQuery, PublishRequest, ReviewDetail, ReviewInfo, ReviewList,
        WriteAnswer, WriteQuery,
    },
    history::{CommitId, Plan},
    model::{At, DatasetName, Note, ReviewId, ReviewStatus, Role},
    store::{self, CommentRecord, DatasetSession, Review},
};

fn draft_commit(review: &Review) -> Result<CommitId> {
    Ok(review.point.commit().ok_or(store::Error::Damaged("review"))?)
}

fn info(review: Review) -> Result<ReviewInfo> {
    let commit = draft_commit(&review)?;
    let Review { id, status, branch, author, title, opened, closed_by, closed, reason, .. } = review;
    Ok(ReviewInfo { id, status, branch, author, title, opened, commit, closed_by, closed, reason })
}

fn comment_info(CommentRecord { author, time, text, object }: CommentRecord) -> Comment {
    Comment { author, time, text, object }
}

fn find(db: &mut DatasetSession, access: &Access, id: ReviewId) -> Result<Review> {
    Ok(db.review(id)?.filter(|review| access.may_see(review)).ok_or(Missing::Review(id))?)
}

fn find_open(db: &mut DatasetSession, access: &Access, id: ReviewId) -> Result<Review> {
    let review = find(db, access, id)?;
    if review.status == ReviewStatus::Open { Ok(review) } else { Err(Error::ReviewClosed(id, review.status)) }
}

impl Gateway {
    /// All reviews for a reviewer, and its own for anyone else.
    pub fn reviews(
        &self,
        access: &Access,
        name: &DatasetName,
        status: Option<ReviewStatus>,
        query: &PageQuery,
    ) -> Result<ReviewList> {
        let mut db = self.enter(access, Role::Read, name)?;
        let (limit, after) = (page::limit(query)?, query.after.as_deref().map(page::parse).transpose()?);
        let author = Some(&access.agent).filter(|_| !access.has(Role::Review));
        let mut reviews = db.reviews(status, author, after.unwrap_or(ReviewId(0)), limit + 1)?;
        let next = page::cut(&mut reviews, limit, |review| review.id.to_string());
        Ok(ReviewList { reviews: reviews.into_iter().map(info).collect::<Result<_>>()?, next })
    }

    pub fn review(
        &self,
        access: &Access,
        name: &DatasetName,
        id: ReviewId,
        query: &PageQuery,
    ) -> Result<ReviewDetail> {
        let mut db = self.enter(access, Role::Read, name)?;
        let review = find(&mut db, access, id)?;
        let (commit, position) = query.after.as_deref().map(page::split).transpose()?.unzip();
        let fork = db.point_at(review.fork)?;
        let point = match commit.flatten() {
            Some(commit) => resolve(&mut db, access, &At::Commit(commit))?,
            None if review.status == ReviewStatus::Open => {
                resolve(&mut db, access, &At::Ref(review.branch.clone()))?
            }
            None => fork.clone(),
        };
        let comments = db.comments(id)?.into_iter().map(comment_info).collect();
        let mut snapshot = Snapshot { gateway: self, access, db, point, share: None };
        let (draft, position) = snapshot.resume_comparison(position)?;
        let draft = draft.as_ref().unwrap_or(&review.point);
        let changes_frame = frame_at(&snapshot.db, draft) != frame_at(&snapshot.db, &fork);
        let diff = snapshot.compare(draft, false, position, page::limit(query)?)?;
        Ok(ReviewDetail { review: info(review)?, comments, changes_frame, diff })
    }

    /// Reviewers and the author may comment, also once the review is closed.
    pub fn comment(
        &self,
        access: &Access,
        name: &DatasetName,
        id: ReviewId,
        request: CommentRequest,
    ) -> Result<Comment> {
        let mut transaction = self.begin(access, Role::Write, name)?;
        find(&mut transaction.db, access, id)?;
        require_text(&request.text, "`text` is empty; say something")?;
        let comment = CommentRecord {
            author: access.agent.clone(),
            time: now(),
            text: request.text,
            object: request.object,
        };
        transaction.db.add_comment(id, &comment)?;
        transaction.finish(false)?;
        Ok(comment_info(comment))
    }

    pub fn reject(
        &self,
        access: &Access,
        name: &DatasetName,
        id: ReviewId,
        reason: Note,
    ) -> Result<ReviewInfo> {
        let mut transaction = self.begin(access, Role::Review, name)?;
        require_text(&reason, "`reason` is empty; tell the author why")?;
        let mut review = find_open(&mut transaction.db, access, id)?;
        review.reason = Some(reason);
        transaction.close(&mut review, ReviewStatus::Rejected)?;
        transaction.finish(false)?;
        info(review)
    }

    pub fn publish(
        &self,
        access: &Access,
        name: &DatasetName,
        id: ReviewId,
        request: &PublishRequest,
        query: &WriteQuery,
    ) -> Result<WriteAnswer> {
        let resolved = self.read_resolutions(access, Role::Review, name, &request.resolutions)?;
        if query.branch.is_some() || query.draft == Some(true) || query.review.is_some() {
            return Err(Error::InvalidParameter(
                "a review is published to its own branch; leave `branch`, `draft` and `review` out",
            ));
        }
        if request.objects.as_ref().is_some_and(Vec::is_empty) {
            return Err(Error::InvalidBody("`objects` is empty; name at least one, or leave it out for all"));
        }
        let mut transaction =
            self.begin(access, if query.amend == Some(true) { Role::Admin } else { Role::Review }, name)?;
        let db = &mut transaction.db;
        let mut review = find_open(db, access, id)?;
        if draft_commit(&review)? != request.commit {
            return Err(Error::DraftMoved(id, draft_commit(&review)?));
        }
        let target =
            Target::branch(db.find_ref(&review.branch)?.ok_or_else(|| Missing::Ref(review.branch.clone()))?)?;
        // A draft's new frame splits the branch as it was, so it can only follow directly and whole.
        let fork = db.point_at(review.fork)?;
        let follows_directly = target.point.time() == review.fork
            && (request.objects.is_none() || frame_at(db, &fork).is_none());
        let [before, drafted, current] = [&fork, &review.point, &target.point].map(|at| frame_at(db, at));
        if !follows_directly && before.is_some() && drafted != before && drafted != current {
            return Err(Error::FramesDiffer);
        }
        let base = Base::of(&mut transaction, &target.point, query.based_on.as_ref())?;
        let query = &WriteQuery {
            message: query.message.clone().or_else(|| Some(review.title.clone())),
            ..query.clone()
        };
        let written = transaction.plan_merge(
            &target,
            (&review.point, follows_directly),
            request.objects.as_deref(),
            resolved,
            &base,
            query,
        )?;
        transaction.conclude_with(target, &base, query, written, |transaction, plan| {
            transaction.record_publication(&mut review, plan, request.objects.is_none())
        })
    }
}

pub fn require_text(text: &Note, fault: &'static str) -> Result<()> {
    if text.trim().is_empty() { Err(Error::InvalidBody(fault)) } else { Ok(()) }
}

impl Transaction<'_> {
    fn close(&mut self, review: &mut Review, status: ReviewStatus) -> Result<()> {
        (review.status, review.closed_by, review.closed) =
            (status, Some(self.access.agent.clone()), Some(now()));
        self.db.save_review(review, review.point.time().unwrap_or(review.opened))?;
        Gateway::tell_verdict(&mut self.db, review)
    }

    /// Lets everyone read what was published, and closes the review if nothing is left.
    fn record_publication(&mut self, review: &mut Review, plan: Option<&Plan>, is_all: bool) -> Result<()> {
        let branch = resolve(&mut self.db, self.access, &At::Ref(review.branch.clone()))?;
        let is_done = is_all || differences(&mut self.db, &branch, &review.point)?.is_empty();
        let merged = plan.iter().flat_map(|plan| {
            plan.changes.iter().map(|one| &one.object).chain(plan.absorbed.iter().map(|one| &one.object))
        });
        let merged: foldhash::HashSet<_> = self.db.ids(merged)?.into_iter().map(|(id, _)| id).collect();
        let fork = self.db.point_at(review.fork)?;
        let entries = self.db.entries_beyond(&review.point, &fork)?;
        let published = entries
            .iter()
            .flat_map(|entries| &entries.changes)
            .filter(|(object, _)| is_done || merged.contains(object));
        let objects: Vec<_> = published.clone().map(|(object, _)| *object).collect();
        let propositions: Vec<_> = published.flat_map(|(_, entry)| entry.propositions()).collect();
        self.db.reveal(review.id, &objects, &propositions)?;
        if is_done { self.close(review, ReviewStatus::Published) } else { Ok(()) }
    }
}
