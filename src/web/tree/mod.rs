//! An object's statements as a tree to read, alone or beside another version's.

mod quantity;
mod rows;

use foldhash::HashMap;
pub use rows::{MAX_ROWS, Row, rows, statement_key};

use super::{links, links::Links, words};
use crate::{
    api::EdgeInfo,
    object::anonymous,
    patch::Wording,
    rdf::{Canonical, Iri, Term, vocab::RDF_TYPE},
};

#[derive(Clone, Debug, Default)]
pub struct Cell {
    pub text: String,
    /// Beside the text, in small print.
    pub note: Option<String>,
    pub title: Option<String>,
    pub href: Option<String>,
    pub is_stale: bool,
    /// Whether the link's target is gone.
    pub is_deleted: bool,
}

/// One version's statements, with how to show its links to other objects.
pub struct Tree {
    object: Iri,
    content: Canonical,
    /// For each linked node, the properties that link to it, each with the cell to show.
    links: HashMap<Iri, Vec<(Iri, Cell)>>,
    pages: HashMap<Iri, (String, String)>,
}

fn named(iri: &str) -> Cell {
    Cell { text: words::name_of(iri), title: Some(iri.to_owned()), ..Cell::default() }
}

impl Tree {
    /// `labels` has the labels of the objects that the edges lead to.
    pub fn new(
        object: Iri,
        content: Canonical,
        pages: &Links,
        edges: &[EdgeInfo],
        labels: &HashMap<Iri, String>,
    ) -> Self {
        let mut links = HashMap::<_, Vec<_>>::default();
        for edge in edges {
            let target = &edge.current.as_ref().unwrap_or(&edge.object).object;
            let mut cell = Cell {
                href: Some(pages.object(target)),
                is_stale: edge.stale,
                is_deleted: words::is_dangling(edge),
                ..named(&edge.to)
            };
            if *target != edge.to && !anonymous::is_anonymous(target) {
                cell.note = Some(format!("part of {}", words::name_of(target)));
            } else if let Some(label) = labels.get(target) {
                cell.note = Some(std::mem::replace(&mut cell.text, label.clone()));
            }
            links.entry(edge.to.clone()).or_default().push((edge.predicate.clone(), cell));
        }
        Self { object, content, links, pages: HashMap::default() }
    }

    /// For a partner, who has no edges: the objects that values lead to, each with its name and its page.
    pub fn with_pages(self, pages: HashMap<Iri, (String, String)>) -> Self {
        Self { pages, ..self }
    }

    fn cell(&self, value: Term<'_>, property: &str, is_described: bool, wording: &Wording) -> Cell {
        let iri = match value {
            Term::Iri(iri) => iri,
            Term::Blank => return Cell::default(),
            Term::Literal(value) => {
                let (text, note) = words::literal(&value);
                return Cell { text, note, ..Cell::default() };
            }
        };
        match self.links.get(iri).into_iter().flatten().find(|(linking, _)| **linking == *property) {
            _ if is_described => named(iri),
            Some((_, cell)) => cell.clone(),
            None if property == RDF_TYPE => Cell { text: wording.term(iri), ..named(iri) },
            None => match self.pages.get(iri).cloned() {
                Some((text, href)) => Cell { text, href: Some(href), ..named(iri) },
                None => Cell { text: iri.to_owned(), href: links::outside(iri), ..Cell::default() },
            },
        }
    }
}
