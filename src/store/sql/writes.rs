//! Inserts and updates, in as few round trips as each database allows.

use std::fmt::Write;

use super::{
    connection::{Argument, Connection},
    dialect::{self, Dialect},
    value::Value,
};
use crate::store::{Result, Session};

/// Rows in one insert. Bytes bound it too.
const BATCH_ROWS: usize = 10_000;
const BATCH_BYTES: usize = 16 << 20;
/// From this many rows on, COPY is quicker than arrays. An insert of fewer rows can be gathered with other writes.
pub(in crate::store) const MANY_ROWS: usize = 100;

pub struct Deferred {
    sql: String,
    cells: Vec<Value>,
    /// How many of the cells make a row.
    width: usize,
}

impl Session {
    /// Holds small writes back until [`Self::send_writes`] sends them as one statement. So no two of
    /// them may touch the same row, and no query until then may depend on them.
    pub(in crate::store) fn gather_writes(&mut self) {
        self.deferred = (self.dialect() == Dialect::Postgres).then(Vec::new);
    }

    pub(in crate::store) fn send_writes(&mut self) -> Result<()> {
        let deferred = self.deferred.take().unwrap_or_default();
        let (mut sql, mut given, mut parameters) = (String::new(), Vec::new(), 0);
        for (index, Deferred { sql: own, cells, width }) in deferred.iter().enumerate() {
            let own = dialect::shift_parameters(own, parameters);
            let _ = write!(sql, "{} w{index} AS ({own})", if index == 0 { "WITH" } else { "," });
            given.push(Argument::rows(cells, *width));
            parameters += width;
        }
        if deferred.is_empty() { Ok(()) } else { self.run(&(sql + " SELECT"), &given).map(drop) }
    }

    pub(in crate::store) fn execute(&mut self, sql: &str, values: &[Value]) -> Result<()> {
        match &mut self.deferred {
            Some(deferred) => {
                deferred.push(Deferred { sql: sql.to_owned(), cells: values.to_vec(), width: values.len() })
            }
            None => _ = self.all(sql, values, |_| Ok(()))?,
        }
        Ok(())
    }

    /// `INSERT INTO <into> <rows> <conflict>`. The rows are made as they are sent.
    pub(in crate::store) fn insert<Cells: AsRef<[Value]> + IntoIterator<Item = Value>>(
        &mut self,
        into: &str,
        conflict: &str,
        rows: impl IntoIterator<Item = Cells>,
    ) -> Result<()> {
        let dialect = self.dialect();
        let mut rest = rows.into_iter();
        let first: Vec<_> = rest.by_ref().take(MANY_ROWS).collect();
        let Some(width) = first.first().map(|row| row.as_ref().len()) else { return Ok(()) };
        let are_few = first.len() < MANY_ROWS;
        let mut rows = first.into_iter().chain(rest).peekable();
        if dialect == Dialect::Postgres && !are_few && conflict.is_empty() {
            self.epoch += 1;
            return self.with_connection(|connection| match connection {
                Connection::Postgres(postgres) => postgres.copy(into, &mut rows),
                Connection::Sqlite(_) => Err(sqlx::Error::PoolClosed.into()),
            });
        }
        while rows.peek().is_some() {
            let (mut cells, mut bytes) = (Vec::new(), 0);
            while let Some(row) = rows.next_if(|_| cells.len() < width * BATCH_ROWS && bytes < BATCH_BYTES) {
                bytes += row.as_ref().iter().map(Value::size).sum::<usize>();
                cells.extend(row);
            }
            let sql = format!("INSERT INTO {into} {} {conflict}", dialect.rows(cells.len() / width, width));
            match &mut self.deferred {
                Some(deferred) if are_few && bytes < BATCH_BYTES => {
                    deferred.push(Deferred { sql, cells, width })
                }
                _ => _ = self.run(&sql, &[Argument::rows(&cells, width)])?,
            }
        }
        Ok(())
    }
}
