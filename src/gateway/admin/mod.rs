//! Administration: datasets, tokens, grants, the audit trail, pinned contexts, partners and the gateway's key.

mod audit;
mod contexts;
mod datasets;
mod grants;
mod identity;
mod partners;
mod seen;
mod shapes;
mod suggestions;
mod tables;
mod tokens;
mod validation;

pub use seen::SeenSetting;
pub use tokens::token_info;
