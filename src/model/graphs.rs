//! A dataset's setting for named graphs.

use serde::{Deserialize, Serialize};

/// What becomes of the graph names in a document.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Graphs {
    #[default]
    Keep,
    /// They are only envelopes, and are dropped.
    Merge,
}
