//! Partners and shares, and what each partner holds.

pub mod embeds;
pub mod object_set;
pub mod outbox;
pub mod partners;
pub mod shares;
