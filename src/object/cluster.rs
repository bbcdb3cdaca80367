//! Clusters: blank nodes that occur together, with their statements.

use foldhash::HashMap;

use crate::rdf::{Quad, TermId, Terms};

/// A group of blank nodes that are connected by statements, with those statements.
#[derive(Default)]
pub struct Cluster {
    /// The statements with one of the cluster's nodes as subject or graph name.
    pub statements: Vec<Quad>,
    /// The statements that point into the cluster: only their value is one of its nodes.
    pub pointers: Vec<Quad>,
}

impl Cluster {
    pub fn with_pointers(&self) -> Vec<Quad> {
        [self.statements.as_slice(), &self.pointers].concat()
    }
}

/// The clusters of `quads`, in the order of their first statements.
pub fn clusters(terms: &Terms, quads: &[Quad]) -> Vec<Cluster> {
    let mut sets = DisjointSets::of_clusters(terms, quads);
    let mut positions = HashMap::default();
    let mut clusters = Vec::<Cluster>::new();
    for quad in quads {
        let Some(node) = quad.nodes().find(|node| terms.is_blank(*node)) else { continue };
        let position = *positions.entry(sets.find(node)).or_insert(clusters.len());
        if position == clusters.len() {
            clusters.push(Cluster::default());
        }
        if is_pointer(terms, quad) {
            clusters[position].pointers.push(*quad);
        } else {
            clusters[position].statements.push(*quad);
        }
    }
    clusters
}

/// Whether a statement that has a blank node has it only as its value.
pub(super) fn is_pointer(terms: &Terms, quad: &Quad) -> bool {
    !terms.is_blank(quad.subject) && !quad.graph.is_some_and(|graph| terms.is_blank(graph))
}

/// Whether the statements have a cluster that none of them points into. Such a cluster can move from one object to
/// another while every named node stays where it is.
pub fn has_loose_cluster(terms: &Terms, quads: &[Quad]) -> bool {
    clusters(terms, quads).iter().any(|cluster| cluster.pointers.is_empty())
}

/// Union-find with path halving. A node that has no parent stands for its set.
#[derive(Default)]
pub struct DisjointSets {
    parents: HashMap<TermId, TermId>,
}

impl DisjointSets {
    /// The sets of blank nodes that occur together.
    pub(super) fn of_clusters(terms: &Terms, quads: &[Quad]) -> Self {
        let mut sets = Self::default();
        for quad in quads {
            let mut nodes = quad.nodes().filter(|node| terms.is_blank(*node));
            if let Some(first) = nodes.next() {
                nodes.for_each(|other| sets.join(first, other));
            }
        }
        sets
    }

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
