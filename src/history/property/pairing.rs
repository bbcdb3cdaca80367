//! Finds for each blank node of the old state the one that it became, from the named nodes downward.
//!
//! Any pairing gives a true diff, and a poor one only makes it longer. So digests need not be exact.

use std::{
    collections::{BTreeMap, VecDeque},
    hash::{BuildHasher, Hash},
};

use foldhash::{HashMap, HashSet, quality::FixedState};

use super::{
    graph::{Graph, Leaf, MAX_LEAVES},
    label::naming_rank,
    likeness::{Describe, Feature, counterparts},
    sequence,
};
use crate::{
    object::clusters,
    rdf::{Budget, Canonical, Quad, TermId, Terms, vocab::RDF_TYPE},
};

/// Which old blank node became which new one. The two states have no blank node in common, so each map holds both
/// directions.
#[derive(Default)]
pub struct Partners {
    /// Blank nodes, with the cells of lists.
    pub nodes: HashMap<TermId, TermId>,
    /// Lists, by their first cells. Those cells need not be partners.
    pub lists: HashMap<TermId, TermId>,
}

/// A property, and the graph that it is in.
pub type Place = (TermId, Option<TermId>);

impl Partners {
    /// The same id for a node and its partner.
    pub fn common(&self, node: TermId) -> TermId {
        self.nodes.get(&node).map_or(node, |partner| node.min(*partner))
    }

    /// The old and new values at each place of two nodes.
    pub fn places(&self, statements: [&[Quad]; 2]) -> BTreeMap<Place, [Vec<TermId>; 2]> {
        let mut places = BTreeMap::<_, [Vec<_>; 2]>::new();
        for (side, quads) in statements.into_iter().enumerate() {
            for quad in quads {
                let graph = quad.graph.map(|name| self.common(name));
                places.entry((quad.predicate, graph)).or_default()[side].push(quad.object);
            }
        }
        places
    }
}

fn join(partners: &mut HashMap<TermId, TermId>, [old, new]: [TermId; 2]) {
    partners.extend([(old, new), (new, old)]);
}

fn digest_of(value: impl Hash) -> u64 {
    FixedState::default().hash_one(value)
}

struct Pairing<'a> {
    terms: &'a Terms,
    graphs: &'a [Graph; 2],
    partners: Partners,
    digests: HashMap<TermId, u64>,
    /// The pairs whose values are still to be paired.
    pending: VecDeque<[TermId; 2]>,
}

pub fn partners(terms: &Terms, graphs: &[Graph; 2], budget: &Budget) -> Partners {
    if graphs.iter().any(|graph| graph.quads().iter().all(|quad| quad.is_ground(terms))) {
        return Partners::default();
    }
    let mut pairing = Pairing {
        terms,
        graphs,
        partners: Partners::default(),
        digests: HashMap::default(),
        pending: [].into(),
    };
    pairing.pair_equal_tangles(budget);
    pairing.pair_graph_names();
    graphs.iter().for_each(|graph| pairing.take_digests(graph));
    let subjects = graphs.each_ref().map(Graph::subjects);
    pairing.pending.extend(subjects[0].iter().filter(|node| !terms.is_blank(**node)).map(|node| [*node; 2]));
    let unreferenced = |side: usize| {
        subjects[side].iter().copied().filter(|node| graphs[side].referrers(*node) == 0).collect()
    };
    for tops in [[0, 1].map(unreferenced), graphs.each_ref().map(|graph| graph.rootless(terms))] {
        pairing.pair_values(&tops);
        pairing.descend();
    }
    pairing.partners
}

impl Pairing<'_> {
    fn is_free(&self, node: TermId) -> bool {
        !self.partners.nodes.contains_key(&node)
    }

    /// Pairs the unchanged clusters that are not trees by their canonical form, since digests can mislead there. A
    /// cluster that is too complex for that is paired like a changed one.
    fn pair_equal_tangles(&mut self, budget: &Budget) {
        let (terms, graphs) = (self.terms, self.graphs);
        let [old, new] = graphs.each_ref().map(|graph| {
            let rootless: HashSet<_> = graph.rootless(terms).into_iter().collect();
            let is_knot = |quad: &Quad| {
                graph.referrers(quad.object) > 1
                    || rootless.contains(&quad.subject)
                    || quad.graph.is_some_and(|name| terms.is_blank(name))
            };
            let whole = clusters(terms, graph.quads()).into_iter().map(|cluster| cluster.with_pointers());
            let tangles = whole.filter(|quads| quads.iter().any(is_knot));
            Vec::from_iter(tangles.filter_map(|quads| Canonical::with_labels(terms, &quads, budget).ok()))
        });
        let mut twins = HashMap::<_, Vec<_>>::default();
        new.into_iter().rev().for_each(|(form, labels)| twins.entry(form.hash()).or_default().push(labels));
        for (form, labels) in old {
            let Some(twin) = twins.get_mut(&form.hash()).and_then(Vec::pop) else { continue };
            let by_label: HashMap<_, _> = twin.into_iter().map(|(node, label)| (label, node)).collect();
            for (node, label) in labels {
                join(&mut self.partners.nodes, [node, by_label[&label]]);
                if graphs[0].is_list(node) {
                    join(&mut self.partners.lists, [node, by_label[&label]]);
                }
            }
        }
    }

    /// Blank graph names come first, since the place of a value depends on them.
    fn pair_graph_names(&mut self) {
        let mut contents = GraphContents::default();
        let names = self.graphs.each_ref().map(|graph| {
            let mut names = Vec::new();
            for quad in graph.quads() {
                let Some(name) = quad.graph.filter(|name| self.terms.is_blank(*name)) else { continue };
                let said = [quad.subject, quad.predicate, quad.object].map(|term| self.terms.spelling(term));
                names.extend((!contents.0.contains_key(&name)).then_some(name));
                contents.0.entry(name).or_default().push(digest_of(said));
            }
            names
        });
        counterparts(&names, |name| self.is_free(name), &contents)
            .into_iter()
            .for_each(|pair| self.link(pair));
    }

    /// Gives each blank subject a digest of all that is below it. A link back up a cycle counts as nothing.
    fn take_digests(&mut self, graph: &Graph) {
        let mut entered = HashSet::default();
        let mut pending: Vec<_> = graph.quads().iter().map(|quad| (quad.subject, false)).collect();
        while let Some((node, is_ready)) = pending.pop() {
            if is_ready {
                self.digests.insert(node, digest_of(self.sum(graph.about(node))));
            } else if self.terms.is_blank(node) && !graph.about(node).is_empty() && entered.insert(node) {
                pending.push((node, true));
                pending.extend(graph.about(node).iter().map(|quad| (quad.object, false)));
            }
        }
    }

    /// A digest of statements about one node, whatever their order.
    fn sum(&self, quads: &[Quad]) -> u64 {
        let digest = |quad: &Quad| {
            let graph = quad.graph.map(|name| self.partners.common(name));
            digest_of((quad.predicate, graph, self.digest(quad.object)))
        };
        quads.iter().map(digest).fold(0, u64::wrapping_add)
    }

    /// Makes partners of two lists or two other blank nodes, if both are free.
    fn link(&mut self, pair: [TermId; 2]) {
        let lists = [0, 1].map(|side| self.graphs[side].is_list(pair[side]));
        if lists[0] == lists[1] && pair.iter().all(|node| self.terms.is_blank(*node) && self.is_free(*node)) {
            join(if lists[0] { &mut self.partners.lists } else { &mut self.partners.nodes }, pair);
            self.pending.push_back(pair);
        }
    }

    fn descend(&mut self) {
        while let Some(pair) = self.pending.pop_front() {
            if self.partners.lists.contains_key(&pair[0]) {
                self.pair_items(pair);
            } else {
                let places = self.partners.places([0, 1].map(|side| self.graphs[side].about(pair[side])));
                places.values().for_each(|values| self.pair_values(values));
            }
        }
    }

    /// Pairs lists with lists, and other blank nodes with each other.
    fn alike(&self, values: &[Vec<TermId>; 2]) -> Vec<[TermId; 2]> {
        let of_kind = |lists: bool| {
            let siblings = [0, 1].map(|side| {
                let fits = |value: &TermId| {
                    self.terms.is_blank(*value) && self.graphs[side].is_list(*value) == lists
                };
                values[side].iter().copied().filter(fits).collect()
            });
            counterparts(&siblings, |node| self.is_free(node), self)
        };
        [false, true].into_iter().flat_map(of_kind).collect()
    }

    fn pair_values(&mut self, values: &[Vec<TermId>; 2]) {
        self.alike(values).into_iter().for_each(|pair| self.link(pair));
    }

    /// Pairs the cells of equal items, then those of nodes that are alike, and then by position where a
    /// stretch was replaced by one as long.
    fn pair_items(&mut self, lists: [TermId; 2]) {
        let graphs = self.graphs;
        let cells = [0, 1].map(|side| Vec::from_iter(graphs[side].cells(lists[side])));
        let lengths = cells.each_ref().map(Vec::len);
        let [old, new] =
            cells.each_ref().map(|cells| Vec::from_iter(cells.iter().map(|cell| self.digest(cell.object))));
        let mut matches = sequence::common(&old, &new);
        for gap in sequence::gaps(&matches, lengths) {
            let mut positions = HashMap::default();
            let items = [0, 1].map(|side| {
                let items = gap[side].clone().map(|position| (cells[side][position].object, position));
                items
                    .filter(|(item, at)| positions.insert(*item, *at).is_none())
                    .map(|(item, _)| item)
                    .collect()
            });
            let alike = self.alike(&items).into_iter().map(|pair| pair.map(|item| positions[&item]));
            matches.extend(sequence::rising(alike.collect()));
        }
        matches.sort_unstable();
        for [lost, gained] in sequence::gaps(&matches, lengths) {
            if lost.len() == gained.len() {
                matches.extend(lost.zip(gained).map(<[usize; 2]>::from));
            }
        }
        for [from, to] in matches {
            let pair = [cells[0][from], cells[1][to]];
            self.link(pair.map(|cell| cell.object));
            join(&mut self.partners.nodes, pair.map(|cell| cell.subject));
        }
    }
}

impl Describe for Pairing<'_> {
    fn digest(&self, value: TermId) -> u64 {
        match self.terms.is_blank(value) {
            true => self.digests.get(&value).copied().unwrap_or(0),
            false => digest_of(value),
        }
    }

    fn features(&self, side: usize, node: TermId) -> HashSet<Feature> {
        let (terms, graph) = (self.terms, &self.graphs[side]);
        let feature = |leaf: Leaf| match leaf.path[..] {
            [property] if naming_rank(terms, property).is_some() => Feature::Name(digest_of(&leaf)),
            [.., property] if terms.as_iri(property) == Some(RDF_TYPE) => Feature::Hint(digest_of(&leaf)),
            _ => Feature::Value(digest_of(&leaf)),
        };
        let mut features: HashSet<_> = graph.leaves(terms, node).into_iter().map(feature).collect();
        let own = graph.about(node);
        if own.len() <= MAX_LEAVES && !graph.is_list(node) {
            let all = self.sum(own);
            let but =
                |left_out: &[Quad]| digest_of((left_out[0].predicate, all.wrapping_sub(self.sum(left_out))));
            features.extend(
                own.chunk_by(|one, next| one.predicate == next.predicate).map(but).map(Feature::Hint),
            );
        }
        features
    }
}

/// For each blank graph name, a digest of each statement in that graph.
#[derive(Default)]
struct GraphContents(HashMap<TermId, Vec<u64>>);

impl Describe for GraphContents {
    fn digest(&self, name: TermId) -> u64 {
        self.0[&name].iter().copied().fold(0, u64::wrapping_add)
    }

    fn features(&self, _: usize, name: TermId) -> HashSet<Feature> {
        self.0[&name].iter().copied().take(MAX_LEAVES).map(Feature::Value).collect()
    }
}
