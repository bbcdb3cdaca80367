//! [RDF Patch](https://jena.apache.org/documentation/rdf-patch).
//!
//! The format names a blank node by an identifier inside a store, and a dataset here has none. So a
//! label counts within one patch, and a cluster is deleted whole and added whole. Only a blank node that
//! objects share has a lasting label. `H context` rows have the statements that find it in any dataset.

use foldhash::HashMap;

use super::{Diff, Error, Heading, Patch, text};
use crate::{
    rdf::{Quad, Term},
    syntax::{self, ParseOptions, Row},
};

const CONTEXT_HEADER: &str = "H context ";

pub(super) const CLOSING: &str = "TC .\n";

/// What comes before the changes. `context` has the [rows of the context](Diff::context_headers).
pub(super) fn opening([from, to]: &Heading, context: &str) -> String {
    let mut out = String::new();
    for (name, commit) in [("id", to), ("prev", from)] {
        out.extend(commit.iter().map(|commit| format!("H {name} <{}> .\n", commit.id)));
    }
    out + context + "TX .\n"
}

impl Diff {
    pub fn rdf_patch(&self, heading: &Heading) -> String {
        let mut out = opening(heading, &self.context_headers());
        self.write_rows(&mut out);
        out + CLOSING
    }

    fn write_statement(&self, quad: &Quad, out: &mut String) {
        for id in [quad.subject, quad.predicate, quad.object].into_iter().chain(quad.graph) {
            out.extend([&*self.term(id, "_:"), " "]);
        }
        out.push('.');
    }

    pub(super) fn context_headers(&self) -> String {
        let mut out = String::new();
        for quad in self.context_of(self.changed()) {
            let mut statement = String::new();
            self.write_statement(&quad, &mut statement);
            out.extend([CONTEXT_HEADER, &text::string(&statement), " .\n"]);
        }
        out
    }

    pub(super) fn write_rows(&self, out: &mut String) {
        for (code, side) in ["D ", "A "].into_iter().zip(&self.sides) {
            for quad in side.changed() {
                out.push_str(code);
                self.write_statement(quad, out);
                out.push('\n');
            }
        }
    }
}

/// Rows take effect in order: a statement's first row says whether it must be there, and its last
/// whether it stays.
pub(super) fn read(text: &str, options: &ParseOptions) -> Result<Patch, Error> {
    let (mut terms, mut rows) = syntax::parse_rows(text, options)?;
    let (context, changes) = (context_rows(text), rows.len());
    if !context.is_empty() {
        // Read as further rows, the statements of the context get the same nodes for the same labels.
        (terms, rows) = syntax::parse_rows(&format!("{text}\n{context}"), options).map_err(|_| {
            Error::Invalid(
                "an `H context` row is no statement; give it one line of N-Triples as a string".to_owned(),
            )
        })?;
    }
    let context = rows.split_off(changes.min(rows.len())).into_iter().map(|row| row.quad).collect();
    let mut ends = HashMap::default();
    for Row { adds, quad } in rows {
        ends.entry(quad).or_insert((adds, adds)).1 = adds;
    }
    let mut patch = Patch { terms, ..Patch::default() };
    patch.set_context(context);
    for (quad, (first_adds, last_adds)) in ends {
        patch.delete.extend((!first_adds).then_some(quad));
        patch.insert.extend(last_adds.then_some(quad));
    }
    Ok(patch)
}

/// The statements of the `H context` rows before the first change, as `A` rows. Other tools may have a header
/// of that name, so only those count that have a blank node.
fn context_rows(text: &str) -> String {
    let headers = text.lines().take_while(|line| !line.starts_with(['T', 'A', 'D']));
    let values = headers.filter_map(|line| line.strip_prefix(CONTEXT_HEADER)?.trim_end().strip_suffix('.'));
    let row = |value: &str| match Term::from_spelling(value.trim()) {
        Term::Literal(statement) if statement.lexical.contains("_:") => {
            Some(format!("A {}\n", statement.lexical))
        }
        _ => None,
    };
    values.filter_map(row).collect()
}
