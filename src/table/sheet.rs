//! The rows of a file, each with the node that it is about.

use foldhash::{HashMap, HashSet};

use super::{
    CellNote, Error, NoteCode, SheetFile, SheetOptions, Table,
    cell::{Cell, Grid, Line},
    compile::Slot,
    error::{Fault, letters, quoted},
    file::SheetSource,
    footer::Footer,
    header::{Header, choose, no_header},
    number::{Notation, notation_of},
    text::folded,
    value::{Conventions, MAX_IRI_BYTES, as_text},
};
use crate::{
    jsonld::{WarningCode, Warnings},
    model::BaseMark,
    object::VersionIri,
    rdf::{Iri, Reservation, Term, xsd},
};

/// The memory that is reserved for each row, in addition to its cells.
const ROW_BYTES: usize = 500;

/// The rows of a file, read with a table. Nothing in it has been compared with a dataset yet.
pub struct Sheet<'t> {
    pub(super) table: &'t Table,
    name: Option<String>,
    pub(super) header: Header,
    pub(super) conventions: Conventions,
    grid: Grid,
    pub(super) rows: Vec<Row>,
    /// The faults that can be found from the file alone. The rows that have them are left out of `rows`.
    pub(super) faults: Vec<CellNote>,
    pub warnings: Warnings,
    _memory: Reservation,
}

pub struct Row {
    /// The row's index in the grid's lines.
    line: usize,
    /// The version in the row's `framegate-version` cell, from which the row was downloaded.
    pub version: Option<VersionIri>,
    pub owner: Option<Iri>,
    /// The IRI that the row's cells give, or the column and fault that prevent it. A part may have no IRI. An error is
    /// not always fatal, since a downloaded row can be identified by its version.
    pub name: Result<Option<Iri>, (usize, Fault)>,
}

impl<'t> Sheet<'t> {
    pub fn read(mut file: SheetFile, table: &'t Table, options: &SheetOptions) -> Result<Self, Error> {
        let header_row = options.header_row.or(table.definition.header_row);
        let mut warnings = Warnings::default();
        let part = choose(&mut file, table, options, header_row, &mut warnings)?;
        let (grid, name) = (file.read(&part, None)?, part.name().map(str::to_owned));
        drop(file);
        let header = Header::find(&grid, table, header_row).ok_or_else(|| no_header(table, header_row))?;
        header.check(table, name.as_deref())?;
        let conventions = Conventions {
            notation: match options.decimal.or(table.definition.decimal) {
                Some(mark) => Notation::Declared(mark),
                None => notation(&grid, table, &header, part == SheetSource::Delimited(b';')),
            },
            date_order: options.date_order.or(table.definition.date_order),
            is_guarded: name.is_none() || header.stamp.as_ref().is_some_and(|(stamp, _)| stamp.is_guarded),
        };
        let (_memory, (rows, faults)) = (Reservation::of(grid.lines.len() * ROW_BYTES)?, Default::default());
        let mut sheet = Self { table, name, header, conventions, grid, rows, faults, warnings, _memory };
        sheet.find_rows();
        Ok(sheet)
    }

    fn find_rows(&mut self) {
        let Header { places, stamp, unknown, .. } = &self.header;
        let used: HashSet<_> =
            places.iter().flatten().copied().chain(stamp.iter().map(|(_, column)| *column)).collect();
        let last = used.iter().chain(unknown.keys()).max().copied().unwrap_or_default();
        let mut ignored = Vec::from_iter(unknown.keys().map(|column| (*column, self.header.row)));
        let (mut headless, footer) = (HashMap::default(), Footer::of(&self.grid, self.header.row));
        for (place, line) in self.grid.lines.iter().enumerate().filter(|(_, line)| line.row > self.header.row)
        {
            for (column, _) in line
                .cells
                .iter()
                .filter(|(column, _)| !used.contains(column) && !unknown.contains_key(column))
            {
                headless.entry(*column).or_insert(line.row);
            }
            let cells = || self.columns().map(|(place, column)| (place, line.get(column)));
            // A list that is made for printing repeats its header on each page.
            let is_header = |(place, cell): (usize, &Cell)| {
                folded(&cell.text()) == folded(&self.table.columns[place].header)
            };
            if cells().all(|(_, cell)| *cell == Cell::Empty)
                || (self.header.found() > 1 && cells().all(is_header))
            {
                continue;
            }
            let has_version = stamp.as_ref().is_some_and(|(_, column)| *line.get(*column) != Cell::Empty);
            if let Some((column, label)) = line.cells.first().filter(|_| !has_version && footer.has(line)) {
                let detail =
                    format!("{} does not start a row of data, so the row is ignored", quoted(&label.text()));
                let note = CellNote::at(self.name.as_deref(), (line.row, *column), Fault::invalid(detail));
                self.warnings.add(WarningCode::RowIgnored, &note.row.to_string(), || note.to_string());
                continue;
            }
            let row = match line.cells.last().filter(|(column, _)| *column > last && self.name.is_none()) {
                Some((column, _)) => Err(CellNote::at(None, (line.row, *column), Fault::ambiguous(
                    "the row has more fields than the header, so its values may have shifted; put quotation marks around a value that holds the delimiter".to_owned(),
                ))),
                None => self.row_of(place, line),
            };
            match row {
                Ok(row) => self.rows.push(row),
                Err(fault) => self.faults.push(fault),
            }
        }
        ignored.extend(headless);
        ignored.sort_unstable();
        for (column, row) in ignored {
            self.warnings.add(WarningCode::UnknownColumn, &letters(column), || {
                let cause = if unknown.contains_key(&column) {
                    "the table has no such column"
                } else {
                    "the column has no header"
                };
                let note = CellNote::at(
                    self.name.as_deref(),
                    (row, column),
                    Fault::invalid(format!("{cause}, so its cells are ignored")),
                );
                CellNote { header: unknown.get(&column).cloned(), ..note }.to_string()
            });
        }
    }

    fn row_of(&self, place: usize, line: &Line) -> Result<Row, CellNote> {
        let mut row = Row { line: place, version: None, owner: None, name: Ok(None) };
        if let Some(column) = self
            .header
            .stamp
            .as_ref()
            .map(|(_, column)| *column)
            .filter(|column| *line.get(*column) != Cell::Empty)
        {
            row.version = Some(line.get(column).text().trim().parse().map_err(|_| self.about_version(&row, Fault(
                NoteCode::UnknownVersion,
                "the version has been edited; empty the cell if the row is new, or download the table again".to_owned(),
            )))?);
        }
        if let Some(owner) = &self.table.owner {
            let target = self
                .filled(&row, owner.column)
                .and_then(|cell| self.table.columns[owner.column].target(cell, self.conventions));
            row.owner = Some(target.map_err(|fault| self.note(&row, owner.column, fault))?);
        }
        row.name = self.name_of(&row);
        Ok(row)
    }

    /// The row's cell in a column that identifies the row, or a fault if the cell is empty or missing.
    pub(super) fn filled(&self, row: &Row, place: usize) -> Result<&Cell, Fault> {
        let missing = || {
            Fault(
                NoteCode::MissingKey,
                "the cell is empty, and says what the row is about; fill it in, or delete the row".to_owned(),
            )
        };
        self.cell(row, place).filter(|cell| **cell != Cell::Empty).ok_or_else(missing)
    }

    /// A value as it stands in an IRI, by the rules of the dataset's keys.
    fn key_text(&self, row: &Row, place: usize) -> Result<String, Fault> {
        let term = self.table.columns[place].term_of(self.filled(row, place)?, None, self.conventions)?;
        Ok(match Term::from_spelling(&term) {
            Term::Literal(literal) => {
                xsd::plain_number(&literal).unwrap_or_else(|| literal.lexical.into_owned())
            }
            _ => term.trim_matches(['<', '>']).to_owned(),
        })
    }

    fn name_of(&self, row: &Row) -> Result<Option<Iri>, (usize, Fault)> {
        let Table { id, template, owner, keys, columns, .. } = self.table;
        let is_needed = template.is_none() && (owner.is_none() || keys.is_empty());
        if let Some(id) = id.filter(|id| is_needed || self.filled(row, *id).is_ok()) {
            return self
                .filled(row, id)
                .and_then(|cell| columns[id].target(cell, self.conventions))
                .map(Some)
                .map_err(|fault| (id, fault));
        }
        let Some((template, slots)) = template else { return Ok(None) };
        let value = |slot: &Slot| match *slot {
            Slot::Value(place) => self.key_text(row, place).map_err(|fault| (place, fault)),
            Slot::OwnerKey(place) => self
                .filled(row, place)
                .and_then(|cell| as_text(cell, self.conventions))
                .map(String::from)
                .map_err(|fault| (place, fault)),
        };
        let iri = template
            .expand(slots.iter().map(value).collect::<Result<Vec<_>, _>>()?)
            .ok()
            .filter(|iri| iri.len() <= MAX_IRI_BYTES);
        iri.map(Some).ok_or_else(|| {
            (self.key_column(), Fault::invalid("the row's key gives no valid IRI; shorten or correct it"))
        })
    }

    /// The table's columns that the sheet has, each as (index in the table, position in the sheet).
    pub(super) fn columns(&self) -> impl Iterator<Item = (usize, u32)> {
        self.header.places.iter().enumerate().filter_map(|(place, column)| Some((place, (*column)?)))
    }

    /// `None` if the sheet lacks the column.
    pub(super) fn cell(&self, row: &Row, place: usize) -> Option<&Cell> {
        Some(self.grid.lines[row.line].get(self.header.places[place]?))
    }

    /// Whether a row of CSV has no field for the column, not even an empty one.
    pub(super) fn ends_before(&self, row: &Row, place: usize) -> bool {
        self.grid.lines[row.line]
            .fields
            .zip(self.header.places[place])
            .is_some_and(|(fields, column)| column >= fields)
    }

    /// The column at which a fault of a whole row is reported.
    pub(super) fn key_column(&self) -> usize {
        let naming =
            self.table.keys.iter().chain(&self.table.id).find(|place| self.header.places[**place].is_some());
        naming.copied().or(self.columns().next().map(|(place, _)| place)).unwrap_or_default()
    }

    /// The row's number, as people see it.
    pub(super) fn number(&self, row: &Row) -> u32 {
        self.grid.lines[row.line].row + 1
    }

    pub(super) fn note(&self, row: &Row, place: usize, fault: Fault) -> CellNote {
        let place = if self.header.places[place].is_some() { place } else { self.key_column() };
        let at = (self.grid.lines[row.line].row, self.header.places[place].unwrap_or_default());
        CellNote {
            header: Some(self.table.columns[place].header.clone()),
            ..CellNote::at(self.name.as_deref(), at, fault)
        }
    }

    pub(super) fn about_version(&self, row: &Row, fault: Fault) -> CellNote {
        let column = self.header.stamp.as_ref().map_or(0, |(_, column)| *column);
        CellNote::at(self.name.as_deref(), (self.grid.lines[row.line].row, column), fault)
    }

    /// The base that the file was downloaded at.
    pub fn mark(&self) -> Option<BaseMark> {
        self.header.stamp.as_ref()?.0.mark
    }

    /// The versions that the rows carry, each once.
    pub fn versions(&self) -> Vec<VersionIri> {
        Vec::from_iter(
            HashSet::from_iter(self.rows.iter().filter_map(|row| row.version.as_ref())).into_iter().cloned(),
        )
    }

    /// Removes the rows whose version `is_unknown`, and records a fault for each. With `keeps_rows`, those rows stay
    /// and only lose their version.
    pub fn drop_versions(&mut self, is_unknown: impl Fn(&VersionIri) -> bool, keeps_rows: bool) {
        self.rows
            .iter_mut()
            .filter(|_| keeps_rows)
            .for_each(|row| _ = row.version.take_if(|version| is_unknown(version)));
        let unknown =
            Vec::from_iter(self.rows.extract_if(.., |row| row.version.as_ref().is_some_and(&is_unknown)));
        let detail = "this version is not one that you can read here; download the table again, or empty the cell if the row is new. A partner's download is uploaded with that partner's token";
        let notes = Vec::from_iter(
            unknown
                .iter()
                .map(|row| self.about_version(row, Fault(NoteCode::UnknownVersion, detail.to_owned()))),
        );
        self.faults.extend(notes);
    }

    pub fn faults(&self) -> &[CellNote] {
        &self.faults
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.faults.is_empty()
    }

    /// Every node that a row may be about or belong to.
    pub fn nodes(&self) -> Vec<Iri> {
        Vec::from_iter(HashSet::from_iter(self.rows.iter().flat_map(Row::nodes)).into_iter().cloned())
    }
}

impl Row {
    pub fn iri(&self) -> Option<&Iri> {
        self.name.as_ref().ok()?.as_ref()
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Iri> + Clone {
        self.iri().into_iter().chain(&self.owner).chain(self.version.as_ref().map(|version| &version.object))
    }
}

/// Infers from the file's other numbers how to read `1,234` and `1.234`. Decimal commas are assumed only in a file
/// whose fields are separated by semicolons.
fn notation(grid: &Grid, table: &Table, header: &Header, has_semicolons: bool) -> Notation {
    let columns = table
        .columns
        .iter()
        .zip(&header.places)
        .filter(|(column, _)| column.family().is_number() || column.kind.is_none());
    let columns = Vec::from_iter(columns.filter_map(|(_, place)| *place));
    let cells = grid
        .lines
        .iter()
        .filter(|line| line.row > header.row)
        .flat_map(|line| columns.iter().map(|column| line.get(*column)));
    notation_of(cells, has_semicolons)
}
