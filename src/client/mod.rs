//! What framegate asks of other servers: gateways, and the hosts of contexts.

mod address;
mod answer;
mod error;
mod fetch;
pub mod link;
mod request;
mod tls;

pub use address::Address;
pub use answer::Answer;
pub use error::Error;
pub use fetch::{FetchError, Fetcher};
pub use request::{Client, Request};
pub use tls::{Trust, provider};
