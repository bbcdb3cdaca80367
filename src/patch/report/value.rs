//! A value that was lost or gained whole, in Turtle, as JSON-LD and in words.

use serde_json::{Map, Value as Json, json};

use super::wording::Wording;
use crate::rdf::{
    Literal, Term, TermId, Terms,
    vocab::{RDF_TYPE, XSD_BOOLEAN, XSD_DOUBLE, XSD_INTEGER, XSD_STRING},
};

pub type Properties = Vec<(TermId, Vec<Value>)>;

pub enum Value {
    /// An IRI or literal.
    Term(TermId),
    List(Vec<Value>),
    /// A blank node, with a label if other values refer to it.
    Node(Option<TermId>, Properties),
    /// A blank node that is described elsewhere, with a few of its values by which people know it.
    Reference(TermId, Properties),
}

fn label(node: TermId) -> String {
    format!("_:b{}", node.index())
}

impl Value {
    /// On one line.
    pub fn turtle(&self, terms: &Terms) -> String {
        match self {
            Self::Term(term) => terms.spelling(*term).to_owned(),
            Self::List(items) => format!(
                "({} )",
                String::from_iter(items.iter().map(|item| format!(" {}", item.turtle(terms))))
            ),
            Self::Node(_, properties) => {
                let statements = properties.iter().flat_map(|(property, values)| {
                    values
                        .iter()
                        .map(|value| format!(" {} {}", terms.spelling(*property), value.turtle(terms)))
                });
                format!("[{} ]", Vec::from_iter(statements).join(" ;"))
            }
            Self::Reference(node, _) => label(*node),
        }
    }

    /// With whole IRIs, so that it needs no context.
    pub fn json_ld(&self, terms: &Terms) -> Json {
        let all = |values: &[Self]| Json::from_iter(values.iter().map(|value| value.json_ld(terms)));
        match self {
            Self::Term(term) => match terms.get(*term) {
                Term::Literal(literal) => json_ld_literal(&literal),
                _ => json!({"@id": terms.as_iri(*term)}),
            },
            Self::List(items) => json!({"@list": all(items)}),
            Self::Node(node, properties) => {
                let mut entries = Map::from_iter(node.map(|node| ("@id".to_owned(), label(node).into())));
                for (property, values) in properties {
                    let iri =
                        |value: &Self| if let Self::Term(term) = value { terms.as_iri(*term) } else { None };
                    let (key, mut values) =
                        match (terms.as_iri(*property), values.iter().map(iri).collect::<Option<Json>>()) {
                            (Some(RDF_TYPE), Some(types)) => ("@type", types),
                            (property, _) => (property.unwrap_or_default(), all(values)),
                        };
                    let only = values.as_array_mut().filter(|values| values.len() == 1).and_then(Vec::pop);
                    entries.insert(key.to_owned(), only.unwrap_or(values));
                }
                entries.into()
            }
            Self::Reference(node, _) => json!({"@id": label(*node)}),
        }
    }

    /// As a value of `property`. The `exact` form has whole IRIs and every datatype.
    pub fn text(&self, terms: &Terms, wording: &Wording, property: Option<TermId>, exact: bool) -> String {
        let all = |values: &[Self], property| {
            Vec::from_iter(values.iter().map(|value| value.text(terms, wording, property, exact))).join(", ")
        };
        let entry = |(property, values): &(TermId, Vec<Self>)| {
            let name =
                if exact { terms.spelling(*property).to_owned() } else { wording.property(terms, *property) };
            let text = all(values, Some(*property));
            if values.len() == 1 { format!("{name}: {text}") } else { format!("{name}: [{text}]") }
        };
        match self {
            Self::Term(term) => wording.value(terms, property, *term, exact),
            Self::List(items) => format!("({})", all(items, None)),
            Self::Node(_, properties) => {
                format!("{{{}}}", Vec::from_iter(properties.iter().map(entry)).join(", "))
            }
            Self::Reference(_, known) => {
                format!("{{{}…}}", String::from_iter(known.iter().map(|known| entry(known) + ", ")))
            }
        }
    }
}

/// A JSON string, number or boolean where JSON-LD reads that as the same literal.
fn json_ld_literal(Literal { lexical, datatype, language }: &Literal<'_>) -> Json {
    let native = match *datatype {
        XSD_STRING => Some(json!(lexical)),
        XSD_BOOLEAN => lexical.parse::<bool>().ok().map(Json::from),
        XSD_INTEGER => (lexical.parse::<i64>().ok())
            .filter(|number| number.unsigned_abs() < 1 << 53 && number.to_string() == *lexical)
            .map(Json::from),
        XSD_DOUBLE => (lexical.parse::<f64>().ok())
            .filter(|number| {
                number.fract() != 0.0 && canonical_double(*number).is_some_and(|form| form == *lexical)
            })
            .map(Json::from),
        _ => None,
    };
    native.unwrap_or_else(|| match language {
        Some(language) => json!({"@value": lexical, "@language": language}),
        None => json!({"@value": lexical, "@type": datatype}),
    })
}

/// JSON-LD 1.1 API, 8.6.
fn canonical_double(number: f64) -> Option<String> {
    let long = format!("{number:.15E}");
    let (mantissa, exponent) = long.split_once('E')?;
    let mantissa = mantissa.trim_end_matches('0');
    Some(format!("{mantissa}{}E{exponent}", if mantissa.ends_with('.') { "0" } else { "" }))
}
