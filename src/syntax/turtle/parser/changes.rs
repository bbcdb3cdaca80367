//! The grammars of two patch formats that are built from Turtle's terms: the rows of RDF Patch, and
//! the part of N3 that relates formulas to formulas.

use std::borrow::Cow;

use foldhash::HashSet;

use super::{Fault, ParseOptions, Parser, Syntax, Token};
use crate::{
    rdf::{Quad, TermId, Terms},
    syntax::turtle::error::SyntaxError,
};

/// An `A` or `D` row of RDF Patch.
pub struct Row {
    pub adds: bool,
    pub quad: Quad,
}

/// A formula, and each of its properties with the formula that is its value.
type Claim = (Vec<Quad>, Vec<(TermId, Vec<Quad>)>);

pub struct Formulas {
    pub terms: Terms,
    /// Blank nodes that were written as `?name`. A name counts within one claim, and the label of any
    /// other blank node within one formula.
    pub variables: HashSet<TermId>,
    pub claims: Vec<Claim>,
}

fn parse<'a, T>(
    text: &'a str,
    syntax: Syntax,
    options: &'a ParseOptions,
    grammar: fn(Parser<'a>) -> Result<T, Fault>,
) -> Result<T, SyntaxError> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    grammar(Parser::new(text, syntax, options)).map_err(|fault| fault.locate(text, syntax))
}

/// The rows that change statements, in order, without those of aborted transactions.
pub fn parse_rows(text: &str, options: &ParseOptions) -> Result<(Terms, Vec<Row>), SyntaxError> {
    parse(text, Syntax::RdfPatch, options, Parser::rows)
}

pub fn parse_formulas(text: &str, options: &ParseOptions) -> Result<Formulas, SyntaxError> {
    parse(text, Syntax::N3, options, Parser::claims)
}

impl<'a> Parser<'a> {
    fn rows(mut self) -> Result<(Terms, Vec<Row>), Fault> {
        let mut rows = Vec::new();
        // How many rows came before the open transaction.
        let mut begun = None;
        loop {
            match (self.scanner.take()?, begun) {
                (Token::End, None) => return Ok((self.statements.finish().terms, rows)),
                (Token::Word(code @ ("A" | "D")), _) => {
                    self.row()?;
                    rows.extend(
                        self.statements.take().into_iter().map(|quad| Row { adds: code == "A", quad }),
                    );
                }
                (Token::Word("TX"), None) => begun = Some(rows.len()),
                (Token::Word("TC"), Some(_)) => begun = None,
                (Token::Word("TA"), Some(before)) => {
                    rows.truncate(before);
                    begun = None;
                }
                (Token::Word("H"), _) => {
                    if !matches!(self.scanner.take()?, Token::Word(_)) {
                        return Err(self.scanner.unexpected("the name of a header"));
                    }
                    self.row_value()?;
                }
                // A dataset keeps no prefixes, and they do not apply to the patch itself.
                (Token::Word("PA" | "PD"), _) => {
                    while let Token::String { .. } | Token::Iri(_) | Token::Prefixed { .. } =
                        self.scanner.peek()?
                    {
                        self.scanner.take()?;
                    }
                }
                (_, None) => {
                    return Err(self.scanner.unexpected("a row that starts with A, D, TX, H, PA or PD"));
                }
                (_, Some(_)) => {
                    return Err(self.scanner.unexpected("a row that starts with A, D, TC, TA, PA or PD"));
                }
            }
            self.scanner.expect('.', "`.`")?;
        }
    }

    fn row(&mut self) -> Result<(), Fault> {
        let (subject, predicate, object) =
            (self.row_node("a subject")?, self.predicate()?, self.row_value()?);
        self.graph = match self.scanner.peek()? {
            Token::Iri(_) | Token::Blank(_) => Some(self.row_node("a graph name")?),
            _ => None,
        };
        self.emit(subject, predicate, object)
    }

    fn row_value(&mut self) -> Result<TermId, Fault> {
        match self.scanner.peek()? {
            Token::String { .. } | Token::Number { .. } | Token::Word("true" | "false") => {
                Ok(self.object()?.0)
            }
            _ => self.row_node("an object"),
        }
    }

    /// RDF Patch also writes a blank node as `<_:label>`.
    fn row_node(&mut self, expected: &'static str) -> Result<TermId, Fault> {
        match self.scanner.take()? {
            Token::Iri(Cow::Borrowed(text)) if text.starts_with("_:") => {
                Ok(self.statements.labelled(&text[2..]))
            }
            token => self.resource(token, expected),
        }
    }

    fn claims(mut self) -> Result<Formulas, Fault> {
        let (mut claims, mut variables) = (Vec::new(), HashSet::default());
        loop {
            match self.scanner.take()? {
                Token::End => {
                    return Ok(Formulas { terms: self.statements.finish().terms, variables, claims });
                }
                Token::At(name @ ("prefix" | "base")) => self.directive(name)?,
                Token::Word(word) => {
                    self.directive(&word.to_ascii_lowercase())?;
                    continue;
                }
                Token::Mark('{') => {
                    claims.push(self.claim()?);
                    variables.extend(std::mem::take(&mut self.variables).into_values());
                }
                _ => return Err(self.scanner.unexpected("a formula in braces, @prefix or @base")),
            }
            self.scanner.expect('.', "`.`")?;
        }
    }

    fn claim(&mut self) -> Result<Claim, Fault> {
        let (subject, mut properties) = (self.formula()?, Vec::new());
        loop {
            let property = self.predicate()?;
            self.scanner.expect('{', "a formula in braces")?;
            properties.push((property, self.formula()?));
            if !self.scanner.eat(';')? || self.properties_end()? {
                return Ok((subject, properties));
            }
        }
    }

    /// What follows `{`.
    fn formula(&mut self) -> Result<Vec<Quad>, Fault> {
        self.braced_triples()?;
        self.statements.forget_labels();
        Ok(self.statements.take())
    }

    /// What follows `?`.
    pub(super) fn variable(&mut self) -> Result<TermId, Fault> {
        let Token::Word(name) = self.scanner.take()? else {
            return Err(self.scanner.unexpected("the name of a variable, which starts with a letter"));
        };
        Ok(*self.variables.entry(name).or_insert_with(|| self.statements.terms().blank()))
    }
}
