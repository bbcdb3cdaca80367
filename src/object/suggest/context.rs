//! A context for a document that has none: its own prefixes, and new ones for the namespaces that those leave out.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde_json::{Map, Value, json};

use crate::{
    rdf::{
        Dataset, Term, local_name,
        vocab::{PROV, RDF, RDF_FIRST, RDF_REST, RDF_TYPE, RDFS, XSD, XSD_STRING},
    },
    syntax::Prefixes,
};

/// The most namespaces that get a prefix which the document does not declare.
const NEW_PREFIXES: usize = 32;

/// Namespaces whose usual prefix is not their last word.
const USUAL: [(&str, &str); 8] = [
    ("rdf", RDF),
    ("rdfs", RDFS),
    ("xsd", XSD),
    ("prov", PROV),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("sh", "http://www.w3.org/ns/shacl#"),
];

pub fn of_prefixes(dataset: &Dataset, declared: &Prefixes) -> Map<String, Value> {
    let mut prefixes: BTreeMap<String, &str> =
        declared.iter().map(|(name, namespace)| (name.to_owned(), namespace.as_str())).collect();
    for namespace in namespaces(dataset).into_iter().take(NEW_PREFIXES) {
        if prefixes.values().all(|known| *known != namespace) {
            let usual = USUAL.iter().find(|(_, known)| *known == namespace).map(|(name, _)| *name);
            let wanted = usual.unwrap_or_else(|| last_word(namespace)).to_ascii_lowercase();
            let numbered = (2..=prefixes.len() + 2).map(|number| format!("{wanted}{number}"));
            let free = [wanted.clone()].into_iter().chain(numbered).find(|name| !prefixes.contains_key(name));
            prefixes.extend(free.map(|name| (name, namespace)));
        }
    }
    // A prefix that is also a scheme would change what the other IRIs of the context mean.
    let is_scheme = |name: &str| prefixes.values().any(|iri| iri.split(':').next() == Some(name));
    let entry = |(name, namespace): (&String, &&str)| match name.as_str() {
        "" => Some(("@vocab".to_owned(), json!(namespace))),
        name if name == "_" || is_scheme(name) => None,
        _ if namespace.ends_with(['/', '#', ':']) => Some((name.clone(), json!(namespace))),
        _ => Some((name.clone(), json!({"@id": namespace, "@prefix": true}))),
    };
    prefixes.iter().filter_map(entry).collect()
}

/// The namespaces of the properties, types and datatypes that JSON-LD would spell out, the most used first.
fn namespaces(dataset: &Dataset) -> Vec<&str> {
    let (terms, mut uses) = (&dataset.terms, HashMap::<&str, usize>::default());
    for quad in &dataset.quads {
        let property = terms.as_iri(quad.predicate).unwrap_or_default();
        let of_value = match terms.get(quad.object) {
            Term::Iri(class) if property == RDF_TYPE => Some(class),
            Term::Literal(literal) if literal.language.is_none() => Some(literal.datatype),
            _ => None,
        };
        let is_spelled = |iri: &&str| ![RDF_TYPE, RDF_FIRST, RDF_REST, XSD_STRING].contains(iri);
        for iri in of_value.into_iter().chain([property]).filter(is_spelled) {
            let namespace = iri.strip_suffix(local_name(iri)).filter(|namespace| !namespace.ends_with("//"));
            namespace.into_iter().for_each(|namespace| *uses.entry(namespace).or_default() += 1);
        }
    }
    let mut namespaces: Vec<_> = uses.keys().copied().collect();
    namespaces.sort_unstable_by_key(|namespace| (usize::MAX - uses[namespace], *namespace));
    namespaces
}

/// Such as `foaf` for `http://xmlns.com/foaf/0.1/`, and `schema` for `https://schema.org/`.
fn last_word(namespace: &str) -> &str {
    let is_telling = |word: &&str| {
        word.starts_with(|first: char| first.is_ascii_alphabetic())
            && !["ns", "org", "com", "net", "www"].contains(word)
    };
    let after_scheme = namespace.split_once(':').map_or("", |(_, rest)| rest);
    after_scheme.rsplit(|letter: char| !letter.is_ascii_alphanumeric()).find(is_telling).unwrap_or("ns")
}
