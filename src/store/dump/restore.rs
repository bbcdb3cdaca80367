//! Reads a dump, and fills an unused database from it.

use std::io::{self, BufRead, BufReader, Read};

use super::{DumpError, MAGIC, Moved, later_tables};
use crate::store::{
    Address, Error, Session,
    database::{MIGRATIONS, migrate},
    sql::value::Value,
};

/// Finds a row if the gateway has been used. Other tables do not show that, since merely starting a gateway fills some
/// of them.
const SIGNS_OF_USE: &str =
    "SELECT 1 FROM dataset UNION ALL SELECT 1 FROM token UNION ALL SELECT 1 FROM partner LIMIT 1";

const BATCH_BYTES: usize = 8 << 20;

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
