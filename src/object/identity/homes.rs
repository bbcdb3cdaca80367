//! Decides which anonymous object each node of a recognised cluster goes to, and gives the node an IRI if another
//! object points at it.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use crate::{
    object::{Cluster, anonymous},
    rdf::{Hash, Quad, TermId, Terms},
};

/// The anonymous object that a blank node goes to, and the node's name there.
#[derive(Clone, Copy)]
pub struct Home {
    pub object: TermId,
    pub name: Name,
}

#[derive(Clone, Copy)]
pub enum Name {
    Blank,
    Kept(TermId),
    /// Another object points at the node for the first time.
    New(TermId),
}

/// The blank node whose object holds the statement. `None` for a statement that points into a cluster.
pub fn holder(terms: &Terms, quad: &Quad) -> Option<TermId> {
    quad.graph.into_iter().chain([quad.subject]).find(|node| terms.is_blank(*node))
}

/// The home of each node of the cluster. `names` has the IRI and object of each node that was recognised. If there is
/// no such node, all go to `object`. `used` has the IRIs that no new node may get.
pub fn homes(
    terms: &mut Terms,
    cluster: &Cluster,
    (names, object): (&HashMap<TermId, (TermId, TermId)>, TermId),
    used: &mut HashSet<TermId>,
) -> HashMap<TermId, Home> {
    let blanks = |quad: &Quad| Vec::from_iter(quad.nodes().filter(|node| terms.is_blank(*node)));
    let mut nodes: Vec<_> = cluster.statements.iter().chain(&cluster.pointers).flat_map(blanks).collect();
    nodes.sort_unstable();
    nodes.dedup();
    let mut named: Vec<_> = nodes.iter().filter_map(|node| Some((*node, *names.get(node)?))).collect();
    named.sort_unstable_by_key(|(_, (iri, _))| terms.spelling(*iri));
    let mut homes: HashMap<_, _> = named
        .iter()
        .map(|(node, (iri, object))| (*node, Home { object: *object, name: Name::Kept(*iri) }))
        .collect();

    // A node goes to the object of the nearest recognised node that leads to it, or else of the nearest that it leads
    // to.
    let mut neighbours = HashMap::<TermId, Vec<TermId>>::default();
    let mut reached: Vec<_> = named.iter().map(|(node, _)| *node).collect();
    for backwards in [false, true] {
        for (quad, from) in cluster.statements.iter().filter_map(|quad| Some((quad, holder(terms, quad)?))) {
            for to in blanks(quad) {
                let (from, to) = if backwards { (to, from) } else { (from, to) };
                neighbours.entry(from).or_default().push(to);
            }
        }
        let mut pending = VecDeque::from(reached.clone());
        while let Some(node) = pending.pop_front() {
            let home = Home { name: Name::Blank, ..homes[&node] };
            for next in neighbours.get(&node).into_iter().flatten() {
                homes.entry(*next).or_insert_with(|| {
                    pending.push_back(*next);
                    reached.push(*next);
                    home
                });
            }
        }
    }
    for node in nodes {
        homes.entry(node).or_insert(Home { object, name: Name::Blank });
    }

    for quad in cluster.pointers.iter().chain(&cluster.statements) {
        let from = holder(terms, quad).map(|holder| homes[&holder].object);
        for node in quad.nodes() {
            if let Some(home @ Home { name: Name::Blank, .. }) = homes.get_mut(&node)
                && Some(home.object) != from
            {
                home.name = Name::New(new_iri(terms, home.object, quad, used));
            }
        }
    }
    homes
}

/// Makes an IRI for a node of `object`. Its label is a hash of the statement that needs it, so that a retry gives the
/// same label, and two branches do not give one label to different nodes.
fn new_iri(terms: &mut Terms, object: TermId, needed_by: &Quad, used: &mut HashSet<TermId>) -> TermId {
    let object = terms.as_iri(object).unwrap_or_default().to_owned();
    let reason = [needed_by.subject, needed_by.predicate].map(|term| terms.spelling(term)).concat();
    let mut label = Hash::of(&reason).leading_number() as u32;
    let mut step = used.len() as u32 | 1;
    loop {
        let iri = terms.iri(&anonymous::node_iri(&object, label));
        if used.insert(iri) {
            return iri;
        }
        // Many nodes can start from the same label. Each first jumps by a different step, so that they do not all try
        // the same labels.
        (label, step) = (label.wrapping_add(step), 1);
    }
}
