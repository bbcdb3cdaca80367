//! Words properties, nodes and literals for people.

use foldhash::{HashMap, HashSet};

use crate::{
    history::property::labels,
    jsonld::{Contexts, Frame},
    rdf::{
        Canonical, Iri, Literal, Term, TermId, Terms, local_name, unbracket,
        vocab::{RDF_TYPE, XSD, XSD_BOOLEAN, XSD_DECIMAL, XSD_DOUBLE, XSD_INTEGER, XSD_STRING},
        xsd,
    },
};

/// A label is cut to this many characters.
const LABEL_LENGTH: usize = 80;

type Abbreviation = Box<dyn Fn(&str) -> Option<String>>;

/// The terms, prefixes and labels that stand for IRIs in a report. What is learned first takes precedence.
#[derive(Default)]
pub struct Wording {
    contexts: Vec<Abbreviation>,
    prefixes: Vec<(String, Iri)>,
    labels: HashMap<Iri, String>,
    /// The properties that would read like another one, and so are written in full.
    namesakes: HashSet<Iri>,
}

impl Wording {
    /// Learns the terms of a frame's context, and further prefixes.
    pub fn learn_terms<'p>(
        &mut self,
        frame: &Frame,
        contexts: &Contexts,
        prefixes: impl IntoIterator<Item = (&'p str, &'p Iri)>,
    ) {
        self.contexts.push(Box::new(frame.abbreviation(contexts)));
        self.prefixes.extend(prefixes.into_iter().map(|(name, iri)| (name.to_owned(), iri.clone())));
    }

    pub fn learn_labels(&mut self, content: &Canonical) {
        for (node, label) in labels(content).filter(|(node, _)| !node.starts_with("_:")) {
            self.labels.entry(Iri::checked(node)).or_insert_with(|| shortened(&label.lexical));
        }
    }

    /// Finds the properties of these statements whose IRIs end alike.
    pub(super) fn learn_properties<'c>(&mut self, contents: impl Iterator<Item = &'c Canonical>) {
        let properties: HashSet<_> = contents
            .flat_map(Canonical::spellings)
            .filter_map(|(_, property, ..)| unbracket(property))
            .collect();
        let mut by_term = HashMap::<String, Vec<&str>>::default();
        properties.into_iter().for_each(|iri| by_term.entry(self.term(iri)).or_default().push(iri));
        let alike = by_term.into_values().filter(|iris| iris.len() > 1).flatten();
        self.namesakes.extend(alike.filter(|iri| *iri != RDF_TYPE).map(Iri::checked));
    }

    /// The node's label, unless its IRI ends in that anyway.
    pub fn label(&self, node: &str) -> Option<&str> {
        self.labels.get(node).map(String::as_str).filter(|label| !is_ending(node, label))
    }

    /// What to call an anonymous object: the type and label of its first node that has no referrer within it.
    pub(super) fn unnamed(&self, content: &Canonical) -> Option<String> {
        let values: HashSet<_> = content.spellings().map(|(_, _, value, _)| value).collect();
        let (top, ..) = content.spellings().find(|(subject, ..)| !values.contains(subject))?;
        let mut own = content.spellings().filter(|(subject, ..)| *subject == top);
        let kind = own.find(|(_, property, ..)| unbracket(property) == Some(RDF_TYPE));
        let kind = kind.and_then(|(_, _, kind, _)| unbracket(kind)).map(|kind| self.term(kind));
        let label = labels(content).find(|(node, _)| *node == unbracket(top).unwrap_or(top));
        let words: Vec<_> =
            kind.into_iter().chain(label.map(|(_, label)| shortened(&label.lexical))).collect();
        (!words.is_empty()).then(|| words.join(" "))
    }

    fn abbreviated(&self, iri: &str) -> Option<String> {
        self.contexts.iter().find_map(|abbreviate| abbreviate(iri)).or_else(|| {
            let fitting =
                self.prefixes.iter().filter_map(|(name, start)| Some((name, iri.strip_prefix(&**start)?)));
            let (name, rest) =
                fitting.filter(|(_, rest)| !rest.is_empty()).min_by_key(|(_, rest)| rest.len())?;
            Some(format!("{name}:{rest}"))
        })
    }

    /// A property, type or datatype: its term, or else the end of its IRI.
    pub fn term(&self, iri: &str) -> String {
        let known = if iri == RDF_TYPE { None } else { self.abbreviated(iri) };
        known.or_else(|| self.namesakes.contains(iri).then(|| iri.to_owned())).unwrap_or_else(|| {
            percent_encoding::percent_decode_str(local_name(iri)).decode_utf8_lossy().into_owned()
        })
    }

    pub(super) fn property(&self, terms: &Terms, property: TermId) -> String {
        self.term(terms.as_iri(property).unwrap_or_default())
    }

    pub(super) fn labelled(&self, name: String, node: &str) -> String {
        match self.label(node) {
            Some(label) => format!("{name} ({label})"),
            None => name,
        }
    }

    pub(super) fn node(&self, iri: &str) -> String {
        self.abbreviated(iri).unwrap_or_else(|| iri.to_owned())
    }

    /// An IRI or literal as a value of `property`. Only text has quotes. The `exact` form tells apart values
    /// that would otherwise read the same.
    pub(super) fn value(
        &self,
        terms: &Terms,
        property: Option<TermId>,
        value: TermId,
        exact: bool,
    ) -> String {
        let spelling = terms.spelling(value);
        let literal = match terms.get(value) {
            Term::Literal(literal) => literal,
            Term::Iri(iri) if !exact => {
                let is_type = property.and_then(|property| terms.as_iri(property)) == Some(RDF_TYPE);
                return self.labelled(if is_type { self.term(iri) } else { self.node(iri) }, iri);
            }
            Term::Iri(_) | Term::Blank => return spelling.to_owned(),
        };
        if literal.language.is_some() || literal.datatype == XSD_STRING {
            return spelling.to_owned();
        }
        let quoted = &spelling[..spelling.rfind('"').map_or(0, |end| end + 1)];
        let is_time = literal.datatype.strip_prefix(XSD).is_some_and(|name| name.starts_with("date"))
            && literal.lexical.starts_with(|first: char| first.is_ascii_digit())
            && literal.lexical.chars().all(|letter| letter.is_ascii_digit() || "-+:.TZ".contains(letter));
        match (plain_number(&literal), literal.datatype.strip_prefix(XSD)) {
            (Some(number), _) if !exact => number,
            (None, _) if is_time && !exact => literal.lexical.into_owned(),
            (_, Some(name)) => format!("{quoted} ({name})"),
            _ if exact => format!("{quoted} ({})", literal.datatype),
            _ => format!("{quoted} ({})", self.term(literal.datatype)),
        }
    }
}

/// Whether the IRI's last words are the label.
fn is_ending(iri: &str, label: &str) -> bool {
    iri.strip_suffix(label).is_some_and(|start| !start.ends_with(char::is_alphanumeric))
}

/// A number or boolean as people write it.
fn plain_number(Literal { lexical, datatype, .. }: &Literal<'_>) -> Option<String> {
    let number = lexical.parse::<f64>().ok().filter(|number| number.is_finite());
    let is_numeric = |name: &str| name == "float" || xsd::is_integer_type(name);
    match *datatype {
        XSD_DOUBLE => number.map(|number| format!("{number:?}")),
        XSD_BOOLEAN => ["true", "false"].contains(&&**lexical).then(|| lexical.to_string()),
        XSD_INTEGER | XSD_DECIMAL => number.map(|_| lexical.to_string()),
        other => {
            number.filter(|_| other.strip_prefix(XSD).is_some_and(is_numeric)).map(|_| lexical.to_string())
        }
    }
}

pub(super) fn shortened(text: &str) -> String {
    match text.char_indices().nth(LABEL_LENGTH) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
