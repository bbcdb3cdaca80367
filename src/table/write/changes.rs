//! A diff as a workbook: one row for each changed value, and a summary by type.

use std::collections::BTreeMap;

use rust_xlsxwriter::Format;

use super::workbook::{Heading, StreamedWorkbook};
use crate::{
    history::ChangeKind,
    patch::{ObjectReport, Wording},
    rdf::local_name,
    table::{Error, cell::Cell, text, value::Family},
};

const HEADERS: [&str; 7] = ["Type", "Object", "Change", "Property", "Before", "After", "IRI"];
const CHANGES: [(ChangeKind, &str); 3] =
    [(ChangeKind::Created, "added"), (ChangeKind::Updated, "changed"), (ChangeKind::Deleted, "removed")];

pub struct ChangeWorkbook {
    workbook: StreamedWorkbook,
    bytes: Vec<u8>,
    /// The dataset's name, and the two points of its history that are compared, in words.
    about: [String; 3],
    wording: Wording,
    /// For each type, how many objects have each of the changes.
    counts: BTreeMap<String, [u32; 3]>,
}

impl ChangeWorkbook {
    pub fn new(dataset: String, [from, to]: [String; 2], wording: Wording) -> Result<Self, Error> {
        let headings = HEADERS.map(|header| Heading {
            text: header.to_owned(),
            family: Some(Family::Text),
            choices: Vec::new(),
        });
        let workbook = StreamedWorkbook::new("Changes", headings.into(), false)?;
        Ok(Self { workbook, bytes: Vec::new(), about: [dataset, from, to], wording, counts: BTreeMap::new() })
    }

    /// Adds the objects' rows, and returns by how many bytes the buffered workbook has grown.
    pub fn add(&mut self, objects: impl Iterator<Item = ObjectReport>) -> Result<usize, Error> {
        let mut rows = Vec::new();
        for ObjectReport { object, label, types, renamed_from, change, values } in objects {
            let kind = Vec::from_iter(types.iter().map(|iri| self.wording.term(iri))).join(", ");
            let change = CHANGES.iter().position(|(own, _)| *own == change).unwrap_or_default();
            self.counts.entry(kind.clone()).or_default()[change] += 1;
            let name = label.unwrap_or_else(|| local_name(&object).to_owned());
            let in_words = values
                .iter()
                .map(|value| value.in_words())
                .map(|(place, [old, new])| [place, old.join("\n"), new.join("\n")]);
            let renamed =
                renamed_from.map(|former| ["IRI".to_owned(), former.to_string(), object.to_string()]);
            let mut lines = Vec::from_iter(renamed.into_iter().chain(in_words));
            lines.resize(lines.len().max(1), Default::default());
            for [place, old, new] in &lines {
                rows.push(Vec::from(
                    [kind.as_str(), &name, CHANGES[change].1, place, old, new, &object].map(Cell::of_text),
                ));
            }
        }
        let bytes = self.workbook.write(&rows)?;
        self.bytes.extend(&bytes);
        Ok(bytes.len())
    }

    pub fn finish(self) -> Result<Vec<u8>, Error> {
        let Self { workbook, mut bytes, about, counts, .. } = self;
        bytes.extend(workbook.finish(|workbook| {
            let (sheet, bold) = (
                workbook.add_worksheet().set_name("Summary")?.set_column_width(0, 30)?,
                Format::new().set_bold(),
            );
            for (row, (name, value)) in (0..).zip(["Changes in", "From", "To"].into_iter().zip(about)) {
                sheet.write_string_with_format(row, 0, name, &bold)?.write_string(
                    row,
                    1,
                    text::fitted(&value),
                )?;
            }
            sheet.write_row_with_format(4, 0, ["Type", "Added", "Changed", "Removed"], &bold)?;
            for (row, (kind, counts)) in (5..).zip(counts) {
                sheet
                    .write_string(
                        row,
                        0,
                        if kind.is_empty() { "No type".into() } else { text::fitted(&kind) },
                    )?
                    .write_row(row, 1, counts)?;
            }
            Ok(())
        })?);
        Ok(bytes)
    }
}
