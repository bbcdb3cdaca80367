//! Walks an alignment from each node downward, and notes where its two states differ.

use foldhash::HashSet;

use super::{
    PathStep, ValueChange, Wording,
    change::{BETWEEN_STEPS, item},
    selector::Selectors,
    value::{Properties, Value},
};
use crate::{
    history::property::{Alignment, Pair, naming_rank},
    rdf::{Iri, TermId, vocab::RDF_TYPE},
};

/// The longest path, and the deepest nesting of a value. A node below that is reported by itself, which
/// bounds the size of paths, the depth of the JSON and the stack.
const MAX_PATH: usize = 64;
const MAX_NESTING: usize = 24;
/// How many values of a node that is described elsewhere are looked at, and how many are shown.
const SCANNED: usize = 32;
const SHOWN: usize = 3;

/// Where a walk starts, and for which object it reports.
pub struct Start<'a> {
    pub node: Pair,
    /// Whether the node is the object itself, so that places need not name it.
    pub is_object: bool,
    /// Whether a blank node that only one state has is one value. Otherwise each of its properties is listed.
    pub is_value: bool,
    pub selectors: &'a dyn Fn(Pair) -> String,
}

/// The property and graph that some values stand in, and the length of the path to them.
#[derive(Clone, Copy)]
struct Position {
    property: Option<TermId>,
    graph: Option<TermId>,
    depth: usize,
}

/// A change whose path is put together on the way back up, and so is still in reverse.
struct Found {
    path: Vec<PathStep>,
    words: Vec<String>,
    position: Position,
    values: [Vec<Value>; 2],
}

pub struct Walk<'a> {
    alignment: &'a Alignment<'a>,
    wording: &'a Wording,
    seen: HashSet<Pair>,
}

impl<'a> Walk<'a> {
    pub fn new(alignment: &'a Alignment<'a>, wording: &'a Wording) -> Self {
        Self { alignment, wording, seen: HashSet::default() }
    }

    /// The changes in and below a node, but for those that an earlier walk has met.
    pub fn changes(&mut self, start: &Start<'_>) -> Vec<ValueChange> {
        let (node, Alignment { terms, graphs, .. }) = (start.node, self.alignment);
        let side = usize::from(node[1].is_some());
        let Some(id) = node[side].filter(|_| !self.seen.contains(&node)) else { return Vec::new() };
        let own = graphs[side].about(id);
        let position = Position { property: None, graph: own.first().and_then(|quad| quad.graph), depth: 0 };
        let is_whole = node.contains(&None)
            && (start.is_value || graphs[side].is_list(id))
            && own.iter().all(|quad| quad.graph == position.graph);
        let found = match is_whole {
            true => Vec::from_iter(self.replaced(&[node], position)),
            false => self.below(node, position),
        };
        if found.is_empty() {
            return Vec::new();
        }
        let subject = terms.as_iri(id).map(Iri::checked);
        let name = match &subject {
            _ if start.is_object && !is_whole => None,
            Some(part) => Some(self.wording.labelled(self.wording.term(part), part)),
            None => {
                let mut types = own.iter().filter(|quad| terms.as_iri(quad.predicate) == Some(RDF_TYPE));
                let kind =
                    types.find_map(|quad| terms.as_iri(quad.object)).map(|kind| self.wording.term(kind));
                let selector = if is_whole { String::new() } else { (start.selectors)(node) };
                Some(kind.unwrap_or_else(|| "unnamed node".to_owned()) + &selector)
            }
        };
        found.into_iter().map(|found| self.finish(found, subject.clone(), name.clone())).collect()
    }

    fn finish(&self, found: Found, subject: Option<Iri>, name: Option<String>) -> ValueChange {
        let (Found { path, words, position, values }, terms) = (found, self.alignment.terms);
        let graph = position.graph.and_then(|graph| terms.as_iri(graph));
        let mut place = Vec::from_iter(name.into_iter().chain(words.into_iter().rev())).join(BETWEEN_STEPS);
        if position.graph.is_some() {
            let graph = graph.map_or_else(|| "an unnamed graph".to_owned(), |graph| self.wording.node(graph));
            place += &format!(" (in {graph})");
        }
        let texts = |exact| {
            let text = |value: &Value| value.text(terms, self.wording, position.property, exact);
            values.each_ref().map(|values| Vec::from_iter(values.iter().map(text)))
        };
        let short = texts(false);
        // The short forms must not hide the difference.
        let lost: HashSet<_> = short[0].iter().collect();
        let [old_text, new_text] =
            if short[1].iter().any(|text| lost.contains(text)) { texts(true) } else { short };
        let [old, new] = values.each_ref().map(|all| all.iter().map(|value| value.turtle(terms)).collect());
        let [old_values, new_values] =
            values.map(|all| all.iter().map(|value| value.json_ld(terms)).collect());
        let (graph, path) = (graph.map(Iri::checked), path.into_iter().rev().collect());
        ValueChange {
            subject,
            graph,
            path,
            old,
            new,
            old_values,
            new_values,
            place,
            old_text,
            new_text,
            moved: false,
        }
    }

    fn is_blank(&self, pair: Pair) -> bool {
        pair.into_iter().flatten().any(|value| self.alignment.terms.is_blank(value))
    }

    /// The changes below a node or list.
    fn below(&mut self, node: Pair, position: Position) -> Vec<Found> {
        self.seen.insert(node);
        let (terms, depth) = (self.alignment.terms, position.depth + 1);
        if self.is_blank(node) && self.alignment.is_list(node) {
            // A list whose other state is `rdf:nil` counts as seen by itself too.
            self.seen.extend([[node[0], None], [None, node[1]]]);
            return self.items(node, Position { depth, ..position });
        }
        let mut properties = self.alignment.properties(node);
        if depth > 1 {
            properties.sort_by_key(|((property, _), _)| terms.as_iri(*property));
        }
        let mut all = Vec::new();
        for ((property, graph), values) in properties {
            for (selector, mut found) in
                self.values(&values, Position { property: Some(property), graph, depth })
            {
                found.path.extend(terms.as_iri(property).map(Iri::checked).map(PathStep::Property));
                found.words.push(self.wording.property(terms, property) + &selector);
                all.push(found);
            }
        }
        all
    }

    /// The changes in and below the values of one property, each with a selector that says which value it is in.
    fn values(&mut self, values: &[Pair], position: Position) -> Vec<(String, Found)> {
        let mut all = Vec::from_iter(self.replaced(values, position).map(|found| (String::new(), found)));
        let siblings: Vec<_> = values.iter().copied().filter(|pair| self.is_blank(*pair)).collect();
        let mut selectors = None;
        for &pair in &siblings {
            let found = self.within(pair, position);
            if !found.is_empty() {
                let selector = (siblings.len() > 1).then(|| {
                    selectors
                        .get_or_insert_with(|| Selectors::new(self.alignment, &siblings))
                        .of(pair, self.wording)
                });
                all.extend(found.into_iter().map(|found| (selector.clone().unwrap_or_default(), found)));
            }
        }
        all
    }

    /// The changes below a blank value that both states have.
    fn within(&mut self, pair: Pair, position: Position) -> Vec<Found> {
        let is_open = !pair.contains(&None) && self.is_blank(pair) && !self.seen.contains(&pair);
        // An empty list is not a subject, so no later walk would start at it. It is entered even past the depth limit.
        let has_room = position.depth < MAX_PATH
            || !pair.into_iter().flatten().all(|node| self.is_blank([Some(node); 2]));
        if is_open && has_room { self.below(pair, position) } else { Vec::new() }
    }

    fn items(&mut self, lists: Pair, position: Position) -> Vec<Found> {
        let (mut all, mut index) = (Vec::new(), 0);
        let mut note = |index: usize, mut found: Found| {
            found.path.push(PathStep::Item(index));
            found.words.push(item(index));
            all.push(found);
        };
        for run in
            self.alignment.items(lists).chunk_by(|one, next| one.contains(&None) && next.contains(&None))
        {
            let (gained, lost): (Vec<Pair>, Vec<_>) = run.iter().partition(|pair| pair[1].is_some());
            if !run[0].contains(&None) {
                self.within(run[0], position).into_iter().for_each(|found| note(index, found));
            } else if lost.len() == gained.len() {
                for (offset, both) in lost.iter().zip(&gained).enumerate() {
                    let found = self.replaced(&[*both.0, *both.1], position);
                    found.into_iter().for_each(|found| note(index + offset, found));
                }
            } else if let Some(found) = self.replaced(run, position) {
                note(index, found);
            }
            index += gained.len();
        }
        all
    }

    /// Those of the values that only one state has.
    fn replaced(&mut self, pairs: &[Pair], position: Position) -> Option<Found> {
        let values = [0, 1].map(|side| {
            let alone = pairs.iter().filter(|pair| pair[1 - side].is_none()).filter_map(|pair| pair[side]);
            Vec::from_iter(alone.map(|value| self.whole(side, value, position.graph, 0)))
        });
        values.iter().any(|values| !values.is_empty()).then(|| Found {
            path: Vec::new(),
            words: Vec::new(),
            position,
            values,
        })
    }

    /// A value with all that is nested in it and is reported nowhere else.
    fn whole(&mut self, side: usize, value: TermId, in_graph: Option<TermId>, nesting: usize) -> Value {
        let (alignment, graph) = (self.alignment, &self.alignment.graphs[side]);
        if !alignment.terms.is_blank(value) {
            return if graph.is_list(value) { Value::List(Vec::new()) } else { Value::Term(value) };
        }
        let (pair, own) = (alignment.pair(side, value), graph.about(value));
        let is_here = pair.contains(&None)
            && nesting < MAX_NESTING
            && !self.seen.contains(&pair)
            && own.iter().all(|quad| alignment.is_same_graph(quad.graph, in_graph));
        if !is_here {
            return Value::Reference(pair[0].unwrap_or(value), self.known_by(side, value));
        }
        self.seen.insert(pair);
        let mut nested = |value| self.whole(side, value, in_graph, nesting + 1);
        if graph.is_list(value) {
            return Value::List(graph.cells(value).map(|cell| nested(cell.object)).collect());
        }
        let mut properties: Properties = (own.chunk_by(|one, next| one.predicate == next.predicate))
            .map(|quads| (quads[0].predicate, quads.iter().map(|quad| nested(quad.object)).collect()))
            .collect();
        properties.sort_by_key(|(property, _)| alignment.terms.spelling(*property));
        Value::Node((graph.referrers(value) > 1).then_some(value), properties)
    }

    /// A few of a blank node's own values, with its names first.
    fn known_by(&self, side: usize, node: TermId) -> Properties {
        let terms = self.alignment.terms;
        let own = self.alignment.graphs[side].about(node).iter().take(SCANNED);
        let mut plain: Vec<_> = own.filter(|quad| !terms.is_blank(quad.object)).collect();
        plain.sort_by_key(|quad| naming_rank(terms, quad.predicate).unwrap_or(usize::MAX));
        plain.into_iter().take(SHOWN).map(|quad| (quad.predicate, vec![Value::Term(quad.object)])).collect()
    }
}
