//! Changes by property: which old value became which new one, and what a proposed merge combines.

mod alignment;
mod graph;
mod label;
mod likeness;
mod pairing;
mod proposal;
mod sequence;
#[cfg(test)]
pub mod tests;

use std::collections::BTreeMap;

pub use alignment::{Alignment, Pair};
pub use graph::Leaf;
pub use label::{labels, naming_rank};
pub(super) use proposal::propose;

use crate::{
    object::{Unit, UnitKey, Units},
    rdf::{Budget, Canonical, Iri, TooComplex},
};

/// Subject, predicate and graph name. Blank nodes that nothing points at have none of them.
type Property = [Option<Iri>; 3];

/// One property whose values are not the same in all of `N` states.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PropertyChange<const N: usize> {
    pub subject: Option<Iri>,
    pub predicate: Option<Iri>,
    pub graph: Option<Iri>,
    /// In each state, the values as N-Quads terms. A blank node is shown by its statements.
    pub values: [Vec<String>; N],
}

/// The units of each property in each state. A unit is a statement without blank nodes, or a whole cluster.
type Table<const N: usize> = BTreeMap<Property, [Vec<Unit>; N]>;

fn table<const N: usize>(units: &mut Units<'_>, states: [&Canonical; N]) -> Result<Table<N>, TooComplex> {
    let mut table = Table::new();
    for (index, state) in states.into_iter().enumerate() {
        for unit in units.of(state)? {
            let name = |id| units.terms().as_iri(id).map(Iri::checked);
            let anchors = unit
                .anchors()
                .iter()
                .map(|quad| [name(quad.subject), name(quad.predicate), quad.graph.and_then(name)]);
            let property = anchors.min().unwrap_or_default();
            table.entry(property).or_insert_with(|| std::array::from_fn(|_| Vec::new()))[index].push(unit);
        }
    }
    Ok(table)
}

fn same(one: &[Unit], other: &[Unit]) -> bool {
    one.iter().map(|unit| unit.key).eq(other.iter().map(|unit| unit.key))
}

pub fn property_changes<const N: usize>(
    states: [&Canonical; N],
    budget: &Budget,
) -> Result<Vec<PropertyChange<N>>, TooComplex> {
    let mut units = Units::new(budget);
    let mut changes = Vec::new();
    for ([subject, predicate, graph], states) in table(&mut units, states)? {
        if states.windows(2).all(|pair| same(&pair[0], &pair[1])) {
            continue;
        }
        let mut values: [Vec<String>; N] = std::array::from_fn(|_| Vec::new());
        for (values, state) in values.iter_mut().zip(&states) {
            for unit in state {
                values.push(match unit.key {
                    UnitKey::Ground(quad) => units.terms().spelling(quad.object).to_owned(),
                    UnitKey::Cluster(_) => units.join([unit])?.as_str().to_owned(),
                });
            }
            values.sort_unstable();
        }
        changes.push(PropertyChange { subject, predicate, graph, values });
    }
    Ok(changes)
}
