//! Partners, shares and bundles.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Counts, ObjectChange, Renamed, schema::selection};
use crate::{
    exchange::{Cursor, Did, Notice, Selection},
    history::CommitId,
    model::{DatasetName, Note, PartnerName, RefName, ReviewId, ShareName},
    object::{Timestamp, VersionIri},
    rdf::Iri,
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

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ShareRequest {
    pub partner: PartnerName,
    /// The default is `main`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub branch: Option<RefName>,
    #[serde(default)]
    #[schema(schema_with = selection)]
    pub sends: Selection<String>,
    #[serde(default)]
    #[schema(schema_with = selection)]
    pub accepts: Selection<String>,
    /// Whether all that the partner sends waits for a review.
    #[serde(default)]
    pub review: bool,
    /// The partner's name for the dataset. If it is left out, the first bundle settles it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub remote_dataset: Option<DatasetName>,
    /// The partner's name for the share. If it is left out, the first bundle settles it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub remote_share: Option<ShareName>,
    /// What `sync` presents in place of the partner's token. If it is left out, the stored one stays.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub token: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ShareInfo {
    pub name: ShareName,
    /// The partner's key; null if it has none or is revoked.
    pub key: Option<Did>,
    /// How far the partner's bundles have been received.
    pub received: Cursor,
    /// A token that is bound to the share does not see these.
    #[serde(flatten)]
    pub terms: Option<ShareTerms>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ShareTerms {
    pub partner: PartnerName,
    pub branch: RefName,
    #[schema(schema_with = selection)]
    pub sends: Selection,
    #[schema(schema_with = selection)]
    pub accepts: Selection,
    pub review: bool,
    pub remote_dataset: Option<DatasetName>,
    pub remote_share: Option<ShareName>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ShareList {
    pub shares: Vec<ShareInfo>,
    pub next: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct BundleQuery {
    /// The cursor that the partner has. The default is the start.
    pub since: Option<Cursor>,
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
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SyncAnswer {
    /// What became of the partner's bundle here.
    pub pulled: BundleAnswer,
    /// What became of ours there. Null if there was nothing to tell.
    pub pushed: Option<BundleAnswer>,
}

/// A count, with the first 1,000 of the objects that the caller may see.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Tally {
    pub count: usize,
    pub objects: Vec<Iri>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ShareStatus {
    pub name: ShareName,
    pub partner: PartnerName,
    /// Our latest cursor.
    pub cursor: Cursor,
    /// The last that the partner has confirmed.
    pub acknowledged: Cursor,
    /// How far the partner's bundles have been received.
    pub received: Cursor,
    /// What the partner has not confirmed.
    pub unsent: Tally,
    pub unsent_notices: usize,
    /// What the partner sent and is waiting in the `reviews`.
    pub unreviewed: Tally,
    /// Those of the unreviewed that both sides have changed.
    pub conflicts: Tally,
    pub reviews: Vec<ReviewId>,
    /// The first 1,000 versions that the partner has erased and that are still readable here.
    pub to_erase: Vec<VersionIri>,
    /// When a sync last went through.
    pub synced: Option<Timestamp>,
    /// Why the last one failed, if it did.
    pub failure: Option<Note>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NoticeList {
    /// Newest first.
    pub notices: Vec<Notice>,
    pub next: Option<String>,
}
