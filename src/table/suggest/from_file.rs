//! A table and a frame for a sheet that has neither.

use std::cmp::Reverse;

use foldhash::HashSet;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value as Json, json};

use super::unique;
use crate::{
    rdf::{Iri, vocab::XSD},
    table::{
        Error, NoteCode, SheetFile, SheetOptions, Stamp, TableDefinition,
        cell::{Cell, Grid, Line},
        date,
        definition::ColumnDefinition,
        error::quoted,
        file::SheetSource,
        footer::Footer,
        header::HEAD_LINES,
        number::{self, notation_of},
        text::{folded, unguarded},
    },
};

/// Words that show a column to be a key.
const KEY_WORDS: [&str; 6] = ["tag", "id", "key", "code", "number", "no"];

/// A table for the file's rows, and a frame whose context defines its names. IRIs and terms are made under `base`.
/// `key` is the header of the column that names the rows.
pub fn suggest_for_file(
    mut file: SheetFile,
    options: &SheetOptions,
    of_type: &str,
    base: &Iri,
    key: Option<&str>,
) -> Result<(TableDefinition, Json), Error> {
    let mut heads = file.heads(HEAD_LINES.max(options.header_row.unwrap_or(0) as usize))?;
    heads.retain(|(part, _)| {
        part.name().zip(options.sheet.as_ref()).is_none_or(|(name, wanted)| folded(name) == folded(wanted))
    });
    let filled = |grid: &Grid| {
        header_of(grid, options).map_or(0, |header| {
            grid.lines.iter().filter(|line| line.row >= header.row).count() * (2 * header.cells.len() - 1)
        })
    };
    let best = heads.iter().rev().max_by_key(|(_, grid)| filled(grid)).filter(|(_, grid)| filled(grid) > 0);
    let no_header = || {
        Error::Layout(
            "no row of headers was found; check the file, and --sheet and --header-row if you gave them"
                .to_owned(),
        )
    };
    let (part, head) = best.ok_or_else(no_header)?;
    let (header, grid) = (header_of(head, options).ok_or_else(no_header)?, file.read(part, None)?);
    let named = Vec::from_iter(
        header
            .cells
            .iter()
            .map(|(column, cell)| (*column, unguarded(cell.text().trim()).to_owned()))
            .filter(|(_, text)| !Stamp::is_header(text)),
    );
    let footer = Footer::of(&grid, header.row);
    let lines = Vec::from_iter(grid.lines.iter().filter(|line| {
        line.row > header.row
            && !footer.has(line)
            && named.iter().any(|(column, _)| *line.get(*column) != Cell::Empty)
    }));
    let cells = |column: u32| lines.iter().map(move |line| line.get(column));

    let distinct = |column: u32| {
        HashSet::from_iter(
            cells(column).filter(|cell| **cell != Cell::Empty).map(|cell| cell.text().trim().to_owned()),
        )
        .len()
    };
    let key = match key {
        Some(wanted) => named.iter().find(|(_, text)| folded(text) == folded(wanted)).ok_or_else(|| {
            Error::Layout(format!(
                "row {} has no header {}; give one of its headers as --key-column",
                header.row + 1,
                quoted(wanted)
            ))
        })?,
        None => {
            let sounds_like_key =
                |text: &str| words(text).any(|word| KEY_WORDS.contains(&&*word.to_lowercase()));
            // Take the column with the most distinct values. If it still has repeats or gaps, the upload will report
            // those rows.
            let best = named
                .iter()
                .min_by_key(|(column, text)| (Reverse(distinct(*column)), !sounds_like_key(text)));
            best.ok_or_else(no_header)?
        }
    };

    let notation = notation_of(
        lines.iter().flat_map(|line| &line.cells).map(|(_, cell)| cell),
        *part == SheetSource::Delimited(b';'),
    );
    let (mut columns, mut names, mut headers, mut key_name) =
        (Vec::new(), HashSet::default(), HashSet::default(), String::new());
    names.extend([folded(of_type), "xsd".to_owned()]);
    for (column, text) in named.iter().filter(|(_, text)| headers.insert(folded(text))) {
        let datatype = datatype_of(cells(*column), notation).filter(|_| *column != key.0);
        let quantity = text.strip_suffix([')', ']']).and_then(|text| text.rsplit_once(['(', '['])).filter(
            |(name, _)| {
                datatype == Some("xsd:decimal") || (datatype == Some("xsd:integer") && !name.is_empty())
            },
        );
        let name = unique(&camel_case(quantity.map_or(text, |(name, _)| name)), "", &mut names);
        if *column == key.0 {
            key_name.clone_from(&name);
        }
        columns.push(match quantity {
            Some((_, unit)) => ColumnDefinition {
                header: text.clone(),
                path: vec![name, "value".to_owned()],
                datatype: Some("xsd:decimal".to_owned()),
                with: [("unit".to_owned(), json!(unit.trim()))].into(),
                ..Default::default()
            },
            None => ColumnDefinition {
                header: text.clone(),
                path: vec![name],
                datatype: datatype.map(str::to_owned),
                ..Default::default()
            },
        });
    }
    let base = if base.ends_with(['/', '#', ':']) { base.to_string() } else { format!("{base}/") };
    let folder = utf8_percent_encode(&of_type.to_lowercase(), NON_ALPHANUMERIC).to_string();
    let table = TableDefinition {
        of_type: of_type.to_owned(),
        iri: Some(
            format!("{base}{folder}/{{{key_name}}}")
                .parse()
                .map_err(|error| Error::Definition(format!("{error}")))?,
        ),
        sheet: part.name().map(str::to_owned),
        header_row: options.header_row,
        decimal: options.decimal,
        date_order: options.date_order,
        columns,
    };
    Ok((table, json!({"@context": {"@vocab": format!("{base}vocab/"), "xsd": XSD}, "@type": of_type})))
}

/// The header row: the one given, or else the first row of text that is more than half as wide as the widest row, which
/// skips titles. If the first three such wide rows all have other values, it is the first of them.
fn header_of<'g>(grid: &'g Grid, options: &SheetOptions) -> Option<&'g Line> {
    if let Some(row) = options.header_row {
        return grid.lines.iter().find(|line| line.row + 1 == row);
    }
    let widest = grid.lines.iter().map(|line| line.cells.len()).max()?;
    let is_label =
        |(_, cell): &(u32, Cell)| matches!(cell, Cell::Text(text) if text.chars().any(char::is_alphabetic));
    let mut wide = grid.lines.iter().filter(|line| 2 * line.cells.len() > widest);
    wide.clone().take(3).find(|line| line.cells.iter().all(is_label)).or(wide.next())
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character: char| !character.is_alphanumeric()).filter(|word| !word.is_empty())
}

fn camel_case(header: &str) -> String {
    let mut name = String::new();
    for word in words(header) {
        let word = if word.chars().any(char::is_lowercase) { word.to_owned() } else { word.to_lowercase() };
        let (first, rest) = word.split_at(word.ceil_char_boundary(1));
        name += &if name.is_empty() { first.to_lowercase() } else { first.to_uppercase() };
        name += rest;
    }
    if name.starts_with(char::is_alphabetic) { name } else { format!("column{name}") }
}

/// The datatype that fits all the cells. An ambiguous number or date still counts as a number or date, so that the
/// upload asks how to read it.
fn datatype_of<'c>(
    cells: impl Iterator<Item = &'c Cell>,
    notation: number::Notation,
) -> Option<&'static str> {
    let of = |cell: &Cell| {
        let text = cell.text();
        let (text, bytes) = (text.trim(), text.trim().as_bytes());
        let is_code = matches!(cell, Cell::Text(_))
            && (matches!(bytes, [b'0', b'0'..=b'9', ..] | [b'+', ..]) || text.contains(['e', 'E']));
        match (number::parse(text, notation), date::parse_moment(text, None)) {
            _ if ["true", "false"].contains(&&*text.to_lowercase()) => Some("xsd:boolean"),
            (_, Ok(_)) if text.contains(':') => Some("xsd:dateTime"),
            (_, Ok(_)) => Some("xsd:date"),
            (_, Err(fault)) if fault.0 == NoteCode::AmbiguousValue => {
                Some(if text.contains(':') { "xsd:dateTime" } else { "xsd:date" })
            }
            _ if is_code => None,
            (Ok(plain), _) if !plain.contains('.') && !text.contains(['.', ',']) => Some("xsd:integer"),
            (Err(fault), _) if fault.0 != NoteCode::AmbiguousValue && !matches!(cell, Cell::Number(_)) => {
                None
            }
            _ => Some("xsd:decimal"),
        }
    };
    let found: Option<HashSet<_>> = cells
        .filter(|cell| !matches!(cell, Cell::Empty | Cell::Error(_) | Cell::Uncalculated))
        .map(of)
        .collect();
    let mut found = Vec::from_iter(found?);
    found.sort_unstable();
    match found[..] {
        [only] => Some(only),
        ["xsd:decimal", "xsd:integer"] => Some("xsd:decimal"),
        ["xsd:date", "xsd:dateTime"] => Some("xsd:dateTime"),
        _ => None,
    }
}
