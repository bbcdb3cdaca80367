//! Finding a table's columns in a sheet, and the sheet of a file that has them.

use foldhash::HashMap;

use super::{
    CellNote, Error, SheetFile, SheetOptions, Stamp, Table,
    cell::{Grid, Line},
    error::{Fault, letters, quoted},
    file::SheetSource,
    text::folded,
};
use crate::jsonld::{WarningCode, Warnings};

/// How many rows with content are searched for the header.
pub const HEAD_LINES: usize = 100;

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

/// Chooses the sheet of a workbook, or the delimiter of CSV, that gives the table's rows.
pub(super) fn choose(
    file: &mut SheetFile,
    table: &Table,
    options: &SheetOptions,
    header_row: Option<u32>,
    warnings: &mut Warnings,
) -> Result<SheetSource, Error> {
    let heads = file.heads(HEAD_LINES.max(header_row.unwrap_or(0) as usize))?;
    let names = |parts: &[&SheetSource]| {
        Vec::from_iter(parts.iter().take(20).filter_map(|part| part.name()).map(quoted)).join(", ")
    };
    let all = Vec::from_iter(heads.iter().map(|(part, _)| part));
    let named = |wanted: &String| {
        all.iter()
            .find(|part| part.name().is_some_and(|name| folded(name) == folded(wanted)))
            .map(|part| (*part).clone())
    };
    let is_workbook = all.iter().any(|part| part.name().is_some());
    if let Some(wanted) = options.sheet.as_ref().filter(|_| is_workbook) {
        return named(wanted).ok_or_else(|| {
            Error::Layout(format!(
                "the workbook has no sheet {}; its sheets are {}",
                quoted(wanted),
                names(&all)
            ))
        });
    }
    let found = Vec::from_iter(
        heads.iter().filter_map(|(part, grid)| Some((part, Header::find(grid, table, header_row)?))),
    );
    let complete = Vec::from_iter(
        found.iter().filter(|(_, header)| header.lacking(table).is_empty()).map(|(part, _)| *part),
    );
    let stamped =
        Vec::from_iter(found.iter().filter(|(_, header)| header.stamp.is_some()).map(|(part, _)| *part));
    let best = found
        .iter()
        .min_by_key(|(_, header)| (!header.lacking(table).is_empty(), std::cmp::Reverse(header.found())));
    match (&stamped[..], table.definition.sheet.as_ref().and_then(named)) {
        ([only], _) if is_workbook => {
            for other in complete.iter().filter(|other| *other != only).filter_map(|other| other.name()) {
                warnings.add(WarningCode::RowIgnored, other, || {
                    format!("the sheet {} fits the table too, and only the downloaded one is read; to upload it, say sheet=NAME (--sheet)", quoted(other))
                });
            }
            Ok((*only).clone())
        }
        ([], Some(part)) => Ok(part),
        _ if is_workbook && complete.len() > 1 => Err(Error::Layout(format!(
            "the sheets {} all have the table's key; say which to read with sheet=NAME (--sheet)",
            names(&complete)
        ))),
        _ => best.map(|(part, _)| (*part).clone()).ok_or_else(|| no_header(table, header_row)),
    }
}

pub(super) fn no_header(table: &Table, header_row: Option<u32>) -> Error {
    let headers =
        Vec::from_iter(table.columns.iter().take(5).map(|column| quoted(&column.header))).join(", ");
    let place =
        header_row.map_or(format!("the first {HEAD_LINES} rows have"), |row| format!("row {row} has"));
    Error::Layout(format!(
        "{place} none of the table's headers, such as {headers}; check that the file and the table belong together, or name the row of the headers with headerRow (--header-row)"
    ))
}
