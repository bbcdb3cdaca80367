//! Chooses the root types of a suggested frame. It starts with the types that the document's layout suggests, and then
//! keeps adding the types of the outermost nodes that would be neither roots nor parts, until none is left.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use serde_json::json;

use super::Graph;
use crate::{
    jsonld::{Contexts, Error, Frame, ReadOptions},
    object::place::{Owners, place},
    rdf::TermId,
    syntax::Input,
};

/// An owner with more parts of one type than this is a collection, such as a catalogue, and its members become roots.
const MOST_PARTS_OF_A_TYPE: usize = 50;
/// After this many rounds, every node that has no place yet becomes a root. Each round reads all statements.
const CAREFUL_ROUNDS: usize = 16;

pub fn root_types(whole: &Graph<'_>, input: &Input) -> Result<BTreeSet<TermId>, Error> {
    let mut roots = BTreeSet::new();
    whole.add_types(&set_apart(whole, input), &mut roots);
    // Records without IRIs are no roots yet, but become roots when keys name them.
    whole.add_types(&Vec::from_iter(whole.top_blank_nodes()), &mut roots);

    let mut dataset = whole.dataset.clone();
    dataset.quads.retain(|quad| !whole.are_peers(quad.subject, quad.object));
    let (graph, terms) = (&Graph::new(&dataset), &dataset.terms);
    let referrers = linked_from(graph, &graph.named);
    for round in 0.. {
        let loose = loose_nodes(graph, &referrers, &roots)?;
        if loose.is_empty() {
            break;
        }
        if round == CAREFUL_ROUNDS {
            graph.add_types(&loose, &mut roots);
            break;
        }
        let inner = linked_from(graph, &loose);
        let mut outermost: Vec<_> = loose.iter().copied().filter(|node| !inner.contains_key(node)).collect();
        if outermost.is_empty() {
            // They link to each other, as a pump and its nozzles can. The owner is the one with the most links.
            let weight = |node: &&TermId| {
                let links = graph.links(**node).filter(|(_, value)| graph.is_described(*value)).count();
                (links, graph.dataset.about(**node).len(), terms.spelling(**node))
            };
            outermost.extend(loose.iter().max_by_key(weight));
        }
        graph.add_types(&outermost, &mut roots);
    }
    Ok(roots)
}

/// The named nodes at the top level of a document that nests a good share of its nodes. By nesting, the author has
/// shown which nodes are meant as objects. A flat list shows nothing, so it gives none.
fn set_apart(graph: &Graph<'_>, input: &Input) -> Vec<TermId> {
    let Some(top_level) = &input.top_level else { return Vec::new() };
    let described = graph.named.iter().filter(|node| !input.records.references.contains(node));
    let (top, nested): (Vec<TermId>, Vec<TermId>) = described.partition(|node| top_level.contains(node));
    if nested.len() * 10 >= top.len() { top } else { Vec::new() }
}

/// The named nodes with a type that are no roots, and that no root, several roots or a collection would hold.
fn loose_nodes(
    graph: &Graph<'_>,
    referrers: &HashMap<TermId, Owners>,
    roots: &BTreeSet<TermId>,
) -> Result<Vec<TermId>, Error> {
    let terms = &graph.dataset.terms;
    let is_candidate = |node: &TermId| {
        graph.types(*node).next().is_some() && !graph.types(*node).any(|class| roots.contains(&class))
    };
    let mut nodes: Vec<_> = graph.named.iter().copied().filter(is_candidate).collect();
    if roots.is_empty() || nodes.is_empty() {
        return Ok(nodes);
    }
    let frame = json!({"@type": Vec::from_iter(roots.iter().map(|class| terms.as_iri(*class)))});
    let frame = Frame::parse(&frame.to_string(), &ReadOptions::default(), &Contexts::default())?;
    let owners = place(graph.dataset, &frame, &HashSet::default()).owners;
    let places = |node: TermId| {
        let owner = if let Owners::One(owner) = owners[node.index()] { owner } else { node };
        graph.types(node).map(move |class| (owner, class))
    };
    let mut parts = HashMap::<_, usize>::default();
    nodes.iter().flat_map(|node| places(*node)).for_each(|place| *parts.entry(place).or_default() += 1);
    // An owner that is the only node of its type, such as a catalogue, cannot share a node with another of its kind.
    // There a node counts as shared if several named nodes link to it.
    let is_shared = |node, owner| graph.is_unique(owner) && referrers.get(&node) == Some(&Owners::Many);
    nodes.retain(|node| {
        places(*node).any(|place @ (owner, _)| {
            owner == *node || is_shared(*node, owner) || parts[&place] > MOST_PARTS_OF_A_TYPE
        })
    });
    Ok(nodes)
}

/// For each node, which of the `sources` link to it, directly or through blank nodes. Its own links do not count.
fn linked_from(graph: &Graph<'_>, sources: &[TermId]) -> HashMap<TermId, Owners> {
    let mut reached = HashMap::<TermId, Owners>::default();
    let mut pending: Vec<_> = sources.iter().map(|source| (*source, Owners::One(*source))).collect();
    while let Some((node, from)) = pending.pop() {
        for (_, value) in graph.links(node).filter(|(_, value)| from != Owners::One(*value)) {
            let known = reached.entry(value).or_default();
            let before = std::mem::replace(known, known.and(from));
            if *known != before && graph.dataset.terms.is_blank(value) {
                pending.push((value, *known));
            }
        }
    }
    reached
}
