//! Opens spreadsheet files: delimited text (CSV, TSV) and workbooks (XLSX, XLS, ODS).

mod bounds;
mod delimited;
mod workbook;

use std::path::Path;

use self::workbook::Workbook;
use super::{Error, SheetOptions, Stamp, cell::Grid, header::HEAD_LINES};
use crate::{
    rdf::Reservation,
    syntax::{Body, is_container},
};

/// A workbook may unpack to this many times the limit on a body.
const UNPACKED_PER_BYTE: usize = 4;

/// A format that sheets are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SheetFormat {
    Csv,
    Xlsx,
}

impl SheetFormat {
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Csv => "text/csv",
            Self::Xlsx => "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        }
    }

    /// The format that a file's name asks for.
    pub fn of_output_path(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_ascii_lowercase();
        [Self::Csv, Self::Xlsx].into_iter().find(|format| extension == format.extension())
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Xlsx => "xlsx",
        }
    }
}

/// An opened spreadsheet file, whose sheet or delimiter has not been chosen yet.
pub struct SheetFile {
    content: Content,
    /// The most bytes that the cells of one sheet may take.
    max_bytes: usize,
    _memory: Reservation,
}

enum Content {
    Delimited(String),
    Workbook(Box<Workbook>),
}

/// One way to read a file: a sheet of a workbook, or CSV with one delimiter.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum SheetSource {
    Delimited(u8),
    Sheet(String),
}

impl SheetSource {
    pub fn name(&self) -> Option<&str> {
        if let Self::Sheet(name) = self { Some(name) } else { None }
    }
}

impl SheetFile {
    /// Whether the media type is that of any spreadsheet. It does not decide the format, which is taken from the bytes,
    /// because browsers on Windows send CSV as `application/vnd.ms-excel`.
    pub fn is_media_type(media_type: &str) -> bool {
        let others = [
            "application/csv",
            "text/tab-separated-values",
            "application/vnd.ms-excel",
            "application/vnd.ms-excel.sheet.macroenabled.12",
            "application/vnd.oasis.opendocument.spreadsheet",
        ];
        [SheetFormat::Csv, SheetFormat::Xlsx].map(SheetFormat::media_type).contains(&media_type)
            || others.contains(&media_type)
    }

    /// Whether a file's name is that of a spreadsheet, which may be compressed.
    pub fn is_path(path: &Path) -> bool {
        let name = path.to_string_lossy().to_ascii_lowercase();
        let name = name.trim_end_matches(".gz").trim_end_matches(".zst");
        [".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods"].iter().any(|extension| name.ends_with(extension))
    }

    /// Opens a body, which may take `limit` bytes.
    pub fn open(body: Body, options: &SheetOptions, limit: usize) -> Result<Self, Error> {
        let charset = options.encoding.clone().or_else(|| body.charset.clone());
        let (bytes, mut memory) = body.into_bytes(limit)?;
        let max_bytes = limit.saturating_mul(UNPACKED_PER_BYTE);
        let content = if is_container(&bytes) {
            Content::Workbook(Workbook::open(bytes, max_bytes, &mut memory)?.into())
        } else {
            // In UTF-8, a byte of another encoding takes up to three.
            memory.grow(if bytes.is_ascii() { 0 } else { 3 * bytes.len() })?;
            let text = delimited::decode(bytes, charset.as_deref())?;
            memory.resize(text.len())?;
            Content::Delimited(text)
        };
        Ok(Self { content, max_bytes, _memory: memory })
    }

    /// The first rows of each way to read the file.
    pub(super) fn heads(&mut self, lines: usize) -> Result<Vec<(SheetSource, Grid)>, Error> {
        let parts = match &self.content {
            Content::Delimited(text) => {
                delimited::delimiters(text).into_iter().map(SheetSource::Delimited).collect()
            }
            Content::Workbook(workbook) => {
                Vec::from_iter(workbook.sheets().into_iter().map(SheetSource::Sheet))
            }
        };
        parts.into_iter().map(|part| Ok((part.clone(), self.read(&part, Some(lines))?))).collect()
    }

    /// The first `lines` rows that are not empty, or all.
    pub(super) fn read(&mut self, part: &SheetSource, lines: Option<usize>) -> Result<Grid, Error> {
        let grid = match (&mut self.content, part) {
            (Content::Delimited(text), SheetSource::Delimited(delimiter)) => {
                delimited::read(text, *delimiter, lines, self.max_bytes)
            }
            (Content::Workbook(workbook), SheetSource::Sheet(name)) => {
                workbook.read(name, lines, self.max_bytes)
            }
            _ => Ok(Grid::default()),
        };
        grid.map(Grid::sorted)
    }

    /// The stamp in the file's header, if the file was downloaded from a gateway.
    pub fn stamp(&mut self) -> Result<Option<Stamp>, Error> {
        Ok(self.heads(HEAD_LINES)?.iter().find_map(|(_, grid)| Stamp::find(grid)).map(|(stamp, ..)| stamp))
    }
}
