//! The part of N3 that relates formulas to formulas, in which deltas are written.

use foldhash::HashSet;
use oxrdf::{BlankNode, Term};
use oxttl::n3::{N3Parser, N3Quad, N3Term};

use super::{
    feed::{self, Feed},
    lexemes::{Lexeme, Lexemes},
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

/// A formula, and each of its properties with the formula that is its value.
type Claim = (Vec<Quad>, Vec<(TermId, Vec<Quad>)>);

pub struct Formulas {
    pub terms: Terms,
    /// Blank nodes that were written as `?name`. A name counts within one claim, and the label of any
    /// other blank node within one formula.
    pub variables: HashSet<TermId>,
    pub claims: Vec<Claim>,
}

pub fn parse_formulas(text: &str, options: &ParseOptions) -> Result<Formulas, SyntaxError> {
    located(text, "N3", |text| {
        let parser = feed::based(N3Parser::new(), N3Parser::with_base_iri, options);
        let (mut lexemes, mut feed) = (Lexemes::new(text), Feed::new(parser.lenient().low_level(), options));
        let mut reader = Reader::new(Statements::new(Text::InMemory(text), options, None));
        loop {
            let lexeme = lexemes.next_across_lines()?;
            feed.give(lexeme)?;
            while let Some(quad) = feed.statement()? {
                reader.add(quad).map_err(|cause| {
                    let offset = feed.place_of(&cause);
                    cause.at(offset)
                })?;
            }
            reader.pass(lexeme)?;
            if lexeme.is_end() {
                let Reader { statements, variables, claims, .. } = reader;
                return Ok(Formulas { terms: statements.finish().terms, variables, claims });
            }
        }
    })
}

/// Follows the braces and dots, since oxttl tells neither where a claim ends nor that a formula is empty.
struct Reader<'a> {
    statements: Statements<'a>,
    variables: HashSet<TermId>,
    claims: Vec<Claim>,
    /// The claim that is being read, once its first formula is whole.
    claim: Option<Claim>,
    /// A formula that waits for oxttl to tell the property whose value it is.
    value: Option<Vec<Quad>>,
    /// The offset of the brace of the open formula.
    open: Option<usize>,
    /// Whether the open formula has had a term, and a statement, since its last dot.
    has_term: bool,
    has_statement: bool,
}

impl<'a> Reader<'a> {
    fn new(statements: Statements<'a>) -> Self {
        let (variables, claims, claim, value, open, has_term, has_statement) = Default::default();
        Self { statements, variables, claims, claim, value, open, has_term, has_statement }
    }

    fn pass(&mut self, lexeme: Lexeme<'_>) -> Result<(), Fault> {
        match (lexeme.text, self.open) {
            ("{", None) => self.open = Some(lexeme.offset),
            ("{", Some(_)) => return Err(lexeme.unexpected("a term that is not a formula")),
            ("." | "}", Some(_)) => {
                if self.has_term && !self.has_statement {
                    return Err(lexeme.unexpected("a predicate"));
                }
                (self.has_term, self.has_statement) = (false, false);
                if lexeme.text == "}" {
                    self.open = None;
                    match &self.claim {
                        None => self.claim = Some((self.statements.take(), Vec::new())),
                        Some(_) if self.value.is_none() => self.value = Some(self.statements.take()),
                        Some(_) => return Err(lexeme.unexpected("one formula as the value")),
                    }
                }
            }
            (_, Some(_)) => self.has_term = true,
            (".", None) => match self.claim.take() {
                Some((_, properties)) if properties.is_empty() => {
                    return Err(lexeme.unexpected("a predicate"));
                }
                claim => self.claims.extend(claim),
            },
            // N3 turns a statement round with `is … of`.
            ("is", None) => return Err(lexeme.unexpected("a predicate")),
            _ => {}
        }
        Ok(())
    }

    fn add(&mut self, quad: N3Quad) -> Result<(), Cause> {
        let malformed = |reason: &str| Cause::Malformed(reason.to_owned());
        if matches!(quad.subject, N3Term::Literal(_)) || !matches!(quad.predicate, N3Term::NamedNode(_)) {
            return Err(malformed("only an object can be a literal, and a predicate must be an IRI"));
        }
        let predicate = self.term(quad.predicate)?;
        if self.open.is_some() {
            let (subject, object) = (self.term(quad.subject)?, self.term(quad.object)?);
            self.has_statement = true;
            return self.statements.push(Quad { subject, predicate, object, graph: None });
        }
        let ((_, properties), value) = (self.claim.as_mut().zip(self.value.take()))
            .ok_or_else(|| malformed("this statement does not relate a formula in braces to another"))?;
        properties.push((predicate, value));
        Ok(())
    }

    /// Interns a term. To keep their scopes apart, a blank node's label is prefixed with the offset of its formula, and
    /// a variable's name with the number of its claim.
    fn term(&mut self, term: N3Term) -> Result<TermId, Cause> {
        let blank = |label: String| Term::from(BlankNode::new_unchecked(label));
        match term {
            N3Term::NamedNode(name) => self.statements.term(name.into()),
            N3Term::Literal(literal) => self.statements.term(literal.into()),
            N3Term::BlankNode(label) => {
                self.statements.term(blank(format!("{}{label}", self.open.unwrap_or(0))))
            }
            N3Term::Variable(name) => {
                let variable = self.statements.term(blank(format!("{}{name}", self.claims.len())))?;
                self.variables.insert(variable);
                Ok(variable)
            }
            N3Term::Triple(_) => Err(Cause::TripleTerm),
        }
    }
}
