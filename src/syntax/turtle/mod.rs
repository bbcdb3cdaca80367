//! The Turtle family of syntaxes: N-Triples, N-Quads, Turtle and TriG.
//!
//! The reader holds its limits before it allocates, keeps nesting on the heap and places every
//! error. Tests hold it equal to sophia's.

mod error;
mod names;
mod parser;
mod scanner;
mod statements;
#[cfg(test)]
mod tests;
mod writer;

use std::fmt;

use crate::{
    jsonld::{Limits, ReadOptions},
    rdf::{Dataset, Iri},
};

pub use error::SyntaxError;
pub use parser::{Formulas, Row, parse_formulas, parse_rows};
pub use writer::TurtleWriter;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    NQuads,
    NTriples,
    Turtle,
    TriG,
    /// These two are read as patches alone.
    N3,
    RdfPatch,
}

impl fmt::Display for Syntax {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NQuads => "N-Quads",
            Self::NTriples => "N-Triples",
            Self::Turtle => "Turtle",
            Self::TriG => "TriG",
            Self::N3 => "N3",
            Self::RdfPatch => "RDF Patch",
        })
    }
}

#[derive(Clone, Debug)]
pub struct ParseOptions {
    /// What relative IRIs are resolved against, until the document sets a base of its own.
    pub base: Option<Iri>,
    /// The length of the longest IRI.
    pub iri_bytes: usize,
    /// The greatest size of the statements as N-Quads. One that is stated twice counts twice.
    pub statement_bytes: u64,
    /// Puts every statement in the default graph.
    pub merge_graphs: bool,
}

impl From<&ReadOptions> for ParseOptions {
    fn from(options: &ReadOptions) -> Self {
        let Limits { iri_bytes, statement_bytes, .. } = options.limits;
        Self { base: options.base.clone(), iri_bytes, statement_bytes, merge_graphs: options.merge_graphs }
    }
}

/// Reads a document into a normalized dataset. Lexical forms and absolute IRIs stay as written.
pub fn parse(text: &str, syntax: Syntax, options: &ParseOptions) -> Result<Dataset, SyntaxError> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    parser::Parser::new(text, syntax, options).document().map_err(|fault| fault.locate(text, syntax))
}
