//! CSV and TSV.

use std::io::Read;

use crate::{
    syntax::{self, TextError},
    table::{
        CellNote, Error, NoteCode,
        cell::{Cell, Grid},
        error::Fault,
    },
};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// A line that is appended to the text to detect an unclosed quotation mark. The crate csv reads such a field to the
/// end of the input without an error, so the field then ends with this line.
const LAST_LINE: &str = "\n\0";

/// Excel's line `sep=;` names the delimiter, and is no row.
fn declared(text: &str) -> Option<(u8, &str)> {
    let rest = text.strip_prefix("sep=")?;
    let delimiter = rest.bytes().next().filter(|byte| DELIMITERS.contains(byte))?;
    Some((delimiter, rest[1..].strip_prefix("\r\n").or_else(|| rest[1..].strip_prefix(['\r', '\n']))?))
}

/// The delimiters that the text may have, the usual one first.
pub fn delimiters(text: &str) -> Vec<u8> {
    declared(text).map_or(DELIMITERS.to_vec(), |(delimiter, _)| vec![delimiter])
}

pub fn decode(bytes: Vec<u8>, charset: Option<&str>) -> Result<String, Error> {
    let copy = (!bytes.is_ascii()).then(|| bytes.clone());
    match (syntax::decode(bytes, charset), copy) {
        (Err(TextError::Encoding { encoding, position }), Some(bytes)) => {
            let place = first_damaged(&String::from_utf8_lossy(&bytes));
            let detail = format!(
                "the file is not valid {encoding} here; save it as \"CSV UTF-8\", or name its encoding, as in encoding=windows-1252 (--encoding)"
            );
            let place = place.unwrap_or((u32::try_from(position.line).unwrap_or(1).saturating_sub(1), 0));
            Err(Error::Cells(vec![CellNote::at(None, place, Fault(NoteCode::InvalidEncoding, detail))]))
        }
        (text, _) => Ok(text?),
    }
}

/// The first cell with a replacement character, going by the delimiter that is most frequent before it.
fn first_damaged(text: &str) -> Option<(u32, u32)> {
    let start = &text[..text.find(char::REPLACEMENT_CHARACTER)? + char::REPLACEMENT_CHARACTER.len_utf8()];
    let delimiter = delimiters(text)
        .into_iter()
        .rev()
        .max_by_key(|one| memchr::memchr_iter(*one, start.as_bytes()).count())?;
    let mut last = None;
    records(start, delimiter, |row, record| {
        last = Some((row, u32::try_from(record.len()).unwrap_or(1).saturating_sub(1)));
        Ok(true)
    })
    .ok()?;
    last
}

/// Visits each record with the row that a spreadsheet program would show it in, for as long as `visit` gives true.
fn records(
    text: &str,
    delimiter: u8,
    mut visit: impl FnMut(u32, &csv::StringRecord) -> Result<bool, Error>,
) -> Result<(), Error> {
    let text = declared(text).map_or(text, |(_, rest)| rest).as_bytes();
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.chain(LAST_LINE.as_bytes()));
    let (mut record, mut row) = (csv::StringRecord::new(), 0_u32);
    loop {
        // The crate skips empty lines, and may leave the line feed after a carriage return for the next record.
        let start = usize::try_from(reader.position().byte()).unwrap_or(usize::MAX);
        let breaks = (start..text.len()).take_while(|at| matches!(text[*at], b'\r' | b'\n'));
        let empty = breaks
            .filter(|at| text[*at] == b'\r' || at.checked_sub(1).is_none_or(|before| text[before] != b'\r'));
        row = row.saturating_add(u32::try_from(empty.count()).unwrap_or(u32::MAX));
        let has_more =
            reader.read_record(&mut record).map_err(|error| Error::Unreadable(error.to_string()))?;
        if !has_more || record.iter().eq([&LAST_LINE[1..]]) || !visit(row, &record)? {
            return Ok(());
        }
        row = row.saturating_add(1);
    }
}

/// Reads the text into a grid. If `lines` is given, only that many rows are read, to try out the delimiter, and an
/// unclosed quotation mark is no error.
pub fn read(text: &str, delimiter: u8, lines: Option<usize>, max_bytes: usize) -> Result<Grid, Error> {
    let mut grid = Grid::default();
    records(text, delimiter, |row, record| {
        for (column, field) in (0..).zip(record) {
            if lines.is_none() && field.ends_with(LAST_LINE) && column as usize + 1 == record.len() {
                let fault = Fault::invalid(
                    "a quotation mark opens here and is never closed; close it, and check that the file is whole",
                );
                return Err(Error::Cells(vec![CellNote::at(None, (row, column), fault)]));
            }
            grid.add((row, column), Cell::of_text(field), max_bytes)?;
        }
        if let Some(line) = grid.lines.last_mut().filter(|line| line.row == row) {
            line.fields = u32::try_from(record.len()).ok();
        }
        Ok(lines.is_none_or(|lines| grid.lines.len() < lines))
    })?;
    Ok(grid)
}
