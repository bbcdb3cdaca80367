//! Applies the rows of one object to its statements: a value changes only if its cell differs from it.

mod parts;

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use self::parts::Parts;
use super::{
    CellNote, NoteCode, Sheet,
    cell::Cell,
    compile::Column,
    error::{Fault, quoted},
    nodes::{Nodes, Spelling, Statement, TYPE, is_blank},
    number,
    sheet::Row,
    show::BETWEEN_VALUES,
    text,
    value::{Conventions, as_text},
};
use crate::rdf::{Canonical, Iri, unbracket};

/// A row, with the IRI of its node. A part may have none.
pub type Placed<'s> = (&'s Row, Option<Iri>);

/// How to treat empty cells and missing rows, which depends on the upload's mode.
#[derive(Clone, Copy, Default)]
pub struct EditMode {
    /// An empty cell leaves the value as it is.
    pub keeps_empty: bool,
    /// The parts that have no row are removed.
    pub is_complete: bool,
}

/// An object with its rows laid over it.
pub struct Edited<'a> {
    pub nodes: Nodes<'a>,
    pub is_changed: bool,
    /// For each row, its node and the columns that it has changed.
    pub rows: Vec<(String, Vec<usize>)>,
    pub faults: Vec<CellNote>,
}

impl<'t> Sheet<'t> {
    /// Whether the node has the values that the row has in the table's key columns.
    pub(super) fn has_key_of(&self, nodes: &Nodes<'_>, node: &str, row: &Row) -> bool {
        self.table.keys.iter().all(|place| {
            let column = &self.table.columns[*place];
            self.cell(row, *place)
                .is_none_or(|cell| column.shows_all(cell, &nodes.shown(node, column), self.conventions))
        })
    }

    /// Applies the rows to the object's `content`. A cell that cannot be applied is reported in the result's `faults`.
    pub(super) fn edit<'a>(
        &'a self,
        object: &Iri,
        content: &'a Canonical,
        rows: &[Placed<'_>],
        mode: EditMode,
    ) -> Edited<'a> {
        let (root, class) = (format!("<{object}>"), format!("<{}>", self.table.class));
        let mut edited =
            Edited { nodes: Nodes::of(content), is_changed: false, rows: Vec::new(), faults: Vec::new() };
        let mut parts = Parts::of(self, &edited.nodes, &root);
        let mut first_rows = HashMap::default();
        for (row, iri) in rows {
            let found = match &row.owner {
                None => Ok(format!("<{}>", iri.as_ref().unwrap_or(object))),
                Some(owner) => parts.find_or_add(self, &mut edited, row, &format!("<{owner}>")),
            };
            let node = found.and_then(|node| {
                match first_rows.insert((row.owner.clone(), node.clone()), self.number(row)) {
                    None => Ok(node),
                    Some(first) => Err((
                        self.key_column(),
                        Fault(
                            NoteCode::DuplicateKey,
                            format!(
                                "row {first} has the same key; delete one of the rows, or correct the key"
                            ),
                        ),
                    )),
                }
            });
            let node = match node {
                Ok(node) => node,
                Err((place, fault)) => {
                    edited.faults.push(self.note(row, place, fault));
                    edited.rows.push(Default::default());
                    continue;
                }
            };
            if !edited.nodes.has_type(&node, &self.table.class) {
                edited.nodes.add(&node, TYPE, class.clone().into(), None);
                edited.is_changed = true;
            }
            let mut changed = Vec::new();
            for (place, _) in self.columns() {
                let (column, cell) =
                    (&self.table.columns[place], self.cell(row, place).unwrap_or(&Cell::Empty));
                if column.path.is_empty() || (mode.keeps_empty && *cell == Cell::Empty) {
                    continue;
                }
                match edited.nodes.set(&node, column, cell, self.conventions) {
                    Ok(true) if self.ends_before(row, place) => {
                        let detail = "the row ends before this column, whose value would be removed; check that the file is whole, and give the row all its fields";
                        edited.faults.push(self.note(row, place, Fault::ambiguous(detail.to_owned())));
                    }
                    Ok(is_changed) => changed.extend(is_changed.then_some(place)),
                    Err(fault) => edited.faults.push(self.note(row, place, fault)),
                }
            }
            edited.is_changed |= !changed.is_empty();
            edited.rows.push((node, changed));
        }
        if mode.is_complete && edited.faults.is_empty() {
            parts.remove_others(self, &mut edited, &root);
        }
        edited.faults.iter_mut().for_each(|fault| fault.object = Some(object.clone()));
        edited
    }
}

impl Column {
    /// Whether the cell has these values and no others.
    pub(super) fn shows_all(&self, cell: &Cell, stored: &[&str], conventions: Conventions) -> bool {
        match stored {
            [] => *cell == Cell::Empty,
            [one] => self.shows(cell, one, conventions),
            _ => as_text(cell, conventions)
                .is_ok_and(|text| text::is_same(&text, &self.cell_of_all(stored).text())),
        }
    }

    /// The IRIs that the cell links to.
    pub(super) fn targets(&self, cell: &Cell, conventions: Conventions) -> Vec<Iri> {
        let values = self.values_of(cell, &[], conventions).unwrap_or_default();
        values.iter().filter_map(|value| unbracket(value)).map(Iri::checked).collect()
    }

    /// Parses an edited cell into terms. In a cell with several values, the unedited values keep their stored spelling.
    fn values_of(
        &self,
        cell: &Cell,
        stored: &[&str],
        conventions: Conventions,
    ) -> Result<Vec<String>, Fault> {
        let elsewhere =
            |cause: &str| Err(Fault::invalid(format!("{cause}; undo the edit, or make it in a document")));
        let shown = self.cell_of_all(stored);
        if *cell == Cell::Empty {
            return Ok(Vec::new());
        }
        if matches!(text::fitted(&shown.text()), Cow::Owned(_)) && cell.text().ends_with('…') {
            return elsewhere("the stored text is longer than a cell holds, so this edit would lose its end");
        }
        if let (Cell::Text(_), Cell::Number(value), true) = (cell, &shown, conventions.is_guarded)
            && is_rounded(&as_text(cell, conventions)?, *value, conventions)
        {
            return Err(Fault::ambiguous(format!(
                "{} is the stored {} with fewer digits, as Excel saves it in CSV; type the full number, or use XLSX",
                quoted(&cell.text()),
                shown.text()
            )));
        }
        let (Some(separator), Cell::Text(_)) = (self.separator.as_deref(), cell) else {
            if stored.len() > 1 && cell.text().contains(BETWEEN_VALUES.trim()) {
                return elsewhere("the cell shows several values, and its column has no `separator`");
            }
            return Ok(vec![self.term_of(cell, stored.first().copied(), conventions)?]);
        };
        let separator = Some(separator.trim()).filter(|mark| !mark.is_empty()).unwrap_or(separator);
        let kept: HashMap<_, _> = stored
            .iter()
            .map(|value| (text::cleaned(&self.cell_of(value).text()).into_owned(), *value))
            .collect();
        if kept.keys().any(|text| text.contains(separator)) {
            return elsewhere(
                "a stored value has the column's separator in it, so this edit would cut it in two",
            );
        }
        let (all, plain) = (as_text(cell, conventions)?, Conventions { is_guarded: false, ..conventions });
        let value = |item: &str| match kept.get(item) {
            Some(stored) => Ok((*stored).to_owned()),
            None => self.term_of(&Cell::of_text(item), stored.first().copied(), plain),
        };
        let mut values = all
            .split(separator)
            .map(str::trim)
            .filter(|item| !item.is_empty())
            .map(value)
            .collect::<Result<Vec<_>, _>>()?;
        values.sort_unstable();
        values.dedup();
        Ok(values)
    }
}

/// Whether `text` is the `stored` number as Excel rounds it in CSV: to 11 characters, or to an exponent and up to 6
/// digits.
fn is_rounded(text: &str, stored: f64, conventions: Conventions) -> bool {
    let Ok(plain) = number::parse(text, conventions.notation) else { return false };
    let is_shortened = (plain.len() >= 10 || text.contains('E')) && number::as_shown(stored).len() > 11;
    is_shortened && plain.parse() == Ok(number::rounded(stored, number::significant_digits(&plain)))
}

impl<'a> Nodes<'a> {
    /// Gives a node the values of a cell, and tells whether that has changed anything.
    fn set(
        &mut self,
        node: &str,
        column: &'a Column,
        cell: &Cell,
        conventions: Conventions,
    ) -> Result<bool, Fault> {
        let stored = self.shown(node, column);
        if column.shows_all(cell, &stored, conventions) {
            return Ok(false);
        }
        let values = column.values_of(cell, &stored, conventions)?;
        if values == stored {
            return Ok(false);
        }
        let (replaces, is_emptied) = (!stored.is_empty(), values.is_empty());
        let way = self.way_to(node, column)?;
        let (holder, property) =
            (way.last().map_or(node, |last| last), column.path[column.path.len() - 1].as_str());
        match self.statements_mut(holder).filter(|_| replaces) {
            Some(about) => {
                let is_shown = |one: &Statement<'_>| one.property == property && column.takes(&one.value);
                let graph = about.iter().find(|one| is_shown(one)).and_then(|one| one.graph);
                about.retain(|one| !is_shown(one) || values.iter().any(|value| *value == one.value));
                let kept: HashSet<_> =
                    about.iter().filter(|one| is_shown(one)).map(|one| one.value.to_string()).collect();
                about.extend(
                    values.into_iter().filter(|value| !kept.contains(value)).map(|value| Statement {
                        property,
                        value: value.into(),
                        graph,
                    }),
                );
            }
            None => {
                let graph = if way.is_empty() {
                    None
                } else {
                    self.about(node).first().and_then(|first| first.graph)
                };
                values.into_iter().for_each(|value| _ = self.add(holder, property, value.into(), graph));
            }
        }
        if is_emptied {
            self.prune(node, &way, column);
        }
        Ok(true)
    }

    /// The nested nodes that lead to a column's value. Those that are missing are made.
    fn way_to(&mut self, node: &str, column: &'a Column) -> Result<Vec<Spelling<'a>>, Fault> {
        let mut way = Vec::<Spelling<'a>>::new();
        let nested = column.path.len() - 1;
        for steps in 1..=nested {
            let next = match self.reached(node, column, steps)[..] {
                [only] if is_blank(only) || !self.about(only).is_empty() => only.to_owned().into(),
                [_] => {
                    return Err(Fault::invalid(
                        "the value belongs to another object, which this one only links to; change it there",
                    ));
                }
                [_, _, ..] => {
                    return Err(Fault::ambiguous(
                        "the path leads through several nodes, so the cell cannot say which to change; choose one with the column's `with`, or give them a table of their own".to_owned(),
                    ));
                }
                [] => {
                    let new = self.new_blank();
                    let outer = self.about(node).first().and_then(|first| first.graph);
                    let graph = self.add(
                        way.last().map_or(node, |last| last),
                        &column.path[steps - 1],
                        new.clone(),
                        outer,
                    );
                    for (property, value) in column.companions.iter().filter(|_| steps == nested) {
                        self.add(&new, property, value.into(), graph);
                    }
                    new
                }
            };
            way.push(next);
        }
        Ok(way)
    }

    /// Removes the blank nodes on the way to an emptied cell that have nothing left but the column's companions.
    fn prune(&mut self, node: &str, way: &[Spelling<'a>], column: &Column) {
        for (step, nested) in way.iter().enumerate().rev() {
            let is_companion = |one: &Statement<'_>| {
                step + 1 == way.len()
                    && column
                        .companions
                        .iter()
                        .any(|(property, value)| one.property == property && one.value == *value)
            };
            let pointers =
                self.subjects().flat_map(|subject| self.about(subject)).filter(|one| one.value == *nested);
            if !is_blank(nested) || !self.about(nested).iter().all(is_companion) || pointers.count() > 1 {
                return;
            }
            self.statements_mut(nested).into_iter().for_each(Vec::clear);
            let outer = step.checked_sub(1).map_or(node, |before| &way[before]);
            self.statements_mut(outer).into_iter().for_each(|about| about.retain(|one| one.value != *nested));
        }
    }
}
