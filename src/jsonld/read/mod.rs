//! From the text of a JSON-LD document to its statements.

mod parts;
mod statements;
#[cfg(test)]
mod tests;

pub use self::parts::{Layout, LongDocument, PartsError};
use self::statements::Statements;
use super::{
    Contexts, Error, Json, Limits, Source, Warnings,
    context::Processor,
    expand::{Expander, Item},
    limits::deeper,
};
use crate::rdf::{Dataset, Iri, TermId};

/// How to read a document.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// What relative IRIs are resolved against.
    pub base: Option<Iri>,
    /// The bounds on the document.
    pub limits: Limits,
    /// Puts every statement in the default graph.
    pub merge_graphs: bool,
    /// The IRI for the top-level node, if there is only one and it is blank.
    pub top_node: Option<Iri>,
    /// Options that uploads leave at their defaults.
    pub w3c: W3cOptions,
}

/// The further options of a JSON-LD processor (JSON-LD 1.1 API, 9.3).
#[derive(Clone, Debug, Default)]
pub struct W3cOptions {
    /// `expandContext`: a context that applies before the document's own.
    pub expand_context: Option<Json<'static>>,
    /// `processingMode: json-ld-1.0`: refuses contexts that use the additions of 1.1.
    pub json_ld_1_0: bool,
    /// `rdfDirection`: how to keep the base direction of strings. Without it, it is dropped.
    pub rdf_direction: Option<RdfDirection>,
    /// Drops, with a warning, the statements of a node whose IRI is relative or invalid, as the
    /// specification does. Without it such a document is refused.
    pub drop_unusable_nodes: bool,
}

/// The ways to state a base direction in RDF 1.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RdfDirection {
    /// A datatype in the namespace `https://www.w3.org/ns/i18n#`.
    I18nDatatype,
    /// A blank node with `rdf:value`, `rdf:language` and `rdf:direction`.
    CompoundLiteral,
}

/// A document that has been read.
#[derive(Clone, Debug)]
pub struct Document {
    /// Its statements, sorted and without repeats.
    pub dataset: Dataset,
    /// The nodes that it describes at the top level, or in the `@graph` or `@included` of an object
    /// there, as opposed to only nested in a value. Sorted and without repeats.
    pub top_level: Vec<TermId>,
    /// Its top `@context`; for an array, that of the first item.
    pub context: Option<Json<'static>>,
    /// All that it said and the statements do not.
    pub warnings: Warnings,
}

/// Reads a JSON-LD document. Every IRI and language tag of the result is well formed.
pub fn read(text: &str, options: &ReadOptions, contexts: &Contexts) -> Result<Document, Error> {
    read_source(Source::parse(text, &options.limits)?, options, contexts)
}

/// Like [`read`], for JSON that has been parsed.
pub fn read_source(
    source: Source<'_>,
    options: &ReadOptions,
    contexts: &Contexts,
) -> Result<Document, Error> {
    deeper(|| {
        let context = source.context();
        let Source { documents, context_use, none_keys, bytes, mut warnings, memory: _memory } = source;
        let mut expander = Expander::new(Processor::reserving(contexts, bytes), options.limits);
        expander.none_keys = none_keys;
        let mut statements = Statements::new(options);

        // A first item that may get a name waits until it is known whether it is the only one.
        let (mut first, mut waits) = (None, options.top_node.is_some());
        expander.documents(&documents, context_use, options, &mut |item| {
            if std::mem::take(&mut waits) {
                first = Some(item);
                return Ok(());
            }
            first.take().iter().chain([&item]).try_for_each(|item| statements.add(item))
        })?;
        if let Some(mut only) = first {
            if let (Item::Node(node), Some(iri)) = (&mut only, &options.top_node) {
                statements.name_if_blank(node, iri)?;
            }
            statements.add(&only)?;
        }

        warnings.extend(expander.warnings);
        warnings.extend(statements.warnings);
        Ok(statements.found.into_document(context, warnings))
    })
}
