//! The dataset that a document builds. Every term and statement is checked on its way in.

use std::borrow::Cow;

use foldhash::HashMap;

use super::{
    ParseOptions,
    error::{Cause, excerpt},
};
use crate::rdf::{Dataset, Quad, TermId, Terms};

pub(super) struct Statements<'a> {
    options: &'a ParseOptions,
    dataset: Dataset,
    labels: HashMap<&'a str, TermId>,
    base: Option<oxiri::Iri<String>>,
    namespaces: HashMap<&'a str, String>,
    statement_bytes: u64,
    /// What directives and graph names grew by. They expand without making a statement, so they
    /// get an allowance of their own.
    expanded_bytes: u64,
}

impl<'a> Statements<'a> {
    pub(super) fn new(options: &'a ParseOptions) -> Self {
        Self {
            options,
            dataset: Dataset::default(),
            labels: HashMap::default(),
            base: options.base.as_ref().and_then(|base| oxiri::Iri::parse(base.to_string()).ok()),
            namespaces: HashMap::default(),
            statement_bytes: 0,
            expanded_bytes: 0,
        }
    }

    pub(super) fn finish(mut self) -> Dataset {
        self.dataset.normalize();
        self.dataset
    }

    pub(super) fn terms(&mut self) -> &mut Terms {
        &mut self.dataset.terms
    }

    pub(super) fn labelled(&mut self, label: &'a str) -> TermId {
        *self.labels.entry(label).or_insert_with(|| self.dataset.terms.blank())
    }

    /// Later labels name other blank nodes.
    pub(super) fn forget_labels(&mut self) {
        self.labels = HashMap::default();
    }

    /// The statements since the last call.
    pub(super) fn take(&mut self) -> Vec<Quad> {
        std::mem::take(&mut self.dataset.quads)
    }

    pub(super) fn set_base(&mut self, reference: Cow<'a, str>) -> Result<(), Cause> {
        self.base = oxiri::Iri::parse(self.declared(reference)?).ok();
        Ok(())
    }

    pub(super) fn set_prefix(&mut self, prefix: &'a str, reference: Cow<'a, str>) -> Result<(), Cause> {
        let namespace = self.declared(reference)?;
        self.namespaces.insert(prefix, namespace);
        Ok(())
    }

    fn declared(&mut self, reference: Cow<'a, str>) -> Result<String, Cause> {
        let written = reference.len();
        let iri = self.resolve(reference)?;
        self.charge_expansion(iri.len().saturating_sub(written))?;
        Ok(iri.into_owned())
    }

    /// Pays for the name of a graph that has no statements to pay for it.
    pub(super) fn empty_graph(&mut self, name: TermId) -> Result<(), Cause> {
        self.charge_expansion(self.dataset.terms.spelling(name).len())
    }

    fn charge_expansion(&mut self, bytes: usize) -> Result<(), Cause> {
        charge(&mut self.expanded_bytes, bytes, self.options.statement_bytes)
    }

    /// The valid absolute IRI that `<reference>` stands for.
    pub(super) fn resolve(&self, reference: Cow<'a, str>) -> Result<Cow<'a, str>, Cause> {
        if has_scheme(&reference) {
            return self.checked(reference);
        }
        let refused = |error| invalid(&reference, &error);
        let Some(base) = &self.base else {
            oxiri::IriRef::parse(&*reference).map_err(refused)?;
            return Err(Cause::RelativeIri(excerpt(&reference)));
        };
        self.checked(base.resolve(&reference).map_err(refused)?.into_inner().into())
    }

    /// The valid absolute IRI that `prefix:local` stands for.
    pub(super) fn expand(&self, prefix: &str, local: &str) -> Result<Cow<'a, str>, Cause> {
        let namespace = self.namespaces.get(prefix).ok_or_else(|| Cause::UnknownPrefix(excerpt(prefix)))?;
        self.checked([namespace, local].concat().into())
    }

    fn checked(&self, iri: Cow<'a, str>) -> Result<Cow<'a, str>, Cause> {
        if iri.len() > self.options.iri_bytes {
            return Err(Cause::IriTooLong { iri: excerpt(&iri), limit: self.options.iri_bytes });
        }
        oxiri::Iri::parse(&*iri).map_err(|error| invalid(&iri, &error))?;
        Ok(iri)
    }

    pub(super) fn push(&mut self, mut quad: Quad) -> Result<(), Cause> {
        let size = |id: TermId| match self.dataset.terms.spelling(id) {
            "" => "_:b ".len() + id.index().ilog10() as usize + 1,
            spelling => spelling.len() + 1,
        };
        let line = quad.nodes().chain([quad.predicate]).map(size).sum::<usize>() + ".\n".len();
        charge(&mut self.statement_bytes, line, self.options.statement_bytes)?;
        if self.options.merge_graphs {
            quad.graph = None;
        }
        self.dataset.quads.push(quad);
        Ok(())
    }
}

fn charge(total: &mut u64, bytes: usize, limit: u64) -> Result<(), Cause> {
    *total += bytes as u64;
    if *total > limit { Err(Cause::TooLarge { limit }) } else { Ok(()) }
}

fn invalid(iri: &str, error: &oxiri::IriParseError) -> Cause {
    Cause::InvalidIri { iri: excerpt(iri), reason: excerpt(&error.to_string()) }
}

/// RFC 3986, section 3.1.
fn has_scheme(reference: &str) -> bool {
    reference.starts_with(|c: char| c.is_ascii_alphabetic())
        && reference
            .trim_start_matches(|c: char| c.is_ascii_alphanumeric() || "+-.".contains(c))
            .starts_with(':')
}
