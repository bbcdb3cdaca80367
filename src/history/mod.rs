//! Commits, and the rules that decide what a write may change.
//!
//! Each kind of write turns into an [`Intent`], and [`plan`] turns any intent into a commit. All of it is pure: what
//! the branch holds comes through [`HistorySource`], and the time is an argument.
//!
//! A write compares two *sides*. The current side is the branch that is written. The other side is what the sender has
//! seen (its *base*), or the branch that is merged in. A node's *holder* is the object that has the node's statements.
//! "Rule 7" and the like are the numbered rules in `docs/concepts.md`.

mod act;
mod ancestry;
mod anonymous;
mod base;
mod bulk;
mod carry_over;
mod commit;
mod delivery;
mod edge;
mod effect;
mod erasure;
mod error;
mod id;
mod identity;
mod intent;
mod manifest;
mod mention;
mod merge;
mod pin;
mod plan;
mod posting;
pub mod property;
mod reader;
mod reframe;
mod rename;
mod restate;
mod revert;
mod single;
mod source;
mod summary;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod upload;

pub use act::{Act, perform};
pub use ancestry::last_with_hash;
pub use base::Basis;
pub use carry_over::carry_over;
pub use commit::{
    Absorption, Action, ChangeKind, Commit, Entry, FrameRef, METADATA_SUBJECT, Reverted, SpeechAct,
};
pub use delivery::{Arrival, Delivery, Received};
pub use edge::{Edge, edges};
pub use erasure::doomed_propositions;
pub use error::{Conflict, Error, Refusal, SecondOwner};
pub use id::{CommitId, InvalidId, PropositionId, SpeechActId};
pub use intent::{Intent, Outcome};
pub use manifest::{Listed, ManifestWriter};
pub use mention::Mentions;
pub use merge::{Difference, MergeConflict, Resolution, differences, merge};
pub use pin::{Pin, pins_digest};
pub use plan::{Batch, Batches, Change, CommitHeader, Plan, Planning, plan};
pub use posting::{PostingKey, postings};
pub use property::PropertyChange;
pub use reader::Reader;
pub use reframe::reframe;
pub use rename::{Rename, rename, renames, successor};
pub use restate::{restate, touched_by};
pub use revert::{Span, revert};
pub use single::{confirm, set_content};
pub use source::{Among, HistorySource, Lineage, Side, State, Version};
pub use summary::{Cause, ChangeSummary, CommitSummary};
pub use upload::{Scope, Upload, upload};
