//! Presents an index to the engine as a dataset, with terms that report to the meter.

use std::{
    convert::Infallible,
    hash::{Hash, Hasher},
    rc::Rc,
};

use oxrdf::{BlankNode, NamedNode, NamedOrBlankNode};
use spareval::{ExpressionTerm, InternalQuad, QueryableDataset};

use super::{
    Index,
    corrections::{
        self,
        terms::{self, LastLookup},
    },
    dictionary::{Dictionary, TermId},
    index::Quad,
    meter::Meter,
};
use crate::rdf::{Literal, Term, Terms};

const BLANK_PREFIX: &str = "stored";
/// A datatype or language tag of up to this length is already covered by the fixed cost of a value.
const USUAL_SUFFIX: usize = 64;

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub index: &'a Index,
    /// The named graphs, sorted, that together take the place of the default graph. `None` if none do.
    pub merged: Option<&'a [TermId]>,
    pub meter: &'a Meter,
    /// What a value costs, with its share of the row around it.
    pub value_bytes: usize,
    /// How many values the engine may spell out for one row of the result.
    pub outputs: usize,
    pub last_lookup: Option<&'a LastLookup>,
}

/// A term that the index has is always `Stored` and never `Computed`, so comparing two values compares their terms.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Value {
    Stored(TermId),
    Computed(Rc<oxrdf::Term>),
}

/// A value that counts against the query's bounds for as long as it exists.
pub struct Metered<'a> {
    value: Value,
    source: &'a Source<'a>,
}

pub fn size_of_text(term: &oxrdf::Term) -> usize {
    match term {
        oxrdf::Term::NamedNode(iri) => iri.as_str().len(),
        oxrdf::Term::BlankNode(node) => node.as_str().len(),
        oxrdf::Term::Literal(literal) => {
            let suffix = literal.language().unwrap_or(literal.datatype().as_str());
            literal.value().len() + suffix.len().saturating_sub(USUAL_SUFFIX)
        }
        oxrdf::Term::Triple(triple) => {
            let subject = match &triple.subject {
                NamedOrBlankNode::NamedNode(iri) => iri.as_str(),
                NamedOrBlankNode::BlankNode(node) => node.as_str(),
            };
            size_of::<oxrdf::Triple>()
                + subject.len()
                + triple.predicate.as_str().len()
                + size_of_text(&triple.object)
        }
    }
}

/// Converts a literal of oxrdf to ours, dropping any base direction.
pub fn literal_of(literal: &oxrdf::Literal) -> Literal<'_> {
    Literal {
        lexical: literal.value().into(),
        datatype: literal.datatype().as_str(),
        language: literal.language(),
    }
}

fn find(terms: &Dictionary, term: &oxrdf::Term) -> Option<TermId> {
    match term {
        oxrdf::Term::NamedNode(iri) => terms.find(&["<", iri.as_str(), ">"].concat()),
        oxrdf::Term::BlankNode(node) => {
            terms.find_blank(node.as_str().strip_prefix(BLANK_PREFIX)?.parse().ok()?)
        }
        oxrdf::Term::Literal(literal) if literal.direction().is_none() => {
            let mut speller = Terms::default();
            let id = speller.literal(&literal_of(literal));
            terms.find(speller.spelling(id))
        }
        // A dataset holds neither base directions nor triple terms.
        oxrdf::Term::Literal(_) | oxrdf::Term::Triple(_) => None,
    }
}

fn spell_out(terms: &Dictionary, id: TermId) -> oxrdf::Term {
    match terms.get(id) {
        Term::Iri(iri) => NamedNode::new_unchecked(iri).into(),
        Term::Blank => BlankNode::new_unchecked(format!("{BLANK_PREFIX}{id}")).into(),
        Term::Literal(Literal { lexical, language: Some(language), .. }) => {
            oxrdf::Literal::new_language_tagged_literal_unchecked(lexical, language).into()
        }
        Term::Literal(Literal { lexical, datatype, .. }) => {
            oxrdf::Literal::new_typed_literal(lexical, NamedNode::new_unchecked(datatype)).into()
        }
    }
}

impl<'a> Source<'a> {
    fn metered(&'a self, value: Value) -> Metered<'a> {
        let metered = Metered { value, source: self };
        self.meter.take(metered.bytes());
        metered
    }

    /// The triples that fit a pattern in any of the `graphs`. A triple that several have counts for one of them.
    fn matching_in_merge(
        &'a self,
        triple: [Option<TermId>; 3],
        graphs: &'a [TermId],
    ) -> impl Iterator<Item = Quad> + use<'a> {
        let matching = move |triple, graph| {
            self.meter.work(self.value_bytes);
            self.index.matching(triple, graph).inspect(move |_| self.meter.work(self.value_bytes))
        };
        let is_first = move |quad: &Quad| {
            let mut holders = matching([quad.subject, quad.predicate, quad.object].map(Some), None)
                .filter_map(|one| one.graph);
            holders.find(|graph| graphs.binary_search(graph).is_ok()) == quad.graph
        };
        let all = graphs.iter().flat_map(move |graph| matching(triple, Some(Some(*graph))));
        all.filter(is_first).map(|quad| Quad { graph: None, ..quad })
    }

    fn spell_out(&self, term: &Metered<'_>) -> oxrdf::Term {
        match &term.value {
            Value::Stored(id) => spell_out(self.index.terms(), *id),
            Value::Computed(term) => oxrdf::Term::clone(term),
        }
    }
}

impl Metered<'_> {
    /// The bytes that this copy counts for. Copies share their text, so only the first copy is charged for the text,
    /// and the last copy releases it.
    fn bytes(&self) -> usize {
        match &self.value {
            Value::Computed(term) if Rc::strong_count(term) == 1 => {
                self.source.value_bytes + size_of_text(term)
            }
            _ => self.source.value_bytes,
        }
    }
}

impl Value {
    /// The bytes that comparing or hashing it reads.
    fn work(&self) -> usize {
        8 + if let Self::Computed(term) = self { size_of_text(term) } else { 0 }
    }
}

impl Clone for Metered<'_> {
    fn clone(&self) -> Self {
        self.source.metered(self.value.clone())
    }
}

impl Drop for Metered<'_> {
    fn drop(&mut self) {
        self.source.meter.release(self.bytes());
    }
}

impl PartialEq for Metered<'_> {
    fn eq(&self, other: &Self) -> bool {
        // Comparing rows can be all that a query does, as in MINUS.
        self.source.meter.work(self.value.work());
        self.value == other.value
    }
}

impl Eq for Metered<'_> {}

impl Hash for Metered<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.source.meter.work(self.value.work());
        self.value.hash(state);
    }
}

impl<'a> QueryableDataset<'a> for &'a Source<'a> {
    type InternalTerm = Metered<'a>;
    type Error = Infallible;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Metered<'a>>,
        predicate: Option<&Metered<'a>>,
        object: Option<&Metered<'a>>,
        graph: Option<Option<&Metered<'a>>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Metered<'a>>, Infallible>> + use<'a> {
        self.meter.work(self.value_bytes);
        let (source, mut is_possible) = (*self, true);
        let mut id = |term: Option<&Metered<'a>>| match term?.value {
            Value::Stored(id) => Some(id),
            Value::Computed(_) => {
                is_possible = false;
                None
            }
        };
        let (triple, graph) = ([subject, predicate, object].map(&mut id), graph.map(&mut id));
        let term = move |id| source.metered(Value::Stored(id));
        let merged = source.merged.filter(|_| graph == Some(None));
        let own = merged.is_none().then(|| source.index.matching(triple, graph)).into_iter().flatten();
        let of_merged = merged.into_iter().flat_map(move |graphs| source.matching_in_merge(triple, graphs));
        own.chain(of_merged).take_while(move |_| is_possible).map(move |quad| {
            Ok(InternalQuad {
                subject: term(quad.subject),
                predicate: term(quad.predicate),
                object: term(quad.object),
                graph_name: quad.graph.map(term),
            })
        })
    }

    fn internalize_term(&self, term: oxrdf::Term) -> Result<Metered<'a>, Infallible> {
        self.meter.operand(size_of_text(&term));
        let term = terms::open(term);
        let stored = find(self.index.terms(), &term);
        Ok(self.metered(stored.map_or_else(|| Value::Computed(Rc::new(term)), Value::Stored)))
    }

    fn externalize_term(&self, term: Metered<'a>) -> Result<oxrdf::Term, Infallible> {
        let term = self.spell_out(&term);
        self.meter.require(size_of_text(&term).saturating_mul(self.outputs));
        self.meter.work(size_of_text(&term));
        Ok(term)
    }

    fn externalize_expression_term(&self, term: Metered<'a>) -> Result<ExpressionTerm, Infallible> {
        let term = self.spell_out(&term);
        self.meter.operand(size_of_text(&term));
        self.last_lookup.iter().for_each(|last| last.note(&term));
        Ok(corrections::value_of(term))
    }
}
