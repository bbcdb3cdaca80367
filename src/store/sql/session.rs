//! Transactions and queries on one connection.

use std::sync::Arc;

use super::{
    connection::{Argument, Connection},
    dialect::Dialect,
    pool::Lease,
    value::{Row, Value},
    writes::Deferred,
};
use crate::{
    model::DatasetName,
    rdf::{Hash, Reservation},
    store::{Error, Result, history::dictionary::Dictionaries, standbys::Route},
};

/// The most keys in one query.
const BATCH: usize = 10_000;

/// A connection that is leased from a pool, with its transaction. Dropping it rolls back what is not committed.
pub struct Session {
    lease: Lease,
    /// Whether a statement has been sent. Before that, a dead connection can be replaced unnoticed.
    has_begun: bool,
    pub(in crate::store) in_transaction: bool,
    /// The small writes that wait to be sent as one statement.
    pub(in crate::store) deferred: Option<Vec<Deferred>>,
    /// Rises with every statement that is not a plain `SELECT`, which makes what was read ahead invalid.
    pub(in crate::store) epoch: u64,
    pub(in crate::store) dictionaries: Arc<Dictionaries>,
    /// Which server the session reads from. Only a reading session has a route, and only if there are standbys.
    pub(in crate::store) route: Option<Box<Route>>,
}

impl Session {
    pub(in crate::store) fn new(lease: Lease, dictionaries: Arc<Dictionaries>) -> Self {
        Self {
            lease,
            has_begun: false,
            in_transaction: false,
            deferred: None,
            epoch: 0,
            dictionaries,
            route: None,
        }
    }

    /// Moves the session to another server's connection. No transaction may be open.
    pub(in crate::store) fn change_lease(&mut self, lease: Lease) {
        (self.lease, self.has_begun) = (lease, false);
    }

    pub(in crate::store) fn dialect(&self) -> Dialect {
        self.lease.pool.address.dialect()
    }

    /// Begins a transaction, and waits for the write lock of the dataset if it names one. On SQLite,
    /// a transaction locks everything.
    pub(in crate::store) fn begin(&mut self, dataset: Option<&DatasetName>) -> Result<()> {
        // Waiting for the lock can fail after the transaction has begun.
        self.in_transaction = true;
        match (self.dialect(), dataset) {
            (Dialect::Sqlite, _) => self.control("BEGIN IMMEDIATE"),
            (Dialect::Postgres, None) => self.control("BEGIN"),
            (Dialect::Postgres, Some(name)) => {
                let lock = Hash::of(name.to_string()).leading_number();
                self.control(&format!("BEGIN; SELECT pg_advisory_xact_lock({lock})"))
            }
        }
    }

    /// Makes all later reads see the database as the first of them does, and holds up no writer.
    pub fn freeze(&mut self) -> Result<()> {
        self.control(if self.dialect() == Dialect::Sqlite {
            "BEGIN"
        } else {
            "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        })?;
        self.in_transaction = true;
        Ok(())
    }

    /// Returns once the transaction is durable.
    pub fn commit(&mut self) -> Result<()> {
        self.control("COMMIT")?;
        self.in_transaction = false;
        Ok(())
    }

    pub fn ping(&mut self) -> Result<()> {
        self.all("SELECT 1 FROM counter", &[], |_| Ok(())).map(drop)
    }

    /// Empties SQLite's write-ahead log, which has the old pages, unless a reader still needs it.
    pub fn flush_log(&mut self) -> Result<()> {
        if self.dialect() == Dialect::Sqlite {
            self.control("PRAGMA wal_checkpoint(TRUNCATE)")
        } else {
            Ok(())
        }
    }

    fn control(&mut self, sql: &str) -> Result<()> {
        tracing::trace!(target: "framegate::sql", "{sql}");
        self.epoch += 1;
        self.with_connection(|connection| connection.control(sql))
    }

    /// Runs `work` on a connection to the primary. A standby can cancel any statement, so transactions and work that
    /// cannot be repeated must come here.
    pub(in crate::store) fn with_connection<T>(
        &mut self,
        work: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        self.move_to_primary()?;
        self.on_present_server(work)
    }

    /// A session's first statement only reads or begins. If it finds that the connection has died
    /// while it was idle, it is tried again on a new one.
    pub(in crate::store) fn on_present_server<T>(
        &mut self,
        mut work: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        if is_first && self.lease.connection.is_some() {
            match self.attempt(&mut work) {
                Err(error) if self.lease.connection.is_none() && !error.is_timeout() => {}
                done => return done,
            }
        }
        if is_first {
            self.lease.connection = Some(self.lease.pool.address.connect(self.lease.pool.patience)?);
        }
        self.attempt(&mut work)
    }

    fn attempt<T>(&mut self, work: &mut impl FnMut(&mut Connection) -> Result<T>) -> Result<T> {
        let result = work(self.lease.connection.as_mut().ok_or(sqlx::Error::PoolClosed)?);
        if self.dialect() == Dialect::Postgres && result.as_ref().is_err_and(Error::is_transient) {
            self.lease.connection = None;
        }
        result
    }

    pub(in crate::store) fn all<T>(
        &mut self,
        sql: &str,
        values: &[Value],
        mut read: impl FnMut(&mut Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let sql = self.dialect().render(sql, 0..0, 0);
        self.run(&sql, &[Argument::Values(values)])?.iter_mut().map(&mut read).collect()
    }

    pub(in crate::store) fn first<T>(
        &mut self,
        sql: &str,
        values: &[Value],
        read: impl FnMut(&mut Row) -> Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.all(sql, values, read)?.into_iter().next())
    }

    /// Goes through the rows of a query without holding them all.
    pub(in crate::store) fn each(
        &mut self,
        sql: &str,
        read: impl FnMut(&mut Row) -> Result<()>,
    ) -> Result<()> {
        self.each_for(sql, &[], read)
    }

    /// Like `each`, for a query with parameters.
    pub(in crate::store) fn each_for(
        &mut self,
        sql: &str,
        values: &[Value],
        mut read: impl FnMut(&mut Row) -> Result<()>,
    ) -> Result<()> {
        let given = [Argument::Values(values)];
        self.with_connection(|connection| connection.query(sql, &given, &mut |mut row| read(&mut row)))
    }

    /// Runs a query that has `{keys}` or `{in}`, for any number of keys, which are integers or bytes.
    pub(in crate::store) fn keyed<const N: usize, T>(
        &mut self,
        sql: &str,
        values: &[Value],
        keys: impl IntoIterator<Item = [Value; N]>,
        mut read: impl FnMut(&mut Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut keys = keys.into_iter();
        let mut found = Vec::new();
        loop {
            let batch: Vec<_> = keys.by_ref().take(BATCH).collect();
            if batch.is_empty() {
                return Ok(found);
            }
            let sql = self.dialect().render(sql, values.len() + 1..values.len() + 1 + N, batch.len());
            for mut row in
                self.run(&sql, &[Argument::Values(values), Argument::rows(batch.as_flattened(), N)])?
            {
                found.push(read(&mut row)?);
            }
        }
    }

    /// Runs SQL and collects its rows, reserving memory for them. `sql` must contain no outside input: every such value
    /// is a parameter.
    pub(in crate::store) fn run(&mut self, sql: &str, given: &[Argument<'_>]) -> Result<Vec<Row>> {
        tracing::trace!(target: "framegate::sql", "{sql}");
        self.epoch += u64::from(!sql.starts_with("SELECT"));
        let query = |connection: &mut Connection| {
            let (mut rows, mut memory) = (Ok(Vec::new()), Reservation::default());
            connection.query(sql, given, &mut |row| {
                // Running out of memory is no fault of the server, so the rest of its answer is still read, and
                // dropped.
                if let Ok(kept) = &mut rows {
                    match memory.grow(row.bytes()) {
                        Ok(()) => kept.push(row),
                        Err(refusal) => rows = Err(refusal),
                    }
                }
                Ok(())
            })?;
            Ok(rows)
        };
        Ok(self.try_on_standby(query).map_or_else(|| self.with_connection(query), Ok)??)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // Closing the connection rolls back too.
        if self.in_transaction && self.control("ROLLBACK").is_err() {
            self.lease.connection = None;
        }
    }
}
