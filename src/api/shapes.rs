//! Shapes, and validation.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    history::CommitId,
    object::Timestamp,
    rdf::{Hash, Iri},
    shapes::ValidationResult,
};

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct PutShapesQuery {
    /// Tell what on `main` would fail, and write nothing.
    pub dry_run: Option<bool>,
    /// Take the shapes although they use what is not checked, and list that.
    pub skip_unsupported: Option<bool>,
    /// What relative IRIs are resolved against.
    pub base_iri: Option<Iri>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ShapesQuery {
    /// Those that were in force for this commit. The default is those in force now.
    pub commit: Option<CommitId>,
    /// Those that have this hash.
    pub hash: Option<Hash>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ShapesAnswer {
    pub hash: Hash,
    /// How many shapes the targets lead to.
    pub shapes: usize,
    /// What the document uses and is not checked.
    pub unsupported: Vec<String>,
    pub dry_run: bool,
    /// In a dry run, how `main` fares. It has the first 1,000 results.
    #[serde(flatten)]
    pub trial: Option<Trial>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Trial {
    pub conforms: bool,
    pub count: usize,
    pub results: Vec<ValidationResult>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ShapesHistory {
    /// Newest first.
    pub changes: Vec<ShapesChangeInfo>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ShapesChangeInfo {
    pub time: Timestamp,
    /// Null where the shapes were deleted.
    pub hash: Option<Hash>,
    pub agent: Iri,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ValidationPage {
    /// Whether the whole dataset has no result of any severity. It is the same on every page.
    pub conforms: bool,
    pub results: Vec<ValidationResult>,
    /// The hash of the shapes, and what they use that is not checked.
    pub shapes: Hash,
    pub unsupported: Vec<String>,
    pub commit: Option<CommitId>,
    pub next: Option<String>,
}
