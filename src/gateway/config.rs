//! How a gateway is set up.

use std::path::PathBuf;

use crate::{
    client::provider::{Registration, SafeUrl},
    jsonld, query,
    rdf::Budget,
    store::{self, Address, Store, Vault},
};

pub enum Database {
    /// A `postgres://` URL.
    Postgres(String),
    /// A file, which is created if it is missing.
    Sqlite(PathBuf),
}

impl Database {
    pub fn address(&self) -> store::Result<Address> {
        match self {
            Self::Postgres(url) => Address::postgres(url),
            Self::Sqlite(file) => Ok(Address::sqlite(file)),
        }
    }
}

pub struct Config {
    pub database: Database,
    /// The `postgres://` URLs of standbys of the database, which get the reads.
    pub standbys: Vec<String>,
    /// The secret of the built-in admin, who is `urn:framegate:admin`.
    pub admin_token: String,
    /// Contexts to pin at the start unless they are pinned already: each URL with its text.
    pub contexts: Vec<(String, String)>,
    /// The hosts that contexts may be fetched from, beside the well-known ones. `None` is offline.
    pub context_hosts: Option<Vec<String>>,
    pub limits: Limits,
    pub provider: Option<ProviderConfig>,
    pub vault: Vault,
}

/// An OpenID Connect provider.
pub struct ProviderConfig {
    pub issuer: SafeUrl,
    /// A bearer token must be meant for one of these.
    pub audiences: Vec<String>,
    /// The claim that identifies a person permanently.
    pub subject_claim: String,
    /// The client for the pages.
    pub client: Option<Registration>,
    /// The client for `framegate login`.
    pub device_client: Option<Registration>,
    /// The scopes to ask for. `None` asks for the usual scopes, as far as the provider offers them.
    pub scope: Option<String>,
}

impl Config {
    pub(super) fn open_store(&self) -> store::Result<Store> {
        let address =
            |(index, url): (usize, &String)| Address::postgres(url).map_err(|error| error.at_standby(index));
        let standbys = self.standbys.iter().enumerate().map(address).collect::<store::Result<Vec<_>>>()?;
        Store::open(&self.database.address()?)?.with_standbys(&standbys)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// A request's body, after decompression (`--max-body-bytes`).
    pub body_bytes: usize,
    /// The canonicalization of one request (`--max-canonicalization-steps`).
    pub canonicalization_steps: u64,
    pub document: jsonld::Limits,
    pub query: query::Bounds,
    /// The memory for the copies of datasets that queries run on (`--query-memory-bytes`).
    pub query_memory_bytes: usize,
    /// The memory that all running queries may use together (`--query-work-bytes`).
    pub query_work_bytes: usize,
}

impl Limits {
    /// The canonicalization budget for planning and diffs. It is four times a request's, since they canonicalize two
    /// states, both whole and in pieces.
    pub fn planning_budget(&self) -> Budget {
        Budget::new(self.canonicalization_steps.saturating_mul(4))
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            body_bytes: 256 << 20,
            canonicalization_steps: Budget::DEFAULT_LIMIT,
            document: jsonld::Limits::default(),
            query: query::Bounds::default(),
            query_memory_bytes: 2 << 30,
            query_work_bytes: 1 << 30,
        }
    }
}
