//! Datasets and their settings.

use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};

use crate::{
    history::{CommitId, Mentions},
    model::{DatasetName, FallbackContext, Graphs},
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
    /// Unlike the other settings, the keys stay as they are if this is left out. `[]` removes them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub keys: Option<Vec<KeySetting>>,
}

/// Gives each blank node of a type its IRI from its own values.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct KeySetting {
    /// An IRI, or a term of the frame.
    #[serde(rename = "type")]
    pub of_type: String,
    /// A template such as `https://example.org/d/{tag}`, which names properties in the same way.
    pub iri: String,
}

impl KeySetting {
    pub fn as_pair(&self) -> (&str, &str) {
        (&self.of_type, &self.iri)
    }
}

/// Reads `TYPE=TEMPLATE`, as the command line takes a key.
impl FromStr for KeySetting {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (of_type, iri) = text
            .split_once('=')
            .ok_or("give a type and a template, as in Pump=https://example.org/d/{tag}")?;
        Ok(Self { of_type: of_type.to_owned(), iri: iri.to_owned() })
    }
}

/// How to read the document that a frame is proposed for.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct SuggestionQuery {
    pub base_iri: Option<Iri>,
    /// The context for JSON that has no `@context`.
    #[param(inline)]
    pub context: Option<FallbackContext>,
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
    /// As they were set, or with full IRIs where the frame's terms have changed since.
    #[serde(default)]
    pub keys: Vec<KeySetting>,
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
