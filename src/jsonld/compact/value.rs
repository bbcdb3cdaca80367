//! Value objects, and the native JSON form of literals.

use std::borrow::Cow;

use crate::{
    jsonld::{Json, context::Direction, number::number_literal},
    rdf::{
        Literal,
        vocab::{RDF_JSON, XSD, XSD_BOOLEAN, XSD_STRING},
        xsd::is_integer_type,
    },
};

/// A JSON literal that nests deeper is written as a typed string, to bound a document's depth.
const MAX_JSON_LITERAL_DEPTH: usize = 32;

/// A value object.
#[derive(Clone, Debug)]
pub struct Value<'a> {
    pub content: Json<'a>,
    /// An IRI or `@json`.
    pub datatype: Option<&'a str>,
    pub language: Option<&'a str>,
    pub direction: Option<Direction>,
    pub index: Option<&'a str>,
    /// The literal's text, when `content` is its native form.
    lexical: Option<Cow<'a, str>>,
    /// Whether `content` reads back with `datatype` when none is written.
    implied: bool,
    /// Whether it is a literal of `xsd:string`, which reads back the same with or without that datatype.
    pub(super) is_xsd_string: bool,
}

impl<'a> Value<'a> {
    fn new(content: Json<'a>, datatype: Option<&'a str>) -> Self {
        Self {
            content,
            datatype,
            language: None,
            direction: None,
            index: None,
            lexical: None,
            implied: false,
            is_xsd_string: false,
        }
    }

    pub(super) fn plain(content: &'a Json<'a>) -> Self {
        Self::new(lend(content), None)
    }

    pub(super) fn from_expanded(object: &'a Json<'a>) -> Option<Self> {
        let text = |keyword| object.get(keyword)?.as_slice().first()?.as_str();
        // In a frame's `@default`, expansion puts the content of a value object in an array.
        let content = match object.get("@value")? {
            json if object.get("@type").and_then(Json::as_str) == Some("@json") => json,
            content => content.as_slice().first()?,
        };
        Some(Self {
            language: text("@language"),
            direction: text("@direction").and_then(Direction::parse),
            index: text("@index"),
            ..Self::new(lend(content), text("@type"))
        })
    }

    /// The same value, without a copy of its text.
    pub fn borrowed(&'a self) -> Self {
        Self { content: self.bare(), lexical: self.lexical.as_deref().map(Cow::Borrowed), ..*self }
    }

    /// The datatype, unless it goes without saying.
    pub fn stated_datatype(&self) -> Option<&'a str> {
        self.datatype.filter(|_| !self.implied)
    }

    /// Each `@value` and `@type` that a document could have stated this value with.
    pub fn forms(&self) -> impl Iterator<Item = (Json<'_>, Option<&str>)> {
        let text = self.lexical.as_deref().map(|text| (Json::from(text), self.datatype));
        let untyped = self.implied.then(|| (self.bare(), None));
        [Some((self.bare(), self.datatype)), untyped, text].into_iter().flatten()
    }

    /// The `@value` of a value object. Beside a written `@type` a number is given as its text.
    pub fn spelled_out(&'a self) -> Json<'a> {
        match &self.lexical {
            Some(lexical) if !self.implied => Json::from(lexical.as_ref()),
            _ => self.bare(),
        }
    }

    /// The content, borrowing its text.
    pub(super) fn bare(&'a self) -> Json<'a> {
        lend(&self.content)
    }
}

fn lend<'a>(json: &'a Json<'a>) -> Json<'a> {
    json.as_str().map_or_else(|| json.clone(), Json::from)
}

/// Uses a native form only where reading it gives exactly the same literal.
impl<'a> From<Literal<'a>> for Value<'a> {
    fn from(literal: Literal<'a>) -> Self {
        if literal.language.is_some() || literal.datatype == XSD_STRING {
            let content = Json::String(literal.lexical);
            let is_xsd_string = literal.language.is_none();
            return Self { language: literal.language, is_xsd_string, ..Self::new(content, None) };
        }
        if literal.datatype == RDF_JSON
            && let Ok(json) = Json::parse(&literal.lexical, MAX_JSON_LITERAL_DEPTH)
            && json.to_literal() == literal.lexical
        {
            return Self::new(json.into_owned(), Some("@json"));
        }
        let Some(native) = native(&literal) else {
            return Self::new(Json::String(literal.lexical), Some(literal.datatype));
        };
        let implied = match &native {
            Json::Number(number) => number_literal(number, None) == literal,
            _ => true,
        };
        Self { implied, lexical: Some(literal.lexical), ..Self::new(native, Some(literal.datatype)) }
    }
}

/// The number or boolean that reads as `literal` under the literal's datatype.
fn native(literal: &Literal<'_>) -> Option<Json<'static>> {
    if literal.datatype == XSD_BOOLEAN {
        return literal.lexical.parse().ok().map(Json::Bool);
    }
    if !is_numeric(literal.datatype) {
        return None;
    }
    let digits = literal.lexical.strip_prefix('-').unwrap_or(&literal.lexical);
    let number = if !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()) {
        literal.lexical.parse::<i128>().ok()?.to_string()
    } else if !digits.contains('E') {
        // A number with a fraction reads as a double, which is spelled with an exponent.
        return None;
    } else {
        let value = literal.lexical.parse().ok().filter(|value: &f64| value.is_finite())?;
        ryu_js::Buffer::new().format_finite(value).to_owned()
    };
    let reads_back = number_literal(&number, Some(literal.datatype)) == *literal;
    reads_back.then_some(Json::Number(Cow::Owned(number)))
}

fn is_numeric(datatype: &str) -> bool {
    datatype
        .strip_prefix(XSD)
        .is_some_and(|name| matches!(name, "decimal" | "double" | "float") || is_integer_type(name))
}
