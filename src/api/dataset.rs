//! Datasets and their settings.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::{
    history::{CommitId, Mentions},
    model::{DatasetName, Graphs},
    object::Timestamp,
    rdf::{Hash, Iri},
};

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct DatasetSettings {
    /// Without one, the first document's `@context` becomes the frame.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub frame: Option<Box<RawValue>>,
    /// Resolves relative IRIs in documents.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base_iri: Option<Iri>,
    /// Refuse a document of which anything would be dropped.
    #[serde(default)]
    pub strict: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mentions: Option<Mentions>,
    #[serde(default)]
    pub graphs: Graphs,
    /// The properties of which a subject has one value, as IRIs or terms of the frame. A delta names
    /// blank nodes by them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub functional: Vec<String>,
    /// The properties whose value has one subject.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inverse_functional: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct DatasetInfo {
    pub name: DatasetName,
    pub created: Timestamp,
    pub base_iri: Option<Iri>,
    pub strict: bool,
    pub mentions: Option<Mentions>,
    pub graphs: Graphs,
    pub functional: Vec<Iri>,
    pub inverse_functional: Vec<Iri>,
    /// The hash of the frame in force on `main`.
    pub frame_hash: Option<Hash>,
    /// The last commit of `main`.
    pub head: Option<CommitId>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct DatasetList {
    pub datasets: Vec<DatasetInfo>,
    pub next: Option<String>,
}
