//! What an object's statements describe and point at, read straight from their canonical text.

use super::anonymous;
use crate::rdf::{Canonical, vocab::RDF_TYPE};

/// A statement whose value is an IRI, without its graph name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Link<'a> {
    /// `None` for a blank node, whose label can change from version to version.
    pub subject: Option<&'a str>,
    pub predicate: &'a str,
    pub target: &'a str,
}

pub(super) fn iri(spelling: &str) -> Option<&str> {
    spelling.strip_prefix('<')?.strip_suffix('>')
}

/// The subject of a statement, if the statement describes a named node (so that rules 1 to 4 decide its object). Blank
/// nodes and their generated IRIs do not count, as subject or as graph name.
fn placed<'a>(subject: &'a str, graph: Option<&str>) -> Option<&'a str> {
    let named = |spelling| iri(spelling).filter(|iri| anonymous::object_of(iri).is_none());
    let in_named_graph =
        graph.is_none_or(|graph| iri(graph).is_some_and(|iri| anonymous::object_of(iri).is_none()));
    named(subject).filter(|_| in_named_graph)
}

/// The named nodes that the object holds: itself and its parts, sorted.
pub fn nodes(content: &Canonical) -> Vec<&str> {
    // The lines are sorted, and those whose subject is an IRI come first. Usually the first and the last of them have
    // the same subject, and then the lines between need not be read.
    let text = content.as_str();
    let starts = memchr::memrchr_iter(b'\n', text.as_bytes()).map(|end| end + 1).chain([0]);
    let last = starts.map(|start| &text[start..]).find(|line| line.starts_with('<'));
    if let Some(((subject, _, _, graph), last)) = content.spellings().next().zip(last)
        && let Some(only) = placed(subject, graph).filter(|_| last.starts_with(subject))
    {
        return vec![only];
    }
    nodes_of_all_lines(content)
}

pub(super) fn nodes_of_all_lines(content: &Canonical) -> Vec<&str> {
    let mut nodes: Vec<_> =
        content.spellings().filter_map(|(subject, _, _, graph)| placed(subject, graph)).collect();
    nodes.dedup();
    nodes.sort_unstable();
    nodes
}

/// The types of the object's own node.
pub fn types<'a>(object: &str, content: &'a Canonical) -> Vec<&'a str> {
    let mut types: Vec<_> = content
        .spellings()
        .filter(|(subject, predicate, _, graph)| {
            iri(predicate) == Some(RDF_TYPE) && placed(subject, *graph) == Some(object)
        })
        .filter_map(|(_, _, value, _)| iri(value))
        .collect();
    types.dedup();
    types
}

/// The links that lead out of the object, sorted. Stored pins refer to positions in this list,
/// so its order is a storage format.
pub fn links<'a>(object: &str, content: &'a Canonical) -> Vec<Link<'a>> {
    Outline::of(object, content).links
}

/// An object's [`nodes`], [`types`] and [`links`], read in one pass.
#[derive(Default)]
pub struct Outline<'a> {
    pub nodes: Vec<&'a str>,
    pub types: Vec<&'a str>,
    pub links: Vec<Link<'a>>,
}

impl<'a> Outline<'a> {
    pub fn of(object: &str, content: &'a Canonical) -> Self {
        let Self { mut nodes, mut types, mut links } = Self::default();
        for (subject, predicate, value, graph) in content.spellings() {
            let node = placed(subject, graph);
            nodes.extend(node.filter(|node| nodes.last() != Some(node)));
            let Some((predicate, target)) = iri(predicate).zip(iri(value)) else { continue };
            types.extend((predicate == RDF_TYPE && node == Some(object)).then_some(target));
            links.push(Link { subject: iri(subject), predicate, target });
        }
        nodes.sort_unstable();
        types.dedup();
        links.retain(|link| {
            nodes.binary_search(&link.target).is_err() && anonymous::object_of(link.target) != Some(object)
        });
        links.sort_unstable();
        links.dedup();
        Self { nodes, types, links }
    }
}
