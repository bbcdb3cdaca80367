//! Reading objects.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    model::{At, BaseId, Endpoint},
    object::{Timestamp, VersionIri},
    rdf::{Hash, Iri},
};

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct PageQuery {
    /// How many items a page has: 100 unless given, and at most 10,000.
    #[param(minimum = 1)]
    pub limit: Option<usize>,
    /// Where the page starts. The `next` of the page before has it.
    pub after: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct AtQuery {
    /// The default is `main`.
    pub at: Option<At>,
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct IriQuery {
    /// The object's IRI.
    pub iri: Iri,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum View {
    #[default]
    Plain,
    /// Each object in a graph named by its versioned IRI, with its provenance and edges.
    Versioned,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct ViewQuery {
    #[param(inline)]
    pub view: Option<View>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct ExportQuery {
    /// Leave out the objects whose version has been erased, instead of answering 410.
    pub skip_erased: Option<bool>,
    /// Only the objects that differ from this commit, branch, tag or time, with the others that are gone as `deleted`.
    pub since: Option<Endpoint>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct WithBaseQuery {
    /// Put the base into the document, so that its upload needs no `basedOn`. That adds no statement.
    pub with_base: Option<bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct ObjectsQuery {
    /// An IRI, or a term of the frame.
    #[serde(rename = "type")]
    pub of_type: Option<String>,
    pub prefix: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ObjectInfo {
    pub object: Iri,
    pub version: VersionIri,
    pub hash: Hash,
    pub time: Timestamp,
    pub types: Vec<Iri>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ObjectList {
    pub objects: Vec<ObjectInfo>,
    /// The commit that was read.
    pub commit: Option<BaseId>,
    pub next: Option<String>,
}
