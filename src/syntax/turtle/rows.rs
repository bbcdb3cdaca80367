//! The rows of RDF Patch, which are a code, some terms of Turtle and a dot.

use oxrdf::{Term, vocab::rdf};
use oxttl::{TurtleParser, turtle::LowLevelTurtleParser};

use super::{
    feed::{self, Feed},
    lexemes::{Lexeme, Lexemes},
    names::{leading_name, starts_label},
};
use crate::{
    rdf::{Quad, TermId, Terms, Text},
    syntax::{
        ParseOptions, SyntaxError,
        error::{Cause, Fault},
        parse::located,
        statements::Statements,
    },
};

const CODES: [&str; 10] = ["A", "D", "TX", "TB", "TC", "TA", "H", "PA", "PD", "Z"];
/// Jena's names for the default graph.
const DEFAULT_GRAPHS: [&str; 2] = ["urn:x-arq:DefaultGraph", "urn:x-arq:DefaultGraphNode"];

/// An `A` or `D` row of RDF Patch.
pub struct Row {
    pub adds: bool,
    pub quad: Quad,
}

/// The rows that change statements, in order, without those of aborted transactions.
pub fn parse_rows(text: &str, options: &ParseOptions) -> Result<(Terms, Vec<Row>), SyntaxError> {
    located(text, "RDF Patch", |text| {
        let parser = feed::based(TurtleParser::new(), TurtleParser::with_base_iri, options);
        let reader = Reader {
            lexemes: Lexemes::new(text),
            feed: Feed::new(parser.lenient().low_level(), options),
            statements: Statements::new(Text::InMemory(text), options, None),
        };
        reader.rows()
    })
}

struct Reader<'a> {
    lexemes: Lexemes<'a>,
    feed: Feed<'a, LowLevelTurtleParser>,
    statements: Statements<'a>,
}

/// The statements of a list. oxttl gives them in no fixed order: a literal comes after the item that ends it.
#[derive(Default)]
struct List {
    /// Each cell with its item.
    items: Vec<(Term, TermId)>,
    /// From the list's subject to its first cell, and from each cell to the next.
    links: Vec<(Term, Term)>,
}

impl List {
    fn in_order(&self) -> Vec<TermId> {
        let after = |node: &Term| self.links.iter().find(|(from, _)| from == node).map(|(_, to)| to);
        let item = |cell: &Term| self.items.iter().find(|(of, _)| of == cell).map(|(_, item)| *item);
        let first = self.links.iter().find(|(from, _)| from.is_named_node()).map(|(_, cell)| cell);
        std::iter::successors(first, |cell| after(cell)).map_while(item).collect()
    }
}

impl<'a> Reader<'a> {
    fn rows(mut self) -> Result<(Terms, Vec<Row>), Fault> {
        let mut rows = Vec::new();
        // How many rows came before the open transaction.
        let mut begun = None;
        loop {
            let code = self.lexemes.next_across_lines()?;
            match (code.text, begun) {
                ("", None) => return Ok((self.statements.finish().terms, rows)),
                ("A" | "D", _) => {
                    let adds = code.text == "A";
                    rows.extend(self.statement(code)?.into_iter().map(|quad| Row { adds, quad }));
                }
                ("TX" | "TB", None) => begun = Some(rows.len()),
                ("TC", Some(_)) => begun = None,
                ("TA", Some(before)) => {
                    rows.truncate(before);
                    begun = None;
                }
                ("H", _) => self.header()?,
                // Jena ends a segment with this row, which changes nothing.
                ("Z", _) => {}
                // A dataset keeps no prefixes from a patch, and they do not apply to the patch itself.
                ("PA" | "PD", _) => {
                    // The prefix may be a bare word.
                    if self.peek()?.text.starts_with(char::is_alphabetic) {
                        self.lexemes.next_across_lines()?;
                    }
                    while self.peek()?.text.contains(['"', '\'', '<', ':']) {
                        self.lexemes.next_across_lines()?;
                    }
                }
                (_, None) => return Err(code.unexpected("a row that starts with A, D, TX, H, PA or PD")),
                (_, Some(_)) => return Err(code.unexpected("a row that starts with A, D, TC, TA, PA or PD")),
            }
            // rdflib writes a header without its dot.
            if code.text != "H" || !CODES.contains(&self.peek()?.text) {
                let end = self.lexemes.next_across_lines()?;
                if end.text != "." {
                    return Err(end.unexpected("`.`"));
                }
            }
        }
    }

    fn peek(&self) -> Result<Lexeme<'a>, Fault> {
        self.lexemes.clone().next_across_lines()
    }

    fn header(&mut self) -> Result<(), Fault> {
        let name = self.lexemes.next_across_lines()?;
        let is_word = name.text.starts_with(char::is_alphabetic) && !name.text.contains(':');
        if !is_word && !name.text.starts_with(['"', '\'']) {
            return Err(name.unexpected("the name of a header"));
        }
        match self.terms(1)?.len() {
            1 => Ok(()),
            _ => Err(self.peek()?.unexpected("the value of the header")),
        }
    }

    /// The one statement of the row that starts with `code`.
    fn statement(&mut self, code: Lexeme<'a>) -> Result<Vec<Quad>, Fault> {
        let (subject, predicate, object, graph) = match self.terms(4)?[..] {
            [subject, predicate, object] => (subject, predicate, object, None),
            [subject, predicate, object, graph] => (subject, predicate, object, Some(graph)),
            _ => return Err(self.peek()?.unexpected("a subject, a predicate and an object")),
        };
        let terms = self.statements.terms();
        let graph =
            graph.filter(|name| !terms.as_iri(*name).is_some_and(|iri| DEFAULT_GRAPHS.contains(&iri)));
        let is_node = |id| terms.is_blank(id) || terms.as_iri(id).is_some();
        if !is_node(subject) || terms.as_iri(predicate).is_none() || !graph.is_none_or(is_node) {
            let reason = "in this row, only the object can be a literal, and the predicate must be an IRI";
            return Err(Cause::Malformed(reason.to_owned()).at(code.offset));
        }
        self.statements
            .push(Quad { subject, predicate, object, graph })
            .map_err(|cause| cause.at(code.offset))?;
        Ok(self.statements.take())
    }

    /// Up to `most` terms, until the end of the row. oxttl reads them as the items of a list.
    fn terms(&mut self, most: usize) -> Result<Vec<TermId>, Fault> {
        let mut terms = List::default();
        self.feed.give_text("<a:> <a:> (");
        loop {
            let mut after = self.lexemes.clone();
            let lexeme = after.next_across_lines()?;
            self.feed.stand_at(lexeme);
            let is_over = matches!(lexeme.text, "" | ".") || CODES.contains(&lexeme.text);
            let label = lexeme.reference().unwrap_or(lexeme.text).strip_prefix("_:");
            match (lexeme.text, label) {
                _ if is_over => self.feed.give_text(") .\n"),
                ("[" | "(" | ")", _) => {
                    return Err(lexeme.unexpected("an IRI, a blank node label or a literal"));
                }
                ("a", _) if terms.items.len() == 1 => self.feed.give_text(&rdf::TYPE.to_string()),
                // RDF Patch also writes a blank node as `<_:label>`, and then any label will do.
                (_, Some(label)) if lexeme.reference().is_some() || is_label(label) => {
                    self.feed.give_text(&format!("_:b{}", hex::encode(label)));
                }
                _ => self.feed.give(lexeme)?,
            }
            while let Some(triple) = self.feed.statement()? {
                match triple.predicate == rdf::FIRST {
                    true => terms.items.push((triple.subject.into(), self.term(triple.object)?)),
                    false => terms.links.push((triple.subject.into(), triple.object)),
                }
            }
            if terms.items.len() > most {
                return Err(lexeme.unexpected("`.`"));
            }
            if is_over {
                return Ok(terms.in_order());
            }
            self.lexemes = after;
        }
    }

    fn term(&mut self, term: Term) -> Result<TermId, Fault> {
        self.statements.term(term).map_err(|cause| {
            let offset = self.feed.place_of(&cause);
            cause.at(offset)
        })
    }
}

fn is_label(text: &str) -> bool {
    !text.is_empty() && leading_name(text, starts_label) == text
}
