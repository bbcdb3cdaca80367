//! JSON as the json-ld crate parses it, within bounds that the crate does not have.

use json_ld::syntax::{Parse, Value};

use super::Reason;

/// Expanding and dropping a value recurse once for each level.
pub const MAX_DEPTH: usize = 256;
/// json-ld copies a language tag for each string that it applies to, and tells the meter nothing.
const MAX_LANGUAGE_BYTES: usize = 255;
const MAX_BYTES_OF_COPIED_KEY: usize = 1 << 28;
/// The memory of one JSON value in a processed context, without its text.
const BYTES_PER_VALUE: usize = 256;

/// An upper estimate of the contexts that json-ld has been given.
#[derive(Clone, Copy, Default)]
pub struct ContextSize {
    pub bytes: usize,
    /// How many terms can be waiting for one another's definitions at a time.
    pub terms: usize,
}

impl ContextSize {
    pub fn add(&mut self, other: Self) {
        self.bytes += other.bytes;
        self.terms += other.terms;
    }

    /// The size of all the values of `@context` in a document.
    pub fn within(document: &Value) -> Self {
        Self::of(document, false)
    }

    fn of(value: &Value, is_context: bool) -> Self {
        let mut size = Self::default();
        for (key, child) in children(value) {
            let inner = Self::of(child, is_context || key == "@context");
            size.bytes += inner.bytes + if is_context { key.len() } else { 0 };
            size.terms = size.terms.max(inner.terms);
        }
        if is_context {
            size.bytes += BYTES_PER_VALUE + value.as_str().map_or(0, str::len);
            size.terms += value.as_object().map_or(0, |object| object.len());
        }
        size
    }
}

pub fn parse(text: &str) -> Result<Value, Reason> {
    if nests_too_deeply(text) {
        return Err(Reason::TooDeep);
    }
    let (value, _) = Value::parse_str(text.trim_start_matches('\u{feff}')).map_err(Reason::unreadable)?;
    check_members(&value)?;
    Ok(value)
}

pub fn member<'v>(object: &'v Value, key: &str) -> Option<&'v Value> {
    object.as_object()?.get(key).next()
}

pub fn member_mut<'v>(object: &'v mut Value, key: &str) -> Option<&'v mut Value> {
    object.as_object_mut()?.get_mut(key).next()
}

/// The members of an object with their keys, or the items of an array with empty keys.
fn children(value: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let members = value.as_object().into_iter().flatten().map(|entry| (entry.key.as_str(), &entry.value));
    members.chain(value.as_array().into_iter().flatten().map(|item| ("", item)))
}

fn nests_too_deeply(text: &str) -> bool {
    let (mut bytes, mut depth, mut is_in_string) = (text.bytes(), 0_usize, false);
    while let Some(byte) = bytes.next() {
        match (is_in_string, byte) {
            (_, b'"') => is_in_string = !is_in_string,
            (true, b'\\') => _ = bytes.next(),
            (false, b'[' | b'{') if depth == MAX_DEPTH => return true,
            (false, b'[' | b'{') => depth += 1,
            (false, b']' | b'}') => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}

/// Processors disagree on what a repeated key means, so a document that has one is not read.
fn check_members(value: &Value) -> Result<(), Reason> {
    for (key, child) in children(value) {
        if value.as_object().is_some_and(|object| object.redundant_index_of(key).is_some()) {
            return Err(Reason::unreadable(format_args!("an object has the key {key:?} twice")));
        }
        if (key == "@language" && child.as_str().is_some_and(|tag| tag.len() > MAX_LANGUAGE_BYTES))
            || key.len().saturating_mul(child.force_as_array().len()) > MAX_BYTES_OF_COPIED_KEY
        {
            return Err(Reason::TooLarge);
        }
        // json-ld prints a context's malformed IRIs to standard error, and does not escape them.
        if key == "@context" && has_control_character(child) {
            return Err(Reason::unreadable("a context has a control character"));
        }
        check_members(child)?;
    }
    Ok(())
}

fn has_control_character(value: &Value) -> bool {
    value.as_str().is_some_and(|text| text.contains(char::is_control))
        || children(value).any(|(key, child)| key.contains(char::is_control) || has_control_character(child))
}

/// The prefixes that the document's contexts define and that could not be an IRI's scheme, such as
/// `plant_v:`. json-ld does not expand these, and appends the whole compact IRI to `@vocab` instead.
pub fn odd_prefixes(document: &Value) -> Vec<String> {
    let is_prefix = |definition: &Value| {
        definition.as_str().is_some_and(|iri| iri.ends_with([':', '/', '?', '#', '[', ']', '@']))
            || member(definition, "@prefix").is_some()
    };
    let mut found = Vec::new();
    for (key, child) in children(document) {
        if key == "@context" {
            let terms = child.force_as_array().iter().flat_map(children);
            let prefixes = terms.filter(|(term, definition)| !term.starts_with('@') && is_prefix(definition));
            let prefixes = prefixes.map(|(term, _)| format!("{term}:"));
            found.extend(prefixes.filter(|prefix| json_ld::Iri::new(prefix.as_str()).is_err()));
        }
        found.extend(odd_prefixes(child));
    }
    found
}
