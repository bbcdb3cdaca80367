//! Dumps a whole database to one file, which can be restored to either kind of database. The file is a storage format.
//!
//! The file is one zstd frame with a checksum. It holds [`MAGIC`], the schema's number, and for each
//! table its heading and its rows. A 1 comes before each row, and a 0 after the last. A cell is a 0
//! for null, or a 1 and its value. A number is 8 bytes big-endian, and bytes follow their length.

mod restore;
mod write;

use std::{io, time::Duration};

pub use self::{restore::Dump, write::dump};
use super::{
    Address, Error, Result, Session, TokenRecord,
    database::{LATER_GATEWAY_TABLES, LATER_TABLES},
    datasets::TABLES,
    sql::{
        dialect::Dialect,
        pool::Pool,
        value::{Row, Value, values},
    },
};

const MAGIC: &[u8] = b"framegate dump\n";

/// These, [`TABLES`] and the [`later_tables`] are all tables except `sign_in`, which is not dumped.
const OTHER_TABLES: [&str; 11] = [
    "token",
    "partner",
    "counter",
    "context",
    "identity",
    "share",
    "member",
    "embed",
    "barred_link",
    "shared_version",
    "notice",
];

/// The tables that came after the first schema, in the order of their migrations, which is their order in a dump.
fn later_tables() -> Vec<(&'static str, usize)> {
    let mut tables = [&LATER_TABLES[..], &LATER_GATEWAY_TABLES].concat();
    tables.sort_by_key(|(_, since)| *since);
    tables
}

#[derive(Debug, thiserror::Error)]
pub enum DumpError {
    #[error("it is no framegate dump; `framegate dump` writes one")]
    NoDump,
    #[error("the dump is damaged or cut short ({0}); nothing was restored, so try another copy")]
    Damaged(io::Error),
    #[error("it comes from a later framegate; use that release, or a newer one")]
    Later,
    #[error("the database has datasets, tokens or partners already; restore into a new one")]
    InUse,
    #[error("the database has no gateway in it; check --database-url")]
    NoGateway,
    #[error(transparent)]
    Store(#[from] Error),
}

/// What a dump or a restore has copied.
#[derive(Default)]
pub struct Moved {
    pub datasets: usize,
    pub commits: usize,
    pub versions: usize,
    /// The tokens that work after a restore, even if they were revoked after the dump.
    pub tokens: Vec<TokenRecord>,
}

impl Moved {
    fn count(&mut self, table: &str, rows: usize) {
        match table {
            "dataset" => self.datasets += rows,
            "commits" => self.commits += rows,
            "version" => self.versions += rows,
            _ => {}
        }
    }
}

struct Table {
    name: &'static str,
    columns: Vec<String>,
    /// A null of each column's type.
    kinds: Vec<Value>,
}

impl Table {
    fn heading(&self) -> String {
        format!("{} ({})", self.name, self.columns.join(", "))
    }

    /// Drops columns from the end until the table has this heading, as it had in an earlier schema. `None` if it never
    /// matches.
    fn with_heading(mut self, heading: &[u8]) -> Option<Self> {
        while self.heading().as_bytes() != heading {
            self.columns.pop().zip(self.kinds.pop())?;
        }
        Some(self)
    }
}

impl Session {
    /// A session whose statements have no time limit.
    fn patient(address: &Address) -> Result<Self> {
        Ok(Self::new(Pool::new(address, 1, Duration::ZERO, Duration::MAX).lease()?, Default::default()))
    }

    /// The number of the database's last migration; `None` for one in which no gateway has started.
    fn schema(&mut self) -> Result<Option<usize>> {
        if !self.tables()?.iter().any(|table| table.name == "barred_link") {
            return Ok(None);
        }
        self.first("SELECT max(version) FROM _sqlx_migrations", &[], Row::get)
    }

    /// Lists those of our tables that the database has.
    fn tables(&mut self) -> Result<Vec<Table>> {
        let sql = match self.dialect() {
            Dialect::Sqlite => "SELECT name, lower(type) FROM pragma_table_info($1) ORDER BY cid",
            Dialect::Postgres => {
                "SELECT attname::text, atttypid::regtype::text FROM pg_attribute
                 WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped ORDER BY attnum"
            }
        };
        let column = |row: &mut Row| {
            Ok((
                row.get::<String>()?,
                match row.get::<String>()?.as_str() {
                    "bigint" => Value::Int(None),
                    "bytea" => Value::Bytes(None),
                    _ => Value::Text(None),
                },
            ))
        };
        let mut tables = Vec::new();
        for name in
            TABLES.into_iter().chain(OTHER_TABLES).chain(later_tables().into_iter().map(|(name, _)| name))
        {
            let (names, kinds): (Vec<_>, Vec<_>) =
                self.all(sql, &values![name.to_owned()], column)?.into_iter().unzip();
            tables.extend((!kinds.is_empty()).then_some(Table { name, columns: names, kinds }));
        }
        Ok(tables)
    }
}
