//! Writes every table of a database to a dump.

use std::io::{self, BufWriter, Write};

use super::{DumpError, MAGIC, Moved, Table};
use crate::store::{
    Address, Result, Session, Vault,
    database::MIGRATIONS,
    sql::value::{Row, Value},
    vault::SECRETS,
};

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
