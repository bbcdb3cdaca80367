//! Keeps a patch small where it touches a blank node that several objects share.
//!
//! Such a node has an identity, so its cluster need not be removed and added whole. The patch finds the
//! node by one of its referrers, and then treats it like a named node.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use super::{
    Diff, Sides,
    diff::{sides, stand_in},
};
use crate::rdf::{Budget, Quad, TermId, Terms, TooComplex};

/// How many of a shared node's own statements are added to its context, so that a patch does not match another node.
const GUARDS: usize = 3;

/// A shared blank node that both states have. In the statements of a [`Diff`] it is a made-up IRI.
pub struct SharedNode {
    /// The label that exports give it.
    pub label: String,
    /// Statements that both states have, by which a patch finds the node. The first is a link from a referrer that has
    /// no other value for that property.
    pub context: Vec<Quad>,
}

/// How many values each subject has of each property in the default graph.
type Counts = HashMap<(TermId, TermId), usize>;

fn counts(quads: &[Quad]) -> Counts {
    let mut counts = Counts::default();
    for quad in quads.iter().filter(|quad| quad.graph.is_none()) {
        *counts.entry((quad.subject, quad.predicate)).or_default() += 1;
    }
    counts
}

fn is_only_value(counts: &Counts, quad: &Quad) -> bool {
    quad.graph.is_none() && counts.get(&(quad.subject, quad.predicate)) == Some(&1)
}

/// Whether a cluster is a tree in which each node is the only value of its property, so that its pattern
/// fits in one place.
fn is_findable(terms: &Terms, counts: &Counts, cluster: &[Quad]) -> bool {
    let (links, mut reached) =
        (cluster.iter().filter(|quad| terms.is_blank(quad.object)), HashSet::default());
    links.clone().all(|link| is_only_value(counts, link) && reached.insert(link.object))
        && links.clone().any(|link| !terms.is_blank(link.subject))
        && cluster.iter().all(|quad| {
            quad.graph.is_none() && (!terms.is_blank(quad.subject) || reached.contains(&quad.subject))
        })
}

impl Diff {
    /// The same change with the shared nodes left in place. It is `None` unless a patch can find those nodes and
    /// everything that changes at them.
    pub(super) fn narrowed(&self, budget: &Budget) -> Result<Option<Self>, TooComplex> {
        let mut referrers = BTreeMap::<_, Sides<Vec<Quad>>>::new();
        for (index, side) in self.sides.iter().enumerate() {
            for quad in side.clusters.iter().flatten().filter(|quad| !self.terms.is_blank(quad.subject)) {
                if let Some(label) = self.export_labels.get(&quad.object) {
                    referrers.entry(label).or_default()[index].push(*quad);
                }
            }
        }
        referrers.retain(|_, sides| sides.iter().all(|quads| !quads.is_empty()));
        if referrers.is_empty() {
            return Ok(None);
        }
        let (mut terms, mut names, mut shared) = (self.terms.clone(), HashMap::default(), BTreeMap::new());
        let before = self.sides.each_ref().map(|side| counts(&side.all));
        for (label, [old, new]) in referrers {
            let still = new.iter().filter(|quad| is_only_value(&before[1], quad));
            let still: HashSet<_> = still.map(|quad| (quad.subject, quad.predicate)).collect();
            let finds = |quad: &&Quad| {
                is_only_value(&before[0], quad) && still.contains(&(quad.subject, quad.predicate))
            };
            if let Some(link) = old.iter().find(finds) {
                let name = stand_in(&mut terms, label);
                names.extend([(link.object, name), (new[0].object, name)]);
                shared.insert(
                    name,
                    SharedNode { label: label.clone(), context: vec![Quad { object: name, ..*link }] },
                );
            }
        }
        let named = |quad: &Quad| quad.map_nodes(|node| names.get(&node).copied().unwrap_or(node));
        let sides = sides(
            &terms,
            self.sides.each_ref().map(|side| side.all.iter().map(named).collect()),
            &self.marks,
            budget,
        )?;
        let kept: HashSet<_> = sides[1].all.iter().collect();
        for quad in sides[0].all.iter().filter(|quad| quad.graph.is_none() && kept.contains(quad)) {
            let is_plain = !shared.contains_key(&quad.object) && quad.is_ground(&terms);
            if let Some(node) =
                shared.get_mut(&quad.subject).filter(|node| is_plain && node.context.len() <= GUARDS)
            {
                node.context.push(*quad);
            }
        }
        let is_touched = |quad: &Quad| quad.nodes().any(|node| shared.contains_key(&node));
        let can_be_found = sides.iter().all(|side| {
            let (counts, mut touched) =
                (counts(&side.all), side.clusters.iter().filter(|cluster| cluster.iter().any(is_touched)));
            side.ground.iter().all(|quad| quad.graph.is_none() || !is_touched(quad))
                && touched.all(|cluster| is_findable(&terms, &counts, cluster))
        });
        Ok((can_be_found && !shared.is_empty()).then_some(Self {
            terms,
            sides,
            shared,
            narrow: None,
            labels_used: 0,
            export_labels: self.export_labels.clone(),
            marks: self.marks.clone(),
            steps: self.steps,
        }))
    }

    /// The statements that find the shared nodes of `quads`.
    pub(super) fn context_of<'q>(&self, quads: impl IntoIterator<Item = &'q Quad>) -> Vec<Quad> {
        let nodes: BTreeSet<_> =
            quads.into_iter().flat_map(Quad::nodes).filter(|node| self.shared.contains_key(node)).collect();
        nodes.iter().flat_map(|node| &self.shared[node].context).copied().collect()
    }

    /// The statements of each side, grouped by the context that finds their shared nodes. Statements with no shared
    /// node come first.
    pub(super) fn by_context(&self, sides: Sides<&[Quad]>) -> BTreeMap<Vec<Quad>, Sides<Vec<Quad>>> {
        let mut groups = BTreeMap::<_, Sides<Vec<_>>>::new();
        for (side, quads) in sides.into_iter().enumerate() {
            quads
                .iter()
                .for_each(|quad| groups.entry(self.context_of([quad])).or_default()[side].push(*quad));
        }
        groups
    }
}
