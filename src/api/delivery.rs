//! The deliveries through a share, and the comments on them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Comment;
use crate::{
    exchange::{Cursor, DeliveryReport},
    model::Note,
    rdf::Iri,
};

/// Which way something went, as the caller sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Way {
    Sent,
    Received,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DeliveryInfo {
    pub direction: Way,
    #[serde(flatten)]
    pub report: DeliveryReport,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DeliveryList {
    /// Newest first.
    pub deliveries: Vec<DeliveryInfo>,
    pub next: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ShareCommentRequest {
    pub text: Note,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub object: Option<Iri>,
    /// The id of the delivery that it is about. The default is the last one that has not been published whole.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delivery: Option<Cursor>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct CommentList {
    /// Oldest first.
    pub comments: Vec<Comment>,
    pub next: Option<String>,
}
