//! What framegate asks of other servers: gateways, SPARQL stores, and the hosts of contexts.

mod address;
mod answer;
mod error;
mod fetch;
pub mod link;
mod request;
mod store;
mod tls;
mod webhook;

pub use address::Address;
pub use answer::Answer;
pub use error::Error;
pub use fetch::{FetchError, Fetcher};
pub use request::{Client, Request};
pub use store::{Credentials, SparqlStore, StoreError};
pub use tls::{Trust, provider};
pub use webhook::{WEBHOOK_TIMEOUT, WebhookUrl};
