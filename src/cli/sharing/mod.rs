//! The verbs for exchange with partners.

pub mod bundle;
pub mod partner;
pub mod share;
pub mod sync;
