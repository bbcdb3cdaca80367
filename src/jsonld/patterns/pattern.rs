//! One level of a frame, in typed form.

use crate::jsonld::{Json, compact::Value};

/// Names a pattern of one [`Frame`](super::Frame), which has finitely many.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PatternId(pub(super) usize);

impl PatternId {
    /// The same for every frame that has the same hash.
    pub fn number(self) -> usize {
        self.0
    }
}

/// When a node is written in full at a place that refers to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Embed {
    /// Everywhere, unless that would make a cycle.
    Always,
    /// At the first place under each top-level match.
    #[default]
    Once,
    /// At the last place under each top-level match. Only JSON-LD 1.0 has it.
    Last,
    /// Nowhere.
    Never,
}

/// The flags that a pattern sets. The others come from the options, not from the enclosing pattern.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Flags {
    pub embed: Option<Embed>,
    pub explicit: Option<bool>,
    pub require_all: Option<bool>,
    pub omit_default: Option<bool>,
}

/// What a pattern asks of an `@id`, `@type`, `@value` or `@language`.
#[derive(Clone, Debug)]
pub enum Choice {
    /// The wildcard, `{}`.
    Any,
    /// Match none, `[]`.
    Absent,
    /// Sorted.
    OneOf(Vec<String>),
}

/// Whether `text` is one of a [`Choice::OneOf`].
pub fn is_among(text: &str, choices: &[String]) -> bool {
    choices.binary_search_by(|choice| choice.as_str().cmp(text)).is_ok()
}

#[derive(Clone, Debug)]
pub struct Property {
    pub iri: String,
    /// Empty for match none. Any of them can match, and the first shapes the output.
    pub patterns: Vec<PatternId>,
}

/// A node, value or list pattern.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub flags: Flags,
    pub ids: Option<Choice>,
    pub types: Option<Choice>,
    pub default_types: Vec<String>,
    /// As canonical JSON.
    pub values: Option<Choice>,
    pub languages: Option<Choice>,
    /// Sorted by IRI.
    pub properties: Vec<Property>,
    pub reverse: Vec<Property>,
    pub list: Option<Vec<PatternId>>,
    pub graph: Option<PatternId>,
    pub included: Vec<PatternId>,
    /// The expanded `@default`.
    pub default: Option<Json<'static>>,
    /// The wildcard with this pattern's flags, for what it has no sub-frame for.
    pub implicit: PatternId,
}

impl Pattern {
    pub(super) fn wildcard(flags: Flags, implicit: PatternId) -> Self {
        Self {
            flags,
            ids: None,
            types: None,
            default_types: Vec::new(),
            values: None,
            languages: None,
            properties: Vec::new(),
            reverse: Vec::new(),
            list: None,
            graph: None,
            included: Vec::new(),
            default: None,
            implicit,
        }
    }

    /// Whether every node matches.
    pub(super) fn is_wildcard(&self) -> bool {
        self.ids.is_none() && self.types.is_none() && self.properties.is_empty()
    }

    pub(super) fn is_value_pattern(&self) -> bool {
        self.values.is_some()
    }

    /// The pattern that the values of `property` are framed with, or `None` if they are left out.
    /// `explicit` applies if this pattern has no `@explicit`.
    pub fn for_values(&self, property: &str, explicit: bool) -> Option<PatternId> {
        match self.properties.binary_search_by(|listed| listed.iri.as_str().cmp(property)) {
            Ok(at) => self.properties[at].patterns.first().copied(),
            Err(_) => (!self.flags.explicit.unwrap_or(explicit)).then_some(self.implicit),
        }
    }

    /// The pattern that a list pattern has for the list's items.
    pub fn for_items(&self) -> Option<PatternId> {
        self.list.as_ref()?.first().copied()
    }

    /// Value pattern matching (Framing 4.3). A literal that has a native form matches in either form.
    pub fn admits(&self, value: &Value<'_>) -> bool {
        let asks = |choice: &Option<Choice>| !matches!(choice, None | Some(Choice::Absent));
        let content_holds = |content: &Json<'_>| match &self.values {
            Some(Choice::OneOf(contents)) => contents.binary_search(&content.to_literal()).is_ok(),
            _ => true,
        };
        if !asks(&self.values) {
            return !asks(&self.types) && !asks(&self.languages);
        }
        let holds = |choice: &Option<Choice>, actual: Option<&str>| match (choice, actual) {
            (Some(Choice::Any), actual) => actual.is_some(),
            (Some(Choice::OneOf(wanted)), Some(actual)) => is_among(actual, wanted),
            (choice, actual) => !asks(choice) && actual.is_none(),
        };
        value.forms().any(|(content, datatype)| holds(&self.types, datatype) && content_holds(&content))
            && holds(&self.languages, value.language.map(str::to_ascii_lowercase).as_deref())
    }
}
