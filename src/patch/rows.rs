//! [RDF Patch](https://jena.apache.org/documentation/rdf-patch).
//!
//! The format names a blank node by an identifier inside a store, and a dataset here has none. So a
//! label counts within one patch, and a cluster is deleted whole and added whole.

use foldhash::HashMap;

use super::{Diff, Error, Heading, Patch, text};
use crate::syntax::{self, ParseOptions, Row};

impl Diff {
    pub fn rdf_patch(&self, [from, to]: &Heading) -> String {
        let mut out = String::new();
        for (name, commit) in [("id", to), ("prev", from)] {
            out.extend(commit.iter().map(|commit| format!("H {name} <{}> .\n", commit.id)));
        }
        let [old, new] = &self.sides;
        let (deleted, added) =
            (text::lines(&self.terms, "D ", old.changed()), text::lines(&self.terms, "A ", new.changed()));
        out.extend(["TX .\n", &deleted, &added, "TC .\n"]);
        out
    }
}

/// Rows take effect in order: a statement's first row says whether it must be there, and its last
/// whether it stays.
pub(super) fn read(text: &str, options: &ParseOptions) -> Result<Patch, Error> {
    let (terms, rows) = syntax::parse_rows(text, options)?;
    let mut ends = HashMap::default();
    for Row { adds, quad } in rows {
        ends.entry(quad).or_insert((adds, adds)).1 = adds;
    }
    let mut patch = Patch { terms, ..Patch::default() };
    for (quad, (first_adds, last_adds)) in ends {
        patch.delete.extend((!first_adds).then_some(quad));
        patch.insert.extend(last_adds.then_some(quad));
    }
    Ok(patch)
}
