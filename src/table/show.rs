//! From objects to rows.

use super::{
    Table,
    cell::Cell,
    compile::Column,
    nodes::{Nodes, is_blank},
};

use crate::rdf::{Canonical, Iri};

/// Joins the values in a cell if the column has no `separator` and the node has several values all the same.
pub const BETWEEN_VALUES: &str = " | ";

impl Column {
    pub(super) fn cell_of_all(&self, values: &[&str]) -> Cell {
        match values {
            [] => Cell::Empty,
            [one] => self.cell_of(one),
            _ => {
                let texts =
                    Vec::from_iter(values.iter().map(|value| self.cell_of(value).text().into_owned()));
                Cell::of_text(&texts.join(self.separator.as_deref().unwrap_or(BETWEEN_VALUES)))
            }
        }
    }
}

impl Table {
    /// The indexes of the columns that use no property which `is_hidden`.
    pub fn shown_columns(&self, is_hidden: impl Fn(&Iri) -> bool) -> Vec<usize> {
        let is_shown = |place: &usize| {
            !self.columns[*place].properties().any(|property| is_hidden(&Iri::checked(property)))
        };
        (0..self.columns.len()).filter(is_shown).collect()
    }

    /// The object's rows, each as the texts of these columns.
    pub fn texts(&self, object: &Iri, content: &Canonical, columns: &[usize]) -> Vec<Vec<String>> {
        let (nodes, object) = (Nodes::of(content), format!("<{object}>"));
        let texts =
            |row| columns.iter().map(|place| self.cell(&nodes, row, *place).text().into_owned()).collect();
        self.rows_in(&nodes, &object).into_iter().map(texts).collect()
    }

    /// The nodes of an object that are rows of the table, each with its owner, in a fixed order.
    pub(super) fn rows_in<'n>(
        &'n self,
        nodes: &'n Nodes<'_>,
        object: &'n str,
    ) -> Vec<(Option<&'n str>, &'n str)> {
        let Some(owner) = &self.owner else {
            return Vec::from_iter(nodes.has_type(object, &self.class).then_some((None, object)));
        };
        let owners = nodes.subjects().filter(|node| {
            !is_blank(node) && owner.class.as_ref().is_none_or(|class| nodes.has_type(node, class))
        });
        let parts_of = |node: &'n str| {
            let parts = nodes
                .values(node, &owner.property)
                .filter(move |part| nodes.has_type(part, &self.class) && **part != object);
            parts.map(move |part| (Some(node), &**part))
        };
        let mut rows = Vec::from_iter(owners.flat_map(|node| parts_of(node)));
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    pub(super) fn cell(&self, nodes: &Nodes<'_>, (owner, node): (Option<&str>, &str), place: usize) -> Cell {
        let column = &self.columns[place];
        match owner.filter(|_| self.owner.as_ref().is_some_and(|own| own.column == place)) {
            Some(owner) => column.cell_of(owner),
            None if self.id == Some(place) && !is_blank(node) => column.cell_of(node),
            None => column.cell_of_all(&nodes.shown(node, column)),
        }
    }
}
