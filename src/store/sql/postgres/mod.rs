//! A connection to Postgres. Each has a runtime of its own, so the calling thread waits on the
//! socket itself and a query passes through no other thread.

mod arguments;
mod driver;
mod server;
mod tunnel;

use std::time::Duration;

use futures_util::TryStreamExt;
use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection, migrate::Migrator};

use self::driver::Driver;
pub use self::server::Server;
use super::{
    connection::{Argument, Sink},
    value::Value,
};
use crate::store::{Error, Result};

/// The settings of every connection. Queries always read by index, so that their plans do not depend on statistics that
/// a large upload has just outdated. A commit is durable, also on a synchronous standby, even if the server is set up
/// otherwise. The locks of a gateway that has vanished are freed within half a minute.
const SETTINGS: &str = "
    SET jit = off; SET enable_seqscan = off; SET enable_bitmapscan = off;
    SET plan_cache_mode = force_generic_plan; SET client_min_messages = warning;
    SET default_transaction_isolation = 'read committed';
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4;
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') NOT IN ('on', 'remote_apply')";

/// The server works on one piece of a COPY while the next is made.
const COPY_PIECE_BYTES: usize = 64 << 10;

pub struct Postgres {
    link: PgConnection,
    driver: Driver,
}

impl Postgres {
    pub fn connect(server: &Server, patience: Duration) -> Result<Self> {
        let (driver, link) = Driver::connect(server.clone(), SETTINGS, patience)?;
        Ok(Self { link, driver })
    }

    pub fn migrate(self, migrator: &Migrator) -> Result<()> {
        let Self { mut link, driver } = self;
        driver.wait(async move {
            // SQL_ASCII stores any bytes as they come.
            let encoding: String = sqlx::query_scalar("SHOW server_encoding").fetch_one(&mut link).await?;
            if !["UTF8", "SQL_ASCII"].contains(&&*encoding) {
                return Err(Error::Unusable(format!(
                    "the database has the encoding {encoding}, which cannot hold all text; make one with `createdb --encoding UTF8 --template template0`, and move any data with `framegate dump` and `restore`"
                )));
            }
            migrator.run(&mut link).await?;
            Ok(link.close().await?)
        })
    }

    pub fn control(&mut self, sql: &str) -> Result<()> {
        self.driver.wait(async { Ok(self.link.execute(AssertSqlSafe(sql)).await.map(drop)?) })
    }

    pub fn query(&mut self, sql: &str, given: &[Argument<'_>], sink: Sink<'_>) -> Result<()> {
        self.driver.wait(async {
            let mut rows =
                sqlx::query_with(AssertSqlSafe(sql), arguments::bind(given)?).fetch(&mut self.link);
            while let Some(row) = rows.try_next().await? {
                sink(row.into())?;
            }
            Ok(())
        })
    }

    pub fn copy(&mut self, into: &str, rows: impl Iterator<Item = impl AsRef<[Value]>>) -> Result<()> {
        self.driver.wait(async {
            let mut copy = self.link.copy_in_raw(&format!("COPY {into} FROM STDIN (FORMAT binary)")).await?;
            let mut piece = arguments::COPY_HEADER.to_vec();
            for row in rows {
                arguments::copy_row(row.as_ref(), &mut piece)?;
                if piece.len() >= COPY_PIECE_BYTES {
                    copy.send(piece.as_slice()).await?;
                    piece.clear();
                }
            }
            piece.extend(arguments::COPY_TRAILER);
            copy.send(piece).await?;
            Ok(copy.finish().await.map(drop)?)
        })
    }
}
