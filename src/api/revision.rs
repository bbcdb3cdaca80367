//! Tags that are issued to partners.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::Way;
use crate::{
    exchange::{Progress, Revision},
    model::{PartnerName, ShareName},
};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct IssueRequest {
    pub shares: Vec<ShareName>,
}

/// A revision between this gateway and one partner.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct IssueInfo {
    pub share: ShareName,
    /// A token that is bound to the share does not see this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub partner: Option<PartnerName>,
    pub direction: Way,
    #[serde(flatten)]
    pub progress: Progress,
    pub revision: Revision,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct IssueList {
    pub issues: Vec<IssueInfo>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AcknowledgeQuery {
    /// The share, if several partners have issued a revision of this name.
    pub share: Option<ShareName>,
}
