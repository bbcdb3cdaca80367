//! The framing algorithm (Framing 4.1): from matching nodes to trees.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::{
    FrameOptions,
    allowance::Allowance,
    node_map::{Description, GraphId, Member, MemberId, NodeId, NodeMap},
};
use crate::jsonld::{
    Embed, Error, Frame, Limits, PatternId,
    compact::{Item, List, Node, Property},
    limits::deeper,
    patterns::{Matches, Pattern},
};

/// Where the algorithm stands.
#[derive(Clone, Copy)]
struct At {
    graph: GraphId,
    /// How many nodes and lists enclose this place.
    depth: usize,
}

pub struct Framer<'a> {
    frame: &'a Frame,
    map: &'a NodeMap<'a>,
    options: &'a FrameOptions,
    matches: Matches<'a, &'a NodeMap<'a>>,
    allowance: Allowance,
    /// The nodes written in full under the present top-level match.
    embedded: HashSet<(GraphId, NodeId)>,
    /// Those among them that enclose the present place.
    open: HashSet<(GraphId, NodeId)>,
    /// For a property of a graph, the nodes that have each member. Built on first use.
    referrers: HashMap<(GraphId, &'a str), HashMap<MemberId, Vec<NodeId>>>,
}

impl<'a> Framer<'a> {
    pub fn new(frame: &'a Frame, map: &'a NodeMap<'a>, options: &'a FrameOptions, limits: &Limits) -> Self {
        let allowance = Allowance::new(limits);
        Self {
            frame,
            map,
            options,
            matches: Matches::new(frame, map, options.require_all, allowance.matching_steps()).reserving(),
            allowance,
            embedded: HashSet::default(),
            open: HashSet::default(),
            referrers: HashMap::default(),
        }
    }

    /// A tree for each of `candidates` that matches the top level.
    pub fn frame(mut self, graph: GraphId, candidates: &[NodeId]) -> Result<Vec<Item<'a>>, Error> {
        let mut trees = Vec::new();
        for node in candidates {
            if self.is_match(graph, *node, self.frame.top())? {
                self.embedded = HashSet::default();
                trees.push(self.node(At { graph, depth: 0 }, *node, self.frame.top(), candidates)?);
            }
        }
        self.allowance.keep_memory();
        Ok(trees)
    }

    /// The content of a `@graph` or `@included`, which leaves out what is embedded already (step 4.2).
    fn unembedded(
        &mut self,
        at: At,
        candidates: &[NodeId],
        pattern: PatternId,
    ) -> Result<Vec<Item<'a>>, Error> {
        let mut trees = Vec::new();
        for node in candidates {
            self.allowance.look()?;
            if !self.embedded.contains(&(at.graph, *node)) && self.is_match(at.graph, *node, pattern)? {
                trees.push(self.node(at, *node, pattern, candidates)?);
            }
        }
        Ok(trees)
    }

    /// A node as a value: nothing if it does not match, and a reference if it may not be embedded
    /// here (steps 4.3 and 4.4).
    fn value(&mut self, at: At, node: NodeId, pattern: PatternId) -> Result<Option<Item<'a>>, Error> {
        if !self.is_match(at.graph, node, pattern)? {
            return Ok(None);
        }
        let is_reference = match self.embed(self.frame.pattern(pattern)) {
            Embed::Never => true,
            Embed::Always => self.open.contains(&(at.graph, node)),
            Embed::Once | Embed::Last => self.embedded.contains(&(at.graph, node)),
        };
        Ok(Some(if is_reference {
            self.reference(node)?.into()
        } else {
            self.node(at, node, pattern, &[node])?
        }))
    }

    fn is_match(&self, graph: GraphId, node: NodeId, pattern: PatternId) -> Result<bool, Error> {
        let matched = self.matches.node((graph, node), pattern);
        if self.matches.is_exhausted() { Err(self.allowance.refusal()) } else { Ok(matched) }
    }

    fn embed(&self, pattern: &Pattern) -> Embed {
        pattern.flags.embed.unwrap_or(self.options.embed)
    }

    fn reference(&mut self, node: NodeId) -> Result<Node<'a>, Error> {
        let name = self.map.name(node);
        self.allowance.node(name)?;
        Ok(Node { id: Some(Cow::Borrowed(name)), ..Node::default() })
    }

    /// Steps 4.5 to 4.7. `candidates` are the nodes that `node` was picked from.
    fn node(
        &mut self,
        at: At,
        node: NodeId,
        id: PatternId,
        candidates: &[NodeId],
    ) -> Result<Item<'a>, Error> {
        let inside = At { depth: self.allowance.descend(at.depth)?, ..at };
        let pattern = self.frame.pattern(id);
        let mut output = self.reference(node)?;
        self.embedded.insert((at.graph, node));
        self.open.insert((at.graph, node));
        deeper(|| {
            let graph = GraphId::Named(node);
            let inner = pattern.graph.or((at.graph != GraphId::Merged).then(|| self.frame.wildcard()));
            if let Some(inner) = inner.filter(|_| self.map.has_graph(graph)) {
                let nodes = self.unembedded(At { graph, ..inside }, self.map.nodes(graph), inner)?;
                output.graph = Some(nodes).filter(|nodes| !nodes.is_empty());
            }
            for inner in &pattern.included {
                output.included.extend(self.unembedded(inside, candidates, *inner)?);
            }
            if let Some(description) = self.map.description(at.graph, node) {
                self.describe(inside, description, pattern, &mut output)?;
            }
            self.add_defaults(pattern, &mut output)?;
            output.reverse = self.reverse(inside, node, pattern)?;
            Ok::<_, Error>(())
        })?;
        self.open.remove(&(at.graph, node));
        Ok(output.into())
    }

    /// Steps 4.7.1 to 4.7.3.
    fn describe(
        &mut self,
        at: At,
        description: &'a Description<'a>,
        pattern: &Pattern,
        output: &mut Node<'a>,
    ) -> Result<(), Error> {
        output.index = description.index;
        self.allowance.text(description.index.unwrap_or_default())?;
        for class in &description.types {
            self.allowance.text(self.map.name(*class))?;
            output.types.push(Cow::Borrowed(self.map.name(*class)));
        }
        // The last place is the first one when walking backwards.
        let backwards = self.embed(pattern) == Embed::Last;
        for (property, members) in directed(description.properties.iter(), backwards) {
            self.allowance.text(property)?;
            let Some(inner) = pattern.for_values(property, self.options.explicit) else { continue };
            let mut values = Vec::new();
            for member in directed(members.iter(), backwards) {
                self.allowance.look()?;
                match self.map.member(*member) {
                    Member::Value(value) if !self.frame.pattern(inner).admits(value) => {}
                    Member::List { .. } => {
                        let for_items = self.frame.pattern(inner).for_items().unwrap_or(pattern.implicit);
                        values.extend(self.member(at, *member, for_items)?);
                    }
                    _ => values.extend(self.member(at, *member, inner)?),
                }
            }
            if !values.is_empty() {
                output.properties.push((property, directed(values.into_iter(), backwards).collect()));
            }
        }
        if backwards {
            output.properties.reverse();
        }
        Ok(())
    }

    /// `pattern` is for the member if that is a node, and for its items if it is a list.
    fn member(&mut self, at: At, member: MemberId, pattern: PatternId) -> Result<Option<Item<'a>>, Error> {
        match self.map.member(member) {
            Member::Node(node) => self.value(at, *node, pattern),
            Member::Value(value) => {
                self.allowance.value(value)?;
                Ok(Some(Item::Value(value.borrowed())))
            }
            Member::List { items, index } => {
                let inside = At { depth: self.allowance.descend(at.depth)?, ..at };
                self.allowance.text(index.unwrap_or_default())?;
                let mut list = List { items: Vec::new(), index: *index };
                for item in items {
                    self.allowance.look()?;
                    let is_list = matches!(self.map.member(*item), Member::List { .. });
                    let inner =
                        self.frame.pattern(pattern).for_items().filter(|_| is_list).unwrap_or(pattern);
                    list.items.extend(deeper(|| self.member(inside, *item, inner))?);
                }
                Ok(Some(Item::List(list)))
            }
        }
    }

    /// Step 4.7.4.
    fn add_defaults(&mut self, pattern: &'a Pattern, output: &mut Node<'a>) -> Result<(), Error> {
        if output.types.is_empty() {
            for class in &pattern.default_types {
                self.allowance.text(class)?;
                output.types.push(Cow::Borrowed(class));
            }
        }
        let described = output.properties.len();
        for property in &pattern.properties {
            self.allowance.text(&property.iri)?;
            let inner = property.patterns.first().map(|id| self.frame.pattern(*id));
            let omit = inner.and_then(|inner| inner.flags.omit_default).unwrap_or(self.options.omit_default);
            if omit
                || output.properties[..described]
                    .binary_search_by_key(&property.iri.as_str(), |(iri, _)| iri)
                    .is_ok()
            {
                continue;
            }
            let mut values = Vec::new();
            if let Some(default) = inner.and_then(|inner| inner.default.as_ref()) {
                self.allowance.json(default)?;
                values.extend(Item::all_of(default).into_iter().filter(|item| !is_null(item)));
            }
            if values.is_empty() {
                values.push(Item::Null);
            }
            output.properties.push((&property.iri, values));
        }
        output.properties.sort_by_key(|(iri, _)| *iri);
        Ok(())
    }

    /// Step 4.7.5.
    fn reverse(&mut self, at: At, node: NodeId, pattern: &'a Pattern) -> Result<Vec<Property<'a>>, Error> {
        let mut properties = Vec::new();
        for property in &pattern.reverse {
            self.allowance.text(&property.iri)?;
            let Some(inner) = property.patterns.first() else { continue };
            let mut values = Vec::new();
            for referrer in self.referrers(at.graph, &property.iri, node)? {
                self.allowance.look()?;
                values.extend(self.value(at, referrer, *inner)?);
            }
            if !values.is_empty() {
                properties.push((property.iri.as_str(), values));
            }
        }
        Ok(properties)
    }

    fn referrers(&mut self, graph: GraphId, property: &'a str, node: NodeId) -> Result<Vec<NodeId>, Error> {
        if !self.referrers.contains_key(&(graph, property)) {
            let mut index: HashMap<MemberId, Vec<NodeId>> = HashMap::default();
            for subject in self.map.nodes(graph) {
                self.allowance.look()?;
                let members = self
                    .map
                    .description(graph, *subject)
                    .and_then(|description| description.properties.get(property));
                for member in members.into_iter().flatten() {
                    index.entry(*member).or_default().push(*subject);
                }
            }
            self.referrers.insert((graph, property), index);
        }
        Ok(self.referrers[&(graph, property)].get(&self.map.reference(node)).cloned().unwrap_or_default())
    }
}

fn directed<T>(mut items: impl DoubleEndedIterator<Item = T>, backwards: bool) -> impl Iterator<Item = T> {
    std::iter::from_fn(move || if backwards { items.next_back() } else { items.next() })
}

/// Whether a default is `@null`, which a term's type mapping may have turned into a reference.
fn is_null(default: &Item<'_>) -> bool {
    match default {
        Item::Value(value) => value.content.is_null() || value.content.as_str() == Some("@null"),
        Item::Node(node) => node.id.as_deref() == Some("@null"),
        Item::List(_) | Item::Null => false,
    }
}
