//! Makes a speech act from documents. Where the dataset has keys, a record's type and key values identify the record.
//! So an action does not overwrite or remove them as it does other statements.

use foldhash::HashSet;

use crate::{
    gateway::Result,
    history::{Act, Action},
    rdf::{Budget, Canonical, Dataset, Quad, Reservation},
    syntax::Records,
};

/// Each action comes with its statements, and with what keys found in them.
pub fn act_of(said: Vec<(Action, Dataset, Records)>, budget: &Budget) -> Result<Act> {
    // `ensured` gets the identifying statements to add if they are missing. `spared` gets those that are removed only
    // together with the rest of their record.
    let (mut ensured, mut spared) = (Dataset::default(), Dataset::default());
    let mut documents = Vec::new();
    for (action, mut dataset, records) in said {
        let taken = take_identifying(action, &mut dataset, &records);
        copy(&dataset, &taken, if action == Action::Remove { &mut spared } else { &mut ensured });
        documents.push((action, dataset));
    }
    if !ensured.quads.is_empty() || !spared.quads.is_empty() {
        avoid_overlaps(&documents, &mut ensured, &mut spared);
    }
    for (action, more) in [(Action::Add, &ensured), (Action::Remove, &spared)] {
        match documents.iter_mut().find(|(other, _)| *other == action) {
            _ if more.quads.is_empty() => {}
            Some((_, dataset)) => copy(more, &more.quads, dataset),
            None => documents.push((action, more.clone())),
        }
    }
    // The act holds its statements as N-Quads, which are sorted and then stored.
    let bytes: usize =
        documents.iter().map(|(_, dataset)| Canonical::size(&dataset.terms, &dataset.quads)).sum();
    Reservation::of(4 * bytes)?.keep();
    Ok(Act::new(&documents, budget)?.sparing(&spared))
}

/// Takes out of the dataset the identifying statements that the action is not about.
fn take_identifying(action: Action, dataset: &mut Dataset, records: &Records) -> Vec<Quad> {
    let mut taken = records.identifying.clone();
    if taken.is_empty() {
        return taken;
    }
    let is_reference = |quad: &Quad| records.references.contains(&quad.subject);
    if action == Action::Replace {
        taken.retain(is_reference);
    } else if action == Action::Update {
        // An update that gives further types is about the types.
        let others = dataset.quads.iter().filter(|quad| taken.binary_search(quad).is_err());
        let updated: HashSet<_> = others.map(|quad| (quad.subject, quad.predicate)).collect();
        taken.retain(|quad| !updated.contains(&(quad.subject, quad.predicate)));
    }
    dataset.quads.retain(|quad| taken.binary_search(quad).is_err());
    taken.retain(|quad| action != Action::Remove || !is_reference(quad));
    taken
}

/// Nothing may be added where another action overwrites, and a record that an action states is not removed.
fn avoid_overlaps(documents: &[(Action, Dataset)], ensured: &mut Dataset, spared: &mut Dataset) {
    let mut stated: HashSet<_> =
        ensured.quads.iter().map(|quad| ensured.terms.spelling(quad.subject)).collect();
    let mut overwritten = HashSet::default();
    for (action, Dataset { terms, quads }) in documents.iter().filter(|(action, _)| *action != Action::Remove)
    {
        for quad in quads {
            let (subject, property) = (terms.spelling(quad.subject), terms.spelling(quad.predicate));
            stated.insert(subject);
            overwritten.extend(
                (*action != Action::Add)
                    .then_some((subject, (*action == Action::Update).then_some(property))),
            );
        }
    }
    spared.quads.retain(|quad| !stated.contains(spared.terms.spelling(quad.subject)));
    ensured.quads.retain(|quad| {
        let [subject, property] = [quad.subject, quad.predicate].map(|term| ensured.terms.spelling(term));
        !overwritten.contains(&(subject, None)) && !overwritten.contains(&(subject, Some(property)))
    });
}

fn copy(from: &Dataset, quads: &[Quad], into: &mut Dataset) {
    let copies = into.terms.import(&from.terms).quads(quads);
    into.quads.extend(copies);
    into.normalize();
}
