//! A document's nodes, with their types and links.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use crate::{
    object::place::is_placed,
    rdf::{Dataset, Quad, TermId, vocab::RDF_TYPE},
};

pub struct Graph<'a> {
    pub dataset: &'a Dataset,
    /// The named nodes that the split places, sorted.
    pub named: Vec<TermId>,
    rdf_type: Option<TermId>,
    /// By subject, its types. They are looked up for each link, and a node can have very many statements.
    types: HashMap<TermId, Vec<TermId>>,
    /// By type, how many nodes have it.
    instances: HashMap<TermId, usize>,
}

impl<'a> Graph<'a> {
    /// The dataset must be normalized.
    pub fn new(dataset: &'a Dataset) -> Self {
        let (terms, rdf_type) = (&dataset.terms, dataset.terms.find_iri(RDF_TYPE));
        let (mut named, mut types, mut instances) = (Vec::new(), HashMap::default(), HashMap::default());
        for about in dataset.quads.chunk_by(|one, other| one.subject == other.subject) {
            let is_type = |quad: &&Quad| {
                Some(quad.predicate) == rdf_type
                    && terms.as_iri(quad.object).is_some()
                    && !quad.graph.is_some_and(|graph| terms.is_blank(graph))
            };
            let mut own: Vec<_> = about.iter().filter(is_type).map(|quad| quad.object).collect();
            own.dedup();
            own.iter().for_each(|class| *instances.entry(*class).or_default() += 1);
            types.insert(about[0].subject, own);
            named.extend(about.iter().any(|quad| is_placed(terms, quad)).then_some(about[0].subject));
        }
        Self { dataset, named, rdf_type, types, instances }
    }

    pub fn is_described(&self, node: TermId) -> bool {
        self.types.contains_key(&node)
    }

    pub fn types(&self, node: TermId) -> impl Iterator<Item = TermId> {
        self.types.get(&node).into_iter().flatten().copied()
    }

    /// The properties and values of a node, except its types.
    pub fn links(&self, node: TermId) -> impl Iterator<Item = (TermId, TermId)> {
        let links = self.dataset.about(node).iter().filter(|quad| Some(quad.predicate) != self.rdf_type);
        links.map(|quad| (quad.predicate, quad.object))
    }

    /// Whether a link joins two named nodes that have the same types, such as two nozzles. Neither owns the other.
    pub fn are_peers(&self, one: TermId, other: TermId) -> bool {
        let types = |node| self.types.get(&node).filter(|_| !self.dataset.terms.is_blank(node));
        types(one).is_some_and(|own| !own.is_empty() && types(other) == Some(own))
    }

    /// Whether the node has a type that no other has.
    pub fn is_unique(&self, node: TermId) -> bool {
        self.types(node).any(|class| self.instances[&class] == 1)
    }

    /// The blank nodes that nothing points at.
    pub fn top_blank_nodes(&self) -> impl Iterator<Item = TermId> {
        let Dataset { terms, quads } = self.dataset;
        let mut seen: HashSet<_> =
            quads.iter().map(|quad| quad.object).filter(|value| terms.is_blank(*value)).collect();
        quads.iter().map(|quad| quad.subject).filter(move |node| terms.is_blank(*node) && seen.insert(*node))
    }

    /// Adds to `chosen` one type of each of the `nodes` that has no chosen type yet. Of a node's types, it prefers the
    /// one that the fewest nodes outside `nodes` have, and then the one that most of the `nodes` have.
    pub fn add_types(&self, nodes: &[TermId], chosen: &mut BTreeSet<TermId>) {
        let mut among = HashMap::<TermId, usize>::default();
        nodes
            .iter()
            .flat_map(|node| self.types(*node))
            .for_each(|class| *among.entry(class).or_default() += 1);
        let rank = |class: &TermId| {
            (
                self.instances[class] - among[class],
                usize::MAX - among[class],
                self.dataset.terms.spelling(*class),
            )
        };
        for node in nodes {
            if !self.types(*node).any(|class| chosen.contains(&class)) {
                chosen.extend(self.types(*node).min_by_key(rank));
            }
        }
    }
}
