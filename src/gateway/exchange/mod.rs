//! Exchange with partners.
//!
//! No commit knows of shares. Before a share is used, it catches up with its branch under the
//! dataset's lock, at a cost that follows the objects changed since.

mod accepted;
mod base;
mod catch_up;
mod embedding;
mod error;
mod expansion;
mod guest_reads;
mod guest_writes;
mod intake;
mod notices;
mod offer;
mod partners;
mod receive;
mod send;
mod shares;
mod status;
mod sync;

pub use error::ExchangeError;
pub use guest_writes::PartnerUpload;

/// How many objects are loaded at once.
const BATCH: usize = 500;
