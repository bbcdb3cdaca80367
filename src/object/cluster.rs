//! Clusters: blank nodes that occur together, with their statements.

use foldhash::HashMap;

use crate::rdf::{Quad, TermId, Terms};

#[derive(Default)]
pub struct Cluster {
    /// The statements with one of the cluster's nodes as subject or graph name.
    pub statements: Vec<Quad>,
    /// The other statements that have one as their value.
    pub pointers: Vec<Quad>,
}

impl Cluster {
    pub fn with_pointers(&self) -> Vec<Quad> {
        [self.statements.as_slice(), &self.pointers].concat()
    }
}

/// The clusters of `quads`, in the order of their first statements.
pub fn clusters(terms: &Terms, quads: &[Quad]) -> Vec<Cluster> {
    let blanks = |quad: &Quad| quad.nodes().filter(|node| terms.is_blank(*node));
    let mut sets = DisjointSets::default();
    for quad in quads {
        let mut nodes = blanks(quad);
        if let Some(first) = nodes.next() {
            nodes.for_each(|other| sets.join(first, other));
        }
    }
    let mut positions = HashMap::default();
    let mut clusters = Vec::<Cluster>::new();
    for quad in quads {
        let Some(node) = blanks(quad).next() else { continue };
        let position = *positions.entry(sets.find(node)).or_insert(clusters.len());
        if position == clusters.len() {
            clusters.push(Cluster::default());
        }
        if terms.is_blank(quad.subject) || quad.graph.is_some_and(|graph| terms.is_blank(graph)) {
            clusters[position].statements.push(*quad);
        } else {
            clusters[position].pointers.push(*quad);
        }
    }
    clusters
}

/// Union-find with path halving. A node that has no parent stands for its set.
#[derive(Default)]
pub struct DisjointSets {
    parents: HashMap<TermId, TermId>,
}

impl DisjointSets {
    pub fn find(&mut self, mut node: TermId) -> TermId {
        while let Some(&parent) = self.parents.get(&node) {
            let Some(&grandparent) = self.parents.get(&parent) else { return parent };
            self.parents.insert(node, grandparent);
            node = grandparent;
        }
        node
    }

    pub fn join(&mut self, one: TermId, other: TermId) {
        let (one, other) = (self.find(one), self.find(other));
        if one != other {
            self.parents.insert(one.max(other), one.min(other));
        }
    }
}
