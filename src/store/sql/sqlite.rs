//! A connection to SQLite. Queries go through rusqlite, on the calling thread: sqlx would hand each
//! to a thread of its own, which costs several times what an index lookup does.

use std::{path::Path, time::Duration};

use rusqlite::{
    OpenFlags, Statement,
    config::DbConfig,
    functions::{Context, FunctionFlags},
    types::{ToSqlOutput, ValueRef},
};
use sqlx::{Connection, SqliteConnection, migrate::Migrator, sqlite::SqliteConnectOptions};

use super::{
    connection::{Argument, CACHED_STATEMENTS, Sink},
    value::Value,
};
use crate::{
    history::PropositionId,
    rdf::Hash,
    store::{Error, Result},
};

/// Every commit is synced. Erased bytes are overwritten, and the log shrinks again after a large upload.
const SETTINGS: &str = "PRAGMA journal_mode = wal; PRAGMA synchronous = full; PRAGMA secure_delete = on;
    PRAGMA journal_size_limit = 8388608; PRAGMA cache_size = -16384";

/// How long to wait for another process's write.
const BUSY_PATIENCE: Duration = Duration::from_secs(30);

pub struct Sqlite(rusqlite::Connection);

impl Sqlite {
    pub fn open(file: &Path) -> Result<Self> {
        let connection =
            rusqlite::Connection::open_with_flags(file, OpenFlags::default() - OpenFlags::SQLITE_OPEN_URI)?;
        connection.busy_timeout(BUSY_PATIENCE)?;
        connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
        // Otherwise SQLite plans a statement again whenever a parameter changes.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        let proposition_id = |call: &mut Context<'_>| {
            Ok(call.get::<Option<_>>(0)?.map(|hash| *PropositionId::of(Hash::from_bytes(hash)).0.as_bytes()))
        };
        connection.create_scalar_function(
            "proposition_id",
            1,
            FunctionFlags::SQLITE_DETERMINISTIC,
            proposition_id,
        )?;
        connection.execute_batch(SETTINGS)?;
        Ok(Self(connection))
    }

    pub fn migrate(file: &Path, migrator: &Migrator) -> Result<()> {
        drop(Self::open(file)?);
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            let options = SqliteConnectOptions::new().filename(file).busy_timeout(BUSY_PATIENCE);
            let mut link = SqliteConnection::connect_with(&options).await?;
            migrator.run(&mut link).await?;
            Ok(link.close().await?)
        })
    }

    pub fn control(&mut self, sql: &str) -> Result<()> {
        Ok(self.0.execute_batch(sql)?)
    }

    pub fn query(&mut self, sql: &str, given: &[Argument<'_>], sink: Sink<'_>) -> Result<()> {
        // SQLite numbers `$2` by where it first stands, and `?2` by its digits.
        let mut statement = self.0.prepare_cached(&sql.replace('$', "?"))?;
        let mut next = 1;
        for argument in given {
            match *argument {
                Argument::Values(values) => next = bind(&mut statement, next, values)?,
                Argument::Batch { cells, width } => {
                    return cells.chunks(width).try_for_each(|row| {
                        bind(&mut statement, next, row)?;
                        step(&mut statement, sink)
                    });
                }
            }
        }
        step(&mut statement, sink)
    }
}

/// Gives the number of the next parameter.
fn bind(statement: &mut Statement<'_>, first: usize, values: &[Value]) -> Result<usize> {
    for (number, value) in (first..=statement.parameter_count()).zip(values) {
        let value = match value {
            Value::Int(number) => number.map(ValueRef::Integer),
            Value::Bytes(bytes) => bytes.as_deref().map(ValueRef::Blob),
            Value::Text(text) => text.as_deref().map(ValueRef::from),
        };
        statement.raw_bind_parameter(number, ToSqlOutput::Borrowed(value.unwrap_or(ValueRef::Null)))?;
    }
    Ok(first + values.len())
}

fn step(statement: &mut Statement<'_>, sink: Sink<'_>) -> Result<()> {
    let (width, mut rows) = (statement.column_count(), statement.raw_query());
    while let Some(row) = rows.next()? {
        let cell = |column| match row.get_ref(column)? {
            ValueRef::Null => Ok(Value::Int(None)),
            ValueRef::Integer(number) => Ok(Value::Int(Some(number))),
            ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Ok(Value::Bytes(Some(bytes.to_vec()))),
            ValueRef::Real(_) => Err(Error::Damaged("row")),
        };
        sink((0..width).map(cell).collect::<Result<Vec<_>>>()?.into())?;
    }
    Ok(())
}
