//! Splits statements into objects: rules 5 and 6, on top of a placement of the named nodes.

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::{
    anonymous,
    cluster::{Cluster, clusters},
    place::{Owners, is_placed, place},
    unframed::warn_unframed,
};
use crate::{
    jsonld::{Frame, WarningCode, Warnings},
    rdf::{
        Budget, Canonical, Dataset, Hash, Iri, Quad, TermId, Terms, TooComplex, map_in_parallel,
        vocab::{OWL_ANNOTATED_SOURCE, RDF_SUBJECT},
    },
};

/// A set of statements under a persistent IRI.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    pub iri: Iri,
    pub content: Canonical,
}

#[derive(Clone, Default)]
pub struct Split {
    /// Sorted by IRI.
    pub objects: Vec<Object>,
    /// The named objects that are no roots and that no root reaches.
    pub unreached: HashSet<Iri>,
    /// The nodes that are objects only because the frame has no place for them.
    pub unframed: Vec<TermId>,
    /// The anonymous objects that the split has named by their hash, those with no statements included.
    pub first_seen: Vec<Iri>,
    pub warnings: Warnings,
}

impl Split {
    pub fn find(&self, object: &str) -> Option<&Object> {
        Some(&self.objects[self.objects.binary_search_by(|one| one.iri.as_str().cmp(object)).ok()?])
    }

    /// Takes in the objects that a recognition has closed. `new` are those of its anonymous objects that it did not
    /// find, by their names before they were `renamed`.
    pub fn replace(&mut self, closed: Vec<Object>, new: Vec<Iri>, renamed: &HashMap<Iri, Iri>) {
        self.objects.extend(closed);
        self.objects.sort_unstable_by(|one, other| one.iri.cmp(&other.iri));
        self.first_seen = new.into_iter().map(|name| renamed.get(&name).cloned().unwrap_or(name)).collect();
    }

    /// The warnings about the objects that are `wanted`. `dataset` and `frame` are those that were split.
    pub fn warnings_about(
        &self,
        dataset: &Dataset,
        frame: &Frame,
        wanted: impl Fn(&str) -> bool,
    ) -> Warnings {
        let mut warnings = Warnings::default();
        let is_wanted = |node: &TermId| dataset.terms.as_iri(*node).is_some_and(&wanted);
        warn_unframed(
            dataset,
            frame,
            &Vec::from_iter(self.unframed.iter().copied().filter(is_wanted)),
            &mut warnings,
        );
        for object in self.first_seen.iter().filter(|iri| wanted(iri)).filter_map(|iri| self.find(iri)) {
            warn_anonymous(object, &mut warnings);
        }
        warnings
    }
}

/// Splits a normalized dataset by the frame. The nodes in `standing` are objects already (rule 7).
/// The dataset gains terms, and its statements stay as they are.
pub fn split(
    dataset: &mut Dataset,
    frame: &Frame,
    standing: &HashSet<TermId>,
    budget: &Budget,
) -> Result<Split, TooComplex> {
    let split = split_without_warnings(dataset, frame, standing, budget)?;
    Ok(Split { warnings: split.warnings_about(dataset, frame, |_| true), ..split })
}

/// Like [`split`], for a caller that asks for the [warnings about some objects](Split::warnings_about) later.
pub fn split_without_warnings(
    dataset: &mut Dataset,
    frame: &Frame,
    standing: &HashSet<TermId>,
    budget: &Budget,
) -> Result<Split, TooComplex> {
    let placement = place(dataset, frame, standing);
    let unreached = placement.unreached.iter().map(|node| name(&dataset.terms, *node)).collect();
    let split = assemble(dataset, placement.owners, (Owners::None, &[]), budget)?;
    Ok(Split { unreached, unframed: placement.unframed, ..split })
}

/// Splits one object without a frame: each named node goes to the object that `destination`
/// gives, or stays. Clusters follow their nodes.
pub fn regroup(
    object: &Object,
    destination: impl Fn(&str) -> Option<Iri>,
    budget: &Budget,
) -> Result<Vec<Object>, TooComplex> {
    let mut dataset = object.content.to_dataset();
    let home = dataset.terms.iri(&object.iri);
    let mut owners = vec![Owners::None; dataset.terms.bound()];
    for quad in &dataset.quads {
        if owners[quad.subject.index()] == Owners::None && is_placed(&dataset.terms, quad) {
            let to = dataset.terms.as_iri(quad.subject).and_then(&destination);
            owners[quad.subject.index()] = Owners::One(to.map_or(home, |to| dataset.terms.iri(&to)));
        }
    }
    Ok(assemble(&mut dataset, owners, (Owners::One(home), &[]), budget)?.objects)
}

/// Hands out the statements, given the `owners` of each term. A cluster that has no owner goes
/// to `fallback`, and a new anonymous object gets none of the IRIs that are `taken`.
pub(super) fn assemble(
    dataset: &mut Dataset,
    owners: Vec<Owners>,
    (fallback, taken): (Owners, &[Iri]),
    budget: &Budget,
) -> Result<Split, TooComplex> {
    let Dataset { terms, quads } = dataset;
    let mut first_seen = Vec::new();
    let mut hands = Hands {
        terms,
        owners,
        twins: HashMap::default(),
        taken: taken.iter().collect(),
        dealt: Vec::with_capacity(quads.len()),
    };
    for quad in quads.iter() {
        if quad.is_ground(hands.terms) {
            hands.deal_by_subject(*quad);
        }
    }
    for cluster in clusters(hands.terms, quads) {
        match hands.owners_of(&cluster).or_else(|| fallback) {
            // Rule 5.
            Owners::One(owner) => {
                hands
                    .dealt
                    .extend(cluster.statements.iter().chain(&cluster.pointers).map(|quad| (owner, *quad)));
            }
            Owners::None | Owners::Many => first_seen.push(hands.deal_anonymous(&cluster, budget)?),
        }
    }

    let Hands { terms, mut dealt, .. } = hands;
    dealt.par_sort_unstable();
    dealt.dedup();
    let terms = &*terms;
    let object = |hand: &[(TermId, Quad)], budget: &Budget| {
        let statements: Vec<_> = hand.iter().map(|(_, quad)| *quad).collect();
        Ok(Object { iri: name(terms, hand[0].0), content: Canonical::new(terms, &statements, budget)? })
    };
    // Most objects take no step of the budget. The others spend it one after another, so that
    // whether a document is refused does not hang on timing.
    let hands: Vec<_> = dealt.chunk_by(|one, other| one.0 == other.0).collect();
    let free = map_in_parallel(&hands, |hand| object(hand, &Budget::new(0)).ok());
    let mut objects = (hands.iter().zip(free))
        .map(|(hand, free)| free.map_or_else(|| object(hand, budget), Ok))
        .collect::<Result<Vec<_>, _>>()?;
    objects.sort_unstable_by(|one, other| one.iri.cmp(&other.iri));
    Ok(Split { objects, first_seen, ..Split::default() })
}

fn name(terms: &Terms, object: TermId) -> Iri {
    Iri::checked(terms.as_iri(object).unwrap_or_default())
}

/// Statements on their way to their objects.
struct Hands<'a> {
    terms: &'a mut Terms,
    owners: Vec<Owners>,
    twins: HashMap<Hash, usize>,
    taken: HashSet<&'a Iri>,
    dealt: Vec<(TermId, Quad)>,
}

impl Hands<'_> {
    /// The anonymous object that a node's IRI names. Such IRIs come back in objects that were read.
    fn anonymous_owner(&mut self, node: TermId) -> Owners {
        let object = self.terms.as_iri(node).and_then(anonymous::object_of).map(str::to_owned);
        object.map_or(Owners::None, |object| Owners::One(self.terms.iri(&object)))
    }

    /// The object of a statement whose subject and graph name are not blank.
    fn owner_by_subject(&mut self, quad: &Quad) -> Owners {
        quad.graph
            .map_or(Owners::None, |graph| self.anonymous_owner(graph))
            .or_else(|| self.owners[quad.subject.index()])
            .or_else(|| self.anonymous_owner(quad.subject))
    }

    fn deal_by_subject(&mut self, quad: Quad) {
        let owner = match self.owner_by_subject(&quad) {
            Owners::One(owner) => owner,
            Owners::None | Owners::Many => quad.subject,
        };
        self.dealt.push((owner, quad));
    }

    fn owners_of(&mut self, cluster: &Cluster) -> Owners {
        let nodes = || cluster.statements.iter().flat_map(Quad::nodes);
        let pointing: Owners = cluster.pointers.iter().map(|quad| self.owner_by_subject(quad)).collect();
        pointing
            .or_else(|| cluster.statements.iter().map(|quad| self.annotated_owner(quad)).collect())
            .or_else(|| {
                nodes()
                    .filter(|node| self.terms.is_blank(*node))
                    .map(|node| self.owners[node.index()])
                    .collect()
            })
            .or_else(|| nodes().map(|node| self.anonymous_owner(node)).collect())
    }

    fn annotated_owner(&self, quad: &Quad) -> Owners {
        let annotates = matches!(self.terms.as_iri(quad.predicate), Some(RDF_SUBJECT | OWL_ANNOTATED_SOURCE));
        if annotates && !self.terms.is_blank(quad.object) {
            self.owners[quad.object.index()]
        } else {
            Owners::None
        }
    }

    /// Rule 6.
    fn deal_anonymous(&mut self, cluster: &Cluster, budget: &Budget) -> Result<Iri, TooComplex> {
        let (whole, labels) = Canonical::with_labels(self.terms, &cluster.with_pointers(), budget)?;
        let twin = self.twins.entry(whole.hash()).or_default();
        let iri = loop {
            *twin += 1;
            let iri = anonymous::object_iri(whole.hash(), *twin);
            if !self.taken.contains(&iri) {
                break iri;
            }
        };
        let named: HashMap<_, _> = (cluster.pointers.iter())
            .map(|quad| (quad.object, self.terms.iri(&anonymous::node_iri(&iri, labels[&quad.object]))))
            .collect();
        let rename = |quad: &Quad| quad.map_nodes(|node| named.get(&node).copied().unwrap_or(node));
        cluster.pointers.iter().for_each(|quad| self.deal_by_subject(rename(quad)));
        let object = self.terms.iri(&iri);
        self.dealt.extend(cluster.statements.iter().map(|quad| (object, rename(quad))));
        Ok(iri)
    }
}

fn warn_anonymous(Object { iri, content }: &Object, warnings: &mut Warnings) {
    let (why, limit) = match anonymous::has_referrers(iri, content) {
        true => ("several objects share", "are recognised by their referrers"),
        false => (
            "belong to no named node",
            "an edit replaces only in mode complete or in a whole export, and otherwise leaves beside the edited copy",
        ),
    };
    warnings.add(WarningCode::AnonymousObject, why, || {
        format!(
            "blank nodes that {why} are stored as anonymous objects such as <{iri}>, which {limit}; to be sure of \
             their identity, give them an @id, or give the dataset a key for their type"
        )
    });
}
