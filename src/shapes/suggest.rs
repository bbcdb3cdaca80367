//! Drafting shapes that a document conforms to.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Write,
};

use super::SH;
use crate::rdf::{
    Dataset, Iri, Term, TermId, local_name,
    vocab::{RDF, RDF_TYPE, XSD},
    xsd::expected_form,
};

/// What the instances of one type have as the values of one property.
#[derive(Default)]
struct Usage<'a> {
    /// How many instances have any, and the most that one has.
    instances: usize,
    most: usize,
    datatypes: BTreeSet<&'a str>,
    has_invalid_literal: bool,
    has_iri: bool,
    has_blank: bool,
    /// The types that all values have; `None` before the first value.
    classes: Option<BTreeSet<&'a str>>,
}

#[derive(Default)]
struct Class<'a> {
    instances: usize,
    properties: BTreeMap<&'a str, Usage<'a>>,
}

fn types(document: &Dataset, node: TermId) -> BTreeSet<&str> {
    let typing =
        document.about(node).iter().filter(|quad| document.terms.as_iri(quad.predicate) == Some(RDF_TYPE));
    typing.filter_map(|quad| document.terms.as_iri(quad.object)).collect()
}

fn survey(document: &Dataset) -> BTreeMap<&str, Class<'_>> {
    let by_subject = || document.quads.chunk_by(|one, next| one.subject == next.subject);
    let all_types: foldhash::HashMap<_, _> =
        by_subject().map(|about| (about[0].subject, types(document, about[0].subject))).collect();
    let (mut classes, none) = (BTreeMap::<_, Class<'_>>::new(), BTreeSet::new());
    for about in by_subject() {
        for name in &all_types[&about[0].subject] {
            let class = classes.entry(*name).or_default();
            class.instances += 1;
            for values in about.chunk_by(|one, next| one.predicate == next.predicate) {
                let Some(property) =
                    document.terms.as_iri(values[0].predicate).filter(|iri| *iri != RDF_TYPE)
                else {
                    continue;
                };
                let usage = class.properties.entry(property).or_default();
                (usage.instances, usage.most) = (usage.instances + 1, usage.most.max(values.len()));
                for quad in values {
                    let own = all_types.get(&quad.object).unwrap_or(&none);
                    usage.classes.get_or_insert_with(|| own.clone()).retain(|class| own.contains(class));
                    match document.terms.get(quad.object) {
                        Term::Iri(_) => usage.has_iri = true,
                        Term::Blank => usage.has_blank = true,
                        Term::Literal(literal) => {
                            usage.has_invalid_literal |= expected_form(&literal).is_some();
                            usage.datatypes.insert(literal.datatype);
                        }
                    }
                }
            }
        }
    }
    classes
}

impl Usage<'_> {
    fn constraints(&self, instances: usize, name: &impl Fn(&str) -> String) -> Vec<String> {
        let mut all = Vec::from_iter((self.instances == instances).then(|| "sh:minCount 1".to_owned()));
        all.extend((self.most == 1).then(|| "sh:maxCount 1".to_owned()));
        let datatypes =
            Vec::from_iter(self.datatypes.iter().map(|datatype| format!("sh:datatype {}", name(datatype))));
        all.extend(match (&datatypes[..], self.has_iri || self.has_blank) {
            ([], _) => Some(match self.classes.iter().flatten().next() {
                Some(class) => format!("sh:class {}", name(class)),
                None if self.has_blank => "sh:nodeKind sh:BlankNodeOrIRI".to_owned(),
                None => "sh:nodeKind sh:IRI".to_owned(),
            }),
            (_, true) => None,
            _ if self.has_invalid_literal => Some("sh:nodeKind sh:Literal".to_owned()),
            ([only], _) => Some(only.clone()),
            (several, _) => Some(format!("sh:or ( [ {} ] )", several.join(" ] [ "))),
        });
        all
    }
}

/// A closed shape for each type, as Turtle. `None` if no node has a type.
pub fn suggest(mut document: Dataset, prefixes: &[(String, Iri)]) -> Option<String> {
    document.merge_graphs();
    let is_plain = |name: &str| {
        name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.chars().all(|one| one.is_ascii_alphanumeric() || one == '_')
    };
    let mut declared: BTreeMap<_, _> = prefixes
        .iter()
        .filter(|(name, _)| is_plain(name))
        .map(|(name, iri)| (name.as_str(), iri.as_str()))
        .collect();
    declared.extend([("sh", SH), ("rdf", RDF), ("xsd", XSD), ("shape", "urn:framegate:shape:")]);
    let name = |iri: &str| {
        let prefixed = |(prefix, start): (&&str, &&str)| {
            Some(format!("{prefix}:{}", iri.strip_prefix(start).filter(|rest| is_plain(rest))?))
        };
        declared.iter().find_map(prefixed).unwrap_or_else(|| format!("<{iri}>"))
    };
    let (mut shapes, mut taken) = (String::new(), BTreeMap::<_, usize>::new());
    for (iri, Class { instances, properties }) in survey(&document) {
        let own = Some(local_name(iri)).filter(|own| is_plain(own)).unwrap_or("Type");
        let namesakes = *taken.entry(own).and_modify(|count| *count += 1).or_insert(1);
        let suffix = if namesakes > 1 { format!("-{namesakes}") } else { String::new() };
        let _ = writeln!(
            shapes,
            "\n# From {instances} of this type.\nshape:{own}{suffix} a sh:NodeShape ;\n    sh:targetClass {} ;",
            name(iri)
        );
        for (property, usage) in properties {
            let parts =
                [vec![format!("sh:path {}", name(property))], usage.constraints(instances, &name)].concat();
            let _ = writeln!(shapes, "    sh:property [ {} ] ;", parts.join(" ; "));
        }
        shapes += "    sh:closed true ;\n    sh:ignoredProperties ( rdf:type ) .\n";
    }
    let used = declared.iter().filter(|(prefix, _)| shapes.contains(&format!("{prefix}:")));
    let header: String = used.map(|(prefix, iri)| format!("@prefix {prefix}: <{iri}> .\n")).collect();
    (!shapes.is_empty()).then(|| header + &shapes)
}
