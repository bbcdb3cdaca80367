//! The comments that both sides of a share see. Each is a memo, and belongs to the review of its delivery.

use super::{
    cursor::{next_cursor, send_memo},
    lookup::find_share,
};
use crate::{
    api::{Comment, CommentList, PageQuery, ShareCommentRequest},
    exchange::{Cursor, DeliveryState, Memo, MemoKind, Remark, Topic},
    gateway::{
        Caller, Error, Result,
        auth::Handle,
        commit::{Event, Transaction, announce},
        exchange_error::ExchangeError,
        now, page,
    },
    model::{ReviewId, Role, ShareName},
    store::{DatasetSession, Direction, MemoRecord, Review, Share},
};

fn comment_info(caller: &Caller, share: &Share, record: MemoRecord) -> Option<Comment> {
    let Topic::Comment { comment: Remark { author, time, text, object, delivery } } = record.memo.topic
    else {
        return None;
    };
    let is_named = record.direction == Direction::FromPartner && caller.require_staff().is_ok();
    Some(Comment {
        author,
        time,
        text,
        object,
        for_partner: true,
        partner: is_named.then(|| share.partner.clone()),
        delivery,
    })
}

/// Our review of a delivery, if it is one that came in and waited.
fn review_of(db: &mut DatasetSession, share: &Share, delivery: Option<Cursor>) -> Result<Option<ReviewId>> {
    let record = delivery.map(|id| db.delivery(share.id, id)).transpose()?.flatten();
    Ok(record.filter(|one| one.direction == Direction::FromPartner).and_then(|one| one.report.review))
}

/// The delivery that a comment is about if it names none. If the last comment came from the other side, that comment's
/// delivery is tried first, and then the latest deliveries. A delivery that is wholly published is skipped.
fn default_delivery(db: &mut DatasetSession, caller: &Caller, share: &Share) -> Result<Option<Cursor>> {
    let is_from_other_side =
        |record: &MemoRecord| (record.direction == Direction::FromPartner) == caller.require_staff().is_ok();
    let question = db.last_memo(share.id, MemoKind::Comment)?.filter(is_from_other_side);
    let asked_about = question.and_then(|record| comment_info(caller, share, record)?.delivery);
    let asked_about = asked_about.map(|id| db.delivery(share.id, id)).transpose()?.flatten();
    let mut candidates = asked_about.into_iter().chain(db.deliveries(share.id, Cursor::MAX, 20)?);
    Ok(candidates
        .find(|record| record.report.state != DeliveryState::Published)
        .map(|record| record.report.id))
}

fn keep_inbound(
    db: &mut DatasetSession,
    share: &Share,
    cursor: Cursor,
    comment: Remark,
    review: Option<ReviewId>,
) -> Result<()> {
    announce(db, &Event::ReviewCommented { review, share: Some(&share.name), author: &comment.author })?;
    let memo = Memo { cursor, topic: Topic::Comment { comment } };
    Ok(db.add_memo(share.id, &MemoRecord { direction: Direction::FromPartner, review, memo })?)
}

/// Stores a comment that came in a bundle.
pub fn receive_comment(
    db: &mut DatasetSession,
    share: &Share,
    cursor: Cursor,
    mut comment: Remark,
) -> Result<()> {
    if let Some(key) = db
        .session
        .partner(&share.partner)?
        .and_then(|partner| partner.key)
        .filter(|_| Caller::is_built_in(&comment.author))
    {
        comment.author = key.iri();
    }
    let review = review_of(db, share, comment.delivery)?;
    keep_inbound(db, share, cursor, comment, review)
}

/// Stores a comment by the caller, who may be staff or the partner.
fn say(
    transaction: &mut Transaction<'_>,
    mut share: Share,
    request: ShareCommentRequest,
    review: Option<ReviewId>,
) -> Result<Comment> {
    let (Transaction { db, caller, .. }, ShareCommentRequest { text, object, delivery }) =
        (transaction, request);
    if text.trim().is_empty() {
        return Err(Error::InvalidBody("`text` is empty; say something"));
    }
    let (author, time) = (caller.agent().clone(), now());
    let comment =
        Remark { author: author.clone(), time, text: text.clone(), object: object.clone(), delivery };
    if caller.require_staff().is_err() {
        let cursor = next_cursor(db, &share);
        db.advance_clock(cursor.time())?;
        keep_inbound(db, &share, cursor, comment, review)?;
        share.contact.time = Some(time);
    } else if share.contact.is_first_protocol() {
        return Err(ExchangeError::PartnerTooOld(share.partner, "comments").into());
    } else {
        announce(db, &Event::ReviewCommented { review, share: Some(&share.name), author: &author })?;
        send_memo(db, &mut share, Topic::Comment { comment }, review)?;
    }
    db.save_share(&share)?;
    Ok(Comment { author, time, text, object, for_partner: true, partner: None, delivery })
}

/// Comments on a review, for both sides of its share to see. It is about the review's last delivery.
pub fn comment_for_partner(
    transaction: &mut Transaction<'_>,
    review: &Review,
    mut request: ShareCommentRequest,
) -> Result<Comment> {
    let db = &mut transaction.db;
    let share = db.share_of(review)?;
    let share = share.ok_or(Error::InvalidBody(
        "no partner has sent this review, so none can be told; leave `forPartner` out",
    ))?;
    request.delivery = db.deliveries_in(share.id, review.id)?.pop().map(|report| report.id);
    say(transaction, share, request, Some(review.id))
}

/// The comments on a review that both sides of its share see.
pub fn partner_comments(db: &mut DatasetSession, caller: &Caller, review: &Review) -> Result<Vec<Comment>> {
    let Some(share) = db.share_of(review)? else {
        return Ok(Vec::new());
    };
    let records =
        db.memos_of_kind(share.id, (MemoKind::Comment, Some(review.id)), Cursor::default(), usize::MAX)?;
    Ok(records.into_iter().filter_map(|record| comment_info(caller, &share, record)).collect())
}

impl<Extent> Handle<'_, Extent> {
    pub fn share_comments(&self, name: &ShareName, query: &PageQuery) -> Result<CommentList> {
        let mut db = self.open(self.role_for_share())?;
        let share = find_share(&mut db, self.caller, name)?;
        let (limit, after) = (page::limit(query)?, query.after.as_deref().map(page::parse).transpose()?);
        let mut records =
            db.memos_of_kind(share.id, (MemoKind::Comment, None), after.unwrap_or_default(), limit + 1)?;
        let next = page::cut(&mut records, limit, |record| record.memo.cursor.to_string());
        Ok(CommentList {
            comments: records.into_iter().filter_map(|one| comment_info(self.caller, &share, one)).collect(),
            next,
        })
    }

    pub fn comment_on_share(&self, name: &ShareName, mut request: ShareCommentRequest) -> Result<Comment> {
        let mut transaction = self.begin(Role::Write)?;
        let db = &mut transaction.db;
        let share = find_share(db, self.caller, name)?;
        match request.delivery {
            Some(id) => _ = db.delivery(share.id, id)?.ok_or(ExchangeError::NoDelivery(id))?,
            None => request.delivery = default_delivery(db, self.caller, &share)?,
        }
        let review = review_of(db, &share, request.delivery)?;
        let comment = say(&mut transaction, share, request, review)?;
        transaction.finish().map(|()| comment)
    }
}
