//! Why keys cannot be set, or cannot name the records of a document.

use std::fmt::Write;

use crate::{
    rdf::{Dataset, InvalidTemplate, Iri, Quad, Term, TermId, local_name, vocab::RDF_TYPE, xsd},
    syntax::error::excerpt,
};

/// How many faults an error describes, and how many values it shows of a record.
const FAULTS_SHOWN: usize = 10;
const VALUES_SHOWN: usize = 4;

#[derive(Debug, thiserror::Error)]
pub enum KeyError {
    #[error(transparent)]
    Template(InvalidTemplate),
    #[error(
        "{0:?} in a key is neither an absolute IRI nor a term of the frame's context (a reverse term will not do); \
         give the keys together with a frame that defines it, or give its full IRI"
    )]
    UnknownTerm(String),
    #[error("there are two keys for the type <{0}>; keep one")]
    SecondKey(Iri),
    #[error("there are more than {0} keys; give the other types' nodes an @id")]
    TooMany(usize),
    #[error("{0}; give each such record its key values, or an @id")]
    MissingValue(String),
    #[error("{0}; give each such record one value that can stand in its IRI, or an @id")]
    InvalidValue(String),
    #[error("{0}; correct the key values, or describe each record once")]
    Collision(String),
}

impl KeyError {
    pub fn code(&self) -> &'static str {
        match self {
            Self::Template(_) | Self::UnknownTerm(_) | Self::SecondKey(_) | Self::TooMany(_) => {
                "invalid_keys"
            }
            Self::MissingValue(_) => "missing_key_value",
            Self::InvalidValue(_) => "invalid_key_value",
            Self::Collision(_) => "key_collision",
        }
    }
}

/// Describes the first few faults, and counts the rest.
pub fn listed<Fault>(faults: &[Fault], word: impl Fn(&Fault) -> String) -> String {
    let mut text = Vec::from_iter(faults.iter().take(FAULTS_SHOWN).map(word)).join("; ");
    if faults.len() > FAULTS_SHOWN {
        let _ = write!(text, "; and {} more", faults.len() - FAULTS_SHOWN);
    }
    text
}

/// Some values of a node, by which the sender can find it: `(label "Feed pump", head 45)`. The values of the property
/// `first` come first.
pub fn sketch(dataset: &Dataset, node: TermId, first: Option<TermId>) -> String {
    let terms = &dataset.terms;
    let mut quads: Vec<_> = dataset.about(node).iter().collect();
    quads.retain(|quad| Some(quad.predicate) == first || terms.as_iri(quad.predicate) != Some(RDF_TYPE));
    quads.sort_by_key(|quad| (Some(quad.predicate) != first, !terms.spelling(quad.object).starts_with('"')));
    let word = |quad: &&Quad| {
        let value = match terms.get(quad.object) {
            Term::Literal(literal) => match xsd::plain_number(&literal) {
                Some(number) => excerpt(&number),
                None => format!("\"{}\"", excerpt(&literal.lexical)),
            },
            Term::Iri(iri) => format!("<{}>", excerpt(iri)),
            Term::Blank => "{…}".to_owned(),
        };
        format!("{} {value}", property_name(dataset, quad.predicate))
    };
    match Vec::from_iter(quads.iter().take(VALUES_SHOWN).map(word)).join(", ") {
        values if values.is_empty() => "(no values)".to_owned(),
        values => format!("({values}{})", if quads.len() > VALUES_SHOWN { ", …" } else { "" }),
    }
}

pub fn property_name(dataset: &Dataset, property: TermId) -> String {
    excerpt(local_name(dataset.terms.as_iri(property).unwrap_or_default()))
}
