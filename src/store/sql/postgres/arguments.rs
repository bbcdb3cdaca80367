//! Values as Postgres takes them: single parameters, arrays, and the binary format of COPY.

use sqlx::{Arguments, error::BoxDynError, postgres::PgArguments};

use crate::store::sql::{connection::Argument, value::Value};

pub fn bind(given: &[Argument<'_>]) -> sqlx::Result<PgArguments> {
    let mut arguments = PgArguments::default();
    let added = given.iter().try_for_each(|argument| match *argument {
        Argument::Values(values) => values.iter().try_for_each(|value| match value {
            Value::Int(number) => arguments.add(number),
            Value::Bytes(bytes) => arguments.add(bytes.as_deref()),
            Value::Text(text) => arguments.add(text.as_deref()),
        }),
        Argument::Batch { cells, width } => add_arrays(&mut arguments, cells, width),
    });
    added.map(|()| arguments).map_err(sqlx::Error::Encode)
}

fn add_arrays(arguments: &mut PgArguments, cells: &[Value], width: usize) -> Result<(), BoxDynError> {
    macro_rules! column {
        ($index:expr, $pattern:pat => $cell:expr) => {
            Vec::from_iter(
                cells.chunks(width).map(|row| if let $pattern = &row[$index] { $cell } else { None }),
            )
        };
    }
    cells.iter().take(width).enumerate().try_for_each(|(index, kind)| match kind {
        Value::Int(_) => arguments.add(column!(index, Value::Int(number) => *number)),
        Value::Bytes(_) => arguments.add(column!(index, Value::Bytes(bytes) => bytes.as_deref())),
        Value::Text(_) => arguments.add(column!(index, Value::Text(text) => text.as_deref())),
    })
}

/// The signature, no flags and no extension.
pub const COPY_HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
pub const COPY_TRAILER: &[u8] = &[0xff, 0xff];

/// Appends a row in the binary format of COPY.
pub fn copy_row(row: &[Value], buffer: &mut Vec<u8>) -> sqlx::Result<()> {
    let too_long = |error: std::num::TryFromIntError| sqlx::Error::Encode(error.into());
    buffer.extend(i16::try_from(row.len()).map_err(too_long)?.to_be_bytes());
    for value in row {
        let number;
        let bytes = match value {
            Value::Int(int) => {
                number = int.map(i64::to_be_bytes);
                number.as_ref().map(<[u8; 8]>::as_slice)
            }
            Value::Bytes(bytes) => bytes.as_deref(),
            Value::Text(text) => text.as_deref().map(str::as_bytes),
        };
        buffer.extend(
            bytes.map_or(Ok(-1), |bytes| i32::try_from(bytes.len())).map_err(too_long)?.to_be_bytes(),
        );
        buffer.extend_from_slice(bytes.unwrap_or_default());
    }
    Ok(())
}
