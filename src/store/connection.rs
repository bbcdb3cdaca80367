//! One connection to either database. Each has a runtime of its own, so the calling thread waits
//! on the socket itself and a query passes through no other thread.

use std::{io, path::Path, time::Duration};

use sqlx::{
    Connection as _, Executor, PgConnection, SqliteConnection,
    postgres::PgConnectOptions,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous},
};
use tokio::runtime::Runtime;

use super::{Result, dialect::Dialect};

/// Every query reads by index, and its plan should not hang on statistics that a large upload has
/// just outdated. A commit is durable even on a server that is set up otherwise. The locks of a
/// gateway that has vanished are freed within half a minute.
const POSTGRES_SETTINGS: &str = "
    SET jit = off; SET enable_seqscan = off; SET enable_bitmapscan = off;
    SET plan_cache_mode = force_generic_plan; SET client_min_messages = warning;
    SET default_transaction_isolation = 'read committed';
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4;
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'";

const CONNECT_PATIENCE: Duration = Duration::from_secs(5);
const CACHED_STATEMENTS: usize = 400;

#[derive(Clone)]
pub enum Address {
    Postgres(Box<PgConnectOptions>),
    Sqlite(Box<SqliteConnectOptions>),
}

pub enum Link {
    Postgres(PgConnection),
    Sqlite(SqliteConnection),
}

pub struct Connection {
    pub link: Link,
    pub driver: Driver,
}

/// Runs the futures of one connection.
pub struct Driver {
    /// `None` only while it is dropped.
    runtime: Option<Runtime>,
}

impl Address {
    pub fn postgres(url: &str) -> Result<Self> {
        let options = url.parse::<PgConnectOptions>()?.application_name("framegate");
        Ok(Self::Postgres(Box::new(options.statement_cache_capacity(CACHED_STATEMENTS))))
    }

    pub fn sqlite(file: &Path) -> Self {
        let options = SqliteConnectOptions::new()
            .filename(file)
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(Duration::from_secs(30))
            .row_buffer_size(4096)
            .statement_cache_capacity(CACHED_STATEMENTS)
            // Erased bytes are overwritten, and the log shrinks again after a large upload.
            .pragma("secure_delete", "on")
            .pragma("journal_size_limit", "16777216")
            .pragma("cache_size", "-16384");
        Self::Sqlite(Box::new(options))
    }

    pub fn dialect(&self) -> Dialect {
        match self {
            Self::Postgres(_) => Dialect::Postgres,
            Self::Sqlite(_) => Dialect::Sqlite,
        }
    }

    pub fn connect(&self) -> Result<Connection> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let driver = Driver { runtime: Some(runtime) };
        let link = match self {
            Self::Postgres(options) => driver.wait(CONNECT_PATIENCE, async {
                let mut connection = PgConnection::connect_with(options).await?;
                connection.execute(POSTGRES_SETTINGS).await?;
                Ok(Link::Postgres(connection))
            })?,
            Self::Sqlite(options) => {
                Link::Sqlite(driver.wait(Duration::MAX, SqliteConnection::connect_with(options))?)
            }
        };
        Ok(Connection { link, driver })
    }
}

impl Driver {
    /// A connection whose work has timed out cannot be used again.
    pub fn wait<T>(
        &self,
        patience: Duration,
        work: impl Future<Output = sqlx::Result<T>>,
    ) -> sqlx::Result<T> {
        let runtime = self.runtime.as_ref().ok_or(sqlx::Error::PoolClosed)?;
        runtime.block_on(async { tokio::time::timeout(patience, work).await }).unwrap_or_else(|_| {
            Err(io::Error::new(io::ErrorKind::TimedOut, "the database did not answer in time").into())
        })
    }
}

impl Drop for Driver {
    /// A plain drop would panic on a thread that serves HTTP.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
