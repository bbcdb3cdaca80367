//! The stamp in a download, which tells a later upload what table and state the file came from.

use std::fmt;

use serde_json::json;
use sha2::{Digest, Sha256};

use super::{
    Table,
    cell::{Cell, Grid},
    compile::Column,
    header::HEAD_LINES,
    text::folded,
    value::Kind,
};
use crate::{
    model::{BaseMark, TableName},
    rdf::Iri,
};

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
