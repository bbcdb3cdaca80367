//! Gives each node of a recognised cluster an object, and an IRI if another object needs one for it.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use crate::{
    object::{Cluster, anonymous},
    rdf::{Hash, Quad, TermId, Terms},
};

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

/// The home of each node of the cluster. `names` has the IRI and object of the nodes that were recognised, and
/// `object` is for a cluster with none of those. `used` has the IRIs that no new node may get.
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

    // A node goes with the nearest named one that leads to it, or else with the nearest that it leads to.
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

/// The label follows from the statement that needs it. So a retry gives the same label again, and two branches do
/// not give one label to different nodes.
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
        // Many nodes can have the same reason, and each takes a step of its own from there.
        (label, step) = (label.wrapping_add(step), 1);
    }
}
