//! The dataset that a document builds. The parsers are lenient, so every term is checked here.

use oxilangtag::LanguageTag;
use oxrdf::{BlankNode, GraphName, NamedNode, NamedOrBlankNode, Term};

use super::{
    ParseOptions,
    allowance::Allowance,
    error::{Cause, Fault, excerpt},
};
use crate::{
    jsonld::{WarningCode, Warnings},
    rdf::{
        Collector, Dataset, Literal, Positions, Quad, TermId, Terms, Text,
        vocab::{
            RDF_DIR_LANG_STRING, RDF_FIRST, RDF_LANG_STRING, RDF_NIL, RDF_REST, RDF_TYPE, XSD_BOOLEAN,
            XSD_DECIMAL, XSD_DOUBLE, XSD_INTEGER, XSD_STRING,
        },
    },
};

/// The IRIs that `a`, lists and bare values stand for. No limit on the length of IRIs refuses them.
const IMPLIED: [&str; 8] =
    [RDF_TYPE, RDF_FIRST, RDF_REST, RDF_NIL, XSD_BOOLEAN, XSD_INTEGER, XSD_DECIMAL, XSD_DOUBLE];

pub(super) struct Statements<'a> {
    positions: Positions<'a>,
    options: &'a ParseOptions,
    /// Where a statement that is left out is reported. If it is `None`, such a statement refuses the whole document.
    warnings: Option<&'a mut Warnings>,
    found: Collector,
    allowance: Allowance,
}

impl<'a> Statements<'a> {
    pub(super) fn new(text: Text<'a>, options: &'a ParseOptions, warnings: Option<&'a mut Warnings>) -> Self {
        let allowance = Allowance::new(options.statement_bytes);
        Self { positions: Positions::new(text), options, warnings, found: Collector::default(), allowance }
    }

    pub(super) fn finish(self) -> Dataset {
        self.found.finish()
    }

    /// Adds statements that were read separately, and returns whether they fit the limit on their size. If they do not,
    /// the caller reads them again one by one, to find the statement that exceeds the limit.
    pub(super) fn append(&mut self, part: &Collector) -> Result<bool, Fault> {
        let before = self.found.dataset.quads.len();
        self.found.append(part)?;
        let bytes = self.found.dataset.quads[before..].iter().map(|quad| self.line_size(quad)).sum();
        if self.options.merge_graphs {
            self.found.dataset.quads[before..].iter_mut().for_each(|quad| quad.graph = None);
        }
        Ok(self.allowance.covers(bytes) && self.allowance.spend(bytes).is_ok())
    }

    /// Lets the collector allocate ahead, given that `read` of the text's `total` bytes have been read.
    pub(super) fn make_room(&mut self, read: usize, total: usize) -> Result<(), Fault> {
        Ok(self.found.make_room(read, total)?)
    }

    pub(super) fn terms(&self) -> &Terms {
        &self.found.dataset.terms
    }

    /// Removes and returns the statements that were added since the last call.
    pub(super) fn take(&mut self) -> Vec<Quad> {
        std::mem::take(&mut self.found.dataset.quads)
    }

    /// Adds a statement. `place` gives the offset in the text that a fault is reported at.
    pub(super) fn add(&mut self, quad: oxrdf::Quad, place: impl Fn(&Cause) -> usize) -> Result<(), Fault> {
        let blame = |cause: Cause| {
            let offset = place(&cause);
            cause.at(offset)
        };
        // As in JSON-LD, a node that is described must have a usable name.
        let subject = self.term(quad.subject.into()).map_err(blame)?;
        let (predicate, object) = (self.iri(quad.predicate.as_str()), self.term(quad.object));
        let graph = match quad.graph_name {
            GraphName::DefaultGraph => None,
            GraphName::NamedNode(name) => Some(self.iri(name.as_str()).map_err(blame)?),
            GraphName::BlankNode(label) => Some(self.blank(label)),
        };
        match (predicate, object) {
            (Ok(predicate), Ok(object)) => self.push(Quad { subject, predicate, object, graph }),
            (Err(cause @ Cause::InvalidIri { .. }), Ok(object)) => {
                self.leave_out(cause, [Some(subject), Some(object), graph], &place)
            }
            (Ok(predicate), Err(cause)) => {
                self.leave_out(cause, [Some(subject), Some(predicate), graph], &place)
            }
            (Err(Cause::InvalidIri { iri, .. }), Err(cause)) => (self.allowance.spend(iri.len()))
                .and_then(|()| self.leave_out(cause, [Some(subject), None, graph], &place)),
            (Err(cause), _) => Err(cause),
        }
        .map_err(blame)
    }

    /// Warns of a statement that is left out for an invalid IRI. Any other `cause` is returned, and refuses the
    /// document. The statement's `other` terms took work to expand, so they count towards the limit.
    fn leave_out(
        &mut self,
        cause: Cause,
        other: [Option<TermId>; 3],
        place: &impl Fn(&Cause) -> usize,
    ) -> Result<(), Cause> {
        let size: usize = other.into_iter().flatten().map(|id| self.size(id)).sum();
        let (Some(warnings), Cause::InvalidIri { iri, reason }) = (&mut self.warnings, &cause) else {
            return Err(cause);
        };
        warnings.add(WarningCode::InvalidIri, iri, || {
            let (iri, position) = (excerpt(iri), position(&mut self.positions, place(&cause)));
            format!("<{iri}> is not a valid IRI ({reason}), so its statement was not stored ({position})")
        });
        self.allowance.spend(size + iri.len())
    }

    /// Reports a value whose language tag is not well formed, in a syntax whose grammar allows any tag.
    pub(super) fn leave_out_language(&mut self, tag: &str, offset: usize) -> Result<(), Fault> {
        let Some(warnings) = &mut self.warnings else {
            return Err(Cause::InvalidLanguage(tag.to_owned()).at(offset));
        };
        warnings.add(WarningCode::InvalidLanguage, tag, || {
            let (tag, position) = (excerpt(tag), position(&mut self.positions, offset));
            format!(
                "\"{tag}\" is not a language tag such as \"en-GB\", so the value was not stored ({position})"
            )
        });
        Ok(())
    }

    pub(super) fn term(&mut self, term: Term) -> Result<TermId, Cause> {
        self.found.reserve()?;
        match term {
            Term::NamedNode(name) => self.iri(name.as_str()),
            Term::BlankNode(label) => Ok(self.blank(label)),
            Term::Literal(literal) => self.literal(&literal),
            Term::Triple(_) => Err(Cause::TripleTerm),
        }
    }

    fn blank(&mut self, label: BlankNode) -> TermId {
        self.found.blank(label.as_str())
    }

    /// Interns an IRI, which is checked when it is first seen.
    fn iri(&mut self, iri: &str) -> Result<TermId, Cause> {
        self.found.dataset.terms.iri_unless(iri, || {
            let limit = if IMPLIED.contains(&iri) { usize::MAX } else { self.options.iri_bytes };
            Cause::of_iri(iri, limit)
        })
    }

    fn literal(&mut self, literal: &oxrdf::Literal) -> Result<TermId, Cause> {
        if literal.direction().is_some() {
            return Err(Cause::Direction);
        }
        let literal = match (literal.language(), literal.datatype().as_str()) {
            (Some(tag), _) if LanguageTag::parse(tag).is_err() => Err(Cause::InvalidLanguage(tag.to_owned())),
            (Some(tag), _) => Ok(Literal::tagged(literal.value(), tag)),
            (None, RDF_LANG_STRING | RDF_DIR_LANG_STRING) => Err(Cause::MissingLanguage),
            (None, XSD_STRING) => Ok(Literal::typed(literal.value(), XSD_STRING)),
            (None, datatype) => self.iri(datatype).map(|_| Literal::typed(literal.value(), datatype)),
        }?;
        Ok(self.found.dataset.terms.literal(&literal))
    }

    /// The bytes that a term takes in a line of N-Quads.
    fn size(&self, id: TermId) -> usize {
        match self.found.dataset.terms.spelling_bytes(id) {
            0 => "_:b ".len() + id.index().ilog10() as usize + 1,
            bytes => bytes + 1,
        }
    }

    fn line_size(&self, quad: &Quad) -> usize {
        let graph = quad.graph.map_or(0, |name| self.size(name));
        self.size(quad.subject) + self.size(quad.predicate) + self.size(quad.object) + graph + ".\n".len()
    }

    pub(super) fn push(&mut self, mut quad: Quad) -> Result<(), Cause> {
        self.allowance.spend(self.line_size(&quad))?;
        if self.options.merge_graphs {
            quad.graph = None;
        }
        self.found.dataset.quads.push(quad);
        Ok(())
    }
}

/// The line and column of an offset, for a warning. If the text cannot be read again, it gives the byte offset.
fn position(positions: &mut Positions<'_>, offset: usize) -> String {
    positions.of(offset).map_or_else(|_| format!("byte {offset}"), |position| position.to_string())
}

/// Lets `change` replace each IRI of a statement. It is given the datatype of a literal too.
pub(super) fn for_each_iri(quad: &mut oxrdf::Quad, change: impl Fn(&mut NamedNode)) {
    if let NamedOrBlankNode::NamedNode(name) = &mut quad.subject {
        change(name);
    }
    change(&mut quad.predicate);
    match &mut quad.object {
        Term::NamedNode(name) => change(name),
        Term::Literal(literal)
            if literal.language().is_none() && literal.datatype().as_str() != XSD_STRING =>
        {
            let mut datatype = literal.datatype().into_owned();
            change(&mut datatype);
            if datatype != literal.datatype() {
                *literal = oxrdf::Literal::new_typed_literal(literal.value(), datatype);
            }
        }
        _ => {}
    }
    if let GraphName::NamedNode(name) = &mut quad.graph_name {
        change(name);
    }
}
