//! Reading the syntaxes that are not JSON.

use std::fmt;

use super::{Format, Prefixes, SyntaxError, error::Fault, statements::Statements, turtle, xml};
use crate::{
    jsonld::{Limits, ReadOptions, Warnings},
    rdf::{Dataset, Iri, PART_BYTES, Text},
};

/// The formats of documents that are not JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    NQuads,
    NTriples,
    Turtle,
    TriG,
    RdfXml,
}

impl Syntax {
    pub(super) fn name(self) -> &'static str {
        Format::all().find(|format| format.syntax() == Some(self)).map_or("RDF", Format::name)
    }
}

impl fmt::Display for Syntax {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[derive(Clone, Debug)]
pub struct ParseOptions {
    /// What relative IRIs are resolved against, until the document sets a base of its own.
    pub base: Option<Iri>,
    /// The length of the longest IRI.
    pub iri_bytes: usize,
    /// The greatest size of the statements as N-Quads. A statement that is stated twice counts twice.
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

/// Settings that affect only the speed of reading, and never the result.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// About how much is read at a time.
    pub part_bytes: usize,
    /// Whether plain lines of N-Triples and N-Quads bypass oxttl.
    pub has_quick_lines: bool,
}

impl Pace {
    pub const QUICK: Self = Self { part_bytes: PART_BYTES, has_quick_lines: true };
}

/// Reads a document into a normalized dataset, and refuses it if any statement cannot be kept.
/// Lexical forms and absolute IRIs stay as written.
pub fn parse(text: &str, syntax: Syntax, options: &ParseOptions) -> Result<Dataset, SyntaxError> {
    Ok(parse_into(Text::InMemory(text), syntax, options, Pace::QUICK, None)?.0)
}

/// Like [`parse`], and gives the declared prefixes too. With `warnings`, a statement that has an
/// unusable link, property or datatype is left out and reported there, as in JSON-LD.
pub(super) fn parse_into(
    text: Text<'_>,
    syntax: Syntax,
    options: &ParseOptions,
    pace: Pace,
    warnings: Option<&mut Warnings>,
) -> Result<(Dataset, Prefixes), SyntaxError> {
    let text = match text {
        Text::InMemory(text) => Text::InMemory(without_mark(text)),
        spooled => spooled,
    };
    on_deep_stack(text, syntax.name(), || {
        let mut statements = Statements::new(text, options, warnings);
        let prefixes = match syntax {
            Syntax::RdfXml => xml::read(&text.whole()?.text, options, &mut statements),
            _ => turtle::read(text, syntax, options, pace, &mut statements),
        }?;
        Ok((statements.finish(), prefixes))
    })
}

/// Runs `read` on the text without its byte order mark, and gives a fault its line and column.
pub(super) fn located<'a, T>(
    text: &'a str,
    syntax_name: &'static str,
    read: impl FnOnce(&'a str) -> Result<T, Fault>,
) -> Result<T, SyntaxError> {
    let text = without_mark(text);
    on_deep_stack(Text::InMemory(text), syntax_name, || read(text))
}

fn without_mark(text: &str) -> &str {
    text.strip_prefix('\u{feff}').unwrap_or(text)
}

fn on_deep_stack<T>(
    text: Text<'_>,
    syntax_name: &'static str,
    read: impl FnOnce() -> Result<T, Fault>,
) -> Result<T, SyntaxError> {
    // oxttl calls itself to a fixed depth, with large frames when it is not optimised.
    stacker::maybe_grow(512 << 10, 1 << 20, read).map_err(|fault| fault.locate(text, syntax_name))
}
