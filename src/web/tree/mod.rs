//! An object's statements as a tree to read, alone or beside another version's.

mod align;

use std::{
    collections::BTreeMap,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
};

pub use align::{MAX_ROWS, Row, rows};
use foldhash::{HashMap, HashSet};

use super::{links, links::Links, words};
use crate::{
    api::EdgeInfo,
    object::anonymous,
    rdf::{
        Canonical, Dataset, Iri, Term, TermId, local_name,
        vocab::{RDF_FIRST, RDF_NIL, RDF_REST, RDF_TYPE},
    },
};

/// A node deeper than this starts a tree of its own.
const MAX_DEPTH: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct Cell {
    pub text: String,
    /// Beside the text, in small print.
    pub note: Option<String>,
    pub title: Option<String>,
    pub href: Option<String>,
    pub is_stale: bool,
}

/// A value, with what is nested in it.
#[derive(Default)]
pub struct Item {
    cell: Cell,
    /// The value as N-Quads has it; empty for a blank node.
    spelling: String,
    properties: Properties,
    /// A digest of the spelling and all that is nested.
    digest: u64,
}

/// A node's values, by rank, property and graph name.
type Properties = BTreeMap<(Rank, String, Option<String>), Vec<Item>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Rank {
    Type,
    /// What a reader looks for first, such as a label.
    Leading,
    Other,
    /// The items of a list, whose order counts.
    Listed,
    /// Nodes that the object holds and that nothing above leads to.
    Apart,
}

/// How to show links to other objects.
pub struct Targets<'a> {
    pub links: &'a Links,
    pub edges: &'a [EdgeInfo],
    pub labels: &'a HashMap<Iri, String>,
}

struct Builder<'a> {
    dataset: &'a Dataset,
    targets: &'a Targets<'a>,
    edges: HashMap<&'a str, Vec<&'a EdgeInfo>>,
    shown: HashSet<TermId>,
}

impl Item {
    pub fn of(object: &str, content: &Canonical, targets: &Targets<'_>) -> Self {
        let mut dataset = content.to_dataset();
        dataset.normalize();
        let mut builder =
            Builder { dataset: &dataset, targets, edges: Default::default(), shown: HashSet::default() };
        targets.edges.iter().for_each(|edge| builder.edges.entry(&edge.to).or_default().push(edge));
        let mut top = dataset.terms.find_iri(object).map(|top| builder.item(top, "", 0)).unwrap_or_default();
        let values: HashSet<_> = dataset.quads.iter().map(|quad| quad.object).collect();
        let subjects = || dataset.quads.iter().map(|quad| quad.subject);
        for node in subjects().filter(|node| !values.contains(node)).chain(subjects()) {
            if !builder.shown.contains(&node) {
                let item = builder.item(node, "", 1);
                top.properties.entry((Rank::Apart, String::new(), None)).or_default().push(item);
            }
        }
        top
    }
}

impl Builder<'_> {
    fn item(&mut self, term: TermId, predicate: &str, depth: usize) -> Item {
        let terms = &self.dataset.terms;
        let is_described = !self.dataset.about(term).is_empty();
        let (mut cell, mut properties) = (self.cell(term, predicate, is_described), Properties::new());
        if let Some(items) = self.list(term).filter(|_| depth < MAX_DEPTH) {
            cell = Cell { note: Some(format!("list of {}", items.len() / 2)), ..Cell::default() };
            self.shown.extend(items.iter().step_by(2));
            let items =
                items.into_iter().skip(1).step_by(2).map(|item| self.item(item, RDF_FIRST, depth + 1));
            properties.insert((Rank::Listed, String::new(), None), items.collect());
        } else if is_described && depth < MAX_DEPTH && self.shown.insert(term) {
            for quad in self.dataset.about(term) {
                let property = terms.as_iri(quad.predicate).unwrap_or_default();
                let rank = match local_name(property) {
                    _ if property == RDF_TYPE => Rank::Type,
                    "label" | "name" | "title" | "value" => Rank::Leading,
                    _ => Rank::Other,
                };
                let graph = quad.graph.map(|graph| terms.as_iri(graph).unwrap_or("unnamed").to_owned());
                let item = self.item(quad.object, property, depth + 1);
                properties.entry((rank, property.to_owned(), graph)).or_default().push(item);
            }
        } else if is_described {
            cell.note = Some("described elsewhere on this page".to_owned());
        }
        let nested = properties.iter().map(|(key, items)| {
            let mut digests: Vec<_> = items.iter().map(|item| item.digest).collect();
            if key.0 != Rank::Listed {
                digests.sort_unstable();
            }
            (key, digests)
        });
        let spelling = terms.spelling(term).to_owned();
        let digest =
            BuildHasherDefault::<DefaultHasher>::default().hash_one((&spelling, Vec::from_iter(nested)));
        Item { cell, spelling, properties, digest }
    }

    /// Each node of a well-formed list, followed by its item.
    fn list(&self, mut node: TermId) -> Option<Vec<TermId>> {
        let (terms, mut found, mut seen) = (&self.dataset.terms, Vec::new(), HashSet::default());
        while terms.as_iri(node) != Some(RDF_NIL) {
            // The bound keeps a long chain that ends badly from being followed from each of its nodes.
            let is_new = terms.is_blank(node)
                && !self.shown.contains(&node)
                && seen.insert(node)
                && seen.len() < MAX_ROWS;
            let quads @ [_, _] = self.dataset.about(node) else { return None };
            let value = |name| quads.iter().find(|quad| is_new && terms.as_iri(quad.predicate) == Some(name));
            found.extend([node, value(RDF_FIRST)?.object]);
            node = value(RDF_REST)?.object;
        }
        Some(found)
    }

    fn cell(&self, term: TermId, predicate: &str, is_described: bool) -> Cell {
        let iri = match self.dataset.terms.get(term) {
            Term::Iri(iri) => iri,
            Term::Blank => return Cell::default(),
            Term::Literal(value) => {
                let (text, note) = words::literal(&value);
                return Cell { text, note, ..Cell::default() };
            }
        };
        let (links, named) = (
            self.targets.links,
            Cell { text: words::name_of(iri), title: Some(iri.to_owned()), ..Cell::default() },
        );
        let edge =
            self.edges.get(iri).and_then(|edges| edges.iter().find(|edge| *edge.predicate == *predicate));
        match edge {
            _ if is_described => named,
            None if predicate == RDF_TYPE => named,
            None => Cell { text: iri.to_owned(), href: links::outside(iri), ..Cell::default() },
            Some(edge) => {
                let target = &edge.current.as_ref().unwrap_or(&edge.object).object;
                let mut cell = Cell { href: Some(links.object(target)), is_stale: edge.stale, ..named };
                if **target != *iri && !anonymous::is_anonymous(target) {
                    cell.note = Some(format!("part of {}", words::name_of(target)));
                } else if let Some(label) = self.targets.labels.get(target) {
                    cell.note = Some(std::mem::replace(&mut cell.text, label.clone()));
                }
                cell
            }
        }
    }
}
