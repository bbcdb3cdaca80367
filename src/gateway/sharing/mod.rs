//! Exchange with partners.
//!
//! A commit does not work out what each share sends. Instead, a share catches up with its branch before it is used,
//! under the dataset's lock. The cost depends on the number of objects that have changed since. The catch-up goes
//! through them in batches, and keeps only a few bits for each.
//!
//! The commit path deals with shares in two ways: it checks what partners send, and it carries renames into shares.

mod aliasing;
mod base;
mod catch_up;
mod comments;
mod current;
mod cursor;
mod deliveries;
mod embedding;
mod expansion;
mod frame_conflicts;
mod hearing;
mod held;
mod hierarchy;
mod inbound_revisions;
mod intake;
mod issuing;
mod lag;
mod lens;
mod lookup;
mod members;
mod memos;
mod messages;
mod names;
mod neighbours;
mod notices;
mod packing;
mod parcels;
mod receive;
mod remote;
mod requeue;
mod rule_check;
mod schedule;
mod send;
mod shares;
mod shown_history;
mod spool;
mod spots;
mod status;
mod sync;
mod token;
mod unmasking;
mod view;
mod visits;

pub use base::{base_at, cursor_of};
pub use catch_up::catch_up;
pub use comments::{comment_for_partner, partner_comments};
pub use deliveries::{record_upload, settle_deliveries};
pub use held::{held, record_held};
pub use lens::Lens;
pub use lookup::{branch_of, find_share};
pub use notices::{AMENDED, tell_erasure, tell_verdict};
pub use shown_history::with_shown_reader;
pub use sync::PageMemory;
pub use token::check_token;
pub use unmasking::{keep_hidden_values, unmask_intent};
pub use view::ShareView;
pub use visits::{Visit, Visits};

/// How many objects are loaded at once.
pub const BATCH: usize = 500;
