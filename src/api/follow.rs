//! Queries and the feed: how other systems read a dataset.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{CommitSummary, ObjectChange};
use crate::{
    history::CommitId,
    model::{At, RefName},
    rdf::{Iri, serde_as_text},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum QueryView {
    /// The statements that an export has.
    #[default]
    Plain,
    /// Every published version as a named graph, with its PROV links in the default graph.
    History,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct SparqlQuery {
    /// The query, unless it is the body.
    pub query: Option<String>,
    /// The default is `main`. With `view=history`, later versions are left out.
    pub at: Option<At>,
    #[param(inline)]
    pub view: Option<QueryView>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct StatementsQuery {
    /// The default is `main`.
    pub at: Option<At>,
    /// Only the objects whose version differs from that at this commit. The default is `root`.
    #[param(value_type = Option<String>)]
    pub since: Option<FeedPlace>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ObjectStatements {
    pub object: Iri,
    /// Canonical N-Quads. They are empty if the object is gone, or its version is erased.
    pub statements: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct StatementList {
    /// A page may have fewer than `limit`, or none, and yet have a `next`.
    pub objects: Vec<ObjectStatements>,
    /// The commit that was read. After the last page, it is the next `since`.
    pub commit: Option<CommitId>,
    pub next: Option<String>,
}

/// The last commit that a follower has. `None` is `root`: it has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FeedPlace(pub Option<CommitId>);

impl FromStr for FeedPlace {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let commit = Some(text).filter(|text| *text != "root").map(str::parse).transpose();
        commit.map(Self).map_err(
            |_| "give the whole id of a commit, such as that of the last event or answer, or `root` for all",
        )
    }
}

impl fmt::Display for FeedPlace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(commit) => commit.fmt(f),
            None => f.write_str("root"),
        }
    }
}

serde_as_text!(FeedPlace);

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct FeedQuery {
    /// The default is `main`.
    pub branch: Option<RefName>,
    /// Start after this commit, or at `root`. The default is the head. `Last-Event-ID` overrides it.
    #[param(value_type = Option<String>, pattern = "^(root|(urn:hash::sha256:)?[0-9a-f]{64})$")]
    pub after: Option<FeedPlace>,
    /// `false` ends the stream at the head, instead of waiting for more.
    pub follow: Option<bool>,
}

/// The data of an event of the feed.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct CommitEvent {
    #[serde(flatten)]
    pub commit: CommitSummary,
    pub branch: RefName,
    /// The first 1,000.
    pub changes: Vec<ObjectChange>,
}
