//! A table's rows to look at: filtered, sorted, and a page at a time.

use std::cmp::Ordering;

use super::table_choice::TableChoice;
use crate::{
    gateway::{Result, auth::Handle},
    model::At,
    rdf::{Iri, Reservation, map_in_parallel},
};

/// A cell that is longer than this is cut short.
const CELL_BYTES: usize = 300;

pub struct GridQuery {
    /// Each filter is a column's position and a test: a text that the cell contains, or `>`, `<` or `=` and a value.
    pub filters: Vec<(usize, String)>,
    /// The column, and whether the greatest value comes first.
    pub order: Option<(usize, bool)>,
    pub skip: usize,
    pub limit: usize,
}

pub struct Grid {
    pub headers: Vec<String>,
    /// The cells of each row, with the object that the row comes from.
    pub rows: Vec<(Iri, Vec<String>)>,
    pub has_more: bool,
}

fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Numbers come first, by value. Texts ignore case, and digits in them count by value too: P-9 comes before P-010.
/// If two texts differ only in leading zeros, the text with fewer comes first: P-1 comes before P-01.
fn compare(one: &str, other: &str) -> Ordering {
    fn runs(text: &str) -> impl Iterator<Item = &[u8]> {
        text.as_bytes().chunk_by(|one, next| one.is_ascii_digit() == next.is_ascii_digit())
    }
    fn key(run: &[u8]) -> (usize, Vec<u8>) {
        if !run[0].is_ascii_digit() {
            return (usize::MAX, run.to_ascii_lowercase());
        }
        let digits = Vec::from_iter(run.iter().copied().skip_while(|digit| *digit == b'0'));
        (digits.len(), digits)
    }
    match (number(one), number(other)) {
        (Some(one), Some(other)) => one.total_cmp(&other),
        (None, None) => {
            let by_value = runs(one).map(key).cmp(runs(other).map(key));
            by_value.then_with(|| runs(one).map(<[u8]>::len).cmp(runs(other).map(<[u8]>::len)))
        }
        (one, other) => one.is_none().cmp(&other.is_none()),
    }
}

fn fits(cell: &str, filter: &str) -> bool {
    let mut signs = [('>', Ordering::Greater), ('<', Ordering::Less), ('=', Ordering::Equal)].into_iter();
    match signs.find_map(|(sign, order)| Some((filter.strip_prefix(sign)?, order))) {
        None => cell.to_lowercase().contains(&filter.to_lowercase()),
        Some((rest, order)) => {
            let (value, or_equal) =
                rest.strip_prefix('=').map_or((rest.trim(), false), |value| (value.trim(), true));
            let found = compare(cell, value);
            cell.is_empty() == value.is_empty()
                && number(cell).is_some() == number(value).is_some()
                && (found == order || (or_equal && found.is_eq()))
        }
    }
}

impl<Extent> Handle<'_, Extent> {
    /// Sorting reads every object of the table, and holds only the rows up to the page's end.
    pub fn grid(&self, choice: &TableChoice, at: Option<&At>, query: &GridQuery) -> Result<Grid> {
        let (visible, table, mut objects) = self.open_table(choice, at, true)?;
        drop(visible);
        let columns = table.shown_columns(|property| objects.hides(property));
        let (needed, order) = (
            query.skip.saturating_add(query.limit + 1),
            query.order.filter(|(place, _)| *place < columns.len()),
        );
        let is_wanted = |cells: &Vec<String>| {
            query
                .filters
                .iter()
                .all(|(place, filter)| cells.get(*place).is_none_or(|cell| fits(cell, filter)))
        };
        let (mut rows, mut memory) = (Vec::<(Iri, Vec<String>)>::new(), Reservation::default());
        while (order.is_some() || rows.len() < needed)
            && let Some(batch) = objects.next(self.gateway)?
        {
            let found =
                map_in_parallel(&batch, |(version, content)| table.texts(&version.object, content, &columns));
            for ((version, _), found) in batch.iter().zip(found) {
                let cut = |cell: String| {
                    if cell.len() > CELL_BYTES {
                        format!("{}…", &cell[..cell.floor_char_boundary(CELL_BYTES)])
                    } else {
                        cell
                    }
                };
                rows.extend(
                    found
                        .into_iter()
                        .filter(is_wanted)
                        .map(|cells| (version.object.clone(), cells.into_iter().map(cut).collect())),
                );
            }
            if let Some((place, is_descending)) = order {
                rows.sort_by(|(_, one), (_, other)| {
                    let found = compare(&one[place], &other[place]);
                    one[place].is_empty().cmp(&other[place].is_empty()).then(if is_descending {
                        found.reverse()
                    } else {
                        found
                    })
                });
            }
            rows.truncate(needed);
            memory.resize(rows.len() * (columns.len() + 2) * 64)?;
        }
        let headers = columns.iter().map(|place| table.definition.columns[*place].header.clone()).collect();
        Ok(Grid {
            headers,
            has_more: rows.len() == needed,
            rows: rows.into_iter().skip(query.skip).take(query.limit).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_in_texts_are_ordered_by_value() {
        let sorted =
            ["9", "10", "P-0", "P-00", "P-1", "P-01", "P-01a", "P-1b", "p-9", "P-010", "P-20", "P-A"];
        for (position, one) in sorted.iter().enumerate() {
            for (other_position, other) in sorted.iter().enumerate() {
                assert_eq!(compare(one, other), position.cmp(&other_position), "{one} and {other}");
            }
        }
        assert!(fits("P-1", "=p-1") && !fits("P-01", "=P-1"));
    }
}
