//! The output of JSON-LD 1.1 Framing: the nodes that a frame's patterns match, embedded as trees.

mod allowance;
mod embed;
mod flatten;
mod node_map;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use embed::Framer;
use foldhash::HashMap;
use node_map::{GraphId, NodeMap};

use super::{
    Contexts, Embed, Error, Frame, Json, Limits, ReadOptions, Source,
    compact::{Compactor, Item, Node},
    context::{ActiveContext, is_blank},
    expand::expand_all,
    limits::deeper,
};
use crate::rdf::{Dataset, Reservation, TermId};

/// What a statement takes in the node map.
const MAP_BYTES_PER_STATEMENT: usize = 400;

/// The options of the Framing API. A flag in the frame overrides its option.
#[derive(Clone, Copy, Debug, Default)]
pub struct FrameOptions {
    /// When a node is written in full.
    pub embed: Embed,
    /// Leave out properties that the frame does not list.
    pub explicit: bool,
    /// Leave out properties that the frame lists and the node lacks.
    pub omit_default: bool,
    /// Write a single match without `@graph`. Unless set, it holds for JSON-LD 1.1 and not for 1.0.
    pub omit_graph: Option<bool>,
    /// Match only nodes that match all of a pattern's properties.
    pub require_all: bool,
    /// Put matches in the order of their `@id`, and not of their first mention.
    pub ordered: bool,
}

/// Frames a JSON-LD document. IRIs in the result are relative to the base where they can be.
pub fn frame_document(
    text: &str,
    frame: &Frame,
    read_options: &ReadOptions,
    options: &FrameOptions,
    contexts: &Contexts,
) -> Result<Json<'static>, Error> {
    frame_source(&Source::parse(text, &read_options.limits)?, frame, read_options, options, contexts)
}

/// Like [`frame_document`], for JSON that has been parsed.
pub fn frame_source(
    source: &Source<'_>,
    frame: &Frame,
    read_options: &ReadOptions,
    options: &FrameOptions,
    contexts: &Contexts,
) -> Result<Json<'static>, Error> {
    let limits = &read_options.limits;
    let (expanded, _) = expand_all(&source.documents, source.context_use, read_options, contexts, false)?;
    let nodes = Item::all_of(&expanded);
    let mut map = flatten::from_document(&nodes)?;
    let active = frame.active_context(read_options.base.as_ref(), contexts)?;
    let graph = prepare(&mut map, frame, &active, options);
    let mut trees = Framer::new(frame, &map, options, limits).frame(graph, map.nodes(graph))?;
    if !read_options.w3c.json_ld_1_0 {
        drop_needless_labels(&mut trees);
    }
    let omit_graph = options.omit_graph.unwrap_or(!read_options.w3c.json_ld_1_0);
    compact(&trees, frame.context(), &active, omit_graph, contexts)
}

/// Frames statements. The top-level matches are those of `roots` that match, in that order, and
/// `@included` at the top level picks from `roots` too.
pub fn frame_dataset(
    dataset: &Dataset,
    frame: &Frame,
    roots: &[TermId],
    options: &FrameOptions,
    limits: &Limits,
    contexts: &Contexts,
) -> Result<Json<'static>, Error> {
    let _map = Reservation::of(dataset.quads.len() * MAP_BYTES_PER_STATEMENT)?;
    let (mut map, nodes) = flatten::from_dataset(dataset);
    let (active, context) = frame.portable_context(contexts)?;
    let graph = prepare(&mut map, frame, &active, options);
    let roots = roots.iter().filter_map(|root| nodes.get(root).copied());
    let roots: Vec<_> = roots.filter(|root| map.description(graph, *root).is_some()).collect();
    let mut trees = Framer::new(frame, &map, options, limits).frame(graph, &roots)?;
    drop_needless_labels(&mut trees);
    compact(&trees, context, &active, options.omit_graph.unwrap_or(true), contexts)
}

/// Readies the map for framing, and gives the graph to start in.
fn prepare(map: &mut NodeMap<'_>, frame: &Frame, active: &ActiveContext, options: &FrameOptions) -> GraphId {
    let graph = if frame.selects_default_graph(active) { GraphId::Default } else { GraphId::Merged };
    if graph == GraphId::Merged {
        map.merge();
    }
    if options.ordered {
        map.sort();
    }
    graph
}

fn compact(
    trees: &[Item<'_>],
    context: Option<&Json<'static>>,
    active: &Arc<ActiveContext>,
    omit_graph: bool,
    contexts: &Contexts,
) -> Result<Json<'static>, Error> {
    let (mut entries, has_context) =
        Compactor { contexts, none_keys: Default::default() }.document(active, trees, omit_graph)?;
    if let Some(context) = context.filter(|_| has_context) {
        entries.insert(0, ("@context".into(), context.clone()));
    }
    Ok(Json::Object(entries).into_owned())
}

/// Removes each blank node identifier that occurs only once.
fn drop_needless_labels(trees: &mut [Item<'_>]) {
    let mut repeated: HashMap<String, bool> = HashMap::default();
    for_each_node(trees, &mut |node| {
        for label in node.id.iter().chain(&node.types).filter(|name| is_blank(name)) {
            repeated.entry(label.to_string()).and_modify(|again| *again = true).or_default();
        }
    });
    for_each_node(trees, &mut |node| {
        node.id = node.id.take().filter(|id| repeated.get(id.as_ref()) != Some(&false))
    });
}

fn for_each_node<'a>(items: &mut [Item<'a>], visit: &mut impl FnMut(&mut Node<'a>)) {
    for item in items {
        match item {
            Item::Node(node) => deeper(|| {
                visit(node);
                let Node { properties, reverse, graph, included, .. } = node.as_mut();
                let values = properties.iter_mut().chain(reverse).map(|(_, values)| values);
                values.chain(graph).chain([included]).for_each(|items| for_each_node(items, visit));
            }),
            Item::List(list) => deeper(|| for_each_node(&mut list.items, visit)),
            Item::Value(_) | Item::Null => {}
        }
    }
}
