//! A frame as compiled patterns, and which nodes they match.

mod compile;
mod matcher;
mod matching;
mod names;
mod pattern;
#[cfg(test)]
mod tests;

use std::{borrow::Cow, sync::Arc};

pub use matcher::{Matcher, Obstacle};
pub use matching::Mismatch;
pub(super) use matching::{Matches, NodeGraph};
pub use names::ShortNames;
use pattern::Choice;
pub(super) use pattern::Pattern;
pub use pattern::{Embed, PatternId};

use super::{
    Contexts, Error, Json, Limits, ReadOptions, Warnings, compact::Fault, context::ActiveContext, expand,
    limits::deeper,
};
use crate::rdf::{Hash, Iri, Reservation};

/// What one value of a frame takes on its way through expansion to a pattern.
const BYTES_PER_VALUE: usize = 800;

/// A JSON-LD frame that has been expanded and checked.
#[derive(Clone, Debug)]
pub struct Frame {
    source: String,
    expanded: String,
    hash: Hash,
    warnings: Warnings,
    context: Option<Json<'static>>,
    /// The keys of the source's top level.
    keys: Vec<String>,
    patterns: Vec<Pattern>,
    top: PatternId,
}

/// A property, class or prefix that a frame's context defines.
pub struct Term {
    pub iri: Iri,
    pub datatype: Option<Iri>,
}

impl Frame {
    /// Reads a frame. `{}`, and a frame with only a context, match every node.
    pub fn parse(text: &str, options: &ReadOptions, contexts: &Contexts) -> Result<Self, Error> {
        let (mut warnings, mut memory) = (Warnings::default(), Reservation::of(Json::memory_for(text))?);
        let json =
            Json::parse_with_warnings(text, options.limits.json_depth, &mut warnings).map_err(blame_frame)?;
        if !matches!(json.as_slice(), [Json::Object(_)]) {
            return Err(Error::invalid_frame("a frame is one JSON object, such as {\"@type\": \"Pump\"}"));
        }
        let values = |json: &Json<'_>| json.sum(&|_| 1);
        let of_context = json.as_slice()[0].get("@context").map_or(0, values);
        memory.grow((values(&json) - of_context) * BYTES_PER_VALUE)?;
        let (expanded, dropped) = expand(&json, options, contexts, true).map_err(blame_frame)?;
        warnings.extend(dropped);
        let expanded = if expanded.as_slice().is_empty() { "[{}]".to_owned() } else { expanded.to_literal() };
        let frame = Self { warnings, ..Self::restore(text, &expanded)? };
        if !options.w3c.json_ld_1_0
            && frame.patterns.iter().any(|pattern| pattern.flags.embed == Some(Embed::Last))
        {
            return Err(Error::invalid_embed("\"@last\" belongs to JSON-LD 1.0; use \"@once\""));
        }
        memory.keep();
        Ok(frame)
    }

    /// Rebuilds a frame from its [`source`](Self::source) and [`expanded`](Self::expanded) form,
    /// without loading any context.
    pub(crate) fn restore(source: &str, expanded: &str) -> Result<Self, Error> {
        let json = Json::parse(source, Limits::MAX_JSON_DEPTH).map_err(blame_frame)?;
        let json = json.as_slice().first().unwrap_or(&Json::Null);
        let (patterns, top) = compile::compile(&Json::parse(expanded, Limits::MAX_JSON_DEPTH)?)?;
        Ok(Self {
            source: source.to_owned(),
            expanded: expanded.to_owned(),
            hash: Hash::of(expanded),
            warnings: Warnings::default(),
            context: json.get("@context").filter(|context| !says_nothing(context)).map(conforming),
            keys: json.as_object().unwrap_or_default().iter().map(|(key, _)| key.to_string()).collect(),
            patterns,
            top,
        })
    }

    /// The text as it was given.
    pub(crate) fn source(&self) -> &str {
        &self.source
    }

    /// The expanded form, in JCS. Integers beyond 2^53 keep their digits, as they do in documents.
    pub(crate) fn expanded(&self) -> &str {
        &self.expanded
    }

    /// The SHA-256 of the expanded form.
    pub fn hash(&self) -> Hash {
        self.hash
    }

    /// What expansion dropped from the frame, such as undefined keys.
    pub(crate) fn warnings(&self) -> &Warnings {
        &self.warnings
    }

    /// The value of the frame's `@context`, unless it is absent or empty. A `@version` that was
    /// given as a string is a number here, because other processors insist on that.
    pub(crate) fn context(&self) -> Option<&Json<'static>> {
        self.context.as_ref()
    }

    /// The IRI that a term, compact IRI or IRI stands for as a type or property.
    pub(crate) fn expand_term(&self, term: &str, contexts: &Contexts) -> Option<Iri> {
        let active = self.active_context(None, contexts).unwrap_or_else(|_| contexts.initial(None));
        active.expand_iri(term, false, true)?.parse().ok()
    }

    /// The IRI that a compact or relative IRI stands for as the `@id` of a node. It may end anywhere, as a prefix does.
    pub(crate) fn expand_id(&self, id: &str, base: Option<&Iri>, contexts: &Contexts) -> Option<String> {
        let active = self.active_context(base, contexts).unwrap_or_else(|_| contexts.initial(base));
        active.expand_iri(id, true, false).map(Cow::into_owned)
    }

    /// Whether some node can fail to match the top level.
    pub(crate) fn asks_something(&self) -> bool {
        let top = self.pattern(self.top);
        matches!(top.ids, Some(Choice::OneOf(_))) || top.types.is_some() || !top.properties.is_empty()
    }

    /// The prefixes that the context defines, sorted by name. Not every name is valid in Turtle.
    pub(crate) fn prefixes(&self, contexts: &Contexts) -> Vec<(String, Iri)> {
        let Ok(active) = self.active_context(None, contexts) else { return Vec::new() };
        let mut prefixes: Vec<(String, Iri)> = active
            .terms()
            .filter(|(_, definition)| definition.prefix)
            .filter_map(|(term, definition)| Some((term.to_string(), definition.iri.as_ref()?.parse().ok()?)))
            .collect();
        prefixes.sort_unstable();
        prefixes
    }

    /// The context's `@vocab`.
    pub(crate) fn default_vocabulary(&self, contexts: &Contexts) -> Option<Iri> {
        self.active_context(None, contexts).ok()?.vocab.as_ref()?.parse().ok()
    }

    /// The terms that the context defines, and its default vocabulary.
    pub(crate) fn vocabulary(&self, contexts: &Contexts) -> Vec<Term> {
        let Ok(active) = self.active_context(None, contexts) else { return Vec::new() };
        let defined = active.terms().filter_map(|(_, definition)| {
            let datatype = definition.type_mapping.as_ref().and_then(|datatype| datatype.parse().ok());
            Some(Term { iri: definition.iri.as_ref()?.parse().ok()?, datatype })
        });
        let default = self.default_vocabulary(contexts).map(|iri| Term { iri, datatype: None });
        defined.chain(default).collect()
    }

    /// Types of which every top-level match has one, if the frame demands that.
    pub(crate) fn root_types(&self) -> Option<Vec<Iri>> {
        let top = self.pattern(self.top);
        match &top.types {
            Some(Choice::OneOf(types)) if top.default_types.is_empty() => Some(valid_iris(types)),
            _ => None,
        }
    }

    /// The only nodes that can match the top level, if the frame lists them.
    pub(crate) fn root_ids(&self) -> Option<Vec<Iri>> {
        match &self.pattern(self.top).ids {
            Some(Choice::OneOf(ids)) => Some(valid_iris(ids)),
            _ => None,
        }
    }

    /// How many links away from a node lie the statements that can decide whether it matches any
    /// level of the frame. A list and its items count as one link.
    pub(crate) fn match_depth(&self) -> usize {
        self.reaches().iter().map(|reach| reach.of_node).max().unwrap_or(0)
    }

    /// The properties whose values' own statements can decide a match.
    pub(crate) fn matched_properties(&self) -> Vec<Iri> {
        let reaches = self.reaches();
        let properties = self.patterns.iter().flat_map(|pattern| &pattern.properties);
        let followed =
            properties.filter(|property| property.patterns.iter().any(|id| reaches[id.0].of_value > 0));
        valid_iris(followed.map(|property| &property.iri))
    }

    /// The properties that any level of the frame names, forwards or backwards.
    pub(crate) fn named_properties(&self) -> Vec<Iri> {
        let properties =
            self.patterns.iter().flat_map(|pattern| pattern.properties.iter().chain(&pattern.reverse));
        valid_iris(properties.map(|property| &property.iri))
    }

    pub(crate) fn pattern_numbered(&self, number: usize) -> Option<PatternId> {
        (number < self.patterns.len()).then_some(PatternId(number))
    }

    /// The properties that any level of the frame follows backwards.
    pub(crate) fn reverse_properties(&self) -> Vec<Iri> {
        valid_iris(self.patterns.iter().flat_map(|pattern| &pattern.reverse).map(|property| &property.iri))
    }

    fn reaches(&self) -> Vec<Reach> {
        let mut reaches: Vec<Reach> = Vec::with_capacity(self.patterns.len());
        for pattern in &self.patterns {
            let deepest = |ids: &[PatternId]| ids.iter().map(|id| reaches[id.0].of_value).max().unwrap_or(0);
            let of_node =
                pattern.properties.iter().map(|property| deepest(&property.patterns)).max().unwrap_or(0);
            let of_value = match &pattern.list {
                Some(items) => deepest(items),
                None if pattern.is_value_pattern() => 0,
                None if pattern.types.is_none() && pattern.properties.is_empty() => 0,
                None => of_node + 1,
            };
            reaches.push(Reach { of_node, of_value });
        }
        reaches
    }

    pub(super) fn top(&self) -> PatternId {
        self.top
    }

    /// The pattern `{}`.
    pub(super) fn wildcard(&self) -> PatternId {
        compile::WILDCARD
    }

    pub(super) fn pattern(&self, id: PatternId) -> &Pattern {
        &self.patterns[id.0]
    }

    /// Whether the top level has a `@graph`, which asks for the default graph and not all merged.
    pub(super) fn selects_default_graph(&self, active: &ActiveContext) -> bool {
        self.keys.iter().any(|key| active.expand_iri(key, false, true).as_deref() == Some("@graph"))
    }

    pub(super) fn active_context(
        &self,
        base: Option<&Iri>,
        contexts: &Contexts,
    ) -> Result<Arc<ActiveContext>, Error> {
        let initial = contexts.initial(base);
        match &self.context {
            Some(context) => contexts.process(&initial, context),
            None => Ok(initial),
        }
    }

    /// The context for output that has no base, processed and as JSON. One that is only valid under
    /// a base gives way to the empty context.
    pub(super) fn portable_context(
        &self,
        contexts: &Contexts,
    ) -> Result<(Arc<ActiveContext>, Option<&Json<'static>>), Error> {
        match self.active_context(None, contexts).map_err(Fault::from) {
            Ok(active) => Ok((active, self.context())),
            Err(Fault::Inexpressible) => Ok((contexts.initial(None), None)),
            Err(Fault::Failed(error)) => Err(error),
        }
    }
}

/// How many links matching with a pattern follows.
struct Reach {
    /// From a node that is matched with it.
    of_node: usize,
    /// From a node whose value is matched with it.
    of_value: usize,
}

fn says_nothing(context: &Json<'_>) -> bool {
    context.as_slice().iter().all(|part| part.is_null() || part.as_object().is_some_and(<[_]>::is_empty))
}

fn conforming(context: &Json<'_>) -> Json<'static> {
    let entry = |(key, value): &(Cow<'_, str>, Json<'_>)| {
        let value = if key == "@version" { Json::Number("1.1".into()) } else { conforming(value) };
        (key.to_string().into(), value)
    };
    deeper(|| match context {
        Json::Array(parts) => Json::Array(parts.iter().map(conforming).collect()),
        Json::Object(entries) => Json::Object(entries.iter().map(entry).collect()),
        scalar => scalar.to_static(),
    })
}

/// Sorted and distinct. What is no valid IRI occurs in no dataset, so leaving it out loses no match.
fn valid_iris<'a>(texts: impl IntoIterator<Item = &'a String>) -> Vec<Iri> {
    let mut iris: Vec<Iri> = texts.into_iter().filter_map(|text| text.parse().ok()).collect();
    iris.sort_unstable();
    iris.dedup();
    iris
}

fn blame_frame(error: Error) -> Error {
    match error {
        Error::InvalidJson { .. } | Error::RelativeIri { .. } | Error::InvalidIri { .. } => {
            Error::invalid_frame(error.to_string())
        }
        other => other.in_frame(),
    }
}
