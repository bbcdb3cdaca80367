//! Records which cells an upload changes, so that an error, a conflict or a violation can be reported at its cell.

use foldhash::HashMap;

use crate::{
    rdf::{Canonical, Iri, NoMemory, Reservation},
    shapes::{Severity, ValidationResult},
    table::{
        CellNote, NoteCode, Sheet,
        edit::{Edited, Placed},
        error::{Fault, quoted},
        nodes::{Nodes, is_blank},
        sheet::Row,
    },
};

#[derive(Default)]
pub struct Findings {
    /// The cells that have faults.
    pub faults: Vec<CellNote>,
    objects: HashMap<Iri, Changed>,
    /// Memory is reserved for a thousand objects at a time.
    bytes: usize,
    memory: Reservation,
}

/// An object that the sheet changes.
#[derive(Default)]
struct Changed {
    rows: Vec<ChangedRow>,
    /// The cells whose values someone else has changed too.
    overlaps: Vec<CellNote>,
    /// Whether the object has been created or deleted since the sender's base.
    is_unseen: bool,
}

struct ChangedRow {
    /// The row's index in the sheet's rows.
    place: usize,
    /// `None` for a blank node.
    node: Option<Box<str>>,
    columns: Box<[u16]>,
}

impl Findings {
    pub(super) fn note_rows(
        &mut self,
        sheet: &Sheet<'_>,
        object: &Iri,
        rows: &[Placed<'_>],
        edited: &Edited<'_>,
    ) -> Result<(), NoMemory> {
        if !edited.is_changed {
            return Ok(());
        }
        let changed = |((row, _), (node, columns)): (&Placed<'_>, &(String, Vec<usize>))| ChangedRow {
            place: sheet.rows.partition_point(|other| sheet.number(other) < sheet.number(row)),
            node: (!is_blank(node)).then(|| node.trim_matches(['<', '>']).into()),
            columns: columns.iter().map(|column| *column as u16).collect(),
        };
        self.bytes += 150
            + edited.rows.iter().map(|(node, columns)| 80 + node.len() + 2 * columns.len()).sum::<usize>();
        if self.objects.len().is_multiple_of(1_000) {
            self.memory.resize(self.bytes)?;
        }
        self.objects.entry(object.clone()).or_default().rows =
            rows.iter().zip(&edited.rows).map(changed).collect();
        Ok(())
    }

    pub(super) fn note_unseen(&mut self, object: &Iri) {
        self.objects.entry(object.clone()).or_default().is_unseen = true;
    }

    /// Compares what the rows change in their base with what they would change in the object as it is `now`. Tells
    /// whether they would overwrite or undo a change of someone else's.
    pub(super) fn note_overlaps(
        &mut self,
        sheet: &Sheet<'_>,
        (object, [seen, now]): (&Iri, [&Canonical; 2]),
        rows: &[Placed<'_>],
        [on_base, on_current]: [&Edited<'_>; 2],
    ) -> bool {
        let (base, current, mut is_unaware) = (Nodes::of(seen), Nodes::of(now), false);
        let overlaps = &mut self.objects.entry(object.clone()).or_default().overlaps;
        for (((row, _), (former, edited)), (node, differing)) in
            rows.iter().zip(&on_base.rows).zip(&on_current.rows)
        {
            for place in differing {
                let theirs = sheet.table.cell(&current, (None, node), *place);
                if sheet.table.cell(&base, (None, former), *place) == theirs {
                    continue;
                }
                is_unaware = true;
                if edited.contains(place) {
                    let theirs = Some(theirs.text())
                        .filter(|text| !text.is_empty())
                        .map_or("emptied".to_owned(), |text| format!("changed to {}", quoted(&text)));
                    let detail = format!(
                        "since this row was downloaded, the value has been {theirs}; download the table again, and repeat your change if it still holds"
                    );
                    overlaps.push(sheet.note(row, *place, Fault(NoteCode::Conflict, detail)));
                }
            }
        }
        is_unaware
    }

    /// Each cell that changes a value, by row.
    pub(super) fn changed_cells<'s>(&self, sheet: &'s Sheet<'_>) -> impl Iterator<Item = (&'s Row, usize)> {
        let mut rows = Vec::from_iter(self.objects.values().flat_map(|object| &object.rows));
        rows.sort_unstable_by_key(|row| row.place);
        rows.into_iter()
            .flat_map(|row| row.columns.iter().map(|column| (&sheet.rows[row.place], usize::from(*column))))
    }

    /// One note for each row that changes the object, at its first changed cell.
    pub fn about_object(
        &self,
        sheet: &Sheet<'_>,
        object: &Iri,
        code: NoteCode,
        detail: &str,
    ) -> Vec<CellNote> {
        let rows = self.objects.get(object).map_or(&[][..], |changed| &changed.rows);
        let edited = rows.iter().filter(|row| !row.columns.is_empty());
        let note = |row: &ChangedRow| {
            let place = row.columns.first().map_or(sheet.key_column(), |column| usize::from(*column));
            CellNote {
                object: Some(object.clone()),
                ..sheet.note(&sheet.rows[row.place], place, Fault(code, detail.to_owned()))
            }
        };
        if edited.clone().next().is_some() {
            edited.map(note).collect()
        } else {
            rows.iter().take(1).map(note).collect()
        }
    }

    /// The cells of an object that is in conflict.
    pub fn about_conflict(&self, sheet: &Sheet<'_>, object: &Iri, was_merge_tried: bool) -> Vec<CellNote> {
        let detail = match self.objects.get(object) {
            Some(Changed { overlaps, .. }) if !overlaps.is_empty() => {
                return overlaps
                    .iter()
                    .map(|note| CellNote { object: Some(object.clone()), ..note.clone() })
                    .collect();
            }
            Some(Changed { is_unseen: true, .. }) => {
                "the object has been made or deleted since this file was downloaded; download the table again, and repeat your change"
            }
            _ if was_merge_tried => {
                "the object has been changed or deleted since this row was downloaded; download the table again, and repeat your change"
            }
            _ => {
                "something else of the object has changed since this row was downloaded; keep both changes with onConflict=merge (--on-conflict), or download the table again"
            }
        };
        self.about_object(sheet, object, NoteCode::Conflict, detail)
    }

    /// A note at the cell that most likely caused a SHACL result, if the sheet changes the result's object.
    pub fn about_result(&self, sheet: &Sheet<'_>, result: &ValidationResult) -> Option<CellNote> {
        let (object, changed) = self.objects.get_key_value(result.object.as_ref()?)?;
        let is_focus = |row: &ChangedRow| row.node.as_deref() == Some(&result.focus_node);
        let properties = &result.details.properties;
        // Prefer a column whose path fits the result's properties, then the focus node's row, then a cell that has the
        // result's value, then an edited cell.
        let likeness = |(row, place): &(&ChangedRow, usize)| {
            let column = &sheet.table.columns[*place];
            let mut path = column
                .path
                .iter()
                .map(|step| properties.iter().any(|property| step[1..step.len() - 1] == **property));
            let (is_last, is_on_the_way) = (path.next_back() == Some(true), path.any(|is_read| is_read));
            let is_nested = column.path.len() > 1 || row.node.is_none();
            let fits = if is_focus(row) {
                is_on_the_way || (is_last && column.path.len() == 1)
            } else {
                is_last && is_nested
            };
            let has_value = sheet
                .cell(&sheet.rows[row.place], *place)
                .zip(result.value.as_ref())
                .is_some_and(|(cell, value)| cell.text().trim() == value);
            (fits, is_focus(row), has_value, row.columns.contains(&(*place as u16)), !row.columns.is_empty())
        };
        let focused = changed.rows.iter().find(|row| is_focus(row)).map(std::slice::from_ref);
        let cells = focused
            .unwrap_or(&changed.rows)
            .iter()
            .rev()
            .flat_map(|row| sheet.columns().map(move |(place, _)| (row, place)));
        let best = cells.max_by_key(likeness)?;
        let place = if likeness(&best).0 { best.1 } else { sheet.key_column() };
        let code = if result.severity == Severity::Violation {
            NoteCode::ShapeViolation
        } else {
            NoteCode::ShapeWarning
        };
        let note = sheet.note(&sheet.rows[best.0.place], place, Fault(code, result.message.clone()));
        Some(CellNote { object: Some(object.clone()), ..note })
    }
}
