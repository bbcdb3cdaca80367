//! Splits statements again after a change, keeping parts with their former owners where it can.

use foldhash::{HashMap, HashSet};

use super::{
    Split,
    assignment::PartialAssignment,
    expenses::Expenses,
    place::{Owners, place},
    split::assemble,
};
use crate::{
    jsonld::{Frame, Matcher},
    rdf::{Budget, Dataset, Iri, NoMemory, Reservation, TermId, TooComplex},
};

/// Splits as an upload does, except for the stored `parts`, which map to their former owners. A part that the frame
/// would make an object stays with its owner if it is no root, and if the owner still leads to it or a root reaches it.
/// `taken` are the anonymous objects that stay as they are.
pub fn resplit<Error: From<TooComplex> + From<NoMemory>>(
    dataset: &mut Dataset,
    frame: &Frame,
    standing: &HashSet<TermId>,
    parts: &HashMap<TermId, TermId>,
    taken: &[Iri],
    budget: &Budget,
) -> Result<Split, Error> {
    let mut placement = place(dataset, frame, standing);
    let (matcher, attached) = (Matcher::new(frame, dataset), attached(dataset, parts));
    for (&part, &owner) in parts {
        let is_object = |node: TermId| placement.owners[node.index()] == Owners::One(node);
        let is_held = attached.contains(&part) || !placement.unreached.contains(&part);
        if is_object(part) && is_object(owner) && is_held && !matcher.matches(part, matcher.top()) {
            placement.owners[part.index()] = Owners::One(owner);
            placement.unreached.remove(&part);
        }
    }
    let mut unframed: Vec<_> = placement.unreached.difference(standing).copied().collect();
    unframed.sort_unstable();
    let partial = PartialAssignment::begin(dataset, placement.owners, Owners::None);
    let memory = Some(Reservation::of(partial.size(&dataset.terms).memory())?.into());
    let split = Split { unframed, memory, ..Split::default() };
    Ok(assemble(dataset, partial, split, taken, &mut Expenses::new(budget))?)
}

/// The parts that their owners lead to through blank nodes and their other parts, and those blank nodes.
fn attached(dataset: &Dataset, parts: &HashMap<TermId, TermId>) -> HashSet<TermId> {
    let owners: HashSet<_> = parts.values().copied().collect();
    let mut pending: Vec<_> = owners.into_iter().map(|owner| (owner, owner)).collect();
    let mut found = HashSet::default();
    while let Some((owner, node)) = pending.pop() {
        for quad in dataset.about(node) {
            let is_own = dataset.terms.is_blank(quad.object) || parts.get(&quad.object) == Some(&owner);
            if is_own && found.insert(quad.object) {
                pending.push((owner, quad.object));
            }
        }
    }
    found
}
