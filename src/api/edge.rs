//! Listing the links between objects.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{object::VersionIri, rdf::Iri};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    #[default]
    Out,
    In,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct EdgesQuery {
    /// An object, by its persistent or versioned IRI. Without one, all edges are listed.
    pub iri: Option<Iri>,
    #[param(inline)]
    pub direction: Option<Direction>,
    pub stale: Option<bool>,
    /// Only the links whose target has been deleted, or with `false` only the others.
    pub dangling: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct EdgeInfo {
    /// The source's version.
    pub subject: VersionIri,
    pub predicate: Iri,
    /// The target's version when the link was first committed, or last confirmed.
    pub object: VersionIri,
    pub stale: bool,
    /// The target's version now.
    pub current: Option<VersionIri>,
    /// The statement's own subject: the source or a part of it. Null for a blank node.
    pub from: Option<Iri>,
    /// The statement's own value: the target or a part of it.
    pub to: Iri,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct EdgeList {
    pub edges: Vec<EdgeInfo>,
    pub next: Option<String>,
}
