//! Partners and shares, and what each partner holds.

pub mod embeds;
pub mod outbox;
pub mod partners;
pub mod shares;
