//! The terms of shares, and what a change of them does.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use super::{Tally, schema::selection};
use crate::{
    exchange::{Cursor, Did, Protocol, Selection, Under},
    model::{DatasetName, Interval, PartnerName, RefName, ShareName},
    rdf::Hash,
};

/// A selection of objects as people write it. Each name may be in the terms of the frame.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rules {
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub all: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub types: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub prefixes: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub objects: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub matching: Vec<Value>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub under: Vec<UnderRule>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub except: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UnderRule {
    pub property: String,
    pub objects: Vec<String>,
}

impl From<&Selection> for Rules {
    fn from(Selection { all, types, prefixes, objects, matching, under, except }: &Selection) -> Self {
        let texts = |iris: &std::collections::BTreeSet<_>| iris.iter().map(ToString::to_string).collect();
        let rule = |Under { property, objects }: &Under| UnderRule {
            property: property.to_string(),
            objects: texts(objects),
        };
        Self {
            all: *all,
            types: texts(types),
            prefixes: prefixes.clone(),
            objects: texts(objects),
            matching: matching.iter().map(|pattern| pattern.source().clone()).collect(),
            under: under.iter().map(rule).collect(),
            except: texts(except),
        }
    }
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
    pub sends: Rules,
    #[serde(default)]
    #[schema(schema_with = selection)]
    pub accepts: Rules,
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
    /// The properties that stay at home. If it is left out, the stored ones stay, so `[]` shows all again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hide: Option<Vec<String>>,
    /// Whether objects outside `accepts` are set aside while the rest of a bundle goes on.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub set_aside: bool,
    /// How often the gateway syncs the share by itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interval: Option<Interval>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ShareInfo {
    pub name: ShareName,
    /// The partner's key; null if it has none or is revoked.
    pub key: Option<Did>,
    /// How far the partner's bundles have been received.
    pub received: Cursor,
    /// How much of a bundle this gateway understands.
    #[serde(default)]
    #[schema(value_type = u32)]
    pub protocol: Protocol,
    /// The largest bundle that it takes, before compression.
    #[serde(default)]
    pub max_bundle_bytes: Option<usize>,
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
    pub sends: Rules,
    #[schema(schema_with = selection)]
    pub accepts: Rules,
    pub review: bool,
    pub remote_dataset: Option<DatasetName>,
    pub remote_share: Option<ShareName>,
    #[serde(default)]
    pub hide: Vec<String>,
    #[serde(default)]
    pub set_aside: bool,
    #[serde(default)]
    pub interval: Option<Interval>,
    /// Changes with any of these terms.
    #[serde(default)]
    pub terms_hash: Option<Hash>,
}

/// The request that sets the same terms again.
impl From<ShareTerms> for ShareRequest {
    fn from(terms: ShareTerms) -> Self {
        Self {
            partner: terms.partner,
            branch: Some(terms.branch),
            sends: terms.sends,
            accepts: terms.accepts,
            review: terms.review,
            remote_dataset: terms.remote_dataset,
            remote_share: terms.remote_share,
            token: None,
            hide: Some(terms.hide),
            set_aside: terms.set_aside,
            interval: terms.interval,
        }
    }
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
pub struct PutShareQuery {
    /// Answer as usual, and write nothing.
    pub dry_run: Option<bool>,
    /// The `termsHash` that the caller has seen. If the terms are others by now, nothing is written.
    pub based_on: Option<Hash>,
}

/// A share whose terms have been set.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ShareAnswer {
    #[serde(flatten)]
    pub share: ShareInfo,
    #[serde(flatten)]
    pub effect: ShareEffect,
    #[serde(default)]
    pub warnings: Vec<RuleWarning>,
    #[serde(default)]
    pub dry_run: bool,
}

/// What a partner gains and loses by a change.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct ShareEffect {
    /// The objects that enter the share.
    pub gains: Tally,
    /// Those that leave it. The partner keeps what it has of them.
    pub loses: Tally,
    /// Those that stay, and of which the partner gets other statements.
    pub changes: Tally,
}

/// What a change of frame does to one share.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AffectedShare {
    pub share: ShareName,
    pub partner: PartnerName,
    #[serde(flatten)]
    pub effect: ShareEffect,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RuleWarning {
    /// `rule_matches_nothing`.
    pub code: String,
    pub detail: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ProposalQuery {
    /// The hash of the proposed frame that the caller has seen. If the proposal is another by now, nothing is written.
    pub hash: Option<Hash>,
}
