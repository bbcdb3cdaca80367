//! Exchange with partners.
//!
//! No commit knows of shares. Before a share is used, it catches up with its branch under the dataset's lock, at a
//! cost that follows the objects changed since. It goes through them in batches, and keeps only a few bits of each.

mod base;
mod catch_up;
mod current;
mod cursor;
mod embedding;
mod expansion;
mod held;
mod intake;
mod lookup;
mod members;
mod neighbours;
mod notices;
mod receive;
mod send;
mod shares;
mod spool;
mod spots;
mod status;
mod sync;
mod token;
mod view;

pub use base::{base_at, cursor_of};
pub use catch_up::catch_up;
pub use held::{held, record_held};
pub use lookup::branch_of;
pub use notices::{tell_erasure, tell_verdict};
pub use token::check_token;
pub use view::ShareView;

/// How many objects are loaded at once.
pub const BATCH: usize = 500;
