//! Measures a workbook before calamine reads it. A small file can take a great deal of memory once it is read: through
//! compression, through repeated cells, and through one long text that many cells refer to.

use std::io::{self, BufReader, Cursor, Read};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::workbook::unreadable;
use crate::{
    rdf::Reservation,
    table::{
        Error,
        cell::{MAX_CELLS, MAX_COLUMNS, MAX_ROWS},
    },
};

const MAX_ENTRIES: usize = 10_000;
/// What calamine takes for a cell of ODS or XLS, empty or not: its value and its formula, each held twice.
const DENSE_CELL_BYTES: usize = 112;

/// A range of merged cells: the row and column of its first cell, and its last row.
#[derive(Clone, Copy)]
pub struct Merge {
    pub first: (u32, u32),
    pub last_row: u32,
}

pub enum Archive {
    Xlsx { has_merges: bool },
    Ods(OdsLayout),
}

/// The facts about an ODS file that calamine does not report.
#[derive(Default)]
pub struct OdsLayout {
    /// The merged cells of each sheet.
    pub merges: Vec<Vec<Merge>>,
    /// Whether any formula lacks a stored result, that is, has neither a value nor a paragraph. A formula whose result
    /// is empty text has an empty paragraph.
    pub has_bare_formulas: bool,
}

fn too_many_bytes(limit: usize) -> Error {
    Error::TooLarge(format!("{limit} bytes when it is unpacked"))
}

/// Checks the size of an XLSX or ODS file, and reserves the memory for reading it. Each entry is unpacked once, since
/// the sizes that a ZIP archive declares need not be true.
pub fn of_archive(bytes: &[u8], max_bytes: usize, memory: &mut Reservation) -> Result<Archive, Error> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    if archive.len() > MAX_ENTRIES {
        return Err(Error::TooLarge(format!("{MAX_ENTRIES} parts")));
    }
    if archive.decompressed_size().is_some_and(|size| size > max_bytes as u128) {
        return Err(too_many_bytes(max_bytes));
    }
    let (mut total, mut held, mut has_merges, mut block) = (0, 0, false, Vec::new());
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).map_err(unreadable)?;
        // calamine streams the sheets of XLSX, but keeps the other entries in memory, at up to five times their size.
        let (mut size, mut is_sheet) = (0, false);
        loop {
            // Keep the end of the previous block, so that a name which spans two blocks is still found.
            block.drain(..block.len().saturating_sub(16));
            let length = entry.by_ref().take(1 << 18).read_to_end(&mut block).map_err(unreadable)?;
            is_sheet |= size == 0 && memchr::memmem::find(&block, b"<worksheet").is_some();
            has_merges |= memchr::memmem::find(&block, b"mergeCell").is_some();
            (size, total) = (size + length, total + length);
            if total > max_bytes {
                return Err(too_many_bytes(max_bytes));
            }
            if length == 0 {
                break;
            }
        }
        held += if is_sheet { size } else { 5 * size };
    }
    let Ok(content) = archive.by_name("content.xml") else {
        memory.grow(held)?;
        return Ok(Archive::Xlsx { has_merges });
    };
    memory.grow(total)?;
    let extent = OdsExtent::of(content)?;
    if extent.cells > MAX_CELLS {
        return Err(Error::TooLarge(format!(
            "{MAX_CELLS} cells from its first to its last, counting the empty ones"
        )));
    }
    if extent.text_bytes > max_bytes {
        return Err(too_many_bytes(max_bytes));
    }
    memory.grow(extent.cells * DENSE_CELL_BYTES + 2 * extent.text_bytes)?;
    Ok(Archive::Ods(extent.layout))
}

/// What the sheets of ODS take once their repeated rows and cells are written out.
#[derive(Default)]
struct OdsExtent {
    cells: usize,
    text_bytes: usize,
    layout: OdsLayout,
}

impl OdsExtent {
    fn of(content: impl Read) -> Result<Self, Error> {
        let number = |tag: &BytesStart<'_>, name: &str, most: u32| {
            let value = tag.try_get_attribute(name).ok().flatten();
            value
                .and_then(|one| str::from_utf8(&one.value).ok()?.parse::<u64>().ok())
                .map_or(1, |count| count.min(most.into()) as u32)
        };
        let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
        reader.config_mut().expand_empty_elements = true;
        let (mut extent, mut buffer) = (Self::default(), Vec::new());
        // Each is a pair (rows, columns): the next position, how often the current row and cell repeat, and how far the
        // cells with content reach.
        let (mut next, mut repeats, mut used) = ((0_u32, 0_u32), (1, 1), (0_u32, 0_u32));
        let mut is_bare = false;
        loop {
            buffer.clear();
            let mut bytes = 0;
            match reader.read_event_into(&mut buffer).map_err(unreadable)? {
                Event::Start(tag) => match tag.name().as_ref() {
                    b"table:table" => {
                        extent.layout.merges.push(Vec::new());
                        (next, used) = Default::default();
                    }
                    b"table:table-row" => {
                        repeats.0 = number(&tag, "table:number-rows-repeated", MAX_ROWS);
                        next = (next.0.saturating_add(repeats.0), 0);
                    }
                    b"table:table-cell" | b"table:covered-table-cell" => {
                        repeats.1 = number(&tag, "table:number-columns-repeated", MAX_COLUMNS);
                        let (first, rows) = (
                            (next.0.saturating_sub(1), next.1),
                            number(&tag, "table:number-rows-spanned", MAX_ROWS),
                        );
                        if let Some(merges) = extent.layout.merges.last_mut().filter(|_| rows > 1) {
                            merges.push(Merge { first, last_row: first.0.saturating_add(rows - 1) });
                        }
                        next.1 = next.1.saturating_add(repeats.1);
                        let has = |word: &[u8]| memchr::memmem::find(&tag, word).is_some();
                        is_bare = has(b"formula") && !has(b"value=");
                        if has(b"value") || has(b"formula") {
                            (used, bytes) = ((next.0, used.1.max(next.1)), tag.len());
                        }
                    }
                    b"text:s" => bytes = number(&tag, "text:c", u16::MAX.into()) as usize,
                    b"text:p" | b"text:tab" | b"text:line-break" => (bytes, is_bare) = (1, false),
                    _ => {}
                },
                Event::Text(text) => bytes = text.len(),
                Event::End(tag) if tag.name().as_ref() == b"table:table" => {
                    let area = used.0.min(MAX_ROWS) as usize * used.1.min(MAX_COLUMNS) as usize;
                    extent.cells = extent.cells.saturating_add(area);
                }
                Event::End(_) => extent.layout.has_bare_formulas |= is_bare,
                Event::Eof => return Ok(extent),
                _ => {}
            }
            extent.text_bytes = extent
                .text_bytes
                .saturating_add(bytes.saturating_mul(repeats.0 as usize * repeats.1 as usize));
        }
    }
}

/// Checks the size of an XLS file and reserves memory for it. Returns the most cells, empty or not, that calamine may
/// allocate.
pub fn of_xls(bytes: &[u8], max_bytes: usize, memory: &mut Reservation) -> Result<usize, Error> {
    memory.grow(3 * bytes.len())?;
    let mut stream = Vec::new();
    let read = |stream: &mut Vec<u8>| -> io::Result<usize> {
        let mut file = cfb::CompoundFile::open(Cursor::new(bytes))?;
        let name = if file.exists("Workbook") { "Workbook" } else { "Book" };
        file.open_stream(name)?.take(bytes.len() as u64).read_to_end(stream)
    };
    read(&mut stream).map_err(|_| unreadable("it is protected, damaged or no workbook"))?;
    let text_bytes = shared_text_bytes(&stream);
    if text_bytes > max_bytes {
        return Err(too_many_bytes(max_bytes));
    }
    let cells = (bytes.len() + 50_000).min(MAX_CELLS);
    memory.grow(2 * text_bytes + cells * DENSE_CELL_BYTES)?;
    Ok(cells)
}

/// The size of the shared strings once each cell has its own copy ([MS-XLS] 2.4.265 SST, 2.4.149 LabelSst).
fn shared_text_bytes(mut stream: &[u8]) -> usize {
    const SST: u16 = 0xFC;
    const CONTINUE: u16 = 0x3C;
    const LABEL_SST: u16 = 0xFD;
    let (mut table, mut uses, mut is_in_table) = (Vec::new(), Vec::new(), false);
    while let [a, b, c, d, rest @ ..] = stream {
        let (kind, body);
        (kind, (body, stream)) = (
            u16::from_le_bytes([*a, *b]),
            rest.split_at(rest.len().min(u16::from_le_bytes([*c, *d]).into())),
        );
        is_in_table = kind == SST || (is_in_table && kind == CONTINUE);
        match (kind, body) {
            (SST, _) => table.push(body.get(8..).unwrap_or_default()),
            (LABEL_SST, [_, _, _, _, _, _, a, b, c, d, ..]) => {
                uses.push(u32::from_le_bytes([*a, *b, *c, *d]) as usize)
            }
            _ if is_in_table => table.push(body),
            _ => {}
        }
    }
    let (mut strings, mut lengths) = (SharedStrings { records: table.iter(), rest: &[] }, Vec::new());
    while let Some(length) = strings.next_length() {
        lengths.push(length);
    }
    uses.into_iter().map(|index| 3 * lengths.get(index).copied().unwrap_or(0)).sum()
}

/// The records of the table of shared strings. A string may go on in the next record.
struct SharedStrings<'a> {
    records: std::slice::Iter<'a, &'a [u8]>,
    rest: &'a [u8],
}

impl SharedStrings<'_> {
    fn byte(&mut self) -> Option<usize> {
        while self.rest.is_empty() {
            self.rest = self.records.next()?;
        }
        self.rest.split_off_first().map(|byte| usize::from(*byte))
    }

    fn number(&mut self, bytes: usize) -> Option<usize> {
        (0..bytes).try_fold(0, |number, place| Some(number | self.byte()? << (8 * place)))
    }

    /// Skips the next string, and returns its length in characters (2.5.293 XLUnicodeRichExtendedString).
    fn next_length(&mut self) -> Option<usize> {
        let (length, mut flags) = (self.number(2)?, self.byte()?);
        let extra = 4 * self.number(if flags & 8 == 0 { 0 } else { 2 })?
            + self.number(if flags & 4 == 0 { 0 } else { 4 })?;
        for _ in 0..length {
            // Each record says anew how wide the characters are.
            if self.rest.is_empty() {
                flags = self.byte()?;
            }
            self.number(1 + (flags & 1))?;
        }
        (0..extra).try_for_each(|_| self.byte().map(drop))?;
        Some(length)
    }
}
