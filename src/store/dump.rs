//! Dumps a whole database to one file, which can be restored to either kind of database. The file is a storage format.
//!
//! The file is one zstd frame with a checksum. It holds [`MAGIC`], the schema's number, and for each
//! table its heading and its rows. A 1 comes before each row, and a 0 after the last. A cell is a 0
//! for null, or a 1 and its value. A number is 8 bytes big-endian, and bytes follow their length.

use std::{
    io::{self, BufRead, BufReader, BufWriter, Read, Write},
    time::Duration,
};

use super::{
    Address, Error, Result, Session, TokenRecord, Vault,
    database::{LATER_GATEWAY_TABLES, LATER_TABLES, MIGRATIONS, migrate},
    datasets::TABLES,
    sql::{
        dialect::Dialect,
        pool::Pool,
        value::{Row, Value, values},
    },
    vault::SECRETS,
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

/// Finds a row if the gateway has been used. Other tables do not show that, since merely starting a gateway fills some
/// of them.
const SIGNS_OF_USE: &str =
    "SELECT 1 FROM dataset UNION ALL SELECT 1 FROM token UNION ALL SELECT 1 FROM partner LIMIT 1";

/// The tables that came after the first schema, in the order of their migrations, which is their order in a dump.
fn later_tables() -> Vec<(&'static str, usize)> {
    let mut tables = [&LATER_TABLES[..], &LATER_GATEWAY_TABLES].concat();
    tables.sort_by_key(|(_, since)| *since);
    tables
}

const BATCH_BYTES: usize = 8 << 20;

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

/// Writes the database as it is at one moment. Gateways may go on writing meanwhile.
pub fn dump(address: &Address, vault: &Vault, out: impl Write) -> std::result::Result<Moved, DumpError> {
    let mut session = Session::patient(address)?;
    session.freeze()?;
    let (schema, tables) = (session.schema()?.ok_or(DumpError::NoGateway)?, session.tables()?);
    if schema > MIGRATIONS.len() {
        return Err(DumpError::Later);
    }
    Ok(write_tables(&mut session, schema, &tables, vault, out)?)
}

fn write_tables(
    session: &mut Session,
    schema: usize,
    tables: &[Table],
    vault: &Vault,
    out: impl Write,
) -> Result<Moved> {
    let mut zstd = zstd::Encoder::new(out, zstd::DEFAULT_COMPRESSION_LEVEL)?;
    zstd.include_checksum(true)?;
    let (mut out, mut moved) = (BufWriter::new(zstd), Moved::default());
    out.write_all(MAGIC)?;
    out.write_all(&(schema as u64).to_be_bytes())?;
    for table in tables {
        write_bytes(&mut out, table.heading().as_bytes())?;
        let secret = table
            .columns
            .iter()
            .position(|column| SECRETS.iter().any(|one| (one.table, one.column) == (table.name, column)));
        session.each(&format!("SELECT {} FROM {}", table.columns.join(", "), table.name), |row| {
            moved.count(table.name, 1);
            out.write_all(&[1])?;
            let mut kinds = table.kinds.iter().enumerate();
            kinds.try_for_each(|(place, kind)| {
                write_cell(&mut out, kind, row, (secret == Some(place)).then_some(vault))
            })
        })?;
        out.write_all(&[0])?;
    }
    out.into_inner().map_err(io::Error::from)?.finish()?.flush()?;
    Ok(moved)
}

/// Writes the row's next cell. `vault` is given if the cell is a secret, and seals it.
fn write_cell(out: &mut impl Write, kind: &Value, row: &mut Row, vault: Option<&Vault>) -> Result<()> {
    let cell = match kind {
        Value::Int(_) => row.get::<Option<i64>>()?.map(|number| number.to_be_bytes().to_vec()),
        Value::Bytes(_) => row.get()?,
        Value::Text(_) => row.get::<Option<String>>()?.map(String::into_bytes),
    };
    let cell = match (cell, vault) {
        (Some(secret), Some(vault)) => Some(vault.seal(secret)?),
        (cell, _) => cell,
    };
    out.write_all(&[u8::from(cell.is_some())])?;
    Ok(match (cell, kind) {
        (None, _) => Ok(()),
        (Some(number), Value::Int(_)) => out.write_all(&number),
        (Some(bytes), _) => write_bytes(out, &bytes),
    }?)
}

fn write_bytes(out: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    out.write_all(&(bytes.len() as u64).to_be_bytes())?;
    out.write_all(bytes)
}

/// A dump whose start has been read and checked.
pub struct Dump<R: Read> {
    input: BufReader<zstd::Decoder<'static, BufReader<R>>>,
    schema: usize,
}

impl<R: Read> Dump<R> {
    pub fn open(input: R) -> std::result::Result<Self, DumpError> {
        let mut input = BufReader::new(input);
        if !input
            .fill_buf()
            .map_err(DumpError::Damaged)?
            .starts_with(&zstd::zstd_safe::MAGICNUMBER.to_le_bytes())
        {
            return Err(DumpError::NoDump);
        }
        let mut dump = Self {
            input: BufReader::new(zstd::Decoder::with_buffer(input).map_err(Error::from)?),
            schema: 0,
        };
        if dump.fixed::<{ MAGIC.len() }>().map_err(DumpError::Damaged)? != MAGIC {
            return Err(DumpError::NoDump);
        }
        let schema = u64::from_be_bytes(dump.fixed().map_err(DumpError::Damaged)?);
        dump.schema = usize::try_from(schema)
            .ok()
            .filter(|schema| *schema <= MIGRATIONS.len())
            .ok_or(DumpError::Later)?;
        Ok(dump)
    }

    /// Fills an unused database, in one transaction. It gets the dump's schema, which the next gateway to
    /// start on it brings up to date, unless a gateway has given it a later one already.
    pub fn restore(mut self, address: &Address) -> std::result::Result<Moved, DumpError> {
        let found = Session::patient(address)?.schema()?;
        migrate(address, self.schema.max(found.unwrap_or_default()))?;
        let (mut session, mut moved) = (Session::patient(address)?, Moved::default());
        session.begin(None)?;
        if session.first(SIGNS_OF_USE, &[], |_| Ok(()))?.is_some() {
            return Err(DumpError::InUse);
        }
        let mut tables = session.tables()?;
        let has_times = tables.iter().any(|table| table.name == "role_grant");
        let later = later_tables();
        for table in tables.extract_if(.., |table| {
            later.iter().any(|(name, since)| *name == table.name && *since > self.schema)
        }) {
            session.execute(&format!("DELETE FROM {}", table.name), &[])?;
        }
        for table in tables {
            let not_next = io::Error::other(format!("the table {} is not next", table.name));
            let heading = self.bytes().map_err(DumpError::Damaged)?;
            let table = table.with_heading(&heading).ok_or(DumpError::Damaged(not_next))?;
            session.execute(&format!("DELETE FROM {}", table.name), &[])?;
            let mut has_more = true;
            while has_more {
                let rows;
                (rows, has_more) = self.rows(&table.kinds).map_err(DumpError::Damaged)?;
                moved.count(table.name, rows.len());
                session.insert(&table.heading(), "", rows)?;
            }
        }
        // Only reading to the end checks the checksum.
        if self.input.read(&mut [0]).map_err(DumpError::Damaged)? > 0 {
            return Err(DumpError::Damaged(io::Error::other("it goes on after its last table")));
        }
        moved.tokens = session.all_tokens(has_times)?;
        session.commit()?;
        Ok(moved)
    }

    /// Reads a batch of rows, and returns whether the table may have more.
    fn rows(&mut self, kinds: &[Value]) -> io::Result<(Vec<Vec<Value>>, bool)> {
        let (mut rows, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES {
            if self.fixed()? == [0] {
                return Ok((rows, false));
            }
            let row = kinds.iter().map(|kind| self.cell(kind)).collect::<io::Result<Vec<_>>>()?;
            bytes += row.iter().map(|cell| cell.size() + size_of::<Value>()).sum::<usize>();
            rows.push(row);
        }
        Ok((rows, true))
    }

    fn cell(&mut self, kind: &Value) -> io::Result<Value> {
        Ok(match (self.fixed()?, kind) {
            ([0], null) => null.clone(),
            (_, Value::Int(_)) => Value::Int(Some(i64::from_be_bytes(self.fixed()?))),
            (_, Value::Bytes(_)) => Value::Bytes(Some(self.bytes()?)),
            (_, Value::Text(_)) => {
                Value::Text(Some(String::from_utf8(self.bytes()?).map_err(io::Error::other)?))
            }
        })
    }

    fn fixed<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn bytes(&mut self) -> io::Result<Vec<u8>> {
        // Neither database holds a larger value.
        let (length, mut bytes) = (u64::from_be_bytes(self.fixed()?), Vec::new());
        if length > 1 << 30 || self.input.by_ref().take(length).read_to_end(&mut bytes)? as u64 != length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(bytes)
    }
}
