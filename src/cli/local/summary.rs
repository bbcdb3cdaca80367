//! What a split makes of each type.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::{
    cli::output::Report,
    jsonld::ShortNames,
    library::Object,
    object::{self, anonymous},
    rdf::{Canonical, unbracket, vocab::RDF_TYPE},
};

/// A node that has several types counts under each.
#[derive(Default, Serialize)]
pub struct TypeSummary<'a> {
    /// `None` stands for the nodes that have no type.
    #[serde(rename = "type")]
    class: Option<&'a str>,
    /// How many nodes of the type are objects, and how many are parts.
    objects: usize,
    parts: usize,
    /// The statements of those objects, with their parts: in all, and in the largest.
    statements: usize,
    largest: usize,
}

/// The types with the most objects come first.
pub fn by_type(objects: &[Object]) -> Vec<TypeSummary<'_>> {
    let mut rows = BTreeMap::<Option<&str>, TypeSummary<'_>>::new();
    for one in objects {
        let (iri, content) = (one.iri().as_str(), one.content());
        let types = types_by_subject(content);
        let types_of = |nodes: &[&str]| {
            let found = nodes.iter().filter_map(|node| types.get(node)).flatten();
            let found = BTreeSet::from_iter(found.copied().map(Some));
            if found.is_empty() { BTreeSet::from([None]) } else { found }
        };
        let size = content.spellings().count();
        for class in types_of(&if anonymous::is_anonymous(iri) { top_nodes(content) } else { vec![iri] }) {
            let row = rows.entry(class).or_default();
            (row.objects, row.statements, row.largest) =
                (row.objects + 1, row.statements + size, row.largest.max(size));
        }
        for part in object::nodes(content).into_iter().filter(|node| *node != iri) {
            types_of(&[part]).into_iter().for_each(|class| rows.entry(class).or_default().parts += 1);
        }
    }
    let mut rows: Vec<_> = rows.into_iter().map(|(class, row)| TypeSummary { class, ..row }).collect();
    rows.sort_by_key(|row| std::cmp::Reverse((row.objects, row.parts)));
    rows
}

/// An IRI without its brackets, or the label of a blank node.
fn node(spelling: &str) -> &str {
    unbracket(spelling).unwrap_or(spelling)
}

fn types_by_subject(content: &Canonical) -> BTreeMap<&str, Vec<&str>> {
    let mut types = BTreeMap::<_, Vec<_>>::new();
    for (subject, _, class, _) in content.spellings().filter(|(_, property, ..)| node(property) == RDF_TYPE) {
        types.entry(node(subject)).or_default().extend(unbracket(class));
    }
    types
}

/// The subjects that none of the statements points at.
fn top_nodes(content: &Canonical) -> Vec<&str> {
    let mut seen: BTreeSet<_> = content.spellings().map(|(_, _, value, _)| value).collect();
    content
        .spellings()
        .map(|(subject, ..)| subject)
        .filter(|subject| seen.insert(subject))
        .map(node)
        .collect()
}

pub fn describe(rows: &[TypeSummary<'_>], names: &ShortNames, report: &mut Report) {
    let cells = |row: &TypeSummary<'_>| {
        let [objects, parts, statements, largest] =
            [row.objects, row.parts, row.statements, row.largest].map(|number| number.to_string());
        [
            row.class.map_or("(no type)".to_owned(), |class| names.of(class)),
            objects,
            parts,
            statements,
            largest,
        ]
    };
    report.table("types", ["TYPE", "OBJECTS", "PARTS", "STATEMENTS", "LARGEST"], rows.iter().map(cells));
}
