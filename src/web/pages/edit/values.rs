//! An object's values as the fields of a form, and the statements that the form gives back.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use serde::Deserialize;

use crate::{
    object::anonymous,
    patch::Wording,
    rdf::{
        Canonical, Iri, Literal, Term, unbracket,
        vocab::{RDF_FIRST, RDF_REST, RDF_TYPE, XSD, XSD_BOOLEAN, XSD_DOUBLE, XSD_INTEGER, XSD_STRING},
        xsd,
    },
    web::words,
};

/// The most fields in a form, and the longest value that gets a field. Values without a field stay as they are.
const FIELDS: usize = 1_000;
const VALUE_BYTES: usize = 20_000;

type Statement<'a> = (&'a str, &'a str, &'a str, Option<&'a str>);

pub struct Field<'a> {
    /// The index of the field's statement in the object's canonical order.
    pub place: usize,
    statement: Statement<'a>,
    pub label: String,
    /// A label for the kind of value: its language, its datatype, `number` or `link`.
    pub kind: String,
    /// The value as it is stored. `text` is the value as it is in the form.
    stored: String,
    pub text: String,
    pub faults: Vec<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    #[default]
    Text,
    Number,
    Date,
    Boolean,
    Link,
}

impl Kind {
    pub const ALL: [(Self, &str, &str); 5] = [
        (Self::Text, "text", "Text"),
        (Self::Number, "number", "Number"),
        (Self::Date, "date", "Date"),
        (Self::Boolean, "boolean", "True or false"),
        (Self::Link, "link", "Link to an IRI"),
    ];

    /// The term for a new value.
    pub fn term(self, text: &str) -> Result<String, String> {
        match self {
            Self::Text => typed(text, XSD_STRING),
            Self::Number => typed(text, XSD_INTEGER).or_else(|_| typed(text, XSD_DOUBLE)),
            Self::Date => typed(text, &format!("{XSD}date")),
            Self::Boolean => typed(&text.to_lowercase(), XSD_BOOLEAN),
            Self::Link => text
                .parse::<Iri>()
                .map(|iri| format!("<{iri}>"))
                .map_err(|_| "Write a full IRI, such as https://example.org/P-101.".to_owned()),
        }
    }
}

fn typed(text: &str, datatype: &str) -> Result<String, String> {
    // A double gets the form that JSON-LD would give it, so that the same number from a file is no change.
    let number = text.parse::<f64>().ok().filter(|number| datatype == XSD_DOUBLE && number.is_finite());
    let literal = Literal::typed(number.map_or(text.to_owned(), xsd::canonical_double), datatype);
    match xsd::expected_form(&literal).filter(|_| datatype != XSD_STRING) {
        Some(_) if datatype == XSD_DOUBLE => Err("Write a number, such as 12.5.".to_owned()),
        Some(form) => Err(format!("Write {}.", form.trim_end_matches(" (in JSON, a string)"))),
        None => Ok(literal.spelling()),
    }
}

impl Field<'_> {
    pub fn is_long(&self) -> bool {
        self.stored.len() > 120 || self.stored.contains(['\n', '\r'])
    }

    /// Whether the value was edited. Line ends and outer white space do not count, since browsers change them by
    /// themselves.
    fn is_changed(&self) -> bool {
        let plain = |text: &str| {
            text.trim().replace("\r\n", "\n").replace(['\r', '\0'], "\n").replace('\u{fffd}', "\n")
        };
        plain(&self.text) != plain(&self.stored)
    }

    /// Whether a SHACL result is about this value, or about its absence. The result's `path` is an IRI or a term of the
    /// frame.
    pub fn is_meant(&self, focus: &str, path: Option<&str>, value: Option<&str>) -> bool {
        let (subject, property, ..) = self.statement;
        let is_same = |value: &str| {
            value == self.text.trim()
                || value.parse::<f64>().is_ok_and(|number| self.text.trim().parse() == Ok(number))
        };
        unbracket(subject).map_or(!focus.contains(':') || focus.starts_with("_:"), |node| node == focus)
            && path.is_some_and(|path| {
                path.trim_matches(['<', '>']) == property.trim_matches(['<', '>'])
                    || self.label.rsplit(" › ").next() == Some(path)
            })
            && value.map_or(self.is_changed() || unbracket(subject).is_some(), is_same)
    }

    /// The value that the field has now, of the same kind as before. `None` if it is emptied.
    fn term(&self) -> Result<Option<String>, String> {
        let text = self.text.trim().replace("\r\n", "\n");
        Ok(Some(match Term::from_spelling(self.statement.2) {
            _ if text.is_empty() && unbracket(self.statement.1) == Some(RDF_FIRST) => {
                return Err("An item of a list can be changed here, and not removed.".to_owned());
            }
            _ if text.is_empty() => return Ok(None),
            Term::Literal(Literal { language: Some(language), .. }) => {
                Literal::tagged(text, language).spelling()
            }
            // As in JSON, a whole number may get a fraction.
            Term::Literal(Literal { datatype: XSD_INTEGER, .. }) => Kind::Number.term(&text)?,
            Term::Literal(literal) => typed(&text, literal.datatype)?,
            _ => Kind::Link.term(&text)?,
        }))
    }
}

/// The fields for the object's own values, then for those of its nested nodes and parts.
pub fn fields<'a>(object: &Iri, content: &'a Canonical, wording: &Wording) -> Vec<Field<'a>> {
    let mut about = HashMap::<_, Vec<_>>::default();
    content
        .spellings()
        .enumerate()
        .for_each(|(place, statement)| about.entry(statement.0).or_default().push((place, statement)));
    let root = format!("<{object}>");
    let mut tops = Vec::from_iter(about.keys().copied());
    tops.sort_unstable_by_key(|node| (*node != root, node.starts_with("_:"), *node));
    let (mut fields, mut seen) = (Vec::new(), HashSet::default());
    for top in tops {
        let name = unbracket(top)
            .filter(|_| top != root)
            .map(|part| words::name_of(part) + " › ")
            .unwrap_or_default();
        // Each node with what leads to it and, in a list, its position.
        let mut open = VecDeque::from_iter(seen.insert(top).then_some((top, name, 1)));
        while let Some((node, path, position)) = open.pop_front().filter(|_| fields.len() < FIELDS) {
            for &(place, statement @ (_, property, value, _)) in about.get(node).into_iter().flatten() {
                let property = property.trim_matches(['<', '>']);
                let label = if property == RDF_FIRST {
                    format!("{path}{position}")
                } else {
                    format!("{path}{}", wording.term(property))
                };
                let (stored, kind) = match Term::from_spelling(value) {
                    Term::Blank => {
                        let next = if property == RDF_REST {
                            (value, path.clone(), position + 1)
                        } else {
                            (value, label + " › ", 1)
                        };
                        open.extend(seen.insert(value).then_some(next));
                        continue;
                    }
                    Term::Iri(iri)
                        if [RDF_TYPE, RDF_REST].contains(&property)
                            || about.contains_key(value)
                            || anonymous::object_of(iri).is_some() =>
                    {
                        continue;
                    }
                    Term::Iri(iri) => (iri.to_owned(), "link".to_owned()),
                    Term::Literal(literal) if literal.lexical.len() > VALUE_BYTES => continue,
                    Term::Literal(literal) => match (literal.datatype, literal.language) {
                        (XSD_INTEGER | XSD_DOUBLE, _) => (words::literal(&literal).0, "number".to_owned()),
                        (XSD_STRING, _) => (literal.lexical.into_owned(), String::new()),
                        (datatype, language) => (
                            literal.lexical.into_owned(),
                            language.map_or_else(|| words::name_of(datatype), str::to_owned),
                        ),
                    },
                };
                fields.push(Field {
                    place,
                    statement,
                    label,
                    kind,
                    text: stored.clone(),
                    stored,
                    faults: Vec::new(),
                });
            }
        }
    }
    fields.truncate(FIELDS);
    fields
}

/// The object as N-Quads, with the fields' current values. A field whose value is not valid gets a fault.
pub fn statements(content: &Canonical, fields: &mut [Field<'_>]) -> String {
    let mut changed = HashMap::default();
    for field in fields.iter_mut().filter(|field| field.is_changed()) {
        match field.term() {
            Ok(term) => _ = changed.insert(field.place, term),
            Err(fault) => field.faults.push(fault),
        }
    }
    let kept = content.spellings().enumerate().filter_map(|(place, (subject, property, value, graph))| {
        Some((subject, property, changed.get(&place).map_or(Some(value), Option::as_deref)?, graph))
    });
    let kept = Vec::from_iter(kept);
    // A nested node is removed when its last value is.
    let [before, after] = [Vec::from_iter(content.spellings()), kept.clone()]
        .map(|all| HashSet::from_iter(all.into_iter().map(|(subject, ..)| subject)));
    let is_emptied =
        |value: &str| value.starts_with("_:") && before.contains(value) && !after.contains(value);
    let lines = kept
        .into_iter()
        .filter(|(_, property, value, _)| !is_emptied(value) || unbracket(property) == Some(RDF_FIRST));
    lines
        .map(|(subject, property, value, graph)| {
            format!("{subject} {property} {value} {} .\n", graph.unwrap_or_default())
        })
        .collect()
}
