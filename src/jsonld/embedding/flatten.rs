//! Node maps of an expanded document and of statements.

use std::borrow::Cow;

use foldhash::HashMap;

use super::node_map::{GraphId, Member, MemberId, NodeId, NodeMap};
use crate::{
    jsonld::{
        Error,
        compact::{Item, Node, Value},
        context::{Direction, is_blank},
        limits::deeper,
        warning::quoted,
    },
    rdf::{
        Dataset, Lists, Quad, Term, TermId,
        vocab::{RDF_REST, RDF_TYPE},
    },
};

/// Node map generation (JSON-LD 1.1 API, 7.2).
pub fn from_document<'a>(nodes: &'a [Item<'a>]) -> Result<NodeMap<'a>, Error> {
    let mut flattener = Flattener::default();
    for node in nodes {
        flattener.item(GraphId::Default, node)?;
    }
    Ok(flattener.map)
}

/// What makes two value objects the same.
type ValueKey<'a> = (String, [Option<&'a str>; 3], Option<Direction>);

#[derive(Default)]
struct Flattener<'a> {
    map: NodeMap<'a>,
    nodes: HashMap<&'a str, NodeId>,
    values: HashMap<ValueKey<'a>, MemberId>,
}

impl<'a> Flattener<'a> {
    fn item(&mut self, graph: GraphId, item: &'a Item<'a>) -> Result<Option<MemberId>, Error> {
        Ok(match item {
            Item::Node(node) => {
                let id = deeper(|| self.node(graph, node))?;
                Some(self.map.reference(id))
            }
            Item::Value(value) => Some(self.value(value)),
            Item::List(list) => {
                let items = deeper(|| {
                    list.items
                        .iter()
                        .filter_map(|item| self.item(graph, item).transpose())
                        .collect::<Result<_, _>>()
                })?;
                Some(self.map.new_member(Member::List { items, index: list.index }))
            }
            Item::Null => None,
        })
    }

    fn value(&mut self, value: &Value<'a>) -> MemberId {
        let key =
            (value.content.to_literal(), [value.datatype, value.language, value.index], value.direction);
        *self.values.entry(key).or_insert_with(|| self.map.new_member(Member::Value(value.clone())))
    }

    fn named(&mut self, name: &'a str) -> NodeId {
        *self
            .nodes
            .entry(name)
            .or_insert_with(|| self.map.new_node(Some(name).filter(|name| !is_blank(name))))
    }

    fn node(&mut self, graph: GraphId, node: &'a Node<'a>) -> Result<NodeId, Error> {
        let types: Vec<NodeId> = node.types.iter().map(|class| self.named(class)).collect();
        let id = match node.id.as_ref().map(Cow::as_ref) {
            Some(name) => self.named(name),
            None => self.map.new_node(None),
        };
        let description = self.map.describe(graph, id);
        if node.index.is_some_and(|index| *description.index.get_or_insert(index) != index) {
            let detail = format!("{} has two values of @index", quoted(self.map.name(id)));
            return Err(Error::syntax("conflicting indexes", detail));
        }
        for class in types {
            self.map.add_type(graph, id, class);
        }
        for (property, referrers) in &node.reverse {
            for referrer in referrers {
                if let Item::Node(referrer) = referrer {
                    let referrer = deeper(|| self.node(graph, referrer))?;
                    self.map.add_member(graph, referrer, property, self.map.reference(id));
                }
            }
        }
        if let Some(nodes) = &node.graph {
            self.map.open(GraphId::Named(id));
            for node in nodes {
                self.item(GraphId::Named(id), node)?;
            }
        }
        for node in &node.included {
            self.item(graph, node)?;
        }
        let mut properties: Vec<_> = node.properties.iter().collect();
        properties.sort_unstable_by_key(|(property, _)| *property);
        for (property, items) in properties {
            for item in items {
                if let Some(member) = self.item(graph, item)? {
                    self.map.add_member(graph, id, property, member);
                }
            }
        }
        Ok(id)
    }
}

/// The node map of statements (JSON-LD 1.1 API, 8.4), and the node of each term that is one.
pub fn from_dataset<'a>(dataset: &'a Dataset) -> (NodeMap<'a>, HashMap<TermId, NodeId>) {
    let Dataset { terms, quads } = dataset;
    let lists = Lists::find(terms, quads, |_| false);
    let rdf_type = terms.find_iri(RDF_TYPE);
    let mut map = NodeMap::default();
    let mut nodes = HashMap::default();
    let mut node =
        |map: &mut NodeMap<'a>, id| *nodes.entry(id).or_insert_with(|| map.new_node(terms.as_iri(id)));
    let mut members: HashMap<TermId, MemberId> = HashMap::default();
    // Each statement's value, which for `rdf:first` is an item of a list.
    let mut values = Vec::with_capacity(quads.len());
    for quad in quads {
        let graph = quad.graph.map_or(GraphId::Default, |name| {
            let name = node(&mut map, name);
            map.describe(GraphId::Default, name);
            GraphId::Named(name)
        });
        let subject = (!lists.is_cell(quad.subject)).then(|| node(&mut map, quad.subject));
        if let Some(subject) = subject {
            map.describe(graph, subject);
        }
        let term = terms.get(quad.object);
        if let Some(subject) =
            subject.filter(|_| Some(quad.predicate) == rdf_type && !matches!(term, Term::Literal(_)))
        {
            let class = node(&mut map, quad.object);
            map.add_type(graph, subject, class);
            values.push(None);
            continue;
        }
        let member = match term {
            Term::Literal(literal) => {
                *members.entry(quad.object).or_insert_with(|| map.new_member(Member::Value(literal.into())))
            }
            _ if lists.is_list(quad.object) => *members
                .entry(quad.object)
                .or_insert_with(|| map.new_member(Member::List { items: Vec::new(), index: None })),
            _ => {
                let value = node(&mut map, quad.object);
                map.describe(graph, value);
                map.reference(value)
            }
        };
        values.push(Some(member));
        if let Some(subject) = subject {
            map.add_member(graph, subject, terms.as_iri(quad.predicate).unwrap_or_default(), member);
        }
    }
    let rest = terms.find_iri(RDF_REST);
    let is_head = |quad: &&Quad| {
        lists.is_cell(quad.object) && !(Some(quad.predicate) == rest && lists.is_cell(quad.subject))
    };
    for head in quads.iter().filter(is_head).map(|quad| quad.object) {
        for item in lists.items(head).filter_map(|position| values[position]) {
            map.push_item(members[&head], item);
        }
    }
    (map, nodes)
}
