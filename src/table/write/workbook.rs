//! Streams an XLSX workbook with one long list: its bytes can be sent while rows are still being added.

use std::{
    io::{self, Write},
    sync::{Arc, Mutex, PoisonError},
};

use chrono::{NaiveDate, NaiveTime};
use rust_xlsxwriter::{Color, DataValidation, Format, Formula, Workbook, Worksheet, XlsxError};

use super::failed;
use crate::table::{
    Error,
    cell::{Cell, MAX_ROWS},
    error::letters,
    text,
    value::Family,
};

/// The hidden sheet that has the values of drop-down lists.
const CHOICES: &str = "framegate-choices";
/// The least and the greatest width of a column, in characters.
const WIDTHS: (usize, usize) = (10, 50);

pub struct Heading {
    pub text: String,
    /// `None` if the column's values may be of any kind.
    pub family: Option<Family>,
    pub choices: Vec<Cell>,
}

pub struct StreamedWorkbook {
    workbook: Workbook,
    bytes: Shared,
    name: String,
    headings: Vec<Heading>,
    /// Whether the last column is `framegate-version`, which is shown in grey.
    has_version: bool,
    /// How many sheets have been begun. A sheet begins when its first rows arrive, since they decide the column widths.
    sheets: usize,
    next_row: u32,
    date: Format,
    moment: Format,
}

/// A buffer that the workbook writes to, and from which the finished bytes are taken.
#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Vec<u8>>>);

impl Shared {
    fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl StreamedWorkbook {
    pub fn new(name: &str, headings: Vec<Heading>, has_version: bool) -> Result<Self, Error> {
        let (mut workbook, bytes) = (Workbook::new(), Shared::default());
        workbook.set_zip_compression_level(2).save_to_writer_start(bytes.clone()).map_err(failed)?;
        // Excel allows 31 characters, and none of these.
        let name = String::from_iter(
            name.chars().filter(|one| !one.is_control() && !"[]:*?/\\'".contains(*one)).take(28),
        );
        let is_taken = name.trim().is_empty()
            || [CHOICES, "history"].iter().any(|other| name.eq_ignore_ascii_case(other));
        let name = if is_taken { "Rows".to_owned() } else { name };
        let [date, moment] =
            ["yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"].map(|code| Format::new().set_num_format(code));
        Ok(Self { workbook, bytes, name, headings, has_version, sheets: 0, next_row: MAX_ROWS, date, moment })
    }

    /// Adds rows, and gives the bytes that are ready.
    pub fn write(&mut self, mut rows: &[Vec<Cell>]) -> Result<Vec<u8>, Error> {
        while !rows.is_empty() {
            if self.next_row == MAX_ROWS {
                self.end_sheet().and_then(|()| self.begin_sheet(rows)).map_err(failed)?;
            }
            let fitting;
            (fitting, rows) = rows.split_at(rows.len().min((MAX_ROWS - self.next_row) as usize));
            let sheet = self.workbook.worksheet_from_index(self.sheets - 1).map_err(failed)?;
            // A number in a column of dates or of text must not take that format.
            let general = Format::new().set_num_format("General");
            for row in fitting {
                for ((column, cell), heading) in (0..).zip(row).zip(&self.headings) {
                    let formats = [
                        if heading.family == Some(Family::DateTime) { &self.moment } else { &self.date },
                        &self.moment,
                    ];
                    match (cell, heading.family) {
                        (
                            Cell::Number(value),
                            Some(Family::Date | Family::DateTime | Family::Text) | None,
                        ) => {
                            sheet.write_number_with_format(self.next_row, column, *value, &general).map(drop)
                        }
                        _ => write_cell(sheet, (self.next_row, column), cell, formats),
                    }
                    .map_err(failed)?;
                }
                self.next_row += 1;
            }
        }
        Ok(self.bytes.take())
    }

    fn begin_sheet(&mut self, rows: &[Vec<Cell>]) -> Result<(), XlsxError> {
        self.sheets += 1;
        let name =
            if self.sheets == 1 { self.name.clone() } else { format!("{} {}", self.name, self.sheets) };
        let sheet = self.workbook.add_worksheet_with_streaming()?.set_name(name)?.set_freeze_panes(1, 0)?;
        let (text, last) = (Format::new().set_num_format("@"), self.headings.len() - 1);
        let is_version = |place: usize| self.has_version && place == last;
        for ((column, place), heading) in (0..).zip(0..).zip(&self.headings) {
            let cells = || rows.iter().take(1_000).map(|row| &row[place]);
            let longest = cells()
                .map(|cell| cell.text().lines().map(|line| line.chars().count()).max().unwrap_or(0))
                .max();
            // The header needs room for the button of its filter.
            let width =
                (longest.unwrap_or(0) + 2).max(heading.text.chars().count() + 5).clamp(WIDTHS.0, WIDTHS.1);
            sheet.set_column_width(column, if is_version(place) { 20 } else { width as u32 })?;
            // What is typed into a column of text stays text, such as 007.
            match heading.family {
                _ if is_version(place) => {
                    sheet.set_column_format(column, &text.clone().set_font_color(Color::Gray))?
                }
                Some(Family::Text) => sheet.set_column_format(column, &text)?,
                None if cells().all(|cell| matches!(cell, Cell::Text(_) | Cell::Empty)) => {
                    sheet.set_column_format(column, &text)?
                }
                Some(Family::Date) => sheet.set_column_format(column, &self.date)?,
                Some(Family::DateTime) => sheet.set_column_format(column, &self.moment)?,
                _ => sheet,
            };
            if !heading.choices.is_empty() {
                let (letters, count) = (letters(column.into()), heading.choices.len());
                let list = DataValidation::new().allow_list_formula(Formula::new(format!(
                    "='{CHOICES}'!${letters}$1:${letters}${count}"
                )));
                sheet.add_data_validation(1, column, MAX_ROWS - 1, column, &list)?;
            }
        }
        let bold = text.set_bold().set_background_color(Color::RGB(0xE8_ECF1));
        for ((column, place), heading) in (0..).zip(0..).zip(&self.headings) {
            let format =
                if is_version(place) { bold.clone().set_font_color(Color::Gray) } else { bold.clone() };
            sheet.write_string_with_format(0, column, &heading.text, &format)?;
        }
        self.next_row = 1;
        Ok(())
    }

    /// The filter spans the version too, so that sorting keeps it with its row.
    fn end_sheet(&mut self) -> Result<(), XlsxError> {
        let Some(index) = self.sheets.checked_sub(1) else { return Ok(()) };
        self.workbook
            .worksheet_from_index(index)?
            .autofilter(0, 0, self.next_row - 1, (self.headings.len() - 1) as u16)
            .map(drop)
    }

    /// Gives the last bytes, after `more` has added any other sheets.
    pub fn finish(
        mut self,
        more: impl FnOnce(&mut Workbook) -> Result<(), XlsxError>,
    ) -> Result<Vec<u8>, Error> {
        let finish = || {
            if self.sheets == 0 {
                self.begin_sheet(&[])?;
            }
            self.end_sheet()?;
            if self.headings.iter().any(|heading| !heading.choices.is_empty()) {
                let sheet = self.workbook.add_worksheet().set_name(CHOICES)?.set_hidden(true);
                for (column, heading) in (0..).zip(&self.headings) {
                    (0..).zip(&heading.choices).try_for_each(|(row, cell)| {
                        write_cell(sheet, (row, column), cell, [&self.date, &self.moment])
                    })?;
                }
            }
            more(&mut self.workbook)?;
            self.workbook.save_to_writer_finish()
        };
        finish().map_err(failed)?;
        Ok(self.bytes.take())
    }
}

/// The formats are for a midnight, and for any other moment.
fn write_cell(
    sheet: &mut Worksheet,
    (row, column): (u32, u16),
    cell: &Cell,
    [date, moment]: [&Format; 2],
) -> Result<(), XlsxError> {
    match cell {
        Cell::Empty => return Ok(()),
        Cell::Number(value) => sheet.write_number(row, column, *value),
        Cell::Boolean(value) => sheet.write_boolean(row, column, *value),
        Cell::Moment(value) => {
            let epoch = NaiveDate::from_ymd_opt(1899, 12, 30).unwrap_or_default().and_time(NaiveTime::MIN);
            let days = (*value - epoch).num_seconds() as f64 / 86_400.0;
            sheet.write_number_with_format(
                row,
                column,
                days,
                if value.time() == NaiveTime::MIN { date } else { moment },
            )
        }
        other => sheet.write_string(row, column, text::fitted(&other.text())),
    }
    .map(drop)
}
