//! The units in which statements change: a statement without blank nodes, or a cluster with the
//! statements that point into it.

use super::cluster::clusters;
use crate::rdf::{Budget, Canonical, Hash, Quad, Terms, TooComplex};

/// Equal for units that are the same but for the labels of their blank nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum UnitKey {
    Ground(Quad),
    Cluster(Hash),
}

/// One statement without blank nodes, or one cluster with the statements that point into it.
#[derive(Clone, Debug)]
pub struct Unit {
    pub key: UnitKey,
    /// A cluster's statements and then its pointers. Empty for a ground statement.
    cluster: Vec<Quad>,
    pointers: usize,
}

impl Unit {
    pub fn quads(&self) -> &[Quad] {
        match &self.key {
            UnitKey::Ground(quad) => std::slice::from_ref(quad),
            UnitKey::Cluster(_) => &self.cluster,
        }
    }

    /// The statements that tie the unit to named nodes: the statement itself, or a cluster's pointers.
    pub fn anchors(&self) -> &[Quad] {
        let quads = self.quads();
        &quads[quads.len() - self.pointers..]
    }
}

/// Takes contents apart into units that can be compared with each other, and puts them together.
pub struct Units<'a> {
    terms: Terms,
    budget: &'a Budget,
}

impl<'a> Units<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self::with_terms(Terms::default(), budget)
    }

    pub fn with_terms(terms: Terms, budget: &'a Budget) -> Self {
        Self { terms, budget }
    }

    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// The units of `content`, sorted by key. Twin clusters give the same key twice.
    pub fn of(&mut self, content: &Canonical) -> Result<Vec<Unit>, TooComplex> {
        let quads = content.quads(&mut self.terms);
        self.of_quads(&quads)
    }

    pub fn of_quads(&self, quads: &[Quad]) -> Result<Vec<Unit>, TooComplex> {
        let ground = quads.iter().filter(|quad| quad.is_ground(&self.terms));
        let mut units: Vec<_> = ground
            .map(|quad| Unit { key: UnitKey::Ground(*quad), cluster: Vec::new(), pointers: 1 })
            .collect();
        for cluster in clusters(&self.terms, quads) {
            let whole = cluster.with_pointers();
            let key = UnitKey::Cluster(Canonical::new(&self.terms, &whole, self.budget)?.hash());
            units.push(Unit { key, cluster: whole, pointers: cluster.pointers.len() });
        }
        units.sort_by_key(|unit| unit.key);
        Ok(units)
    }

    /// The units of `old` that `new` lacks, and those of `new` that `old` lacks.
    pub fn compare(
        &mut self,
        old: &Canonical,
        new: &Canonical,
    ) -> Result<(Vec<Unit>, Vec<Unit>), TooComplex> {
        let (mut lost, mut gained) = (Vec::new(), Vec::new());
        let mut new = self.of(new)?.into_iter().peekable();
        for unit in self.of(old)? {
            while let Some(earlier) = new.next_if(|other| other.key < unit.key) {
                gained.push(earlier);
            }
            if new.next_if(|other| other.key == unit.key).is_none() {
                lost.push(unit);
            }
        }
        gained.extend(new);
        Ok((lost, gained))
    }

    /// The named nodes that a unit is about.
    pub fn subjects<'u>(&'u self, unit: &'u Unit) -> impl Iterator<Item = &'u str> {
        unit.anchors().iter().filter_map(|quad| self.terms.as_iri(quad.subject))
    }

    pub fn join<'u>(&self, units: impl IntoIterator<Item = &'u Unit>) -> Result<Canonical, TooComplex> {
        let mut quads: Vec<_> = units.into_iter().flat_map(Unit::quads).copied().collect();
        quads.sort_unstable();
        quads.dedup();
        Canonical::new(&self.terms, &quads, self.budget)
    }
}
