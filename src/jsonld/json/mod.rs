//! A JSON tree that borrows from its text and keeps the spelling of numbers.

mod outline;
mod parse;
mod print;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub(super) use outline::{Cut, Outline};
pub(super) use parse::{Fault, position};

use super::limits::deeper;

/// A JSON value. `Display` writes it compactly. Equality is of spelling and order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Json<'a> {
    /// `null`.
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// A number as it was written, so that no digit is lost.
    Number(Cow<'a, str>),
    /// A string, with its escapes decoded.
    String(Cow<'a, str>),
    /// An array.
    Array(Vec<Json<'a>>),
    /// An object's entries, in order. Parsing leaves no key twice.
    Object(Vec<(Cow<'a, str>, Json<'a>)>),
}

impl<'a> Json<'a> {
    /// The value of an object's key, found by a linear search.
    pub fn get(&self, key: &str) -> Option<&Self> {
        self.as_object()?.iter().find(|(name, _)| name == key).map(|(_, value)| value)
    }

    /// The text of a string.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    /// The value of a boolean.
    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(value) = self { Some(*value) } else { None }
    }

    /// The entries of an object.
    pub fn as_object(&self) -> Option<&[(Cow<'a, str>, Self)]> {
        if let Self::Object(entries) = self { Some(entries) } else { None }
    }

    /// The items of an array, or any other value as the only item.
    pub fn as_slice(&self) -> &[Self] {
        if let Self::Array(items) = self { items } else { std::slice::from_ref(self) }
    }

    /// Whether this is `null`.
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The same value, no longer borrowing.
    pub fn into_owned(self) -> Json<'static> {
        self.to_static()
    }

    /// A copy that borrows nothing.
    pub(crate) fn to_static(&self) -> Json<'static> {
        let own = |text: &str| Cow::Owned(text.to_owned());
        match self {
            Self::Null => Json::Null,
            Self::Bool(value) => Json::Bool(*value),
            Self::Number(text) => Json::Number(own(text)),
            Self::String(text) => Json::String(own(text)),
            Self::Array(items) => deeper(|| Json::Array(items.iter().map(Self::to_static).collect())),
            Self::Object(entries) => deeper(|| {
                Json::Object(entries.iter().map(|(key, value)| (own(key), value.to_static())).collect())
            }),
        }
    }

    /// Adds up what `weigh` gives for this value and for each one in it.
    pub(super) fn sum(&self, weigh: &impl Fn(&Self) -> usize) -> usize {
        let inner = |value: &Self| match value {
            Self::Array(_) | Self::Object(_) => deeper(|| value.sum(weigh)),
            _ => weigh(value),
        };
        weigh(self)
            + match self {
                Self::Array(items) => items.iter().map(inner).sum(),
                Self::Object(entries) => entries.iter().map(|(_, value)| inner(value)).sum(),
                _ => 0,
            }
    }

    /// The most memory that parsing `text` takes, found without parsing it.
    pub(crate) fn memory_for(text: &str) -> usize {
        // A member is on the parser's stack, which grows by copying, and then in the tree.
        let (of_value, of_key) = (3 * size_of::<Self>(), 3 * size_of::<Cow<'_, str>>());
        let mut bytes = if text.contains('\\') { text.len() } else { 0 };
        outline::Marks::default().scan(text.as_bytes(), |_, mark| match mark {
            b'[' | b'{' | b',' => bytes += of_value,
            b':' => bytes += of_key,
            _ => {}
        });
        bytes
    }

    /// The start of the value's text, for a message.
    pub(super) fn excerpt(&self) -> String {
        super::warning::shorten(&self.to_string(), 120).into_owned()
    }
}

impl<'a> From<&'a str> for Json<'a> {
    fn from(text: &'a str) -> Self {
        Self::String(Cow::Borrowed(text))
    }
}

impl From<String> for Json<'_> {
    fn from(text: String) -> Self {
        Self::String(Cow::Owned(text))
    }
}
