//! What gateways exchange: signed bundles of versions, and the rules for what may go in and out.

mod acceptance;
mod bundle;
mod chain;
mod key;
mod manifest;
mod offer;
mod proof;
mod sealer;
mod selection;
mod versioned;

pub use acceptance::{Proposal, Unaccepted, unaccepted};
pub use bundle::{BundleError, Sealed};
pub use chain::{Passage, descends_from, unsent};
pub use key::{Did, Signer};
pub use manifest::{Carried, Cursor, Manifest, News, Notice, PinnedLink, Verdict};
pub use offer::{Cause, Membership, Offer, OfferRules, Past};
pub use sealer::Sealer;
pub use selection::Selection;
pub use versioned::{UnwrapError, unwrap, wrapped_versions};
