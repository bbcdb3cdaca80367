//! XLSX, XLS and ODS, read by calamine.

use std::{
    fmt::Display,
    io::Cursor,
    panic::{AssertUnwindSafe, catch_unwind},
};

use calamine::{Data, DataRef, Ods, Range, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsx};
use chrono::{NaiveDate, NaiveDateTime, NaiveTime, SubsecRound, TimeDelta};

use super::bounds::{self, Archive, Merge, OdsLayout};
use crate::{
    rdf::Reservation,
    syntax::is_compound_file,
    table::{
        Error,
        cell::{Cell, Grid},
    },
};

/// The most sheets of a workbook that are searched for the table's rows.
const MAX_SHEETS: usize = 256;

type Bytes = Cursor<Vec<u8>>;

pub enum Workbook {
    /// The flag says whether any sheet has merged cells.
    Xlsx(Xlsx<Bytes>, bool),
    Xls(Xls<Bytes>),
    Ods(Ods<Bytes>, OdsLayout),
}

pub fn unreadable(cause: impl Display) -> Error {
    Error::Unreadable(cause.to_string().chars().take(200).collect::<String>().escape_debug().to_string())
}

/// Turns a panic into an error. calamine uses numbers from the file as indexes, so it may panic on a damaged file.
fn contained<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(unreadable("it is damaged")))
}

impl Workbook {
    /// Measures the file first, and adds what calamine will take to the `memory`.
    pub fn open(bytes: Vec<u8>, max_bytes: usize, memory: &mut Reservation) -> Result<Self, Error> {
        contained(|| {
            if is_compound_file(&bytes) {
                let mut options = XlsOptions::default();
                options.max_cells = bounds::of_xls(&bytes, max_bytes, memory)?;
                let limit = options.max_cells;
                return Xls::new_with_options(Cursor::new(bytes), options).map(Self::Xls).map_err(|error| {
                    match error {
                        XlsError::CellLimitExceeded { .. } => Error::TooLarge(format!(
                            "{limit} cells from its first to its last, counting the empty ones"
                        )),
                        other => unreadable(other),
                    }
                });
            }
            match bounds::of_archive(&bytes, max_bytes, memory)? {
                Archive::Xlsx { has_merges } => {
                    Ok(Self::Xlsx(Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?, has_merges))
                }
                Archive::Ods(layout) => {
                    Ok(Self::Ods(Ods::new(Cursor::new(bytes)).map_err(unreadable)?, layout))
                }
            }
        })
    }

    fn all_sheets(&self) -> &[calamine::Sheet] {
        match self {
            Self::Xlsx(book, _) => book.sheets_metadata(),
            Self::Xls(book) => book.sheets_metadata(),
            Self::Ods(book, _) => book.sheets_metadata(),
        }
    }

    /// The names of the sheets that the sender can see.
    pub fn sheets(&self) -> Vec<String> {
        let shown = self
            .all_sheets()
            .iter()
            .filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible);
        shown.take(MAX_SHEETS).map(|sheet| sheet.name.clone()).collect()
    }

    pub fn read(&mut self, name: &str, lines: Option<usize>, max_bytes: usize) -> Result<Grid, Error> {
        let mut grid = Grid::default();
        let place = self.all_sheets().iter().position(|sheet| sheet.name == name);
        let mut add = |place, cell| {
            grid.add(place, cell, max_bytes).map(|()| lines.is_none_or(|lines| grid.lines.len() <= lines))
        };
        let merge = |area: calamine::Dimensions| Merge { first: area.start, last_row: area.end.0 };
        let merges = contained(|| match self {
            Self::Xlsx(book, has_merges) => {
                let mut cells = book.worksheet_cells_reader(name).map_err(unreadable)?;
                while let Some(next) = cells.next_cell_with_formula_metadata().map_err(unreadable)? {
                    let cell = match next.value {
                        DataRef::Empty if next.formula.is_some() => Cell::Uncalculated,
                        DataRef::SharedString(text) => Cell::of_text(text),
                        value => cell_of(&value.into()),
                    };
                    if !add(next.pos, cell)? {
                        break;
                    }
                }
                drop(cells);
                let merges = (*has_merges && lines.is_none()).then(|| book.merge_cells_by_sheet_name(name));
                Ok(merges.transpose().map_err(unreadable)?.into_iter().flatten().map(merge).collect())
            }
            Self::Xls(book) => {
                add_range(&book.worksheet_range(name).map_err(unreadable)?, &Range::empty(), add)?;
                Ok(book.merge_cells_by_sheet_name(name).map_err(unreadable)?.into_iter().map(merge).collect())
            }
            Self::Ods(book, OdsLayout { merges, has_bare_formulas }) => {
                let formulas = has_bare_formulas.then(|| book.worksheet_formula(name));
                add_range(
                    &book.worksheet_range(name).map_err(unreadable)?,
                    &formulas.transpose().map_err(unreadable)?.unwrap_or_default(),
                    add,
                )?;
                Ok(place.and_then(|place| merges.get(place)).cloned().unwrap_or_default())
            }
        })?;
        if lines.is_some() { Ok(grid) } else { fill_down(grid.sorted(), &merges, max_bytes) }
    }
}

fn add_range(
    values: &Range<Data>,
    formulas: &Range<String>,
    mut add: impl FnMut((u32, u32), Cell) -> Result<bool, Error>,
) -> Result<(), Error> {
    let absolute = |start: Option<(u32, u32)>, row: usize, column: usize| {
        let (top, left) = start.unwrap_or_default();
        (top.saturating_add(row as u32), left.saturating_add(column as u32))
    };
    for (row, column, value) in values.used_cells() {
        if !add(absolute(values.start(), row, column), cell_of(value))? {
            return Ok(());
        }
    }
    for (row, column, _) in formulas.used_cells() {
        let place = absolute(formulas.start(), row, column);
        if values.get_value(place).is_none_or(|value| *value == Data::Empty) {
            add(place, Cell::Uncalculated)?;
        }
    }
    Ok(())
}

/// Copies the value of a cell that is merged over several rows into each of those rows, as a person would read it.
fn fill_down(mut grid: Grid, merges: &[Merge], max_bytes: usize) -> Result<Grid, Error> {
    let rows = Vec::from_iter(grid.lines.iter().map(|line| line.row));
    let mut merges = Vec::from_iter(merges.iter().map(|merge| (merge, grid.get(merge.first).clone())));
    merges.retain(|(_, cell)| *cell != Cell::Empty);
    for (Merge { first: (top, column), last_row }, cell) in merges {
        for row in rows[rows.partition_point(|row| row <= top)..].iter().take_while(|row| *row <= last_row) {
            grid.add((*row, *column), cell.clone(), max_bytes)?;
        }
    }
    Ok(grid)
}

fn cell_of(value: &Data) -> Cell {
    let time = |span: TimeDelta| {
        (TimeDelta::zero()..TimeDelta::days(1))
            .contains(&span)
            .then(|| Cell::Time((NaiveTime::MIN + span).round_subsecs(3)))
    };
    let typed = match value {
        Data::Empty => Some(Cell::Empty),
        Data::String(text) => Some(Cell::of_text(text)),
        Data::Int(value) => Some(Cell::Number(*value as f64)),
        Data::Float(value) => value.is_finite().then_some(Cell::Number(*value)),
        Data::Bool(value) => Some(Cell::Boolean(*value)),
        Data::Error(error) => Some(Cell::Error(error.to_string().into())),
        // This serial number is negative or far beyond the year 9999, so it is read as a plain number.
        Data::DateTime(serial) if !(0.0..3e6).contains(&serial.as_f64()) => {
            return cell_of(&Data::Float(serial.as_f64()));
        }
        Data::DateTime(serial) if serial.is_duration() || serial.as_f64() < 1.0 => {
            serial.as_duration().map(|span| {
                let (hours, minutes, seconds) =
                    (span.num_hours(), span.num_minutes() % 60, span.num_seconds() % 60);
                time(span).unwrap_or_else(|| Cell::of_text(&format!("{hours}:{minutes:02}:{seconds:02}")))
            })
        }
        Data::DateTime(serial) => serial.as_datetime().map(Cell::Moment),
        Data::DateTimeIso(text) => {
            let moment = text.parse::<NaiveDateTime>().or_else(|_| text.parse::<NaiveDate>().map(Into::into));
            Some(moment.map_or_else(|_| Cell::of_text(text), Cell::Moment))
        }
        Data::DurationIso(text) => Some(
            NaiveTime::parse_from_str(text, "PT%HH%MM%S%.fS")
                .map_or_else(|_| Cell::of_text(text), Cell::Time),
        ),
    };
    typed.unwrap_or_else(|| Cell::Error("#NUM!".into()))
}
