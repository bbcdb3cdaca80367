//! The graphs to frame, as maps from nodes to their values (JSON-LD 1.1 API, 7.2 and 7.3).

use std::{borrow::Cow, collections::BTreeMap};

use foldhash::{HashMap, HashSet};

use crate::jsonld::{compact::Value, patterns::NodeGraph};

/// A node's name, which is the same in every graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MemberId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum GraphId {
    Default,
    Named(NodeId),
    /// All the others as one.
    Merged,
}

/// A property's value or a list's item.
pub enum Member<'a> {
    Node(NodeId),
    Value(Value<'a>),
    List { items: Vec<MemberId>, index: Option<&'a str> },
}

/// What one graph says about one node.
#[derive(Default)]
pub struct Description<'a> {
    pub types: Vec<NodeId>,
    pub index: Option<&'a str>,
    pub properties: BTreeMap<&'a str, Vec<MemberId>>,
}

#[derive(Default)]
pub struct NodeMap<'a> {
    /// Each node's IRI or blank node identifier, and the member that refers to it.
    names: Vec<(Cow<'a, str>, MemberId)>,
    members: Vec<Member<'a>>,
    /// Each graph's nodes, in the order of their first mention.
    graphs: HashMap<GraphId, Vec<NodeId>>,
    descriptions: HashMap<(GraphId, NodeId), Description<'a>>,
    /// What has been added, with `@type` as the property of a type.
    added: HashSet<(GraphId, NodeId, &'a str, MemberId)>,
    blanks: usize,
}

impl<'a> NodeMap<'a> {
    /// Makes a node, which is blank if it has no IRI.
    pub fn new_node(&mut self, iri: Option<&'a str>) -> NodeId {
        let node = NodeId(self.names.len());
        let name = iri.map_or_else(|| Cow::Owned(format!("_:b{}", self.blanks)), Cow::Borrowed);
        self.blanks += usize::from(iri.is_none());
        let reference = self.new_member(Member::Node(node));
        self.names.push((name, reference));
        node
    }

    pub fn new_member(&mut self, member: Member<'a>) -> MemberId {
        self.members.push(member);
        MemberId(self.members.len() - 1)
    }

    /// Appends an item to a member that is a list.
    pub fn push_item(&mut self, list: MemberId, item: MemberId) {
        if let Member::List { items, .. } = &mut self.members[list.0] {
            items.push(item);
        }
    }

    /// Makes `graph` exist, even with no nodes.
    pub fn open(&mut self, graph: GraphId) {
        self.graphs.entry(graph).or_default();
    }

    /// Puts `node` in `graph`.
    pub fn describe(&mut self, graph: GraphId, node: NodeId) -> &mut Description<'a> {
        self.descriptions.entry((graph, node)).or_insert_with(|| {
            self.graphs.entry(graph).or_default().push(node);
            Description::default()
        })
    }

    pub fn add_type(&mut self, graph: GraphId, node: NodeId, class: NodeId) {
        if self.added.insert((graph, node, "@type", self.reference(class))) {
            self.describe(graph, node).types.push(class);
        }
    }

    pub fn add_member(&mut self, graph: GraphId, node: NodeId, property: &'a str, member: MemberId) {
        if self.added.insert((graph, node, property, member)) {
            self.describe(graph, node).properties.entry(property).or_default().push(member);
        }
    }

    /// Adds the merged graph.
    pub fn merge(&mut self) {
        if self.graphs.keys().all(|graph| *graph == GraphId::Default) {
            self.graphs = self.graphs.drain().map(|(_, nodes)| (GraphId::Merged, nodes)).collect();
            let descriptions = self.descriptions.drain();
            self.descriptions =
                descriptions.map(|((_, node), description)| ((GraphId::Merged, node), description)).collect();
            return;
        }
        let mut graphs: Vec<GraphId> = self.graphs.keys().copied().collect();
        graphs.sort_unstable();
        for graph in graphs {
            for node in self.nodes(graph).to_vec() {
                let Description { types, index, properties } = &self.descriptions[&(graph, node)];
                let (types, index, properties) = (types.clone(), *index, properties.clone());
                let merged = self.describe(GraphId::Merged, node);
                merged.index = index.or(merged.index);
                for class in types {
                    self.add_type(GraphId::Merged, node, class);
                }
                for (property, members) in properties {
                    for member in members {
                        self.add_member(GraphId::Merged, node, property, member);
                    }
                }
            }
        }
    }

    /// Orders each graph's nodes by name.
    pub fn sort(&mut self) {
        for nodes in self.graphs.values_mut() {
            nodes.sort_unstable_by_key(|node| &self.names[node.0].0);
        }
    }

    pub fn name(&self, node: NodeId) -> &str {
        &self.names[node.0].0
    }

    pub fn reference(&self, node: NodeId) -> MemberId {
        self.names[node.0].1
    }

    pub fn member(&self, id: MemberId) -> &Member<'a> {
        &self.members[id.0]
    }

    pub fn has_graph(&self, graph: GraphId) -> bool {
        self.graphs.contains_key(&graph)
    }

    pub fn nodes(&self, graph: GraphId) -> &[NodeId] {
        self.graphs.get(&graph).map_or(&[], Vec::as_slice)
    }

    pub fn description(&self, graph: GraphId, node: NodeId) -> Option<&Description<'a>> {
        self.descriptions.get(&(graph, node))
    }

    fn as_iri(&self, node: NodeId) -> Option<&str> {
        Some(self.name(node)).filter(|name| !name.starts_with("_:"))
    }
}

impl NodeGraph for &NodeMap<'_> {
    type Node = (GraphId, NodeId);
    type Member = (GraphId, MemberId);

    fn iri(&self, (_, node): Self::Node) -> Option<&str> {
        self.as_iri(node)
    }

    fn types(&self, (graph, node): Self::Node) -> impl Iterator<Item = Option<&str>> {
        let types = self.description(graph, node).into_iter().flat_map(|description| &description.types);
        types.map(|class| self.as_iri(*class))
    }

    fn members(&self, (graph, node): Self::Node, property: &str) -> impl Iterator<Item = Self::Member> {
        let members =
            self.description(graph, node).and_then(|description| description.properties.get(property));
        members.into_iter().flatten().map(move |member| (graph, *member))
    }

    fn as_node(&self, (graph, member): Self::Member) -> Option<Self::Node> {
        if let Member::Node(node) = self.member(member) { Some((graph, *node)) } else { None }
    }

    fn as_list(&self, (graph, member): Self::Member) -> Option<impl Iterator<Item = Self::Member>> {
        let Member::List { items, .. } = self.member(member) else { return None };
        Some(items.iter().map(move |item| (graph, *item)))
    }

    fn is_value(&self, (_, member): Self::Member, test: impl FnOnce(&Value<'_>) -> bool) -> bool {
        matches!(self.member(member), Member::Value(value) if test(value))
    }
}
