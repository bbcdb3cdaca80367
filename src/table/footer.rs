//! The rows that people put below a list, and that are no data.

use super::{
    cell::{Cell, Grid, Line},
    text::folded,
};

const TOTALS: [&str; 5] = ["total", "totals", "subtotal", "grandtotal", "sum"];

pub struct Footer {
    /// The first empty row after the last one that has several cells.
    gap: Option<u32>,
}

impl Footer {
    pub fn of(grid: &Grid, header_row: u32) -> Self {
        let last = grid.lines.iter().rposition(|line| line.cells.len() > 1 && line.row > header_row);
        let mut rest = grid.lines[last.unwrap_or(grid.lines.len())..].windows(2);
        Self { gap: rest.find(|pair| pair[1].row > pair[0].row + 1).map(|pair| pair[0].row + 1) }
    }

    /// Whether the line is a total, a sentence below the list, or a Markdown code fence around pasted text.
    pub fn has(&self, line: &Line) -> bool {
        let [(_, Cell::Text(first)), others @ ..] = &line.cells[..] else { return false };
        let label = first.split([':', '(']).next().unwrap_or_default();
        let has_words = |(_, cell): &(u32, Cell)| matches!(cell, Cell::Text(text) if text.starts_with(char::is_alphabetic));
        first.starts_with("```")
            || (label.len() < 20 && TOTALS.contains(&&*folded(label)) && !others.iter().any(has_words))
            || (self.gap.is_some_and(|gap| line.row > gap) && first.split_whitespace().nth(2).is_some())
    }
}
