//! Who is calling, and which operations they can reach.

mod authenticate;
mod caller;
mod handle;
mod random;
mod sign_in;

pub use authenticate::KnownTokens;
pub use caller::Caller;
pub use handle::{AdminHandle, AnyHandle, DatasetHandle, Handle, Narrowed, ShareHandle};
pub use random::random_bytes;
pub use sign_in::{Invitation, SIGN_IN_LIFE};
