//! The JSON of a document, before it is expanded.

use super::{Error, Json, Limits, Warnings};
use crate::rdf::Reservation;

/// Where the option `expand_context` applies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ContextUse {
    /// Before the document's own context, as the specification says.
    #[default]
    Always,
    /// To each object at the top level that has no `@context`.
    WhereMissing,
}

/// Which keys of a language, index, id or type map can stand for `@none`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum NoneKeys {
    /// An alias in the map term's own scoped context can too, as in jsonld.js and as IIIF's context expects.
    #[default]
    ScopedAliases,
    /// Only those that the specification allows. Bundles keep to this, so that every release and every
    /// processor reads them alike.
    Standard,
}

/// One JSON-LD document, or one for each line of NDJSON-LD. They share their blank node labels.
#[derive(Default)]
pub struct Source<'a> {
    pub(super) documents: Vec<Json<'a>>,
    pub(super) context_use: ContextUse,
    pub(super) none_keys: NoneKeys,
    /// The length of the text.
    pub(super) bytes: usize,
    /// The keys that were repeated.
    pub(super) warnings: Warnings,
    /// For the trees.
    pub(super) memory: Reservation,
}

impl<'a> Source<'a> {
    pub fn parse(text: &'a str, limits: &Limits) -> Result<Self, Error> {
        let (mut warnings, memory) = (Warnings::default(), Reservation::of(Json::memory_for(text))?);
        let documents = vec![Json::parse_with_warnings(text, limits.json_depth, &mut warnings)?];
        Ok(Self { documents, bytes: text.len(), warnings, memory, ..Self::default() })
    }

    /// Parses each line that is not blank. There must be one.
    pub fn parse_lines(text: &'a str, limits: &Limits) -> Result<Self, Error> {
        let source = Self::parse_any_lines(text, limits, Warnings::default())?;
        if source.documents.is_empty() { Self::parse(text, limits) } else { Ok(source) }
    }

    /// Parses each line that is not blank, and adds to the `warnings` of earlier lines.
    pub(super) fn parse_any_lines(text: &'a str, limits: &Limits, warnings: Warnings) -> Result<Self, Error> {
        let mut source = Self { bytes: text.len(), warnings, ..Self::default() };
        for (before, line) in text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()) {
            source.memory.grow(Json::memory_for(line) + 2 * size_of::<Json<'_>>())?;
            let json = Json::parse_with_warnings(line, limits.json_depth, &mut source.warnings);
            source.documents.push(json.map_err(|error| match error {
                Error::InvalidJson { reason, line, column } => {
                    Error::InvalidJson { reason, line: before + line, column }
                }
                other => other,
            })?);
        }
        Ok(source)
    }

    pub fn using_expand_context(self, context_use: ContextUse) -> Self {
        Self { context_use, ..self }
    }

    pub fn with_none_keys(self, none_keys: NoneKeys) -> Self {
        Self { none_keys, ..self }
    }

    pub(super) fn top_level(&self) -> impl Iterator<Item = &Json<'a>> {
        self.documents.iter().flat_map(Json::as_slice)
    }

    /// Whether an object at the top level has no `@context`.
    pub fn lacks_context(&self) -> bool {
        self.top_level().any(|top| top.as_object().is_some() && top.get("@context").is_none())
    }

    /// The `@context` of the first object at the top level.
    pub(super) fn context(&self) -> Option<Json<'static>> {
        self.top_level().next()?.get("@context").map(Json::to_static)
    }
}
