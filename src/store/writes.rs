//! Inserts and updates, in as few round trips as each database allows.

use std::fmt::Write;

use sqlx::PgConnection;

use super::{
    Result, Session,
    arguments::{self, Argument, COPY_HEADER, COPY_TRAILER},
    connection::Link,
    dialect::{self, Dialect},
    value::Value,
};

/// Rows in one insert on Postgres. Bytes bound it too.
const POSTGRES_ROWS: usize = 10_000;
const BATCH_BYTES: usize = 16 << 20;
/// Rows in one insert on SQLite, which takes a parameter for each value.
const SQLITE_ROWS: usize = 250;
/// From this many rows on, COPY is quicker than arrays. Fewer can wait for other writes.
pub(super) const MANY_ROWS: usize = 100;
/// Postgres works on one piece of a COPY while the next is made.
const COPY_PIECE_BYTES: usize = 64 << 10;

pub struct Deferred {
    sql: String,
    cells: Vec<Value>,
    /// The length of a row, if the cells are a batch.
    width: Option<usize>,
}

impl Session {
    /// Holds small writes back until [`Self::send_writes`] sends them as one statement. So no two of
    /// them may touch the same row, and no query until then may depend on them.
    pub(super) fn gather_writes(&mut self) {
        self.deferred = (self.dialect() == Dialect::Postgres).then(Vec::new);
    }

    pub(super) fn send_writes(&mut self) -> Result<()> {
        let deferred = self.deferred.take().unwrap_or_default();
        let (mut sql, mut given, mut parameters) = (String::new(), Vec::new(), 0);
        for (index, Deferred { sql: own, cells, width }) in deferred.iter().enumerate() {
            let own = dialect::shift_parameters(own, parameters);
            let _ = write!(sql, "{} w{index} AS ({own})", if index == 0 { "WITH" } else { "," });
            given.push(width.map_or(Argument::Values(cells), |width| Argument::Batch { cells, width }));
            parameters += width.unwrap_or(cells.len());
        }
        if deferred.is_empty() { Ok(()) } else { self.run(&(sql + " SELECT"), &given).map(drop) }
    }

    pub(super) fn execute(&mut self, sql: &str, values: &[Value]) -> Result<()> {
        match &mut self.deferred {
            Some(deferred) => {
                deferred.push(Deferred { sql: sql.to_owned(), cells: values.to_vec(), width: None })
            }
            None => _ = self.all(sql, values, |_| Ok(()))?,
        }
        Ok(())
    }

    /// `INSERT INTO <into> <rows> <conflict>`. The rows are made as they are sent.
    pub(super) fn insert<Cells: AsRef<[Value]> + IntoIterator<Item = Value>>(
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
            return self.with_link(async |link| match link {
                Link::Postgres(link) => copy(link, into, &mut rows).await,
                Link::Sqlite(_) => Err(sqlx::Error::PoolClosed),
            });
        }
        let most = width * if dialect == Dialect::Sqlite { SQLITE_ROWS } else { POSTGRES_ROWS };
        while rows.peek().is_some() {
            let (mut cells, mut bytes) = (Vec::new(), 0);
            while let Some(row) = rows.next_if(|_| cells.len() < most && bytes < BATCH_BYTES) {
                bytes += row.as_ref().iter().map(Value::size).sum::<usize>();
                cells.extend(row);
            }
            let count = cells.len() / width;
            let sql = format!("INSERT INTO {into} {} {conflict}", dialect.rows(count, width));
            let width = (dialect == Dialect::Postgres && count > 1).then_some(width);
            match &mut self.deferred {
                Some(deferred) if are_few && bytes < BATCH_BYTES => {
                    deferred.push(Deferred { sql, cells, width })
                }
                _ => {
                    let cells = &cells;
                    self.run(
                        &sql,
                        &[width.map_or(Argument::Values(cells), |width| Argument::Batch { cells, width })],
                    )?;
                }
            }
        }
        Ok(())
    }
}

async fn copy(
    link: &mut PgConnection,
    into: &str,
    rows: impl Iterator<Item = impl AsRef<[Value]>>,
) -> sqlx::Result<()> {
    let mut copy = link.copy_in_raw(&format!("COPY {into} FROM STDIN (FORMAT binary)")).await?;
    let mut piece = COPY_HEADER.to_vec();
    for row in rows {
        arguments::copy_row(row.as_ref(), &mut piece)?;
        if piece.len() >= COPY_PIECE_BYTES {
            copy.send(piece.as_slice()).await?;
            piece.clear();
        }
    }
    piece.extend(COPY_TRAILER);
    copy.send(piece).await?;
    copy.finish().await.map(drop)
}
