//! The Turtle family: N-Triples, N-Quads, Turtle and TriG, and the patch formats built from their terms.
//!
//! oxttl parses them all. It is given one lexeme at a time, because it tells no position for a statement
//! and has no limits of its own. Only [`plain_lines`] bypass it.

mod feed;
mod formulas;
mod lexemes;
mod names;
mod nesting;
mod plain_lines;
mod rows;
#[cfg(test)]
mod tests;
mod writer;

use std::{collections::BTreeMap, ops::Range};

use feed::{Feed, Parser, Remembered};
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
    parse::Pace,
    statements::{Statements, for_each_iri},
};
use crate::rdf::{Collector, Text, with_helpers};

/// Adds the statements of a document, and gives its prefixes.
pub(super) fn read(
    text: Text<'_>,
    syntax: Syntax,
    options: &ParseOptions,
    pace: Pace,
    statements: &mut Statements<'_>,
) -> Result<Prefixes, Fault> {
    let in_default_graph = |triple: oxrdf::Triple| triple.in_graph(GraphName::DefaultGraph);
    match syntax {
        Syntax::NTriples => {
            let parser = NTriplesParser::new().lenient().low_level();
            let to_quad = |triple| resolved(in_default_graph(triple), options);
            read_with(parser, to_quad, text, options, pace, statements).map(|_| Prefixes::default())
        }
        Syntax::NQuads => {
            let parser = NQuadsParser::new().lenient().low_level();
            read_with(parser, |quad| resolved(quad, options), text, options, pace, statements)
                .map(|_| Prefixes::default())
        }
        Syntax::TriG => {
            let parser = feed::based(TriGParser::new(), TriGParser::with_base_iri, options);
            let parser =
                read_with(parser.lenient().low_level(), |quad| quad, text, options, pace, statements)?;
            Ok(parser.map(|parser| sorted(parser.prefixes())).unwrap_or_default())
        }
        _ => {
            let parser = feed::based(TurtleParser::new(), TurtleParser::with_base_iri, options);
            let parser =
                read_with(parser.lenient().low_level(), in_default_graph, text, options, pace, statements)?;
            Ok(parser.map(|parser| sorted(parser.prefixes())).unwrap_or_default())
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

/// Sorts the prefixes. oxttl gives them in no fixed order, and the order decides which are kept if there are too many.
fn sorted<'a>(prefixes: impl Iterator<Item = (&'a str, &'a str)>) -> Prefixes {
    BTreeMap::from_iter(prefixes).into_iter().collect()
}

/// Reads the text in parts of whole lines.
fn read_with<P: Parser>(
    parser: P,
    to_quad: impl Fn(P::Statement) -> Quad,
    text: Text<'_>,
    options: &ParseOptions,
    pace: Pace,
    statements: &mut Statements<'_>,
) -> Result<Option<P>, Fault> {
    let parts = text.cut_at_lines(pace.part_bytes)?;
    let mut paused = Some((Feed::new(parser, options), Remembered::default()));
    // Everything before `start` has been read. If a long string begins there and is not closed yet, it is read again
    // once the text up to `retry_at` is available.
    let (mut start, mut retry_at) = (0, 0);
    let mut take = |index: usize, plain: Option<Collector>| {
        let end = parts[index].end;
        let is_between_lines =
            start == parts[index].start && paused.as_ref().is_some_and(|(_, last)| last.is_empty());
        if plain.filter(|_| is_between_lines).map_or(Ok(false), |plain| statements.append(&plain))? {
            start = end;
        } else if let Some((feed, remembered)) = paused.take_if(|_| end >= retry_at.min(text.size())) {
            let (piece, mut feed) = (text.piece(start..end)?, feed);
            feed.resume(&remembered);
            start = give_all(&mut feed, &piece.text, start..end, end == text.size(), &to_quad, statements)?;
            retry_at = end + (end - start);
            paused = Some(feed.pause());
        }
        statements.make_room(end, text.size())
    };
    if P::BY_LINE && pace.has_quick_lines {
        let (has_graphs, iri_bytes, parts) = (P::WITH_GRAPHS.is_none(), options.iri_bytes, &parts);
        let try_part = move |index: usize| {
            plain_lines::read(&text.piece(parts[index].clone()).ok()?.text, has_graphs, iri_bytes)
        };
        with_helpers(parts.len(), |_| try_part, take)?;
    } else {
        (0..parts.len()).try_for_each(|index| take(index, None))?;
    }
    Ok(paused.map(|(feed, _)| feed.into_parser()))
}

/// Gives the parser the `lines` that are at `range` in the document, and tells how far it has got. That is their end,
/// or the start of a string that goes on beyond them.
fn give_all<'a, P: Parser>(
    feed: &mut Feed<'a, P>,
    lines: &'a str,
    range: Range<usize>,
    is_last: bool,
    to_quad: impl Fn(P::Statement) -> Quad,
    statements: &mut Statements<'_>,
) -> Result<usize, Fault> {
    let mut lexemes = Lexemes::starting_at(lines, range.start);
    loop {
        let lexeme = match lexemes.next() {
            Err(fault) => return fault.open_string().filter(|_| !is_last).ok_or(fault),
            Ok(lexeme) if lexeme.is_end() && !is_last => return Ok(range.end),
            Ok(lexeme) => lexeme,
        };
        feed.give(lexeme)?;
        while let Some(statement) = feed.statement()? {
            statements.add(to_quad(statement), |cause| feed.place_of(cause))?;
        }
        if lexeme.is_end() {
            return Ok(range.end);
        }
    }
}
