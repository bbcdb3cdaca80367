//! The cells of a sheet, whatever its format.

use std::borrow::Cow;

use chrono::{NaiveDateTime, NaiveTime};

use super::{Error, number};
use crate::rdf::Reservation;

/// The most rows and columns that a sheet may have, which are Excel's limits.
pub const MAX_ROWS: u32 = 1_048_576;
pub const MAX_COLUMNS: u32 = 16_384;
/// The most cells with content that one sheet may have.
pub const MAX_CELLS: usize = 25_000_000;
/// Memory is reserved in steps of this size.
const STEP_BYTES: usize = 1 << 20;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Cell {
    #[default]
    Empty,
    Text(Box<str>),
    Number(f64),
    Boolean(bool),
    /// A date with a time of day. A date alone has the time 00:00.
    Moment(NaiveDateTime),
    Time(NaiveTime),
    /// The error of a failed formula, such as `#REF!`.
    Error(Box<str>),
    /// A formula whose result is not in the file.
    Uncalculated,
}

impl Cell {
    /// Text of nothing but white space counts as empty.
    pub fn of_text(text: &str) -> Self {
        if text.trim().is_empty() { Self::Empty } else { Self::Text(text.into()) }
    }

    /// The cell as it would be in CSV.
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Empty | Self::Uncalculated => "".into(),
            Self::Text(text) | Self::Error(text) => Cow::Borrowed(text),
            Self::Number(value) => number::as_shown(*value).into(),
            Self::Boolean(value) => if *value { "true" } else { "false" }.into(),
            Self::Moment(moment) if moment.time() == NaiveTime::MIN => moment.date().to_string().into(),
            Self::Moment(moment) => format!("{}T{}", moment.date(), moment.time()).into(),
            Self::Time(time) => time.to_string().into(),
        }
    }
}

/// The cells of a row that are not empty, each with its column. Rows and columns count from 0.
#[derive(Debug)]
pub struct Line {
    pub row: u32,
    pub cells: Vec<(u32, Cell)>,
    /// How many fields a row of CSV has, counting the empty ones.
    pub fields: Option<u32>,
}

impl Line {
    pub fn get(&self, column: u32) -> &Cell {
        self.cells.binary_search_by_key(&column, |(own, _)| *own).map_or(&Cell::Empty, |at| &self.cells[at].1)
    }
}

/// The rows of a sheet that are not empty, in order.
#[derive(Default)]
pub struct Grid {
    pub lines: Vec<Line>,
    cells: usize,
    bytes: usize,
    memory: Reservation,
}

impl Grid {
    /// Adds a cell. Cells may come in any order, and [`Self::sorted`] puts them right.
    pub fn add(&mut self, (row, column): (u32, u32), cell: Cell, max_bytes: usize) -> Result<(), Error> {
        self.bytes += size_of::<(u32, Cell)>()
            + match &cell {
                Cell::Empty => return Ok(()),
                Cell::Text(text) | Cell::Error(text) => text.len() + 8,
                _ => 0,
            };
        self.cells += 1;
        let passed = [
            (row >= MAX_ROWS, MAX_ROWS as usize, "rows"),
            (column >= MAX_COLUMNS, MAX_COLUMNS as usize, "columns"),
            (self.cells > MAX_CELLS, MAX_CELLS, "cells"),
            (self.bytes > max_bytes, max_bytes, "bytes in its cells"),
        ];
        if let Some((_, limit, what)) = passed.iter().find(|(is_passed, ..)| *is_passed) {
            return Err(Error::TooLarge(format!("{limit} {what}")));
        }
        if self.bytes > self.memory.bytes() + STEP_BYTES {
            self.memory.resize(self.bytes)?;
        }
        match self.lines.last_mut() {
            Some(line) if line.row == row => line.cells.push((column, cell)),
            last => {
                // Most rows are as long as the previous row, so allocate for that length. The previous row is shrunk
                // first, so that one long row does not make every later row keep a large allocation.
                let length = last.map_or(1, |line| {
                    line.cells.shrink_to_fit();
                    line.cells.len()
                });
                let mut cells = Vec::with_capacity(length);
                cells.push((column, cell));
                self.lines.push(Line { row, cells, fields: None });
                self.bytes += size_of::<Line>();
            }
        }
        Ok(())
    }

    /// Sorts the rows and their cells. If two cells have the same position, the one that was added first stays.
    pub fn sorted(mut self) -> Self {
        self.lines.sort_by_key(|line| line.row);
        self.lines.dedup_by(|later, earlier| {
            let is_same = later.row == earlier.row;
            if is_same {
                earlier.cells.append(&mut later.cells);
            }
            is_same
        });
        for Line { cells, .. } in &mut self.lines {
            cells.sort_by_key(|(column, _)| *column);
            cells.dedup_by_key(|(column, _)| *column);
        }
        self
    }

    pub fn get(&self, (row, column): (u32, u32)) -> &Cell {
        self.lines
            .binary_search_by_key(&row, |line| line.row)
            .map_or(&Cell::Empty, |at| self.lines[at].get(column))
    }
}
