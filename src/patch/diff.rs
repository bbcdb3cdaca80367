//! What changed between two plain exports. A statement that only moves to another object is no
//! change, and a cluster of blank nodes is compared as a whole, by isomorphism.

use std::{
    borrow::Cow,
    collections::{BTreeMap, BTreeSet},
};

use foldhash::{HashMap, HashSet};

use super::{DiffFormat, shared::SharedNode};
use crate::{
    history::Commit,
    object::{
        anonymous::{self, Plain},
        clusters,
    },
    rdf::{Budget, Canonical, Dataset, Iri, Quad, TermId, Terms, TooComplex},
};

/// The old state, then the new.
pub type Sides<T> = [T; 2];

/// An object's old and new statements, which differ. They are empty on a side where the object is absent.
#[derive(Clone, Debug)]
pub struct Revision {
    pub object: Iri,
    pub contents: Sides<Canonical>,
}

impl Revision {
    /// The length of both sides' N-Quads.
    pub fn bytes(&self) -> usize {
        self.contents.iter().map(|content| content.as_str().len()).sum()
    }

    /// Whether it creates or deletes an anonymous object that others point into. A report shows that as a change of
    /// those referrers.
    pub fn follows_referrers(&self) -> bool {
        self.contents.iter().any(Canonical::is_empty)
            && self.contents.iter().any(|content| anonymous::has_referrers(&self.object, content))
    }
}

/// The commits that the two states belong to, if any.
pub type Heading = Sides<Option<Commit>>;

/// The statements and clusters that one state loses and the other gains, ready to be written in a patch format.
pub struct Diff {
    pub(super) terms: Terms,
    pub(super) sides: Sides<Side>,
    /// The shared blank nodes that the patch leaves in place while their statements change. Only a `narrow` diff has
    /// any.
    pub(super) shared: BTreeMap<TermId, SharedNode>,
    /// A smaller diff for the same change, which leaves shared blank nodes in place instead of replacing their whole
    /// clusters. It is `None` if there is no such diff.
    pub(super) narrow: Option<Box<Diff>>,
    /// How many blank node labels the earlier parts of the same patch may have used.
    pub(super) labels_used: usize,
    /// The labels that exports give to the blank nodes that several objects may have.
    pub(super) export_labels: HashMap<TermId, String>,
    pub(super) marks: Marks,
    /// What is left of the budget for canonicalization.
    pub(super) steps: u64,
}

/// Statements that tell blank nodes apart by more than their shape.
///
/// The reader of an RDF Patch knows a blank node by its label. So two clusters of one shape are still different for
/// that format if they have other shared nodes, or are two anonymous objects. Other formats need no marks.
#[derive(Clone, Default)]
pub(super) struct Marks(HashMap<TermId, Quad>);

impl Marks {
    fn add(&mut self, terms: &mut Terms, node: TermId, name: &str) {
        let name = stand_in(terms, name);
        self.0.insert(node, Quad { subject: node, predicate: name, object: name, graph: None });
    }

    /// The statements of a cluster, with the marks of its nodes.
    pub fn on<'c>(&self, cluster: &'c [Quad]) -> Cow<'c, [Quad]> {
        let marks =
            BTreeSet::from_iter(cluster.iter().flat_map(Quad::nodes).filter_map(|node| self.0.get(&node)));
        if marks.is_empty() { cluster.into() } else { cluster.iter().chain(marks).copied().collect() }
    }
}

/// A made-up IRI for a name. No real IRI has a `|`, so it is not in use.
pub(super) fn stand_in(terms: &mut Terms, name: &str) -> TermId {
    terms.iri(&format!("|{name}"))
}

/// What one state has and the other lacks.
pub(super) struct Side {
    pub ground: Vec<Quad>,
    /// Each with the statements that point into it.
    pub clusters: Vec<Vec<Quad>>,
    /// Every statement that was compared, changed or not.
    pub all: Vec<Quad>,
}

impl Side {
    pub fn changed(&self) -> impl Iterator<Item = &Quad> {
        self.ground.iter().chain(self.clusters.iter().flatten())
    }
}

impl Diff {
    /// Compares the revisions. `shared` has the statements of unchanged objects that complete their clusters (see
    /// `surroundings`). `format` is the format of the patch, or `None` if the sides are files and not states of a
    /// dataset.
    pub fn new(
        revisions: &[Revision],
        shared: &[Canonical],
        format: Option<DiffFormat>,
        budget: &Budget,
    ) -> Result<Self, TooComplex> {
        let (mut terms, mut labels, mut marks) = (Terms::default(), HashMap::default(), Marks::default());
        let has_marks = format == Some(DiffFormat::RdfPatch);
        let states = [0, 1].map(|side| {
            let mut plain = Plain::default();
            plain.dataset.terms = std::mem::take(&mut terms);
            for Revision { object, contents } in revisions {
                let added = plain.add(&contents[side]);
                if has_marks && anonymous::is_anonymous(object) && !anonymous::mentions_any(&contents[side]) {
                    let (mut nodes, terms) =
                        (Vec::from_iter(added.iter().flat_map(Quad::nodes)), &mut plain.dataset.terms);
                    nodes.retain(|node| terms.is_blank(*node));
                    nodes.into_iter().for_each(|node| marks.add(terms, node, object));
                }
            }
            for content in shared {
                plain.add(content);
            }
            plain.dataset.normalize();
            let Dataset { terms: grown, quads } = plain.dataset;
            terms = grown;
            labels.extend(plain.labels);
            quads
        });
        for (node, label) in labels.iter().filter(|_| has_marks) {
            marks.add(&mut terms, *node, label);
        }
        let sides = sides(&terms, states, &marks, budget)?;
        let mut whole = Self {
            terms,
            sides,
            shared: BTreeMap::new(),
            narrow: None,
            labels_used: 0,
            export_labels: labels,
            marks,
            steps: budget.left(),
        };
        whole.narrow = whole.narrowed(budget)?.map(Box::new);
        Ok(whole)
    }

    /// A term as patches write it. A shared node is its label after `sigil`.
    pub(super) fn term(&self, id: TermId, sigil: &str) -> Cow<'_, str> {
        match self.shared.get(&id) {
            Some(node) => format!("{sigil}{}", node.label).into(),
            None if self.terms.is_blank(id) => format!("_:b{}", self.number(id)).into(),
            None => self.terms.spelling(id).into(),
        }
    }

    /// The number in the label of a blank node or variable.
    pub(super) fn number(&self, id: TermId) -> usize {
        self.labels_used + id.index()
    }

    /// The removed statements, then the added ones.
    pub(super) fn changed(&self) -> impl Iterator<Item = &Quad> {
        self.sides.iter().flat_map(Side::changed)
    }
}

pub(super) fn sides(
    terms: &Terms,
    states: Sides<Vec<Quad>>,
    marks: &Marks,
    budget: &Budget,
) -> Result<Sides<Side>, TooComplex> {
    let found = states.each_ref().map(|quads| clusters(terms, quads));
    // A cluster needs its hash only if the other state may have its twin.
    let may_have_twins = found.iter().all(|clusters| !clusters.is_empty());
    let keyed = |side: usize| {
        let key = |whole: &[Quad]| {
            Canonical::new(terms, &marks.on(whole), budget).map(|canonical| canonical.hash())
        };
        (found[side].iter().map(|cluster| cluster.with_pointers()))
            .map(|whole| Ok((may_have_twins.then(|| key(&whole)).transpose()?, whole)))
            .collect::<Result<Vec<_>, TooComplex>>()
    };
    let keyed = [keyed(0)?, keyed(1)?];
    let sides = [(0, 1), (1, 0)].map(|(own, other)| {
        let others: HashSet<_> = states[other].iter().collect();
        let ground = states[own].iter().filter(|quad| quad.is_ground(terms) && !others.contains(quad));
        let mut twins = HashMap::<_, usize>::default();
        keyed[other].iter().for_each(|(hash, _)| *twins.entry(hash).or_default() += 1);
        let lone = keyed[own].iter().filter(|(hash, _)| {
            twins.get_mut(hash).filter(|left| **left > 0).map(|left| *left -= 1).is_none()
        });
        Side {
            ground: ground.copied().collect(),
            clusters: lone.map(|(_, whole)| whole.clone()).collect(),
            all: states[own].clone(),
        }
    });
    Ok(sides)
}
