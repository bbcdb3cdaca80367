//! Listing, discussing and rejecting reviews. The draft of a review is a line of commits of its own.

use crate::{
    api::{Comment, CommentRequest, PageQuery, ReviewDetail, ReviewInfo, ReviewList},
    gateway::{
        Caller, Error, Missing, Result,
        auth::DatasetHandle,
        commit::Transaction,
        now, page,
        sharing::tell_verdict,
        snapshot::{Snapshot, frame_at, resolve},
    },
    history::CommitId,
    model::{At, Note, ReviewId, ReviewStatus, Role},
    store::{self, CommentRecord, DatasetSession, Review},
};

pub fn draft_commit(review: &Review) -> Result<CommitId> {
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

fn find(db: &mut DatasetSession, caller: &Caller, id: ReviewId) -> Result<Review> {
    Ok(db.review(id)?.filter(|review| caller.may_see(review)).ok_or(Missing::Review(id))?)
}

pub fn find_open(db: &mut DatasetSession, caller: &Caller, id: ReviewId) -> Result<Review> {
    let review = find(db, caller, id)?;
    if review.status == ReviewStatus::Open { Ok(review) } else { Err(Error::ReviewClosed(id, review.status)) }
}

impl DatasetHandle<'_> {
    /// All reviews for a reviewer, and its own for anyone else.
    pub fn reviews(&self, status: Option<ReviewStatus>, query: &PageQuery) -> Result<ReviewList> {
        let mut db = self.open(Role::Read)?;
        let (limit, after) = (page::limit(query)?, query.after.as_deref().map(page::parse).transpose()?);
        let author = Some(self.caller.agent()).filter(|_| !self.caller.has(Role::Review));
        let mut reviews = db.reviews(status, author, after.unwrap_or(ReviewId(0)), limit + 1)?;
        let next = page::cut(&mut reviews, limit, |review| review.id.to_string());
        Ok(ReviewList { reviews: reviews.into_iter().map(info).collect::<Result<_>>()?, next })
    }

    pub fn review(&self, id: ReviewId, query: &PageQuery) -> Result<ReviewDetail> {
        let mut db = self.open(Role::Read)?;
        let review = find(&mut db, self.caller, id)?;
        let (commit, position) = query.after.as_deref().map(page::split).transpose()?.unzip();
        let fork = db.point_at(review.fork)?;
        let point = match commit.flatten() {
            Some(commit) => resolve(&mut db, self.caller, &At::Commit(commit))?,
            None if review.status == ReviewStatus::Open => {
                resolve(&mut db, self.caller, &At::Ref(review.branch.clone()))?
            }
            None => fork.clone(),
        };
        let comments = db.comments(id)?.into_iter().map(comment_info).collect();
        let mut snapshot = Snapshot { gateway: self.gateway, caller: self.caller, db, point };
        let (draft, position) = snapshot.resume_comparison(position)?;
        let draft = draft.as_ref().unwrap_or(&review.point);
        let changes_frame = frame_at(&snapshot.db, draft) != frame_at(&snapshot.db, &fork);
        let diff = snapshot.compare(draft, false, position, page::limit(query)?)?;
        Ok(ReviewDetail { review: info(review)?, comments, changes_frame, diff })
    }

    /// Reviewers and the author may comment, also once the review is closed.
    pub fn comment(&self, id: ReviewId, request: CommentRequest) -> Result<Comment> {
        let mut transaction = self.begin(Role::Write)?;
        find(&mut transaction.db, self.caller, id)?;
        require_text(&request.text, "`text` is empty; say something")?;
        let comment = CommentRecord {
            author: self.caller.agent().clone(),
            time: now(),
            text: request.text,
            object: request.object,
        };
        transaction.db.add_comment(id, &comment)?;
        transaction.finish()?;
        Ok(comment_info(comment))
    }

    pub fn reject(&self, id: ReviewId, reason: Note) -> Result<ReviewInfo> {
        let mut transaction = self.begin(Role::Review)?;
        require_text(&reason, "`reason` is empty; tell the author why")?;
        let mut review = find_open(&mut transaction.db, self.caller, id)?;
        review.reason = Some(reason);
        transaction.close(&mut review, ReviewStatus::Rejected)?;
        transaction.finish()?;
        info(review)
    }
}

pub fn require_text(text: &Note, fault: &'static str) -> Result<()> {
    if text.trim().is_empty() { Err(Error::InvalidBody(fault)) } else { Ok(()) }
}

impl Transaction<'_> {
    pub(super) fn close(&mut self, review: &mut Review, status: ReviewStatus) -> Result<()> {
        (review.status, review.closed_by, review.closed) =
            (status, Some(self.caller.agent().clone()), Some(now()));
        self.db.save_review(review, review.point.time().unwrap_or(review.opened))?;
        tell_verdict(&mut self.db, review)
    }
}
