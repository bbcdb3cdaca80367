//! Compares the records that get the same IRI. They must have the same statements, except that a nested record may
//! leave out some statements of the fullest record.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::{
    KeyError,
    error::{listed, property_name, sketch},
    naming::Record,
};
use crate::{
    rdf::{Dataset, Quad, TermId},
    syntax::Input,
};

/// A statement without its subject: property, graph and value.
type Saying = (TermId, Option<TermId>, Value);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Value {
    Term(TermId),
    /// A blank node that only this statement points at. Blank nodes with equal statements have the same number.
    Tree(usize),
}

/// A record, or a node that the document itself gives the IRI of a record.
struct Description<'r> {
    node: TermId,
    record: Option<&'r Record<'r>>,
    is_nested: bool,
    /// Sorted.
    sayings: Vec<Saying>,
    /// The blank nodes that can be reached only from this node.
    own_nodes: Vec<TermId>,
}

/// The nodes whose statements only repeat those of others. `names` has the IRI of each record.
pub fn find(
    input: &Input,
    records: &[Record<'_>],
    names: &HashMap<TermId, TermId>,
) -> Result<HashSet<TermId>, KeyError> {
    let dataset = &input.dataset;
    let mut namesakes = BTreeMap::<TermId, Vec<Option<&Record<'_>>>>::new();
    for record in records {
        let described = || Vec::from_iter((!dataset.about(record.name).is_empty()).then_some(None));
        namesakes.entry(record.name).or_insert_with(described).push(Some(record));
    }
    namesakes.retain(|_, group| group.len() > 1);
    let (mut repeats, mut collisions) = (HashSet::default(), Vec::new());
    if namesakes.is_empty() {
        return Ok(repeats);
    }
    let mut reader = Reader::new(input, names);
    for (name, group) in namesakes {
        let mut group: Vec<_> = group.into_iter().map(|record| reader.describe(name, record)).collect();
        // Keep the description with the most statements. In a tie, prefer a record to a node that has the IRI as its
        // `@id`.
        group.sort_by_key(|one| (usize::MAX - one.sayings.len(), one.record.is_none()));
        let Some((fullest, others)) = group.split_first() else { continue };
        match others.iter().find_map(|other| Some((other, other.difference_from(fullest)?))) {
            Some((other, property)) => {
                let [one, other] = [fullest, other].map(|one| (one.node, one.record));
                collisions.push((name, if one.0 < other.0 { [one, other] } else { [other, one] }, property));
            }
            None => {
                repeats.extend(others.iter().flat_map(|other| other.own_nodes.iter().chain([&other.node])))
            }
        }
    }
    if collisions.is_empty() {
        return Ok(repeats);
    }
    Err(KeyError::Collision(listed(&collisions, |(name, pair, property)| {
        let [one, other] = pair.map(|(node, record)| match record {
            Some(record) => record.described(dataset, Some(*property)),
            None => format!("the node with that @id {}", sketch(dataset, node, Some(*property))),
        });
        let (iri, property) = (dataset.terms.spelling(*name), property_name(dataset, *property));
        format!("{iri} would be both {one} and {other}, which differ in `{property}`")
    })))
}

impl Description<'_> {
    /// A property in which this description differs from `fullest`, or `None` if it is only a repeat.
    fn difference_from(&self, fullest: &Self) -> Option<TermId> {
        let added = self.sayings.iter().find(|saying| fullest.sayings.binary_search(saying).is_err());
        let lacking = || {
            let mut all = fullest.sayings.iter().enumerate();
            all.find(|(at, saying)| self.sayings.get(*at) != Some(saying)).map(|(_, saying)| saying)
        };
        added.or_else(|| if self.is_nested { None } else { lacking() }).map(|(property, ..)| *property)
    }
}

/// Reads what nodes say in a form that does not depend on the labels of blank nodes. Each statement is read once.
struct Reader<'a> {
    dataset: &'a Dataset,
    top_level: Option<&'a HashSet<TermId>>,
    names: &'a HashMap<TermId, TermId>,
    /// For each term, how often it is a value. A graph's name counts as used many times.
    uses: Vec<u8>,
    trees: HashMap<Vec<Saying>, usize>,
}

impl<'a> Reader<'a> {
    fn new(input: &'a Input, names: &'a HashMap<TermId, TermId>) -> Self {
        let mut uses = vec![0_u8; input.dataset.terms.bound()];
        for quad in &input.dataset.quads {
            uses[quad.object.index()] = uses[quad.object.index()].saturating_add(1);
            quad.graph.into_iter().for_each(|graph| uses[graph.index()] = u8::MAX);
        }
        let top_level = input.top_level.as_ref();
        Self { dataset: &input.dataset, top_level, names, uses, trees: HashMap::default() }
    }

    fn describe<'r>(&mut self, name: TermId, record: Option<&'r Record<'r>>) -> Description<'r> {
        let (dataset, node) = (self.dataset, record.map_or(name, |record| record.node));
        let is_own = |value: &TermId| {
            dataset.terms.is_blank(*value) && self.uses[value.index()] == 1 && !self.names.contains_key(value)
        };
        let children = |node| dataset.about(node).iter().map(|quad| quad.object).filter(is_own);
        // Nothing else points at these nodes, so they form a tree, and each comes after its parent.
        let (mut own_nodes, mut done) = (Vec::from_iter(children(node)), 0);
        while let Some(&parent) = own_nodes.get(done) {
            own_nodes.extend(children(parent));
            done += 1;
        }
        let mut numbers = HashMap::default();
        for &own in own_nodes.iter().rev() {
            let (sayings, next) = (self.sayings(own, &numbers), self.trees.len());
            numbers.insert(own, *self.trees.entry(sayings).or_insert(next));
        }
        let is_nested = match self.top_level {
            Some(top_level) => !top_level.contains(&node),
            None => record.is_some() && self.uses[node.index()] > 0,
        };
        Description { node, record, is_nested, sayings: self.sayings(node, &numbers), own_nodes }
    }

    fn sayings(&self, node: TermId, trees: &HashMap<TermId, usize>) -> Vec<Saying> {
        let saying = |quad: &Quad| {
            let named = quad.map_nodes(|node| self.names.get(&node).copied().unwrap_or(node));
            let value = trees.get(&quad.object).map_or(Value::Term(named.object), |tree| Value::Tree(*tree));
            (quad.predicate, named.graph, value)
        };
        let mut sayings: Vec<_> = self.dataset.about(node).iter().map(saying).collect();
        sayings.sort_unstable();
        // Two links to one record are one statement. Two equal trees stay two.
        sayings.dedup_by(|one, other| one == other && matches!(one.2, Value::Term(_)));
        sayings
    }
}
