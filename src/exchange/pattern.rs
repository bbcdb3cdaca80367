//! A rule that selects objects by their own statements, written like a frame.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    jsonld::{self, Contexts, Frame, Matcher, ReadOptions},
    object::anonymous::Plain,
    rdf::Iri,
};

/// Keywords that a pattern may not use. They make a frame match nodes that lack what it names, or look beyond the
/// object.
const LOOSE_KEYWORDS: [&str; 5] = ["@default", "@requireAll", "@reverse", "@graph", "@included"];

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "StoredPattern", into = "StoredPattern")]
pub struct Pattern {
    source: Value,
    frame: Arc<Frame>,
}

/// The expanded form is kept, so that a later context cannot change what a rule means.
#[derive(Serialize, Deserialize)]
struct StoredPattern {
    source: Value,
    expanded: String,
}

/// Why a pattern is refused. Such a pattern could select more objects than it says.
#[derive(Debug, thiserror::Error)]
pub enum PatternError {
    #[error("it is no JSON object; write it like {{\"@type\": \"Pump\"}}")]
    NoObject,
    #[error("it has a context of its own; use the terms of the dataset's frame, or full IRIs")]
    OwnContext,
    #[error("it has a null; write [] for a property that must be absent")]
    Null,
    #[error("it has {0}, but a rule requires all its parts and reads only the object's own statements")]
    Loose(&'static str),
    #[error("it would fit every object; say \"all\": true if that is meant")]
    Empty,
    #[error("a part of it means nothing ({0}); use the terms of the dataset's frame, or full IRIs")]
    Dropped(String),
    #[error(transparent)]
    JsonLd(#[from] jsonld::Error),
}

fn any_value(json: &Value, test: &impl Fn(&Value) -> bool) -> bool {
    test(json)
        || match json {
            Value::Array(items) => items.iter().any(|item| any_value(item, test)),
            Value::Object(entries) => entries.values().any(|value| any_value(value, test)),
            _ => false,
        }
}

impl Pattern {
    /// Reads a pattern with the context of the dataset's frame.
    pub fn parse(
        source: Value,
        dataset_frame: &Frame,
        options: &ReadOptions,
        contexts: &Contexts,
    ) -> Result<Self, PatternError> {
        let entries = source.as_object().ok_or(PatternError::NoObject)?;
        match () {
            () if entries.is_empty() => return Err(PatternError::Empty),
            () if entries.contains_key("@context") => return Err(PatternError::OwnContext),
            () if any_value(&source, &Value::is_null) => return Err(PatternError::Null),
            () => {}
        }
        let mut text = source.to_string();
        if let Some(context) = dataset_frame.context() {
            text.insert_str(1, &format!("\"@context\":{context},"));
        }
        let frame = Frame::parse(&text, options, contexts)?;
        if let Some(warning) = frame.warnings().clone().into_vec().pop() {
            return Err(PatternError::Dropped(warning.detail));
        }
        let is_used = |keyword: &&str| frame.expanded().contains(&format!("\"{keyword}\":"));
        if let Some(keyword) = LOOSE_KEYWORDS.into_iter().find(is_used) {
            return Err(PatternError::Loose(keyword));
        }
        if !frame.asks_something() {
            return Err(PatternError::Empty);
        }
        Ok(Self { source, frame: frame.into() })
    }

    /// The pattern as it was given.
    pub fn source(&self) -> &Value {
        &self.source
    }

    pub fn properties(&self) -> Vec<Iri> {
        self.frame.named_properties()
    }

    /// `statements` are the object's own, normalized.
    pub fn fits(&self, object: &Iri, statements: &Plain) -> bool {
        let matcher = Matcher::requiring_all(&self.frame, &statements.dataset);
        statements.node(object).is_some_and(|node| matcher.matches(node, matcher.top()))
    }

    /// The pattern with another IRI in the place of `from`, if it names that.
    pub fn renamed(&self, from: &Iri, to: &Iri) -> Option<Self> {
        let [from, to] = [from, to].map(|iri| format!("\"@id\":{}", Value::from(iri.as_str())));
        let expanded = Some(self.frame.expanded()).filter(|text| text.contains(&from))?.replace(&from, &to);
        let source = serde_json::from_str::<Vec<Value>>(&expanded).ok()?.pop()?;
        StoredPattern { source, expanded }.try_into().ok()
    }
}

impl Eq for Pattern {}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.frame.hash() == other.frame.hash()
    }
}

impl TryFrom<StoredPattern> for Pattern {
    type Error = jsonld::Error;

    fn try_from(StoredPattern { source, expanded }: StoredPattern) -> Result<Self, jsonld::Error> {
        Ok(Self { source, frame: Frame::restore("{}", &expanded)?.into() })
    }
}

impl From<Pattern> for StoredPattern {
    fn from(Pattern { source, frame }: Pattern) -> Self {
        Self { source, expanded: frame.expanded().to_owned() }
    }
}
