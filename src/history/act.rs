//! Speech acts that add, update, replace and remove statements, as Ontogen's do.

use foldhash::{HashMap, HashSet};

use super::{
    Action, Basis, Error, Outcome, Reader, Refusal,
    Side::Current,
    intent::Edit,
    restate::{rewrite, touched_by},
};
use crate::{
    jsonld::{Frame, WarningCode},
    object::{self, Cluster, Unit, UnitKey, Units, anonymous, clusters},
    rdf::{Budget, Canonical, Dataset, Hash, Quad, TermId, Terms, TooComplex},
};

/// A speech act: the statements that someone wants to add, update, replace or remove. No two actions share a blank
/// node.
pub struct Act {
    terms: Terms,
    said: Vec<(Action, Vec<Quad>)>,
    /// Statements that are removed only with the last other statement about their subject.
    spared: Vec<Quad>,
}

/// What an action overwrites: a subject in a graph, or one property of it.
type Place = (TermId, Option<TermId>, Option<TermId>);

fn subject_of(quad: &Quad) -> Place {
    (quad.subject, None, quad.graph)
}

fn property_of(quad: &Quad) -> Place {
    (quad.subject, Some(quad.predicate), quad.graph)
}

/// The places that the `update` and `replace` actions overwrite, each with its action.
fn overwritten(terms: &Terms, said: &[(Action, Vec<Quad>)]) -> HashMap<Place, Action> {
    let mut places = HashMap::default();
    for (action, quads) in said {
        let named = quads.iter().filter(|quad| !terms.is_blank(quad.subject));
        match action {
            Action::Update => places.extend(named.map(|quad| (property_of(quad), *action))),
            Action::Replace => places.extend(named.map(|quad| (subject_of(quad), *action))),
            _ => {}
        }
    }
    places
}

impl Act {
    /// Refuses an act whose result would depend on the order of its actions.
    pub fn new(documents: &[(Action, Dataset)], budget: &Budget) -> Result<Self, Error> {
        let mut terms = Terms::default();
        let said: Vec<_> = documents
            .iter()
            .map(|(action, one)| (*action, terms.import(&one.terms).quads(&one.quads)))
            .collect();
        let overlap = |actions: [Action; 2], quad: &Quad| {
            let statement = [quad.subject, quad.predicate].map(|term| terms.spelling(term)).join(" ");
            Err(Refusal::ActionsOverlap { actions, statement: statement.trim().to_owned() }.into())
        };
        let (units, mut seen) = (Units::with_terms(terms.clone(), budget), HashMap::default());
        let places = overwritten(&terms, &said);
        for (action, quads) in said.iter().filter(|_| said.len() > 1) {
            for unit in units.of_quads(quads)? {
                if let Some(other) = seen.insert(unit.key, *action).filter(|other| other != action) {
                    return overlap([other, *action], &unit.quads()[unit.quads().len() - 1]);
                }
            }
            for quad in quads.iter().filter(|_| *action != Action::Remove) {
                let mut others =
                    [subject_of(quad), property_of(quad)].into_iter().filter_map(|place| places.get(&place));
                if let Some(other) = others.find(|other| *other != action) {
                    return overlap([*action, *other], quad);
                }
            }
        }
        Ok(Self { terms, said, spared: Vec::new() })
    }

    /// Keeps these statements from being removed while anything else is said of their subject.
    pub fn sparing(mut self, statements: &Dataset) -> Self {
        self.spared = self.terms.import(&statements.terms).quads(&statements.quads);
        self
    }

    /// Applies the act to `dataset`, and returns how many of the statements to remove were not there. `shared` are the
    /// blank nodes that belong to anonymous objects.
    fn apply(
        &self,
        dataset: &mut Dataset,
        shared: &HashSet<TermId>,
        budget: &Budget,
    ) -> Result<usize, TooComplex> {
        let Dataset { terms, quads } = dataset;
        let mut import = terms.import(&self.terms);
        let said: Vec<_> = self.said.iter().map(|(action, quads)| (*action, import.quads(quads))).collect();
        let spared = import.quads(&self.spared);
        let places = overwritten(terms, &said);
        let is_overwritten =
            |quad: &&Quad| places.contains_key(&subject_of(quad)) || places.contains_key(&property_of(quad));
        let mut dropped: HashSet<_> = quads.iter().filter(is_overwritten).copied().collect();
        let is_ground = |quad: &&Quad| quad.is_ground(terms);
        let (removed, stated): (Vec<_>, Vec<_>) =
            said.iter().partition(|(action, _)| *action == Action::Remove);

        let mut absent = 0;
        for (_, wanted) in removed {
            absent +=
                wanted.iter().filter(is_ground).filter(|quad| quads.binary_search(quad).is_err()).count();
            dropped.extend(wanted.iter().filter(is_ground));
            let wanted = clusters(terms, wanted);
            let mut held = Twins::among(terms, quads, &wanted, budget)?;
            for cluster in wanted {
                match held.take(terms, &cluster, budget)? {
                    Some(twin) => dropped.extend(twin),
                    None => absent += cluster.statements.len() + cluster.pointers.len(),
                }
            }
        }
        if !spared.is_empty() {
            let left: HashSet<_> =
                quads.iter().filter(|quad| !dropped.contains(quad)).map(|quad| quad.subject).collect();
            for quad in spared.iter().filter(|quad| left.contains(&quad.subject)) {
                dropped.remove(quad);
            }
        }
        let orphans = orphans(terms, quads, &dropped, shared);
        quads.retain(|quad| !dropped.contains(quad) && !orphans.contains(quad));

        // A cluster that the dataset already has is not added again, so that an act can be sent twice.
        let new: Vec<_> = stated.iter().flat_map(|(_, quads)| quads).copied().collect();
        let wanted = clusters(terms, &new);
        let mut held = Twins::among(terms, quads, &wanted, budget)?;
        for cluster in wanted {
            if held.take(terms, &cluster, budget)?.is_none() {
                quads.extend(cluster.with_pointers());
            }
        }
        quads.extend(new.iter().filter(is_ground));
        Ok(absent)
    }

    /// Fills in each edit's `said` with the act's statements about that object, in the form in which the object stores
    /// them. So a proposition never repeats another object's statements, and can be erased together with its own
    /// object.
    fn attribute(&self, reader: &Reader<'_>, edits: &mut [Edit], budget: &Budget) -> Result<(), TooComplex> {
        let mut units = Units::with_terms(self.terms.clone(), budget);
        let (mut actions, mut pointers) = (HashMap::default(), HashMap::default());
        let mut removed = HashMap::<String, Vec<Unit>>::default();
        for (action, quads) in &self.said {
            for unit in units.of_quads(quads)? {
                match unit.key {
                    UnitKey::Ground(quad) if action.takes_away() => {
                        removed
                            .entry(self.terms.as_iri(quad.subject).unwrap_or_default().to_owned())
                            .or_default()
                            .push(unit);
                        continue;
                    }
                    UnitKey::Ground(_) => {}
                    UnitKey::Cluster(_) => {
                        pointers.extend(
                            unit.anchors()
                                .iter()
                                .map(|quad| ((property_of(quad), action.takes_away()), *action)),
                        );
                    }
                }
                actions.insert(unit.key, *action);
            }
        }
        for edit in edits {
            let old = reader.content(Current, &edit.object);
            let (new_units, (lost, _)) = (units.of(&edit.content)?, units.compare(&old, &edit.content)?);
            let action_of = |unit: &Unit, takes_away: bool| {
                let is_named_blank =
                    |quad: &&Quad| units.terms().as_iri(quad.object).and_then(anonymous::object_of).is_some();
                let by_pointer =
                    || pointers.get(&(property_of(unit.anchors().iter().find(is_named_blank)?), takes_away));
                actions
                    .get(&unit.key)
                    .filter(|action| action.takes_away() == takes_away)
                    .or_else(by_pointer)
                    .copied()
            };
            let mut said: Vec<_> = (new_units.iter().map(|unit| (action_of(unit, false), unit)))
                .chain(lost.iter().map(|unit| (action_of(unit, true), unit)))
                .collect();
            said.extend(
                object::nodes(&old)
                    .into_iter()
                    .filter_map(|node| removed.get(node))
                    .flatten()
                    .map(|unit| (Some(Action::Remove), unit)),
            );
            for action in Action::ALL {
                let statements =
                    units.join(said.iter().filter(|(one, _)| *one == Some(action)).map(|(_, unit)| *unit))?;
                edit.said.extend((!statements.is_empty()).then_some((action, statements)));
            }
            if edit.said.is_empty() && !edit.content.is_empty() && anonymous::is_anonymous(&edit.object) {
                edit.said
                    .push((if old.is_empty() { Action::Add } else { Action::Replace }, edit.content.clone()));
            }
        }
        Ok(())
    }
}

/// Applies the act to the objects as the sender's base had them.
pub fn perform(
    reader: &mut Reader<'_>,
    act: &Act,
    frame: &Frame,
    basis: &Basis,
    budget: &Budget,
) -> Result<Outcome, Error> {
    let all: Vec<_> = act.said.iter().flat_map(|(_, quads)| quads).copied().collect();
    let (touched, mut absent) = (touched_by(reader, &act.terms, &all, budget)?, 0);
    let mut outcome = rewrite(reader, frame, &touched, basis, budget, |dataset, shared| {
        absent = act.apply(dataset, shared, budget)?;
        Ok(())
    })?;
    act.attribute(reader, &mut outcome.intent.edits, budget)?;
    for _ in 0..absent {
        outcome.warnings.add(WarningCode::NothingToRemove, "", || {
            "a statement to remove is not there; a blank node is found only by all of its statements"
                .to_owned()
        });
    }
    Ok(outcome)
}

/// A dataset's clusters by canonical hash, for finding a cluster that differs from a wanted one only in its labels.
struct Twins(HashMap<Hash, Vec<Vec<Quad>>>);

impl Twins {
    /// Indexes the clusters in `quads` that could equal one of the `wanted`. A cluster that several statements point
    /// into is also indexed with each of those statements alone. Removing such a match drops only that statement.
    fn among(terms: &Terms, quads: &[Quad], wanted: &[Cluster], budget: &Budget) -> Result<Self, TooComplex> {
        let sizes: HashSet<_> = wanted.iter().map(|one| (one.statements.len(), one.pointers.len())).collect();
        let places: HashSet<_> = wanted.iter().flat_map(|one| &one.pointers).map(property_of).collect();
        let mut twins = HashMap::<Hash, Vec<Vec<Quad>>>::default();
        for Cluster { statements, pointers } in
            if wanted.is_empty() { Vec::new() } else { clusters(terms, quads) }
        {
            let alone =
                pointers.chunks(1).filter(|one| pointers.len() > 1 && places.contains(&property_of(&one[0])));
            for own in
                alone.chain([&pointers[..]]).filter(|own| sizes.contains(&(statements.len(), own.len())))
            {
                let whole = [&statements, own].concat();
                let hash = Canonical::new(terms, &whole, budget)?.hash();
                twins.entry(hash).or_default().push(if own.len() == pointers.len() {
                    whole
                } else {
                    own.to_vec()
                });
            }
        }
        Ok(Self(twins))
    }

    fn take(
        &mut self,
        terms: &Terms,
        wanted: &Cluster,
        budget: &Budget,
    ) -> Result<Option<Vec<Quad>>, TooComplex> {
        if self.0.is_empty() {
            return Ok(None);
        }
        Ok(self.0.get_mut(&Canonical::new(terms, &wanted.with_pointers(), budget)?.hash()).and_then(Vec::pop))
    }
}

/// The statements of the blank nodes that only `dropped` statements led to. Objects that are not loaded may point into
/// an anonymous object, so an anonymous object's statements are dropped all together or not at all.
fn orphans(
    terms: &Terms,
    quads: &[Quad],
    dropped: &HashSet<Quad>,
    shared: &HashSet<TermId>,
) -> HashSet<Quad> {
    let mut orphans = HashSet::default();
    for Cluster { statements, pointers } in clusters(terms, quads) {
        let (cut, kept): (Vec<&Quad>, Vec<_>) = pointers.iter().partition(|quad| dropped.contains(quad));
        if cut.is_empty() {
            continue;
        }
        if pointers.iter().any(|quad| shared.contains(&quad.object)) {
            orphans.extend(statements.iter().filter(|_| kept.is_empty()));
            continue;
        }
        let holder = |quad: &Quad| quad.graph.filter(|graph| terms.is_blank(*graph)).unwrap_or(quad.subject);
        let mut onward = HashMap::<TermId, Vec<TermId>>::default();
        statements.iter().for_each(|quad| onward.entry(holder(quad)).or_default().extend(quad.nodes()));
        let reached = |mut pending: Vec<TermId>| {
            let mut found = HashSet::default();
            while let Some(node) = pending.pop() {
                pending.extend(onward.get(&node).filter(|_| !found.contains(&node)).into_iter().flatten());
                found.insert(node);
            }
            found
        };
        let lost = reached(cut.iter().map(|quad| quad.object).collect());
        let others = statements.iter().map(holder).filter(|node| !lost.contains(node));
        let still = reached(kept.iter().map(|quad| quad.object).chain(others).collect());
        orphans.extend(statements.iter().filter(|quad| !still.contains(&holder(quad))));
    }
    orphans
}
