//! The gateway's operations. Each blocks until it is done. Most are methods of one of the [handles](auth::Handle).
//! Those that need no handle, such as signing in and the work in the background, are methods of [`Gateway`].
//!
//! A folder here uses only those below it in the table of `docs/architecture.md`.

mod admin;
mod auth;
mod commit;
mod config;
mod contexts;
mod error;
mod exchange_error;
mod log;
mod page;
mod query;
mod read;
mod rename_error;
mod sharing;
mod snapshot;
mod webhooks;
mod write;

use std::sync::Arc;

pub use admin::{SeenSetting, token_info};
pub use auth::{AdminHandle, AnyHandle, Caller, DatasetHandle, Handshake, SIGN_IN_LIFE};
pub use config::{Config, Database, Limits, ProviderConfig};
pub use error::{Error, Missing};
pub use exchange_error::ExchangeError;
pub use log::{DiffAnswer, Neighbours, Text};
pub use query::{Found, QueryAnswer, QueryRequest, Search};
pub use read::{Export, ExportRequest, Grid, GridQuery, ObjectDocument, ObjectRequest, Rows, TableChoice};
pub use rename_error::RenameError;
pub use sharing::PageMemory;
pub use write::{PREVIEWED, Precondition, RefKind, SplitOutline, UploadOptions, WriteOptions};

pub use crate::store::{DueSync, FEW as READ_BATCH, ReadReport};
use crate::{
    object::Timestamp,
    rdf::{Budget, Hash},
    store::{Store, Vault},
};

type Result<T> = std::result::Result<T, Error>;

/// One running gateway: its database, its caches and its queues. All requests share it.
pub struct Gateway {
    store: Arc<Store>,
    /// The hash of the built-in admin's secret.
    admin_secret: Hash,
    known_tokens: auth::KnownTokens,
    provider: Option<auth::Provider>,
    names: auth::Names,
    backlog: auth::Backlog,
    vault: Vault,
    contexts: contexts::ContextCache,
    write_queue: commit::WriteQueue,
    queries: query::Queries,
    invitation: auth::Invitation,
    notifier: commit::CommitNotifier,
    visits: sharing::Visits,
    shapes: snapshot::ShapesCache,
    limits: Limits,
}

impl Gateway {
    /// Connects to the database and brings its schema up to date.
    pub fn open(config: Config) -> Result<Self> {
        let store = Arc::new(config.open_store().map_err(Error::CannotOpen)?);
        let contexts = contexts::ContextCache::new(&store, config.context_hosts.as_deref(), config.contexts)?;
        let gateway = Self {
            store,
            admin_secret: Hash::of(config.admin_token),
            known_tokens: Default::default(),
            provider: config.provider.map(auth::Provider::new),
            names: Default::default(),
            backlog: Default::default(),
            vault: config.vault,
            contexts,
            write_queue: Default::default(),
            queries: Default::default(),
            invitation: Default::default(),
            notifier: Default::default(),
            visits: Default::default(),
            shapes: Default::default(),
            limits: config.limits,
        };
        gateway.reseal_secrets()?;
        gateway.ensure_key()?;
        gateway.store.complete_summaries()?;
        Ok(gateway)
    }

    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// The number of writes that are running or waiting.
    pub fn writers(&self) -> usize {
        self.write_queue.writers()
    }

    /// How many versions have been read into memory for queries.
    pub fn versions_loaded(&self) -> usize {
        self.queries.versions_loaded()
    }

    pub fn check_health(&self) -> Result<()> {
        Ok(self.store.read_primary()?.ping()?)
    }

    /// Where reads have gone; `None` without standbys.
    pub fn read_report(&self) -> Option<ReadReport> {
        self.store.read_report()
    }

    /// The budget for canonicalizing the statements that a request brings.
    fn budget(&self) -> Budget {
        Budget::new(self.limits.canonicalization_steps)
    }
}

fn now() -> Timestamp {
    chrono::Utc::now().into()
}
