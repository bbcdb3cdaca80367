//! An object's changes as people read them: old and new values, with the path into nested nodes.

mod align;
mod forest;
mod objects;

pub use objects::{ObjectReport, report_all};

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use forest::{Fingerprint, Forest};
use serde::{Deserialize, Serialize};

use super::Revision;
use crate::{
    object::{UnitKey, Units},
    rdf::{Budget, Iri, TermId, TooComplex},
};

/// A nested node deeper than this is shown whole, which bounds the size of paths and the stack.
pub(super) const MAX_PATH: usize = 64;

/// One step from a named node into what is nested in it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum PathStep {
    /// A position in the new list, from 0.
    Item(usize),
    /// The values of a property.
    Property(Iri),
}

/// The values that one place lost and gained.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ValueChange {
    /// The named node where the path starts; none for blank nodes that nothing points at.
    pub subject: Option<Iri>,
    /// The graph's name, if it has one.
    pub graph: Option<Iri>,
    /// From the subject to the place.
    pub path: Vec<PathStep>,
    /// What it lost, each a term in Turtle. Blank nodes that are no tree are shown as their N-Quads.
    pub old: Vec<String>,
    /// What it gained, written alike.
    pub new: Vec<String>,
}

/// Subject, predicate and graph name.
type Place = [Option<TermId>; 3];

#[derive(Default)]
struct Values {
    trees: [Vec<TermId>; 2],
    tangles: [Vec<String>; 2],
}

pub fn report(revision: &Revision, budget: &Budget) -> Result<Vec<ValueChange>, TooComplex> {
    let mut units = Units::new(budget);
    let (lost, gained) = units.compare(&revision.contents[0], &revision.contents[1])?;
    let terms = units.terms();
    let (mut forest, mut places) = (Forest::new(terms), BTreeMap::<Place, Values>::new());
    for (side, unit) in lost.iter().map(|unit| (0, unit)).chain(gained.iter().map(|unit| (1, unit))) {
        let place = match unit.anchors().first() {
            Some(anchor) => [Some(anchor.subject), Some(anchor.predicate), anchor.graph],
            None => [None, None, unit.quads()[0].graph],
        };
        let values = places.entry(place).or_default();
        let root = match unit.key {
            UnitKey::Ground(quad) => Some(quad.object),
            UnitKey::Cluster(_) => forest.plant(unit),
        };
        match root {
            Some(root) => values.trees[side].push(root),
            None => values.tangles[side].push(units.join([unit])?.as_str().to_owned()),
        }
    }
    let name = |id: Option<TermId>| terms.as_iri(id?).map(Iri::checked);
    let mut changes = Vec::new();
    for ([subject, predicate, graph], Values { trees, tangles: [old, new] }) in places {
        let path = name(predicate).map(PathStep::Property).into_iter().collect();
        let here = ValueChange { subject: name(subject), graph: name(graph), path, old, new };
        if !here.old.is_empty() || !here.new.is_empty() {
            changes.push(here.clone());
        }
        let here = ValueChange { old: Vec::new(), new: Vec::new(), ..here };
        Walk { forest: &forest, here, changes: &mut changes }.values(trees);
    }
    changes.sort_by(|one, other| one.subject.cmp(&other.subject));
    Ok(changes)
}

struct Walk<'a> {
    forest: &'a Forest<'a>,
    here: ValueChange,
    changes: &'a mut Vec<ValueChange>,
}

impl Walk<'_> {
    fn at(&mut self, step: PathStep, work: impl FnOnce(&mut Self)) {
        self.here.path.push(step);
        work(self);
        self.here.path.pop();
    }

    fn note(&mut self, old: &[TermId], new: &[TermId]) {
        if !old.is_empty() || !new.is_empty() {
            let [old, new] = [old, new].map(|ids| ids.iter().map(|id| self.forest.turtle(*id)).collect());
            self.changes.push(ValueChange { old, new, ..self.here.clone() });
        }
    }

    /// Compares the values of one property.
    fn values(&mut self, mut sides: [Vec<TermId>; 2]) {
        let forest = self.forest;
        let mut surplus = HashMap::<Fingerprint, isize>::default();
        for (values, sign) in sides.iter().zip([1, -1]) {
            values.iter().for_each(|value| *surplus.entry(forest.fingerprint(*value)).or_default() += sign);
        }
        for (values, sign) in sides.iter_mut().zip([1, -1]) {
            values.retain(|value| {
                let left = surplus.get_mut(&forest.fingerprint(*value));
                left.filter(|left| left.signum() == sign).map(|left| *left -= sign).is_some()
            });
        }
        let pairs =
            if self.here.path.len() < MAX_PATH { align::counterparts(forest, &sides) } else { Vec::new() };
        let paired = [0, 1].map(|side| pairs.iter().map(|pair| pair[side]).collect::<BTreeSet<_>>());
        for (values, paired) in sides.iter_mut().zip(paired) {
            values.retain(|value| !paired.contains(value));
        }
        self.note(&sides[0], &sides[1]);
        for pair in pairs {
            match pair.map(|node| forest.items(node)) {
                [Some(old), Some(new)] => self.lists(&old, &new),
                _ => self.nodes(pair),
            }
        }
    }

    fn nodes(&mut self, pair: [TermId; 2]) {
        let mut properties = BTreeMap::<&str, [Vec<TermId>; 2]>::new();
        let forest = self.forest;
        for (side, node) in pair.into_iter().enumerate() {
            for (predicate, value) in forest.properties(node) {
                let predicate = forest.terms.as_iri(*predicate).unwrap_or_default();
                properties.entry(predicate).or_default()[side].push(*value);
            }
        }
        for (predicate, values) in properties {
            self.at(PathStep::Property(Iri::checked(predicate)), |walk| walk.values(values));
        }
    }

    fn lists(&mut self, old: &[TermId], new: &[TermId]) {
        let fingerprints = [old, new]
            .map(|items| items.iter().map(|item| self.forest.fingerprint(*item)).collect::<Vec<_>>());
        for [lost, gained] in align::gaps(&fingerprints[0], &fingerprints[1]) {
            if lost.len() == gained.len() {
                for (from, to) in lost.zip(gained) {
                    self.at(PathStep::Item(to), |walk| walk.values([vec![old[from]], vec![new[to]]]));
                }
            } else {
                self.at(PathStep::Item(gained.start), |walk| walk.note(&old[lost], &new[gained]));
            }
        }
    }
}
