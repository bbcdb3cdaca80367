//! What is wrong with a table, a file or single cells.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    rdf::{Iri, NoMemory},
    syntax::TextError,
};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the table cannot be used: {0}")]
    Definition(String),
    #[error(
        "the file cannot be read as a spreadsheet ({0}); open it, and save it again as XLSX or CSV without a password"
    )]
    Unreadable(String),
    /// The rows cannot be found in the file.
    #[error("{0}")]
    Layout(String),
    #[error("the spreadsheet has more than {0}; delete what is not needed, or send it in parts")]
    TooLarge(String),
    /// Faults in single cells. The list is never empty.
    #[error("{}", summary(.0))]
    Cells(Vec<CellNote>),
    #[error(transparent)]
    Text(#[from] TextError),
    #[error(transparent)]
    NoMemory(#[from] NoMemory),
    #[error("a spreadsheet could not be written: {0}")]
    Writing(String),
}

impl Error {
    pub fn status_and_code(&self) -> (u16, &'static str) {
        let all = |notes: &[CellNote], code| notes.iter().all(|note| note.code == code);
        match self {
            Self::Definition(_) => (422, "invalid_table"),
            Self::Unreadable(_) => (400, "unreadable_sheet"),
            Self::Cells(notes) if all(notes, NoteCode::InvalidEncoding) => (400, "invalid_encoding"),
            Self::Layout(_) | Self::Cells(_) => (422, "invalid_sheet"),
            Self::TooLarge(_) => (413, "sheet_too_large"),
            Self::Text(error) => (400, error.code()),
            Self::NoMemory(_) => (413, "too_much_memory"),
            Self::Writing(_) => (500, "internal"),
        }
    }
}

fn summary(notes: &[CellNote]) -> String {
    let first = notes.first().map(ToString::to_string).unwrap_or_default();
    if notes.len() > 1 { format!("{} cells need attention, first {first}", notes.len()) } else { first }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum NoteCode {
    InvalidValue,
    AmbiguousValue,
    InvalidEncoding,
    MissingKey,
    DuplicateKey,
    UnknownVersion,
    BaseRequired,
    Conflict,
    NotAccepted,
    ShapeViolation,
    ShapeWarning,
}

/// What there is to say about one cell.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct CellNote {
    /// Null for CSV, which has one sheet.
    pub sheet: Option<String>,
    /// From 1, as a spreadsheet program shows it.
    pub row: u32,
    /// The column's letters.
    pub column: String,
    pub header: Option<String>,
    pub code: NoteCode,
    /// The cause and the next step.
    pub detail: String,
    /// The object that the row belongs to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub object: Option<Iri>,
}

impl CellNote {
    /// Makes a note with no header and no object. The arguments `row` and `column` count from 0.
    pub(super) fn at(sheet: Option<&str>, (row, column): (u32, u32), Fault(code, detail): Fault) -> Self {
        let (sheet, column) = (sheet.map(str::to_owned), letters(column));
        Self { sheet, row: row.saturating_add(1), column, header: None, code, detail, object: None }
    }

    /// Such as `sheet "MEL", row 7, column "Flow" (cell C7)`.
    pub fn place(&self) -> String {
        let Self { row, column, .. } = self;
        let sheet = self.sheet.as_ref().map(|sheet| format!("sheet {}, ", quoted(sheet))).unwrap_or_default();
        let header =
            self.header.as_ref().map(|header| format!(", column {}", quoted(header))).unwrap_or_default();
        format!("{sheet}row {row}{header} (cell {column}{row})")
    }
}

impl fmt::Display for CellNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place(), self.detail)
    }
}

/// Sorts the notes by row and column, and removes duplicates.
pub fn in_order(mut notes: Vec<CellNote>) -> Vec<CellNote> {
    let key = |note: &CellNote| (note.row, note.column.len(), note.column.clone(), note.detail.clone());
    notes.sort_by_cached_key(key);
    notes.dedup();
    notes
}

/// What is wrong with a cell, before its place is known.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault(pub NoteCode, pub String);

impl Fault {
    pub fn invalid(detail: impl Into<String>) -> Self {
        Self(NoteCode::InvalidValue, detail.into())
    }

    pub fn ambiguous(detail: String) -> Self {
        Self(NoteCode::AmbiguousValue, detail)
    }
}

/// The letters of the column with this index: 0 is `A`, and 26 is `AA`.
pub fn letters(column: u32) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    if column < 26 { last.to_string() } else { format!("{}{last}", letters(column / 26 - 1)) }
}

/// A user's text in a message: in quotes, with control characters escaped, and cut if it is long.
pub fn quoted(text: &str) -> String {
    let start = &text[..text.floor_char_boundary(100)];
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}
