//! The gateway's operations. Each takes the caller's [`Access`], and blocks until it is done.

mod access;
mod acts;
mod area;
mod based_on;
mod blame;
mod chain;
mod compare;
mod config;
mod contexts;
mod datasets;
mod diff;
mod edges;
mod edit;
mod erasure;
mod error;
mod exchange;
mod export;
mod feed;
mod framed;
mod log;
mod merge;
mod objects;
mod one_object;
mod page;
mod prepare;
mod preview;
mod query;
mod refs;
mod revert;
mod reviews;
mod sign_in;
mod snapshot;
mod timeline;
mod tokens;
mod transaction;
mod upload;
mod verify;
mod write_queue;

use std::sync::Arc;

pub use access::Access;
pub use config::{Config, Database, Limits};
pub use diff::DiffAnswer;
pub use edit::Precondition;
pub use error::{Error, Missing};
pub use exchange::ExchangeError;
pub use export::Export;
pub use one_object::{ObjectDocument, ObjectRequest};
pub use preview::Preview;
pub use query::{Found, QueryAnswer, QueryRequest, Search};
pub use refs::RefKind;
pub use sign_in::SIGN_IN_LIFE;
pub use timeline::Neighbours;

pub use crate::store::FEW as READ_BATCH;
use crate::{
    object::Timestamp,
    rdf::{Budget, Hash},
    store::Store,
};

type Result<T> = std::result::Result<T, Error>;

pub struct Gateway {
    store: Arc<Store>,
    /// The hash of the built-in admin's secret.
    admin: Hash,
    known_tokens: access::KnownTokens,
    contexts: contexts::Cache,
    write_queue: write_queue::WriteQueue,
    queries: query::Queries,
    invitation: sign_in::Invitation,
    news: feed::News,
    limits: Limits,
}

impl Gateway {
    /// Connects to the database and brings its schema up to date.
    pub fn open(config: Config) -> Result<Self> {
        let store =
            Arc::new(config.database.address().and_then(|at| Store::open(&at)).map_err(Error::CannotOpen)?);
        let contexts = contexts::Cache::new(&store, config.context_hosts.as_deref(), config.contexts)?;
        let gateway = Self {
            store,
            admin: Hash::of(config.admin_token),
            known_tokens: Default::default(),
            contexts,
            write_queue: Default::default(),
            queries: Default::default(),
            invitation: Default::default(),
            news: Default::default(),
            limits: config.limits,
        };
        gateway.ensure_key()?;
        Ok(gateway)
    }

    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// The writes that run or wait.
    pub fn writers(&self) -> usize {
        self.write_queue.writers()
    }

    /// How many versions have been read into memory for queries and searches.
    pub fn versions_loaded(&self) -> usize {
        self.queries.versions_loaded()
    }

    pub fn check_health(&self) -> Result<()> {
        Ok(self.store.read()?.ping()?)
    }

    /// For the statements that a request brings.
    fn budget(&self) -> Budget {
        Budget::new(self.limits.canonicalization_steps)
    }
}

fn now() -> Timestamp {
    chrono::Utc::now().into()
}
