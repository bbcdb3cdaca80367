//! The sub-frames of a suggestion: which properties lead to parts of which types, and which only link to roots.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use foldhash::HashSet;
use serde_json::{Map, Value, json};

use super::Graph;
use crate::rdf::{TermId, Terms};

/// How deep sub-frames nest. A property that a frame does not list embeds its values all the same.
const DEPTH: usize = 4;

/// The levels of a frame. The first is its top level.
pub struct Outline(Vec<Level>);

/// What was found at the end of one path of properties.
#[derive(Default)]
struct Level {
    /// The types of the nodes that are embedded here.
    types: BTreeSet<TermId>,
    has_untyped: bool,
    /// For each property, the index of the level that it leads to.
    inner: BTreeMap<TermId, usize>,
}

impl Outline {
    pub fn new(graph: &Graph<'_>, roots: BTreeSet<TermId>) -> Self {
        let has_root_type = |node: &TermId| graph.types(*node).any(|class| roots.contains(&class));
        let named_roots: Vec<_> = graph.named.iter().copied().filter(has_root_type).collect();
        let tops = named_roots.iter().copied().chain(graph.top_blank_nodes().filter(has_root_type));
        let mut pending: VecDeque<_> = tops.map(|node| (node, 0, 1)).collect();
        let (mut levels, mut entered) = (vec![Level::default()], HashSet::default());
        while let Some((node, outer, depth)) = pending.pop_front() {
            for (property, value) in graph.links(node).filter(|(_, value)| graph.is_described(*value)) {
                let next = levels.len();
                let at = *levels[outer].inner.entry(property).or_insert(next);
                levels.resize_with(next.max(at + 1), Level::default);
                if named_roots.binary_search(&value).is_ok() || graph.are_peers(node, value) {
                    continue;
                }
                levels[at].types.extend(graph.types(value));
                levels[at].has_untyped |= graph.types(value).next().is_none();
                if depth < DEPTH && entered.insert(value) {
                    pending.push_back((value, at, depth + 1));
                }
            }
        }
        levels[0].types = roots;
        Self(levels)
    }

    /// The frame without a context, with `name` spelling each IRI.
    pub fn write(&self, terms: &Terms, name: &dyn Fn(&str) -> String) -> Map<String, Value> {
        let name = |term: TermId| name(terms.as_iri(term).unwrap_or_default());
        if self.0[0].types.is_empty() { Map::new() } else { self.level(&self.0[0], &name) }
    }

    fn level(&self, level: &Level, name: &dyn Fn(TermId) -> String) -> Map<String, Value> {
        let types = BTreeSet::from_iter(level.types.iter().map(|class| name(*class)));
        let (key, value) = match types.first() {
            None => ("@embed", json!("@never")),
            Some(only) if types.len() == 1 => ("@type", json!(only)),
            Some(_) => ("@type", json!(types)),
        };
        // Without a type, a sub-frame's properties would act as a filter. So such a level is not listed.
        let listed = level.inner.iter().filter(|(_, at)| !self.0[**at].has_untyped);
        let inner: BTreeMap<_, _> =
            listed.map(|(property, at)| (name(*property), self.level(&self.0[*at], name).into())).collect();
        [(key.to_owned(), value)].into_iter().chain(inner).collect()
    }
}
