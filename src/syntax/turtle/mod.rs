//! The Turtle family: N-Triples, N-Quads, Turtle and TriG, and the patch formats built from their terms.
//!
//! oxttl parses them all. It is given one lexeme at a time, because it tells no position for a statement
//! and has no limits of its own.

mod feed;
mod formulas;
mod lexemes;
mod names;
mod nesting;
mod rows;
#[cfg(test)]
mod tests;
mod writer;

use std::collections::BTreeMap;

use feed::{Feed, Parser};
pub use formulas::{Formulas, parse_formulas};
use lexemes::Lexemes;
pub(super) use names::{continues_name, starts_prefix};
use oxrdf::{GraphName, NamedNode, Quad};
use oxttl::{NQuadsParser, NTriplesParser, TriGParser, TurtleParser};
pub use rows::{Row, parse_rows};
pub use writer::TurtleWriter;

use super::{
    ParseOptions, Prefixes, Syntax,
    error::Fault,
    statements::{Statements, for_each_iri},
};

/// Adds the statements of a document, and gives its prefixes.
pub(super) fn read(
    text: &str,
    syntax: Syntax,
    options: &ParseOptions,
    statements: &mut Statements<'_>,
) -> Result<Prefixes, Fault> {
    let in_default_graph = |triple: oxrdf::Triple| triple.in_graph(GraphName::DefaultGraph);
    match syntax {
        Syntax::NTriples => {
            let parser = NTriplesParser::new().lenient().low_level();
            let to_quad = |triple| resolved(in_default_graph(triple), options);
            read_with(parser, to_quad, text, options, statements).map(|_| Prefixes::default())
        }
        Syntax::NQuads => {
            let parser = NQuadsParser::new().lenient().low_level();
            read_with(parser, |quad| resolved(quad, options), text, options, statements)
                .map(|_| Prefixes::default())
        }
        Syntax::TriG => {
            let parser = feed::based(TriGParser::new(), TriGParser::with_base_iri, options);
            let parser = read_with(parser.lenient().low_level(), |quad| quad, text, options, statements)?;
            Ok(sorted(parser.prefixes()))
        }
        _ => {
            let parser = feed::based(TurtleParser::new(), TurtleParser::with_base_iri, options);
            let parser =
                read_with(parser.lenient().low_level(), in_default_graph, text, options, statements)?;
            Ok(sorted(parser.prefixes()))
        }
    }
}

/// The statement with its relative IRIs resolved. oxttl's parsers of N-Triples and N-Quads take no base.
fn resolved(mut quad: Quad, options: &ParseOptions) -> Quad {
    let Some(base) = options.base.as_deref() else { return quad };
    let resolve = |name: &mut NamedNode| {
        if !feed::has_scheme(name.as_str()) {
            let iri = oxiri::Iri::parse_unchecked(base).resolve_unchecked(name.as_str());
            *name = NamedNode::new_unchecked(iri.into_inner());
        }
    };
    for_each_iri(&mut quad, resolve);
    quad
}

/// oxttl gives prefixes in no fixed order, and the order decides which are kept of too many.
fn sorted<'a>(prefixes: impl Iterator<Item = (&'a str, &'a str)>) -> Prefixes {
    BTreeMap::from_iter(prefixes).into_iter().collect()
}

fn read_with<P: Parser>(
    parser: P,
    to_quad: impl Fn(P::Statement) -> Quad,
    text: &str,
    options: &ParseOptions,
    statements: &mut Statements<'_>,
) -> Result<P, Fault> {
    let (mut lexemes, mut feed) = (Lexemes::new(text), Feed::new(parser, options));
    loop {
        let lexeme = lexemes.next()?;
        feed.give(lexeme)?;
        while let Some(statement) = feed.statement()? {
            statements.add(to_quad(statement), |cause| feed.place_of(cause))?;
        }
        if lexeme.is_end() {
            return Ok(feed.into_parser());
        }
    }
}
