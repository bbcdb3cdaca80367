//! The verbs for exchange with partners.

pub mod bundle;
pub mod delivery;
pub mod partner;
pub mod revision;
mod rule;
pub mod share;
pub mod status;
pub mod sync;
pub mod terms;
