//! Webhooks.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    model::{EventKind, Note, WebhookName},
    object::Timestamp,
};

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WebhookRequest {
    pub url: String,
    /// The default is all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub events: Option<BTreeSet<EventKind>>,
    /// `whsec_` and 24 to 64 bytes in base64. If it is left out, the stored one stays, or the gateway makes one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub secret: Option<String>,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct WebhookInfo {
    pub name: WebhookName,
    pub url: String,
    pub events: BTreeSet<EventKind>,
    /// Only in the answer that has made it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub secret: Option<String>,
    /// When the URL last took a message.
    pub last_delivered: Option<Timestamp>,
    /// How many messages wait for an attempt, and how many have had their last.
    pub pending: usize,
    pub given_up: usize,
    /// The last 20 messages that are not delivered because an attempt has failed.
    pub failures: Vec<WebhookFailure>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct WebhookFailure {
    /// The header `webhook-id`.
    pub id: String,
    pub event: EventKind,
    pub attempts: usize,
    /// When the last attempt was made, and why it failed.
    pub time: Option<Timestamp>,
    pub reason: Option<Note>,
    pub next_attempt: Option<Timestamp>,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct WebhookList {
    pub webhooks: Vec<WebhookInfo>,
}
