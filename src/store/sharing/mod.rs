//! Partners and shares, and what each partner holds.

pub mod aliases;
pub mod deliveries;
pub mod embeds;
pub mod handovers;
pub mod issues;
pub mod memos;
mod notices;
pub mod outbox;
mod own_keys;
pub mod partners;
pub mod schedule;
pub mod set_aside;
pub mod shares;
