//! Tokens to statements: the grammars of TriG and N-Quads, which contain Turtle and N-Triples.

mod changes;

use std::borrow::Cow;

use foldhash::HashMap;
use oxilangtag::LanguageTag;

use super::{
    ParseOptions, Syntax,
    error::{Cause, Fault, excerpt},
    scanner::{Scanner, Token},
    statements::Statements,
};
use crate::rdf::{
    Dataset, Literal, Quad, TermId,
    vocab::{
        RDF_DIR_LANG_STRING, RDF_FIRST, RDF_LANG_STRING, RDF_NIL, RDF_REST, RDF_TYPE, XSD_BOOLEAN, XSD_STRING,
    },
};

pub use changes::{Formulas, Row, parse_formulas, parse_rows};

/// A subject and predicate that wait for an object.
#[derive(Clone, Copy)]
struct Slot {
    subject: TermId,
    predicate: TermId,
    within: Within,
}

#[derive(Clone, Copy, PartialEq)]
enum Within {
    Statement,
    Brackets,
    List,
}

pub(super) struct Parser<'a> {
    scanner: Scanner<'a>,
    statements: Statements<'a>,
    syntax: Syntax,
    graph: Option<TermId>,
    /// Those of the N3 claim that is being read.
    variables: HashMap<&'a str, TermId>,
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str, syntax: Syntax, options: &'a ParseOptions) -> Self {
        let scanner = Scanner::new(text, by_line(syntax));
        Self {
            scanner,
            statements: Statements::new(options),
            syntax,
            graph: None,
            variables: HashMap::default(),
        }
    }

    pub(super) fn document(mut self) -> Result<Dataset, Fault> {
        loop {
            match self.scanner.take()? {
                Token::End => return Ok(self.statements.finish()),
                Token::LineEnd => {}
                token if by_line(self.syntax) => self.line(token)?,
                token => self.block(token)?,
            }
        }
    }

    /// One line of N-Triples or N-Quads.
    fn line(&mut self, first: Token<'a>) -> Result<(), Fault> {
        if first == Token::Word("VERSION") {
            self.directive("version")?;
        } else {
            let subject = self.resource(first, "a subject")?;
            let predicate = self.predicate()?;
            let object = match self.scanner.take()? {
                Token::String { text, quote: "\"" } => self.string(text)?,
                token => self.resource(token, "an object")?,
            };
            self.graph = None;
            if matches!(self.scanner.peek()?, Token::Iri(_) | Token::Blank(_)) {
                self.require(Syntax::NQuads)?;
                let name = self.scanner.take()?;
                self.graph = Some(self.resource(name, "a graph name")?);
            }
            self.scanner.expect('.', "`.`")?;
            self.emit(subject, predicate, object)?;
        }
        match self.scanner.take()? {
            Token::LineEnd | Token::End => Ok(()),
            _ => Err(self.scanner.unexpected("the end of the line")),
        }
    }

    /// A directive, a graph or a run of triples at the top of Turtle or TriG.
    fn block(&mut self, first: Token<'a>) -> Result<(), Fault> {
        match first {
            Token::At(name) => {
                self.directive(name)?;
                self.scanner.expect('.', "`.`")
            }
            Token::Word(word) if word.eq_ignore_ascii_case("graph") => {
                self.require(Syntax::TriG)?;
                let name = match self.scanner.take()? {
                    Token::Mark('[') => self.scanner.expect(']', "`]`").map(|()| self.blank())?,
                    token => self.resource(token, "a graph name")?,
                };
                self.scanner.expect('{', "`{`")?;
                self.graph(Some(name))
            }
            Token::Word(word) => self.directive(&word.to_ascii_lowercase()),
            Token::Mark('{') => self.graph(None),
            token => {
                let may_name_graph = token != Token::Mark('(');
                let (subject, inner) = self.node(token, "a subject")?;
                if may_name_graph && inner.is_none() && self.scanner.eat('{')? {
                    return self.graph(Some(subject));
                }
                self.triples(subject, inner)?;
                self.scanner.expect('.', "`.`, `;` or `,`")
            }
        }
    }

    fn directive(&mut self, name: &str) -> Result<(), Fault> {
        let declared = match name {
            "prefix" => match self.scanner.take()? {
                Token::Prefixed { prefix, local } if local.is_empty() => {
                    let namespace = self.reference()?;
                    self.statements.set_prefix(prefix, namespace)
                }
                _ => return Err(self.scanner.unexpected("a prefix such as `ex:`")),
            },
            "base" => {
                let base = self.reference()?;
                self.statements.set_base(base)
            }
            // RDF 1.2 lets a document announce its version. What it then uses decides whether we take it.
            "version" => match self.scanner.take()? {
                Token::String { .. } => Ok(()),
                _ => return Err(self.scanner.unexpected("a version such as \"1.2\"")),
            },
            _ => return Err(self.scanner.unexpected("a subject, @prefix or @base")),
        };
        declared.map_err(|cause| self.scanner.blame(cause))
    }

    fn reference(&mut self) -> Result<Cow<'a, str>, Fault> {
        match self.scanner.take()? {
            Token::Iri(reference) => Ok(reference),
            _ => Err(self.scanner.unexpected("an IRI in angle brackets")),
        }
    }

    /// Refuses a graph unless the document is in `syntax`.
    fn require(&self, syntax: Syntax) -> Result<(), Fault> {
        if self.syntax == syntax { Ok(()) } else { Err(self.scanner.blame(Cause::NamedGraph(syntax))) }
    }

    /// What follows `{`.
    fn graph(&mut self, name: Option<TermId>) -> Result<(), Fault> {
        if name.is_none() && self.syntax != Syntax::TriG {
            // More likely JSON than TriG.
            return Err(self.scanner.unexpected("a subject"));
        }
        self.require(Syntax::TriG)?;
        if let Some(name) = name
            && self.scanner.eat('}')?
        {
            return self.statements.empty_graph(name).map_err(|cause| self.scanner.blame(cause));
        }
        self.graph = name;
        self.braced_triples()?;
        self.graph = None;
        Ok(())
    }

    /// Triples up to the closing brace.
    fn braced_triples(&mut self) -> Result<(), Fault> {
        while !self.scanner.eat('}')? {
            let token = self.scanner.take()?;
            let (subject, inner) = self.node(token, "a subject or `}`")?;
            self.triples(subject, inner)?;
            if !self.scanner.eat('.')? {
                self.scanner.expect('}', "`.`, `;`, `,` or `}`")?;
                break;
            }
        }
        Ok(())
    }

    /// All that is said of a subject, starting with what its own brackets hold.
    fn triples(&mut self, subject: TermId, inner: Option<Slot>) -> Result<(), Fault> {
        if let Some(slot) = inner {
            self.fill(slot)?;
            if slot.within == Within::Brackets && self.properties_end()? {
                return Ok(());
            }
        }
        let predicate = self.predicate()?;
        self.fill(Slot { subject, predicate, within: Within::Statement })
    }

    fn properties_end(&mut self) -> Result<bool, Fault> {
        Ok(matches!(self.scanner.peek()?, Token::Mark('.' | ']' | '}') | Token::End))
    }

    /// Reads objects until `outermost` closes. Nesting is kept on the heap, and each level makes a
    /// statement before it opens, so the limit on statements bounds it.
    fn fill(&mut self, outermost: Slot) -> Result<(), Fault> {
        let mut enclosing = Vec::new();
        let mut slot = outermost;
        loop {
            let (object, inner) = self.object()?;
            self.emit(slot.subject, slot.predicate, object)?;
            if let Some(inner) = inner {
                enclosing.push(std::mem::replace(&mut slot, inner));
                continue;
            }
            slot = loop {
                if let Some(next) = self.next_slot(slot)? {
                    break next;
                }
                let Some(outer) = enclosing.pop() else { return Ok(()) };
                slot = outer;
            };
        }
    }

    /// The slot that follows one just filled, or `None` where its list or properties end.
    fn next_slot(&mut self, slot: Slot) -> Result<Option<Slot>, Fault> {
        if slot.within == Within::List {
            let closed = self.scanner.eat(')')?;
            let next = if closed { self.known(RDF_NIL) } else { self.blank() };
            let rest = self.known(RDF_REST);
            self.emit(slot.subject, rest, next)?;
            return Ok((!closed).then_some(Slot { subject: next, ..slot }));
        }
        if self.scanner.eat(',')? {
            return Ok(Some(slot));
        }
        if self.scanner.eat(';')? {
            while self.scanner.eat(';')? {}
            if !self.properties_end()? {
                return Ok(Some(Slot { predicate: self.predicate()?, ..slot }));
            }
        }
        if slot.within == Within::Brackets {
            self.scanner.expect(']', "`]`, `;` or `,`")?;
        }
        Ok(None)
    }

    fn predicate(&mut self) -> Result<TermId, Fault> {
        match self.scanner.take()? {
            Token::Word("a") if !by_line(self.syntax) => Ok(self.known(RDF_TYPE)),
            token => self.iri(token, "a predicate").map(|iri| self.known(&iri)),
        }
    }

    fn object(&mut self) -> Result<(TermId, Option<Slot>), Fault> {
        let literal = match self.scanner.take()? {
            Token::String { text, .. } => return Ok((self.string(text)?, None)),
            Token::Number { lexical, datatype } => Literal::typed(lexical, datatype),
            Token::Word(truth @ ("true" | "false")) => Literal::typed(truth, XSD_BOOLEAN),
            token => return self.node(token, "an object"),
        };
        Ok((self.statements.terms().literal(&literal), None))
    }

    /// The node that starts with `token`, and its first slot if it opens brackets or a list.
    fn node(&mut self, token: Token<'a>, expected: &'static str) -> Result<(TermId, Option<Slot>), Fault> {
        let (within, predicate) = match token {
            Token::Mark('[') if self.scanner.eat(']')? => return Ok((self.blank(), None)),
            Token::Mark('(') if self.scanner.eat(')')? => return Ok((self.known(RDF_NIL), None)),
            Token::Mark('[') => (Within::Brackets, self.predicate()?),
            Token::Mark('(') => (Within::List, self.known(RDF_FIRST)),
            token => return Ok((self.resource(token, expected)?, None)),
        };
        let subject = self.blank();
        Ok((subject, Some(Slot { subject, predicate, within })))
    }

    /// An IRI or a labelled blank node.
    fn resource(&mut self, token: Token<'a>, expected: &'static str) -> Result<TermId, Fault> {
        match token {
            Token::Blank(label) => Ok(self.statements.labelled(label)),
            Token::Mark('?') if self.syntax == Syntax::N3 => self.variable(),
            token => self.iri(token, expected).map(|iri| self.known(&iri)),
        }
    }

    fn iri(&self, token: Token<'a>, expected: &'static str) -> Result<Cow<'a, str>, Fault> {
        let iri = match token {
            Token::Iri(reference) => self.statements.resolve(reference),
            Token::Prefixed { prefix, local } if !by_line(self.syntax) => {
                self.statements.expand(prefix, &local)
            }
            _ => return Err(self.scanner.unexpected(expected)),
        };
        iri.map_err(|cause| self.scanner.blame(cause))
    }

    /// The literal of `text` and the language tag or datatype that follows it.
    fn string(&mut self, text: Cow<'a, str>) -> Result<TermId, Fault> {
        let datatype;
        let literal = match *self.scanner.peek()? {
            Token::At(language) => {
                self.scanner.take()?;
                if LanguageTag::parse(language).is_err() {
                    return Err(self.scanner.blame(Cause::InvalidLanguage(excerpt(language))));
                }
                Literal::tagged(text, language)
            }
            Token::Datatype => {
                self.scanner.take()?;
                let token = self.scanner.take()?;
                datatype = self.iri(token, "a datatype")?;
                if matches!(&*datatype, RDF_LANG_STRING | RDF_DIR_LANG_STRING) {
                    return Err(self.scanner.blame(Cause::MissingLanguage));
                }
                Literal::typed(text, &datatype)
            }
            _ => Literal::typed(text, XSD_STRING),
        };
        Ok(self.statements.terms().literal(&literal))
    }

    /// Interns an IRI that is known to be valid.
    fn known(&mut self, iri: &str) -> TermId {
        self.statements.terms().iri(iri)
    }

    fn blank(&mut self) -> TermId {
        self.statements.terms().blank()
    }

    fn emit(&mut self, subject: TermId, predicate: TermId, object: TermId) -> Result<(), Fault> {
        let quad = Quad { subject, predicate, object, graph: self.graph };
        self.statements.push(quad).map_err(|cause| self.scanner.blame(cause))
    }
}

fn by_line(syntax: Syntax) -> bool {
    matches!(syntax, Syntax::NQuads | Syntax::NTriples)
}
