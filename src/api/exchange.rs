//! Partners and bundles.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Counts, LISTED, ObjectChange, Renamed};
use crate::{
    exchange::{Cursor, Did, Notice},
    history::CommitId,
    model::{Note, PartnerName, ReviewId, ShareName},
    object::Timestamp,
    rdf::Iri,
    shapes::ValidationResult,
};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Identity {
    /// The key that signs this gateway's bundles.
    pub key: Did,
    pub created: Timestamp,
    /// The keys before it, newest first. Bundles that are addressed to them are still taken.
    pub former_keys: Vec<Did>,
}

#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct PartnerRequest {
    /// The key of its gateway. A partner that has none uses a token that is bound to a share.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub key: Option<Did>,
    /// Where its gateway is, for `sync`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
    /// What to present there. If it is left out and the URL is the same, the stored one stays.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub token: Option<String>,
    /// The certificates (PEM) to trust there, in place of the public authorities.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub certificate: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct PartnerInfo {
    pub name: PartnerName,
    pub key: Option<Did>,
    pub url: Option<String>,
    pub has_token: bool,
    pub certificate: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct PartnerList {
    pub partners: Vec<PartnerInfo>,
    pub next: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct BundleQuery {
    /// The cursor that the partner has. The default is the start.
    pub since: Option<Cursor>,
    /// Give one page of at most so many bytes, before compression. `Framegate-More` tells whether another follows.
    pub max_bytes: Option<usize>,
    /// Write each version as one string of N-Quads, which is quicker to make and to take in.
    pub compact: Option<bool>,
    /// What to tell the partner about this delivery. For staff.
    #[param(value_type = Option<String>)]
    pub message: Option<Note>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SyncQuery {
    /// What to tell the partner about this delivery.
    #[param(value_type = Option<String>)]
    pub message: Option<Note>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct ReceiveQuery {
    /// The share that the bundle is for, if the sender has several here.
    pub share: Option<ShareName>,
    /// Answer as usual, and write nothing.
    pub dry_run: Option<bool>,
}

/// What became of a bundle. It tells only of objects that the bundle has.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct BundleAnswer {
    pub share: ShareName,
    /// How far the sender's bundles have been received now.
    pub cursor: Cursor,
    /// Null if the bundle brought no version, and in a dry run.
    pub commit: Option<CommitId>,
    /// Whether the changes wait for a review, and are not on the branch.
    pub waits: bool,
    /// That review. Null in a dry run that would open one.
    pub review: Option<ReviewId>,
    pub counts: Counts,
    /// The first 1,000.
    pub changes: Vec<ObjectChange>,
    /// The first 1,000 pairs of a deleted and a created object that are one object under a new IRI.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub renames: Vec<Renamed>,
    /// The first 1,000 objects that both sides have changed.
    pub conflicts: Vec<Iri>,
    /// The withdrawals, verdicts and erasures that are new.
    pub notices: Vec<Notice>,
    pub dry_run: bool,
    /// The first 1,000 objects that the share does not accept, and has set aside.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub set_aside: Vec<Iri>,
    /// Why it does not fit the shapes, as far as its sender may know.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub results: Vec<ValidationResult>,
    /// What the sender has said about the delivery.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<Note>,
    /// Whether the receiver has something to tell that the sender has not confirmed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_news: bool,
}

impl BundleAnswer {
    /// Makes this the answer for its own bundle and the `next` together.
    pub fn append(&mut self, next: Self) {
        fn join<T>(list: &mut Vec<T>, more: Vec<T>) {
            list.extend(more.into_iter().take(LISTED.saturating_sub(list.len())));
        }
        self.counts.created += next.counts.created;
        self.counts.updated += next.counts.updated;
        self.counts.deleted += next.counts.deleted;
        self.counts.unchanged += next.counts.unchanged;
        join(&mut self.changes, next.changes);
        join(&mut self.renames, next.renames);
        join(&mut self.conflicts, next.conflicts);
        join(&mut self.notices, next.notices);
        join(&mut self.results, next.results);
        join(&mut self.set_aside, next.set_aside);
        (self.cursor, self.has_news, self.waits) = (next.cursor, next.has_news, self.waits || next.waits);
        (self.commit, self.review) = (next.commit.or(self.commit), next.review.or(self.review));
        self.message = next.message.or(self.message.take());
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SyncAnswer {
    /// What became of the partner's bundle here.
    pub pulled: BundleAnswer,
    /// What became of ours there. Null if there was nothing to tell.
    pub pushed: Option<BundleAnswer>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NoticeList {
    /// Newest first.
    pub notices: Vec<Notice>,
    pub next: Option<String>,
}
