//! Finding a table's columns in a sheet.

use std::fmt;

use foldhash::HashMap;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::{
    CellNote, Error, Table,
    cell::{Cell, Grid, Line},
    compile::Column,
    error::{Fault, letters, quoted},
    text::folded,
    value::Kind,
};
use crate::{
    model::{BaseMark, TableName},
    rdf::Iri,
};

/// How many rows with content are searched for the header.
pub const HEAD_LINES: usize = 100;
const VERSION: &str = "framegate-version";

/// What a download records about itself in the header of its last column, `framegate-version`. The cells of that column
/// hold each row's version.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stamp {
    pub table: Option<TableName>,
    /// For a download without a stored table: the type for which a table was suggested, from the data at `mark`.
    pub of_type: Option<Iri>,
    /// Whether the download was CSV. Its protective apostrophes (see `text::guarded`) are still there if someone has
    /// since saved the file as a workbook.
    pub is_guarded: bool,
    pub mark: Option<BaseMark>,
    /// What each column meant at the download, as [`Table::meanings`] has it. Empty if the header does not say.
    pub meanings: Vec<u16>,
}

impl Stamp {
    pub fn is_header(text: &str) -> bool {
        text.trim_start()
            .get(..VERSION.len())
            .is_some_and(|start| start.replace(['_', ' '], "-").eq_ignore_ascii_case(VERSION))
    }

    /// The first stamp among the first rows, with its row and column.
    pub(super) fn find(grid: &Grid) -> Option<(Self, u32, u32)> {
        let mut cells = grid
            .lines
            .iter()
            .take(HEAD_LINES)
            .flat_map(|line| line.cells.iter().map(move |cell| (line.row, cell)));
        cells.find_map(|(row, (column, cell))| {
            let Cell::Text(text) = cell else { return None };
            let mut stamp = Self::is_header(text).then(Self::default)?;
            for word in text.split_whitespace() {
                match word.split_once('=') {
                    Some(("table", name)) => stamp.table = name.parse().ok(),
                    Some(("type", name)) => stamp.of_type = name.parse().ok(),
                    Some((name, digits)) if name.eq_ignore_ascii_case("columns") => {
                        let meaning = |digits| u16::from_str_radix(str::from_utf8(digits).ok()?, 16).ok();
                        stamp.meanings = digits.as_bytes().chunks(4).filter_map(meaning).collect();
                    }
                    _ if word.eq_ignore_ascii_case("csv") => stamp.is_guarded = true,
                    _ => stamp.mark = stamp.mark.or(word.to_ascii_lowercase().parse().ok()),
                }
            }
            Some((stamp, row, *column))
        })
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(VERSION)?;
        self.table.iter().try_for_each(|table| write!(f, " table={table}"))?;
        self.of_type.iter().try_for_each(|name| write!(f, " type={name}"))?;
        f.write_str(if self.is_guarded { " csv" } else { "" })?;
        f.write_str(if self.meanings.is_empty() { "" } else { " columns=" })?;
        self.meanings.iter().try_for_each(|meaning| write!(f, "{meaning:04x}"))?;
        self.mark.iter().try_for_each(|mark| write!(f, " {mark}"))
    }
}

impl Table {
    /// For each column, a short hash of its header and of where its values go. A download carries these hashes, so that
    /// its flows in m3/h are not stored as L/s if the table's unit has changed in the meantime.
    pub(super) fn meanings(&self) -> Vec<u16> {
        let meaning = |column: &Column| {
            let language = if let Some(Kind::Tagged(language)) = &column.kind { language } else { "" };
            let link = column.link.as_ref().map(ToString::to_string);
            let parts =
                json!([self.class, folded(&column.header), column.path, column.companions, language, link]);
            let hash = Sha256::digest(parts.to_string());
            u16::from_be_bytes([hash[0], hash[1]])
        };
        self.columns.iter().map(meaning).collect()
    }
}

/// Where a sheet has the columns of a table.
pub struct Header {
    pub row: u32,
    /// For each column of the table, its position in the sheet, if the sheet has it.
    pub places: Vec<Option<u32>>,
    pub stamp: Option<(Stamp, u32)>,
    /// The sheet's columns that the table does not have, with their headers.
    pub unknown: HashMap<u32, String>,
    repeats: Vec<(u32, usize)>,
}

impl Header {
    /// Finds the header row. In a download it is the row with the stamp. Otherwise it is the row `wanted`, counting
    /// from 1, or else the first row that has the greatest number of the table's headers.
    pub fn find(grid: &Grid, table: &Table, wanted: Option<u32>) -> Option<Self> {
        let known: HashMap<_, _> =
            table.columns.iter().enumerate().map(|(place, column)| (folded(&column.header), place)).collect();
        let stamp = Stamp::find(grid);
        let of = |line: &Line| {
            let stamp = stamp
                .clone()
                .filter(|(_, row, _)| *row == line.row)
                .map(|(stamp, _, column)| (stamp, column));
            let (unknown, repeats) = Default::default();
            let mut header = Self { row: line.row, places: vec![None; known.len()], stamp, unknown, repeats };
            for (column, cell) in &line.cells {
                match known.get(&folded(&cell.text())) {
                    Some(place) if header.places[*place].is_some() => header.repeats.push((*column, *place)),
                    Some(place) => header.places[*place] = Some(*column),
                    None if header.stamp.as_ref().is_some_and(|(_, own)| own == column) => {}
                    None => _ = header.unknown.insert(*column, cell.text().trim().to_owned()),
                }
            }
            header
        };
        let header = match stamp.as_ref().map(|(_, row, _)| *row).or(wanted.map(|row| row.saturating_sub(1)))
        {
            Some(row) => grid.lines.iter().find(|line| line.row == row).map(of),
            None => grid
                .lines
                .iter()
                .take(HEAD_LINES)
                .map(of)
                .min_by_key(|header| std::cmp::Reverse(header.found())),
        };
        header.filter(|header| header.found() > 0)
    }

    /// How many of the table's columns the sheet has.
    pub fn found(&self) -> usize {
        self.places.iter().flatten().count()
    }

    /// The headers of the columns that are needed to identify a row's node, and that the sheet lacks.
    pub fn lacking<'t>(&self, table: &'t Table) -> Vec<&'t str> {
        let is_missing = |place: &usize| self.places[*place].is_none();
        let has_keys = !table.keys.is_empty() && !table.keys.iter().any(is_missing);
        let naming = match table.id {
            Some(id) if !is_missing(&id) || has_keys => &[][..],
            Some(_) if table.keys.is_empty() => table.id.as_slice(),
            _ => &table.keys,
        };
        let needed = table.owner.iter().map(|owner| owner.column).chain(naming.iter().copied());
        needed.filter(is_missing).map(|place| table.columns[place].header.as_str()).collect()
    }

    /// Refuses a header that lacks an identifying column, repeats a column, or has a column whose meaning has changed
    /// since the download.
    pub fn check(&self, table: &Table, sheet: Option<&str>) -> Result<(), Error> {
        if let lacking @ [_, ..] = &self.lacking(table)[..] {
            let (lacking, row) =
                (Vec::from_iter(lacking.iter().map(|header| quoted(header))).join(" and "), self.row + 1);
            let sheet = sheet.map(|sheet| format!(" of the sheet {}", quoted(sheet))).unwrap_or_default();
            return Err(Error::Layout(format!(
                "row {row}{sheet} has no column {lacking}, which says what each row is about; add it, or name the row of the headers with headerRow (--header-row)"
            )));
        }
        let note = |(column, place): &(u32, usize)| {
            let first = self.places[*place].map(letters).unwrap_or_default();
            let fault =
                Fault::ambiguous(format!("column {first} has the same header; delete or rename one of them"));
            CellNote {
                header: Some(table.columns[*place].header.clone()),
                ..CellNote::at(sheet, (self.row, *column), fault)
            }
        };
        let mut notes = Vec::from_iter(self.repeats.iter().map(note));
        if let Some((stamp, _)) = self.stamp.as_ref().filter(|(stamp, _)| !stamp.meanings.is_empty()) {
            let detail = "the table maps this column otherwise than when the file was downloaded; download it again, or delete the word \"columns=…\" from the last header if the cells fit today's table";
            for ((column, meaning), own) in self.places.iter().zip(table.meanings()).zip(&table.columns) {
                notes.extend(column.filter(|_| !stamp.meanings.contains(&meaning)).map(|column| CellNote {
                    header: Some(own.header.clone()),
                    ..CellNote::at(sheet, (self.row, column), Fault::ambiguous(detail.to_owned()))
                }));
            }
        }
        if notes.is_empty() { Ok(()) } else { Err(Error::Cells(notes)) }
    }
}
