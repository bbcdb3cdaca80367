//! The proposed result of a conflict: both sides' changes together, if they changed different values.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use super::{Alignment, label::naming_rank};
use crate::{
    object::{self, Unit, UnitKey, Units},
    rdf::{Budget, Canonical, Quad, Term, TermId, Terms, TooComplex, vocab::RDF_FIRST},
};

/// What the base, ours and theirs have.
type Three<T> = [T; 3];
type Values = Three<BTreeSet<UnitKey>>;

/// Both sides' changes together, unless they overlap.
pub fn propose(
    base: &Canonical,
    ours: &Canonical,
    theirs: &Canonical,
    budget: &Budget,
) -> Result<Option<Canonical>, TooComplex> {
    if ours.is_empty() || theirs.is_empty() {
        return Ok(None);
    }
    if ours == theirs {
        return Ok(Some(ours.clone()));
    }
    let mut terms = Terms::default();
    let mut states = [base, ours, theirs].map(|content| content.quads(&mut terms));
    let blanks = name_blank_nodes(&mut terms, &mut states, budget);
    let units = Units::with_terms(terms, budget);
    let terms = units.terms();
    let [in_base, in_ours, in_theirs] = states.each_ref().map(|quads| units.of_quads(quads));
    let all = [in_base?, in_ours?, in_theirs?];
    if overlap(terms, &all) || add_namesakes(terms, &all) || move_a_dropped_item(terms, &states) {
        return Ok(None);
    }
    let merged = combine(&all);
    if breaks_a_node(&blanks, [&states[1], &states[2]], &merged) {
        return Ok(None);
    }
    let unnamed = |quad: &Quad| quad.map_nodes(|node| blanks.get(&node).copied().unwrap_or(node));
    let proposed = Canonical::new(terms, &Vec::from_iter(merged.iter().map(unnamed)), budget)?;
    // A part that one side dropped must not come back in pieces through the other's changes.
    let kept: Three<HashSet<_>> =
        [ours, theirs, &proposed].map(|content| object::nodes(content).into_iter().collect());
    let revived = |node: &&str| kept[2].contains(node) && !(kept[0].contains(node) && kept[1].contains(node));
    let is_sound = !object::nodes(base).iter().any(revived) && !proposed.is_empty();
    Ok(is_sound.then(|| proposed.clone()))
}

/// Gives each blank node of the base, and what it became on each side, one temporary name, so that its
/// statements merge like those of a named node. Gives the blank node for each name.
fn name_blank_nodes(
    terms: &mut Terms,
    states: &mut Three<Vec<Quad>>,
    budget: &Budget,
) -> HashMap<TermId, TermId> {
    let blanks: BTreeSet<_> =
        states[0].iter().flat_map(Quad::nodes).filter(|node| terms.is_blank(*node)).collect();
    // No IRI has a `|`, so these names are not in use.
    let named: Vec<_> =
        blanks.into_iter().map(|node| (node, terms.iri(&format!("|{}", node.index())))).collect();
    let mut names: HashMap<_, _> = named.iter().copied().collect();
    for side in &states[1..] {
        let alignment = Alignment::new(terms, [states[0].clone(), side.clone()], budget);
        names.extend(named.iter().filter_map(|(node, name)| Some((alignment.partner(*node)?, *name))));
    }
    for quad in states.iter_mut().flatten() {
        *quad = quad.map_nodes(|node| names.get(&node).copied().unwrap_or(node));
    }
    named.into_iter().map(|(node, name)| (name, node)).collect()
}

/// Whether the sides changed the same value of some property.
fn overlap(terms: &Terms, states: &Three<Vec<Unit>>) -> bool {
    // New blank nodes that nothing points at count as the values of one property.
    let mut properties = HashMap::<_, Values>::default();
    let mut languages = HashMap::<_, Values>::default();
    for (state, units) in states.iter().enumerate() {
        for unit in units {
            for anchor in unit.anchors().iter().map(Some).chain(unit.anchors().is_empty().then_some(None)) {
                let property = anchor.map(|quad| (quad.subject, quad.predicate, quad.graph));
                let language = match anchor.map(|quad| terms.get(quad.object)) {
                    Some(Term::Literal(literal)) => literal.language,
                    _ => None,
                };
                properties.entry(property).or_default()[state].insert(unit.key);
                languages.entry((property, language)).or_default()[state].insert(unit.key);
            }
        }
    }
    properties.values().any(|values| values[0].len() == 1 && replace_differently(values))
        || languages.values().any(|values| replace_differently(values) || compete(values))
}

/// Whether the sides give one property different blank values that have the same name, and so are one thing.
fn add_namesakes(terms: &Terms, states: &Three<Vec<Unit>>) -> bool {
    let keys = states.each_ref().map(|units| HashSet::from_iter(units.iter().map(|unit| unit.key)));
    let names = |side: usize, other: usize| {
        let is_own = |unit: &&Unit| !keys[0].contains(&unit.key) && !keys[other].contains(&unit.key);
        let name = |unit: &Unit| {
            let anchor = unit.anchors().first().filter(|anchor| terms.is_blank(anchor.object))?;
            let own = unit.quads().iter().filter(|quad| quad.subject == anchor.object);
            let (_, name) = own.filter_map(|quad| Some((naming_rank(terms, quad.predicate)?, quad))).min()?;
            Some([anchor.subject, anchor.predicate, name.predicate, name.object])
        };
        HashSet::from_iter(states[side].iter().filter(is_own).filter_map(name))
    };
    !names(1, 2).is_disjoint(&names(2, 1))
}

/// Whether both sides took an item from its place in a list, and one put it somewhere else. Taking both changes would
/// have it twice, or undo its removal.
fn move_a_dropped_item(terms: &Terms, states: &Three<Vec<Quad>>) -> bool {
    let first = terms.find_iri(RDF_FIRST);
    let [base, ours, theirs] = states
        .each_ref()
        .map(|quads| HashSet::from_iter(quads.iter().filter(|quad| Some(quad.predicate) == first)));
    let dropped = base.iter().filter(|cell| !ours.contains(*cell) && !theirs.contains(*cell));
    let dropped: HashSet<_> = dropped.map(|cell| cell.object).collect();
    ours.symmetric_difference(&theirs).any(|cell| !base.contains(cell) && dropped.contains(&cell.object))
}

fn gains([base, ours, theirs]: &Values) -> [BTreeSet<UnitKey>; 2] {
    [ours - base, theirs - base]
}

/// Whether both sides took the same value away, and did not put the same in its place.
fn replace_differently(values @ [base, ours, theirs]: &Values) -> bool {
    let [our_gains, their_gains] = gains(values);
    our_gains != their_gains && base.iter().any(|value| !ours.contains(value) && !theirs.contains(value))
}

/// Whether the sides give different values to a property that may be meant to have only one. The property counts as a
/// set if it had several values, or if both sides keep the single value that it had.
fn compete(values @ [base, ours, theirs]: &Values) -> bool {
    let is_set = base.len() > 1 || (base.len() == 1 && base.is_subset(ours) && base.is_subset(theirs));
    let [our_gains, their_gains] = gains(values);
    !is_set && !our_gains.is_empty() && !their_gains.is_empty() && our_gains != their_gains
}

/// The statements that both sides kept, and those that either added. What both added counts once.
fn combine(states: &Three<Vec<Unit>>) -> Vec<Quad> {
    let mut by_key = BTreeMap::<_, Three<Vec<_>>>::new();
    for (state, units) in states.iter().enumerate() {
        units.iter().for_each(|unit| by_key.entry(unit.key).or_default()[state].push(unit));
    }
    let chosen = by_key.into_values().flat_map(|[base, ours, theirs]| {
        let (fewer, more) = if ours.len() < theirs.len() { (ours, theirs) } else { (theirs, ours) };
        if base.is_empty() { more } else { fewer }
    });
    chosen.flat_map(Unit::quads).copied().collect()
}

/// Whether the merge would damage a blank node of the base: one side dropped the node and it comes back in pieces, or
/// both sides point at the node and the merged statements do not.
fn breaks_a_node(blanks: &HashMap<TermId, TermId>, [ours, theirs]: [&[Quad]; 2], merged: &[Quad]) -> bool {
    let states = [ours, theirs, merged];
    let nodes = states.map(|quads| HashSet::from_iter(quads.iter().flat_map(Quad::nodes)));
    let values = states.map(|quads| HashSet::from_iter(quads.iter().map(|quad| quad.object)));
    let on_both = |sets: &Three<HashSet<TermId>>, node| sets[0].contains(node) && sets[1].contains(node);
    (blanks.keys().filter(|node| nodes[2].contains(*node)))
        .any(|node| !on_both(&nodes, node) || (on_both(&values, node) && !values[2].contains(node)))
}
