//! Waiting for a server that may be slow or gone. A host that vanishes closes no connection, and sqlx
//! sets no keep-alive, so a long wait asks on a second connection whether the first is still served.

use std::{
    io::{self, ErrorKind},
    pin::pin,
    time::{Duration, Instant},
};

use sqlx::{Connection, Executor, PgConnection};
use tokio::{runtime::Runtime, time::timeout};

use super::Server;
use crate::store::{Error, Result};

const CONNECT_PATIENCE: Duration = Duration::from_secs(5);
/// How long a server may be silent before a second connection checks that it is still there.
const SILENCE: Duration = Duration::from_secs(5);
/// How long that check may take. It is twice the patience for a new connection, since a wrong verdict aborts work that
/// is under way.
const ASKING_PATIENCE: Duration = Duration::from_secs(10);

/// The server process that serves a connection. Its start time is kept, since after a failover its number could belong
/// to another process.
#[derive(Clone, Copy)]
struct Backend {
    pid: i32,
    started_micros: i64,
}

/// Runs the futures of one connection.
pub struct Driver {
    /// `None` only while it is dropped.
    runtime: Option<Runtime>,
    patience: Duration,
    server: Box<Server>,
    backend: Option<Backend>,
}

fn failure(kind: ErrorKind, why: &str) -> Error {
    sqlx::Error::Io(io::Error::new(kind, why)).into()
}

impl Backend {
    /// The process with this number, or that of the connection itself.
    async fn find(link: &mut PgConnection, pid: Option<i32>) -> sqlx::Result<Option<Self>> {
        let sql = "SELECT pid, coalesce((extract(epoch FROM backend_start) * 1000000)::bigint, 0)
                   FROM pg_stat_get_activity(coalesce($1, pg_backend_pid()))";
        let found = sqlx::query_as(sql).bind(pid).fetch_optional(link).await?;
        Ok(found.map(|(pid, started_micros)| Self { pid, started_micros }))
    }

    /// Whether the process has ended or the server is unreachable. A server that refuses the check, as one with too
    /// many connections does, is still there.
    async fn is_gone(self, server: &Server) -> bool {
        let ask = async {
            let mut link = server.connect().await?;
            let found = Self::find(&mut link, Some(self.pid)).await?;
            link.close().await.map(|()| found)
        };
        match timeout(ASKING_PATIENCE, ask).await {
            Ok(Ok(found)) => found.is_none_or(|found| found.started_micros != self.started_micros),
            Ok(Err(error)) => matches!(error, sqlx::Error::Io(_)),
            Err(_) => true,
        }
    }
}

impl Driver {
    pub fn connect(
        server: Server,
        settings: &'static str,
        patience: Duration,
    ) -> Result<(Self, PgConnection)> {
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(sqlx::Error::Io)?;
        let mut driver =
            Self { runtime: Some(runtime), patience: CONNECT_PATIENCE, server: server.into(), backend: None };
        let (backend, link) = driver.wait(async {
            let mut link = driver.server.connect().await?;
            link.execute(settings).await?;
            Ok((Backend::find(&mut link, None).await?, link))
        })?;
        (driver.backend, driver.patience) = (backend, patience);
        Ok((driver, link))
    }

    /// Runs `work` to its end, unless the server takes too long or is gone. The connection cannot be used again after
    /// that.
    pub fn wait<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        self.runtime.as_ref().ok_or(sqlx::Error::PoolClosed)?.block_on(async {
            let (mut work, start) = (pin!(work), Instant::now());
            loop {
                if let Ok(done) = timeout(SILENCE, &mut work).await {
                    return done;
                }
                if start.elapsed() >= self.patience {
                    return Err(failure(ErrorKind::TimedOut, "the database did not answer in time"));
                }
                if let Some(backend) = self.backend
                    && Box::pin(backend.is_gone(&self.server)).await
                {
                    return Err(failure(ErrorKind::ConnectionAborted, "the database has gone silent"));
                }
            }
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
