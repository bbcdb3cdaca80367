//! A JSON tree that borrows from its text and keeps the spelling of numbers.

mod parse;
mod print;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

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
