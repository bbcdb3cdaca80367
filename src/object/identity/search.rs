//! Finds the blank nodes of a document among the stored anonymous objects, by the rules in `docs/identity.md`.

use foldhash::{HashMap, HashSet};

use super::{
    Sent,
    held::Held,
    pairing::{Pairing, Ties},
    sketch::{Mark, Sketch, mark, overlap, pointer_mark},
};
use crate::{
    object::cluster::DisjointSets,
    rdf::{Hash, TermId, Terms},
};

/// What a search has found. A cluster is identified by its position among the sent clusters.
#[derive(Default)]
pub struct Found {
    /// Each cluster that was recognised, with one of its objects.
    pub clusters: HashMap<usize, TermId>,
    /// The IRI and the object of each blank node that was recognised.
    pub names: HashMap<TermId, (TermId, TermId)>,
    /// The objects that were recognised by what points at them.
    pub anchored: HashSet<TermId>,
    /// Sets of objects that share a cluster, before or after. The matches in a set are accepted or rejected together.
    pub groups: DisjointSets,
    /// The clusters that match several objects equally well.
    pub ambiguous: Vec<usize>,
}

pub struct Search<'a> {
    terms: &'a Terms,
    held: &'a Held,
    sent: &'a [Sent],
    found: Found,
}

/// A blank node, with the position of its cluster.
type Node = (TermId, usize);

pub fn search(terms: &Terms, held: &Held, sent: &[Sent]) -> Found {
    let mut search = Search { terms, held, sent, found: Found::default() };
    held.links.iter().for_each(|(object, other)| search.found.groups.join(*object, *other));
    let open = search.open_clusters();
    let (mut old, mut new) = (search.old_nodes(), search.nodes_of(&open));
    search.by_referrers(&mut old, &mut new);
    search.by_statements(&open);
    search.inner_nodes(old, new);
    search.found
}

impl Search<'_> {
    /// The clusters to look for. A cluster that has an owner counts only if its subject and property used to point into
    /// an anonymous object.
    fn open_clusters(&self) -> Vec<usize> {
        let pointers = self.held.clusters.iter().flat_map(|cluster| &cluster.pointers);
        let places: HashSet<_> = pointers.map(pointer_mark).collect();
        let key = |cluster| {
            let Sketch { form, pointers, .. } = Sketch::of_cluster(self.terms, cluster);
            (form, pointers)
        };
        let is_in_place =
            |pointers: &[crate::rdf::Quad]| pointers.iter().any(|quad| places.contains(&pointer_mark(quad)));
        let mut owned = HashMap::<_, usize>::default();
        for cluster in self.held.owned.iter().filter(|cluster| is_in_place(&cluster.pointers)) {
            *owned.entry(key(cluster)).or_default() += 1;
        }
        let mut was_owned =
            |cluster| owned.get_mut(&key(cluster)).filter(|left| **left > 0).map(|left| *left -= 1).is_some();
        let open = self.sent.iter().enumerate().filter(|(_, sent)| {
            !sent.is_recognised
                && (sent.first_seen.is_some()
                    || (is_in_place(&sent.cluster.pointers) && !was_owned(&sent.cluster)))
        });
        open.map(|(index, _)| index).collect()
    }

    fn old_nodes(&self) -> Vec<(TermId, Sketch)> {
        let is_named = |quad: &crate::rdf::Quad| quad.nodes().any(|node| self.held.names.contains_key(&node));
        let clusters =
            self.held.clusters.iter().filter(|one| one.statements.iter().chain(&one.pointers).any(is_named));
        let nodes = clusters.flat_map(|cluster| Sketch::of_nodes(self.terms, cluster));
        nodes.filter(|(node, _)| self.held.names.contains_key(node)).collect()
    }

    fn nodes_of(&self, clusters: &[usize]) -> Vec<(Node, Sketch)> {
        let pointed_into = clusters.iter().filter(|index| !self.sent[**index].cluster.pointers.is_empty());
        let nodes = |index: &usize| {
            let (index, nodes) = (*index, Sketch::of_nodes(self.terms, &self.sent[*index].cluster));
            nodes.into_iter().map(move |(node, sketch)| ((node, index), sketch))
        };
        pointed_into.flat_map(nodes).collect()
    }

    fn link(&mut self, cluster: usize, object: TermId) {
        let first = *self.found.clusters.entry(cluster).or_insert(object);
        self.found.groups.join(first, object);
    }

    fn name(&mut self, old: TermId, (node, cluster): Node) {
        let (iri, object) = self.held.names[&old];
        self.found.names.insert(node, (iri, object));
        self.link(cluster, object);
    }

    /// Pairs the nodes that the same statements point at, and leaves the other nodes in the two lists.
    fn by_referrers(&mut self, old: &mut Vec<(TermId, Sketch)>, new: &mut Vec<(Node, Sketch)>) {
        let (old_nodes, old_sketches): (Vec<_>, Vec<_>) =
            old.iter().filter(|(_, sketch)| !sketch.pointers.is_empty()).cloned().unzip();
        let (new_nodes, new_sketches): (Vec<_>, Vec<_>) =
            new.iter().filter(|(_, sketch)| !sketch.pointers.is_empty()).cloned().unzip();
        let referrers =
            |one: &Sketch, other: &Sketch| Some(overlap(&one.pointers, &other.pointers)).filter(|n| *n > 0);
        let with_form =
            |one: &Sketch| Vec::from_iter(one.pointers.iter().map(|pointer| mark((one.form, pointer))));
        let mut pairing = Pairing::new(&old_sketches, &new_sketches);
        pairing.equal(|one| Some((one.form, &one.pointers)), Ties::TakeFirst);
        pairing.best(with_form, referrers, Ties::RefuseCopies);
        pairing.best(
            // The last mark finds an edited node whose referrers each point at many others too.
            |one| one.pointers.iter().chain(&one.values).copied().chain([mark(&one.pointers)]).collect(),
            |one, other| {
                Some((
                    referrers(one, other)?,
                    one.pointers == other.pointers,
                    overlap(&one.values, &other.values),
                ))
            },
            Ties::Refuse,
        );
        self.found.ambiguous.extend(pairing.tied().map(|new| new_nodes[new].1));
        let mut paired = HashSet::default();
        for (old, new) in pairing.pairs {
            self.name(old_nodes[old], new_nodes[new]);
            self.found.anchored.insert(self.held.names[&old_nodes[old]].1);
            paired.insert(old_nodes[old]);
        }
        old.retain(|(node, _)| !paired.contains(node));
        new.retain(|((node, _), _)| !self.found.names.contains_key(node));
    }

    /// Pairs the remaining clusters that are objects with the remaining objects, each as a whole.
    fn by_statements(&mut self, open: &[usize]) {
        let linked: HashSet<_> = self.held.links.iter().flat_map(|(one, other)| [one, other]).collect();
        let mut old: Vec<_> = (self.held.objects.iter())
            .filter(|(object, _)| !self.found.anchored.contains(object) && !linked.contains(object))
            .collect();
        let is_left = |index: &usize| {
            let sent = &self.sent[*index];
            sent.first_seen.is_some()
                && !sent.cluster.statements.is_empty()
                && !self.found.clusters.contains_key(index)
        };
        let mut new: Vec<_> = open.iter().copied().filter(is_left).collect();

        // The hash of a cluster that nothing points into is known, and unlike a sketch it is proof.
        let mut by_hash = HashMap::<Hash, Vec<TermId>>::default();
        for (object, _) in old.iter().rev() {
            by_hash.entry(self.held.contents[object].hash()).or_default().push(*object);
        }
        let mut same = HashSet::default();
        for index in std::mem::take(&mut new) {
            match self.sent[index].hash.and_then(|hash| by_hash.get_mut(&hash)?.pop()) {
                Some(object) => {
                    self.link(index, object);
                    same.insert(object);
                }
                None => new.push(index),
            }
        }
        old.retain(|(object, _)| !same.contains(object));
        if old.is_empty() || new.is_empty() {
            return;
        }

        let old_sketches =
            Vec::from_iter(old.iter().map(|(_, cluster)| Sketch::of_cluster(self.terms, cluster)));
        let new_sketches =
            Vec::from_iter(new.iter().map(|new| Sketch::of_cluster(self.terms, &self.sent[*new].cluster)));
        let mut pairing = Pairing::new(&old_sketches, &new_sketches);
        pairing.equal(|one| Some(one.form), Ties::TakeFirst);
        // A cluster that has other referrers and other statements too is another cluster.
        let top_level = |one: &Sketch| one.pointers.is_empty();
        let values = |one: &Sketch| if top_level(one) { one.values.clone() } else { Vec::new() };
        pairing.best(values, Sketch::likeness, Ties::Refuse);
        pairing.equal(|one| top_level(one).then_some::<Mark>(one.outline), Ties::Refuse);
        self.found.ambiguous.extend(pairing.tied().map(|index| new[index]));
        pairing.pairs.into_iter().for_each(|(one, other)| self.link(new[other], old[one].0));
    }

    /// Matches the remaining nodes that have an IRI in a recognised object. Nothing that was sent points at them, but
    /// they must keep their IRIs.
    fn inner_nodes(&mut self, old: Vec<(TermId, Sketch)>, new: Vec<(Node, Sketch)>) {
        let mut onward = HashMap::<TermId, Vec<TermId>>::default();
        self.held.links.iter().for_each(|(object, other)| onward.entry(*object).or_default().push(*other));
        let mut pending: Vec<_> = self.found.clusters.values().chain(&self.found.anchored).copied().collect();
        let mut kept = HashSet::default();
        while let Some(object) = pending.pop() {
            kept.insert(object);
            pending.extend(onward.remove(&object).into_iter().flatten());
        }

        let Found { groups, clusters, .. } = &mut self.found;
        let (old_nodes, old_sketches): (Vec<_>, Vec<_>) = (old.into_iter())
            .map(|(node, sketch)| (node, self.held.names[&node].1, sketch))
            .filter(|(_, object, _)| kept.contains(object))
            .map(|(node, object, sketch)| (node, sketch.within(groups.find(object))))
            .unzip();
        let (new_nodes, new_sketches): (Vec<_>, Vec<_>) = (new.into_iter())
            .filter_map(|(node, sketch)| Some((node, sketch.within(groups.find(*clusters.get(&node.1)?)))))
            .unzip();
        let mut pairing = Pairing::new(&old_sketches, &new_sketches);
        pairing.equal(|one| Some(one.form), Ties::TakeFirst);
        pairing.best(|one| one.values.clone(), Sketch::likeness, Ties::Refuse);
        pairing.pairs.into_iter().for_each(|(old, new)| self.name(old_nodes[old], new_nodes[new]));
    }
}
