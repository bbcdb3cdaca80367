//! The events that a dataset's webhooks are sent. Each message is stored in the transaction that caused it, and
//! contains no statements.

use serde::Serialize;

use crate::{
    gateway::{Result, auth::random_bytes, now},
    history::{ChangeKind, Commit, CommitId},
    model::{DatasetName, EventKind, Note, PartnerName, RefName, ReviewId, ReviewStatus, ShareName},
    object::Timestamp,
    rdf::Iri,
    store::{DatasetSession, Place, WebhookMessage},
};

/// The `data` of a message, apart from the dataset's name.
#[derive(Serialize)]
#[serde(untagged, rename_all_fields = "camelCase")]
pub enum Event<'a> {
    Commit {
        branch: &'a RefName,
        commit: CommitId,
        committer: &'a Iri,
        message: &'a str,
        created: usize,
        updated: usize,
        deleted: usize,
    },
    ReviewOpened {
        review: ReviewId,
        branch: &'a RefName,
        author: &'a Iri,
        title: &'a Note,
    },
    ReviewCommented {
        review: Option<ReviewId>,
        share: Option<&'a ShareName>,
        author: &'a Iri,
    },
    ReviewClosed {
        review: ReviewId,
        status: ReviewStatus,
        closed_by: &'a Iri,
    },
    RevisionIssued {
        revision: &'a RefName,
        purpose: Option<&'a Note>,
        share: &'a ShareName,
        partner: &'a PartnerName,
        by_partner: bool,
    },
    /// The cause is left out, since it can name objects.
    SyncFailed {
        share: &'a ShareName,
        partner: &'a PartnerName,
    },
}

#[derive(Serialize)]
struct Message<'a> {
    #[serde(rename = "type")]
    kind: EventKind,
    timestamp: Timestamp,
    text: String,
    data: Data<'a>,
}

#[derive(Serialize)]
struct Data<'a> {
    dataset: &'a DatasetName,
    #[serde(flatten)]
    event: &'a Event<'a>,
}

impl<'a> Event<'a> {
    /// The event for a stored commit. Of a draft's commits, only the first has one. `counts` are the numbers of
    /// created, updated and deleted objects.
    fn of_commit(place: &'a Place, commit: &'a Commit, counts: [usize; 3]) -> Option<Self> {
        let ([created, updated, deleted], Commit { id, committer, message, .. }) = (counts, commit);
        match place {
            Place::Branch(_, branch) => {
                Some(Self::Commit { branch, commit: *id, committer, message, created, updated, deleted })
            }
            Place::Draft(review) => (review.opened == commit.time).then_some(Self::ReviewOpened {
                review: review.id,
                branch: &review.branch,
                author: &review.author,
                title: &review.title,
            }),
        }
    }

    fn kind_and_words(&self) -> (EventKind, String) {
        let quoted =
            |text: &str| text.lines().next().map(|line| format!(": {line:.200}")).unwrap_or_default();
        match self {
            Self::Commit { branch, committer, message, created, updated, deleted, .. } => (
                EventKind::Commit,
                format!(
                    "{committer} committed to {branch} ({created} created, {updated} updated, {deleted} deleted){}",
                    quoted(message)
                ),
            ),
            Self::ReviewOpened { review, author, title, .. } => {
                (EventKind::ReviewOpened, format!("{author} opened review {review}{}", quoted(title)))
            }
            Self::ReviewCommented { review: Some(review), author, .. } => {
                (EventKind::ReviewCommented, format!("{author} commented on review {review}"))
            }
            Self::ReviewCommented { author, .. } => {
                (EventKind::ReviewCommented, format!("{author} commented on a delivery"))
            }
            Self::ReviewClosed { review, status, closed_by } => {
                (EventKind::ReviewClosed, format!("{closed_by} {} review {review}", status.as_str()))
            }
            Self::RevisionIssued { revision, purpose, partner, by_partner, .. } => {
                let (way, purpose) =
                    (if *by_partner { "by" } else { "to" }, purpose.map(|text| quoted(text)));
                (
                    EventKind::RevisionIssued,
                    format!("revision {revision} was issued {way} {partner}{}", purpose.unwrap_or_default()),
                )
            }
            Self::SyncFailed { share, partner } => (
                EventKind::SyncFailed,
                format!("the sync of {share} with {partner} failed; the share's status has the cause"),
            ),
        }
    }
}

/// `count` gives the number of objects that the commit changes in one way.
pub(super) fn announce_commit(
    db: &mut DatasetSession,
    place: &Place,
    commit: &Commit,
    count: impl Fn(ChangeKind) -> usize,
) -> Result<()> {
    if !db.dataset.has_webhooks {
        return Ok(());
    }
    let counts = [ChangeKind::Created, ChangeKind::Updated, ChangeKind::Deleted].map(count);
    Event::of_commit(place, commit, counts).map_or(Ok(()), |event| announce(db, &event))
}

pub fn announce(db: &mut DatasetSession, event: &Event<'_>) -> Result<()> {
    if !db.dataset.has_webhooks {
        return Ok(());
    }
    let ((kind, words), dataset, created) = (event.kind_and_words(), db.dataset.name.clone(), now());
    // Chat tools read links and mentions between angle brackets.
    let text = format!("{dataset}: {words}").replace('<', "‹").replace('>', "›");
    let body = serde_json::to_string(&Message {
        kind,
        timestamp: created,
        text,
        data: Data { dataset: &dataset, event },
    })?;
    for webhook in db.webhooks()?.into_iter().filter(|webhook| webhook.events.contains(&kind)) {
        // Ids sort by time, which is the order of the first attempts.
        let id = format!("msg_{:016x}{}", created.micros(), hex::encode(random_bytes::<8>()?));
        let (body, due) = (body.clone(), Some(created));
        let message =
            WebhookMessage { id, created, event: kind, body, attempts: 0, due, tried: None, failure: None };
        db.add_webhook_message(&webhook.name, message)?;
    }
    Ok(())
}
