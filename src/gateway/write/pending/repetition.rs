//! Idempotency keys: a request that has opened a review gets the same answer when it is sent again.

use crate::{
    api::WriteAnswer,
    gateway::{Error, Result, commit::Target},
    model::IdempotencyKey,
    rdf::Hash,
    store::{DatasetSession, Submission},
};

/// A request with an idempotency key, which is about to open a review.
pub struct Repetition {
    key: Hash,
    request: Hash,
    /// The answer that the request has had, if it is a repeat.
    pub answer: Option<WriteAnswer>,
}

impl Repetition {
    /// Looks the key up. For a repeat, this sets the target back to where the first request found it, so that later
    /// commits cannot get the request refused.
    pub fn of(
        db: &mut DatasetSession,
        target: &mut Target,
        sender: &str,
        (key, request): &(IdempotencyKey, Hash),
    ) -> Result<Self> {
        let mut this =
            Self { key: Hash::of(format!("request {sender} {key}")), request: *request, answer: None };
        if let Some(first) = db.submissions([this.key])?.remove(&this.key) {
            if first.hash != *request {
                return Err(Error::KeyReused(first.review));
            }
            let fork = db.review(first.review)?.and_then(|review| review.fork);
            target.point = db.point_at(fork)?;
            this.answer = Some(serde_json::from_str(&first.answer.unwrap_or_default())?);
        }
        Ok(this)
    }

    /// Keeps the answer without its warnings, which can quote statements that may have to be erased.
    pub fn remember(&self, db: &mut DatasetSession, answer: &WriteAnswer) -> Result<()> {
        let Some(review) = answer.review else { return Ok(()) };
        let answer = Some(serde_json::to_string(&WriteAnswer { warnings: Vec::new(), ..answer.clone() })?);
        Ok(db.save_submissions([(self.key, Submission { review, hash: self.request, answer })])?)
    }
}
