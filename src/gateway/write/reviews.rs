//! Listing, discussing, withdrawing and rejecting reviews. The draft of a review is a line of commits of its own.

use foldhash::HashMap;

use super::outcomes::{add_outcomes, decided_objects};
use crate::{
    api::{
        Comment, CommentList, CommentRequest, PageQuery, ReviewDetail, ReviewInfo, ReviewList,
        ShareCommentRequest,
    },
    exchange::Fate,
    gateway::{
        Caller, Error, Gateway, Missing, Result,
        auth::{DatasetHandle, Handle},
        commit::{Event, Transaction, announce},
        now, page,
        sharing::{comment_for_partner, partner_comments, settle_deliveries, tell_verdict},
        snapshot::{Snapshot, StoredObjects, frame_at, resolve},
    },
    history::CommitId,
    model::{At, Note, ReviewId, ReviewStatus, Role},
    store::{self, CommentRecord, DatasetSession, Review},
};

pub fn draft_commit(review: &Review) -> Result<CommitId> {
    Ok(review.point.commit().ok_or(store::Error::Damaged("review"))?)
}

fn info(gateway: &Gateway, db: &mut DatasetSession, review: Review) -> Result<ReviewInfo> {
    let partner = db.share_of(&review)?.map(|share| share.partner);
    let commit = draft_commit(&review)?;
    let Review { id, status, branch, author, title, opened, closed_by, closed, reason, .. } = review;
    Ok(ReviewInfo {
        author_name: gateway.name_of(&author),
        id,
        status,
        branch,
        author,
        title,
        opened,
        commit,
        closed_by,
        closed,
        reason,
        partner,
    })
}

fn comment_info(CommentRecord { author, time, text, object }: CommentRecord) -> Comment {
    Comment { author, time, text, object, for_partner: false, partner: None, delivery: None }
}

/// The comments on a review that the caller may see, oldest first.
fn comments(db: &mut DatasetSession, caller: &Caller, review: &Review) -> Result<Vec<Comment>> {
    let own = if caller.require_staff().is_ok() { db.comments(review.id)? } else { Vec::new() };
    let mut all =
        Vec::from_iter(own.into_iter().map(comment_info).chain(partner_comments(db, caller, review)?));
    all.sort_by_key(|comment| comment.time);
    Ok(all)
}

fn find(db: &mut DatasetSession, caller: &Caller, id: ReviewId) -> Result<Review> {
    Ok(db.review(id)?.filter(|review| caller.may_see(review)).ok_or(Missing::Review(id))?)
}

pub fn find_open(db: &mut DatasetSession, caller: &Caller, id: ReviewId) -> Result<Review> {
    let review = find(db, caller, id)?;
    if review.status == ReviewStatus::Open { Ok(review) } else { Err(Error::ReviewClosed(id, review.status)) }
}

impl DatasetHandle<'_> {
    /// Lists all reviews for a reviewer. Anyone else gets only their own.
    pub fn reviews(&self, status: Option<ReviewStatus>, query: &PageQuery) -> Result<ReviewList> {
        let mut db = self.open(Role::Read)?;
        let (limit, after) = (page::limit(query)?, query.after.as_deref().map(page::parse).transpose()?);
        let author = Some(self.caller.agent()).filter(|_| !self.caller.has(Role::Review));
        let mut reviews = db.reviews(status, author, after.unwrap_or(ReviewId(0)), limit + 1)?;
        let next = page::cut(&mut reviews, limit, |review| review.id.to_string());
        Ok(ReviewList {
            reviews: reviews
                .into_iter()
                .map(|review| info(self.gateway, &mut db, review))
                .collect::<Result<_>>()?,
            next,
        })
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
        let comments = comments(&mut db, self.caller, &review)?;
        let mut snapshot = Snapshot { gateway: self.gateway, caller: self.caller, db, point };
        let (draft, position) = snapshot.resume_comparison(position)?;
        let draft = draft.as_ref().unwrap_or(&review.point);
        let changes_frame = [&fork, &snapshot.point]
            .iter()
            .all(|other| frame_at(&snapshot.db, draft) != frame_at(&snapshot.db, other));
        let mut diff = snapshot.compare(draft, false, position, page::limit(query)?)?;
        add_outcomes(&mut snapshot.db, &review, &mut diff.differences)?;
        let mut stored =
            StoredObjects { gateway: self.gateway, db: &mut snapshot.db, point: &snapshot.point };
        let is_judged = query.after.is_none() && review.status == ReviewStatus::Open;
        let results = if is_judged { stored.judge_draft(draft)?.results } else { Vec::new() };
        let decided = if is_judged { decided_objects(&mut snapshot.db, id)? } else { Vec::new() };
        Ok(ReviewDetail {
            review: info(self.gateway, &mut snapshot.db, review)?,
            comments,
            changes_frame,
            results,
            decided,
            diff,
        })
    }

    /// Closes the caller's own review. What is published of it stays.
    pub fn withdraw(&self, id: ReviewId) -> Result<ReviewInfo> {
        let mut transaction = self.begin(Role::Write)?;
        let mut review = find_open(&mut transaction.db, self.caller, id)?;
        if review.author != *self.caller.agent() || review.share.is_some() {
            return Err(Error::NotAuthor(id));
        }
        transaction.close(&mut review, ReviewStatus::Withdrawn)?;
        let info = info(self.gateway, &mut transaction.db, review)?;
        transaction.finish().map(|()| info)
    }

    pub fn reject(&self, id: ReviewId, reason: Note) -> Result<ReviewInfo> {
        let mut transaction = self.begin(Role::Review)?;
        require_text(&reason, "`reason` is empty; tell the author why")?;
        let mut review = find_open(&mut transaction.db, self.caller, id)?;
        review.reason = Some(reason);
        settle_deliveries(
            &mut transaction,
            &review,
            (&HashMap::default(), Some(Fate::Rejected)),
            review.reason.as_ref(),
        )?;
        transaction.close(&mut review, ReviewStatus::Rejected)?;
        let info = info(self.gateway, &mut transaction.db, review)?;
        transaction.finish().map(|()| info)
    }
}

impl<Extent> Handle<'_, Extent> {
    pub fn review_comments(&self, id: ReviewId) -> Result<CommentList> {
        let mut db = self.open(Role::Read)?;
        let review = find(&mut db, self.caller, id)?;
        Ok(CommentList { comments: comments(&mut db, self.caller, &review)?, next: None })
    }

    /// Reviewers and the author may comment, also once the review is closed.
    pub fn comment(
        &self,
        id: ReviewId,
        CommentRequest { text, object, for_partner }: CommentRequest,
    ) -> Result<Comment> {
        let mut transaction = self.begin(Role::Write)?;
        let review = find(&mut transaction.db, self.caller, id)?;
        require_text(&text, "`text` is empty; say something")?;
        let comment = if for_partner || self.caller.require_staff().is_err() {
            comment_for_partner(
                &mut transaction,
                &review,
                ShareCommentRequest { text, object, delivery: None },
            )?
        } else {
            let comment = CommentRecord { author: self.caller.agent().clone(), time: now(), text, object };
            transaction.db.add_comment(id, &comment)?;
            announce(
                &mut transaction.db,
                &Event::ReviewCommented { review: Some(id), share: None, author: &comment.author },
            )?;
            comment_info(comment)
        };
        transaction.finish().map(|()| comment)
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
        announce(
            &mut self.db,
            &Event::ReviewClosed { review: review.id, status, closed_by: self.caller.agent() },
        )?;
        tell_verdict(&mut self.db, review)
    }
}
