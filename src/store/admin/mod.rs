//! The tables that belong to the whole gateway: pinned contexts, tokens and sign-ins.

pub mod contexts;
pub mod sign_ins;
pub mod tokens;
