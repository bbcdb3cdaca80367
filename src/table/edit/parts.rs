//! Matches the rows of a sheet to the parts of an object, and adds and removes parts to fit the rows.

use foldhash::{HashMap, HashSet};

use super::Edited;
use crate::table::{
    NoteCode, Sheet,
    cell::Cell,
    error::Fault,
    nodes::{Nodes, TYPE},
    sheet::Row,
    text,
};

/// The parts of one object that are rows of the table.
#[derive(Default)]
pub(super) struct Parts {
    /// The parts, by their owner and the texts of their key values.
    by_key: HashMap<(String, Vec<String>), Vec<String>>,
    /// Every part, as (owner, part).
    all: HashSet<(String, String)>,
    /// The parts that have a row in the sheet, as (owner, part).
    stated: HashSet<(String, String)>,
}

impl Parts {
    pub(super) fn of(sheet: &Sheet<'_>, nodes: &Nodes<'_>, root: &str) -> Self {
        let (table, mut parts) = (sheet.table, Self::default());
        let rows = if table.owner.is_some() { table.rows_in(nodes, root) } else { Vec::new() };
        for (owner, node) in rows {
            let key = table
                .keys
                .iter()
                .map(|place| text::cleaned(&table.cell(nodes, (owner, node), *place).text()).into_owned());
            let owner = owner.unwrap_or_default().to_owned();
            parts.by_key.entry((owner.clone(), key.collect())).or_default().push(node.to_owned());
            parts.all.insert((owner, node.to_owned()));
        }
        parts
    }

    /// Finds the part that a row describes, by its IRI or else by its key values. Adds a new part if none matches.
    pub(super) fn find_or_add<'a>(
        &mut self,
        sheet: &'a Sheet<'_>,
        edited: &mut Edited<'a>,
        row: &Row,
        owner: &str,
    ) -> Result<String, (usize, Fault)> {
        let table = sheet.table;
        let named = row.iri().map(|iri| format!("<{iri}>"));
        let has_id = table.id.is_some_and(|id| sheet.filled(row, id).is_ok());
        let key_of = |place: &usize| {
            let (column, cell) = (&table.columns[*place], sheet.cell(row, *place).unwrap_or(&Cell::Empty));
            let term = Some(cell)
                .filter(|cell| **cell != Cell::Empty)
                .and_then(|cell| column.term_of(cell, None, sheet.conventions).ok());
            term.map(|term| column.cell_of(&term).text().into_owned()).unwrap_or_default()
        };
        let key = (owner.to_owned(), Vec::from_iter(table.keys.iter().map(key_of)));
        let is_stated = |node: &&String| self.stated.contains(&(owner.to_owned(), (*node).clone()));
        let node = match (
            named,
            self.by_key.get(&key).filter(|_| !has_id && !table.keys.is_empty()).map(Vec::as_slice),
        ) {
            (Some(named), _) if self.all.contains(&(owner.to_owned(), named.clone())) => named,
            (_, Some([only])) => only.clone(),
            // Stored parts that share a key can only be told apart by all their values.
            (_, Some(twins)) => {
                let is_shown = |node: &&String| {
                    sheet.columns().all(|(place, _)| {
                        let (column, cell) =
                            (&table.columns[place], sheet.cell(row, place).unwrap_or(&Cell::Empty));
                        column.path.is_empty()
                            || column.shows_all(cell, &edited.nodes.shown(node, column), sheet.conventions)
                    })
                };
                let detail = "several stored parts have this key, so the row cannot say which to change; give them different keys in a document";
                let found = twins.iter().filter(|node| !is_stated(node)).take(100).find(is_shown).cloned();
                found.ok_or_else(|| (sheet.key_column(), Fault(NoteCode::DuplicateKey, detail.to_owned())))?
            }
            (named, None) => {
                row.name.clone()?;
                for place in table.keys.iter().filter(|_| named.is_none()) {
                    sheet.filled(row, *place).map_err(|fault| (*place, fault))?;
                }
                let node = named.unwrap_or_else(|| edited.nodes.new_blank().into_owned());
                let property = table.owner.as_ref().map_or("", |own| &own.property);
                let graph = edited.nodes.add(owner, property, node.clone().into(), None);
                if !edited.nodes.has_type(&node, &table.class) {
                    edited.nodes.add(&node, TYPE, format!("<{}>", table.class).into(), graph);
                }
                edited.is_changed = true;
                self.by_key.entry(key).or_default().push(node.clone());
                self.all.insert((owner.to_owned(), node.clone()));
                node
            }
        };
        self.stated.insert((owner.to_owned(), node.clone()));
        Ok(node)
    }

    /// Removes the parts that have no row in the sheet.
    pub(super) fn remove_others(&self, sheet: &Sheet<'_>, edited: &mut Edited<'_>, root: &str) {
        let Some(property) = sheet.table.owner.as_ref().map(|owner| &owner.property) else { return };
        let mut gone = HashMap::<&str, HashSet<&str>>::default();
        for (owner, node) in self.all.difference(&self.stated) {
            gone.entry(owner).or_default().insert(node);
        }
        for (owner, parts) in &gone {
            if let Some(about) = edited.nodes.statements_mut(owner) {
                about.retain(|one| one.property != property || !parts.contains(&*one.value));
            }
        }
        let stated: HashSet<_> = self.stated.iter().map(|(_, node)| node.as_str()).collect();
        edited.is_changed |= !gone.is_empty();
        edited.nodes.drop_unreached(
            root,
            gone.into_values().flatten().filter(|node| !stated.contains(node)).map(str::to_owned).collect(),
        );
    }
}
