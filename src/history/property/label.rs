//! The properties by which people know a node.

use crate::rdf::{Canonical, Literal, Term, TermId, Terms, local_name, unbracket};

/// The local names of the properties that label a node, whatever their vocabulary. The first is best.
const LABELS: [&str; 6] = ["prefLabel", "label", "name", "title", "tag", "identifier"];
/// The local names of further properties that say what a node is about, as in SHACL and OWL.
const TOPICS: [&str; 5] = ["path", "onProperty", "propertyID", "key", "id"];

/// How well a property names its subject, if it does. Lower is better.
pub fn naming_rank(terms: &Terms, predicate: TermId) -> Option<usize> {
    let name = local_name(terms.as_iri(predicate)?);
    LABELS.iter().chain(&TOPICS).position(|known| *known == name)
}

/// The labels of all nodes, each with its IRI or its blank node label. The best come first:
/// by property, and then English or no language before others.
pub fn labels(content: &Canonical) -> impl Iterator<Item = (&str, Literal<'_>)> {
    let mut labels = Vec::new();
    for (subject, predicate, value, _) in
        content.spellings().filter(|(_, _, value, _)| value.starts_with('"'))
    {
        let subject = unbracket(subject).unwrap_or(subject);
        if let Some(property) = unbracket(predicate).map(local_name)
            && let Some(rank) = LABELS.iter().position(|name| *name == property)
            && let Term::Literal(label) = Term::from_spelling(value)
            && !label.lexical.trim().is_empty()
        {
            labels.push(((rank, label.language.is_some_and(|tag| !tag.starts_with("en"))), (subject, label)));
        }
    }
    labels.sort_by_key(|(rank, _)| *rank);
    labels.into_iter().map(|(_, label)| label)
}
