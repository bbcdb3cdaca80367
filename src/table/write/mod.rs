//! Writing rows as CSV or XLSX, a batch at a time.

mod changes;
mod workbook;

pub use self::changes::ChangeWorkbook;
use self::workbook::{Heading, StreamedWorkbook};
use super::{DecimalMark, Error, SheetFormat, Stamp, Table, cell::Cell, nodes::Nodes, text, value::Family};
use crate::{
    object::VersionIri,
    rdf::{Canonical, Iri, local_name, map_in_parallel},
};

/// Writes the download of a table.
pub struct RowWriter {
    table: Table,
    /// The table's columns that are written.
    columns: Vec<usize>,
    stamp: Stamp,
    output: Output,
}

enum Output {
    Csv { mark: DecimalMark, has_begun: bool },
    Xlsx(Box<StreamedWorkbook>),
}

fn failed(cause: impl ToString) -> Error {
    Error::Writing(cause.to_string())
}

impl RowWriter {
    /// Leaves out the columns that have a property which `is_hidden`. `choices` gives the values that the shapes allow at
    /// the end of a path. With decimal commas, CSV has semicolons.
    pub fn new(
        table: Table,
        (format, mark): (SheetFormat, Option<DecimalMark>),
        stamp: Stamp,
        is_hidden: impl Fn(&Iri) -> bool,
        choices: impl Fn(&Iri, &[&str]) -> Vec<String>,
    ) -> Result<Self, Error> {
        let columns = table.shown_columns(is_hidden);
        let stamp = Stamp { is_guarded: format == SheetFormat::Csv, meanings: table.meanings(), ..stamp };
        let heading = |place: &usize| {
            let column = &table.columns[*place];
            let path = Vec::from_iter(column.properties().take(column.path.len()));
            let allowed = if path.is_empty() || column.separator.is_some() {
                Vec::new()
            } else {
                choices(&table.class, &path)
            };
            Heading {
                text: column.header.clone(),
                family: column.kind.as_ref().map(|_| column.family()),
                choices: allowed
                    .iter()
                    .filter(|value| column.takes(value))
                    .map(|value| column.cell_of(value))
                    .collect(),
            }
        };
        let output = match format {
            SheetFormat::Csv => Output::Csv {
                mark: mark.or(table.definition.decimal).unwrap_or(DecimalMark::Point),
                has_begun: false,
            },
            SheetFormat::Xlsx => {
                let version =
                    Heading { text: stamp.to_string(), family: Some(Family::Text), choices: Vec::new() };
                let name = table
                    .definition
                    .sheet
                    .clone()
                    .or(stamp.table.as_ref().map(ToString::to_string))
                    .or(stamp.of_type.as_ref().map(|name| local_name(name).to_owned()))
                    .unwrap_or_default();
                Output::Xlsx(
                    StreamedWorkbook::new(
                        &name,
                        columns.iter().map(heading).chain([version]).collect(),
                        true,
                    )?
                    .into(),
                )
            }
        };
        Ok(Self { table, columns, stamp, output })
    }

    /// Adds the rows of the objects, and gives the bytes that are ready.
    pub fn write(&mut self, objects: &[(VersionIri, Canonical)]) -> Result<Vec<u8>, Error> {
        let (table, columns) = (&self.table, &self.columns);
        let rows_of = |(version, content): &(VersionIri, Canonical)| {
            let (nodes, object) = (Nodes::of(content), format!("<{}>", version.object));
            let row = |row| {
                Vec::from_iter(
                    columns
                        .iter()
                        .map(|place| table.cell(&nodes, row, *place))
                        .chain([Cell::Text(version.to_string().into())]),
                )
            };
            Vec::from_iter(table.rows_in(&nodes, &object).into_iter().map(row))
        };
        let rows = Vec::from_iter(map_in_parallel(objects, rows_of).into_iter().flatten());
        match &mut self.output {
            Output::Xlsx(workbook) => workbook.write(&rows),
            Output::Csv { mark, has_begun } => {
                let headers = columns.iter().map(|place| Cell::of_text(&table.columns[*place].header));
                let header = (!std::mem::replace(has_begun, true))
                    .then(|| Vec::from_iter(headers.chain([Cell::of_text(&self.stamp.to_string())])));
                // Excel takes CSV for UTF-8 only if it has a byte order mark.
                let start = if header.is_some() { "\u{feff}".as_bytes().to_vec() } else { Vec::new() };
                csv_of(start, header.iter().chain(&rows), *mark)
            }
        }
    }

    /// Ends the file, and returns its remaining bytes.
    pub fn finish(mut self) -> Result<Vec<u8>, Error> {
        let mut bytes = self.write(&[])?;
        if let Output::Xlsx(workbook) = self.output {
            bytes.extend(workbook.finish(|_| Ok(()))?);
        }
        Ok(bytes)
    }
}

fn csv_of<'r>(
    start: Vec<u8>,
    rows: impl Iterator<Item = &'r Vec<Cell>>,
    mark: DecimalMark,
) -> Result<Vec<u8>, Error> {
    let delimiter = if mark == DecimalMark::Comma { b';' } else { b',' };
    let mut writer =
        csv::WriterBuilder::new().delimiter(delimiter).terminator(csv::Terminator::CRLF).from_writer(start);
    for row in rows {
        for cell in row {
            let field = match cell {
                Cell::Text(text) => text::guarded(text),
                Cell::Number(_) if mark == DecimalMark::Comma => cell.text().replace('.', ",").into(),
                _ => cell.text(),
            };
            writer.write_field(field.as_bytes()).map_err(failed)?;
        }
        writer.write_record(None::<&[u8]>).map_err(failed)?;
    }
    writer.into_inner().map_err(failed)
}
