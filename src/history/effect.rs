//! Works out a commit's effective change: the statements that the branch really gains and loses. A statement that
//! stays, or only moves to another object, is left out.

use foldhash::{HashMap, HashSet};

use super::{Action, Error, Reader, anonymous::beyond, intent::Edit};
use crate::{
    object::{self, Unit, UnitKey, Units, anonymous},
    rdf::{Budget, Canonical, Dataset, Iri, TooComplex},
};

/// An edit, with what it replaces.
pub struct Step<'a> {
    pub edit: &'a Edit,
    pub old: Canonical,
    /// Whether one of its nodes comes from another object.
    pub takes_nodes: bool,
}

/// The effective change of one edit.
#[derive(Default)]
pub struct Effect {
    pub propositions: Vec<(Action, Canonical)>,
    /// Whether statements move in from other objects.
    pub receives: bool,
}

/// The units that an object loses and gains.
#[derive(Default)]
struct Delta {
    lost: Vec<Unit>,
    gained: Vec<Unit>,
    gives: bool,
    receives: bool,
}

/// The action that each changed unit of an object falls under.
struct Said {
    /// Empty unless there are several actions to choose from.
    actions: HashMap<UnitKey, Action>,
    usual: Action,
    displaces: bool,
}

impl Said {
    fn of(step: &Step<'_>, units: &mut Units<'_>) -> Result<Self, TooComplex> {
        let said = &step.edit.said;
        let mut actions = HashMap::default();
        for (action, statements) in said.iter().filter(|_| said.len() > 1) {
            actions.extend(units.of(statements)?.into_iter().map(|unit| (unit.key, *action)));
        }
        let listed = || said.iter().map(|(action, _)| *action);
        let unsaid = if step.old.is_empty() { Action::Add } else { Action::Replace };
        Ok(Self {
            actions,
            usual: listed().find(|action| !action.takes_away()).unwrap_or(unsaid),
            displaces: said.is_empty()
                || listed().any(|action| matches!(action, Action::Update | Action::Replace)),
        })
    }

    fn brings(&self, unit: &Unit) -> Action {
        self.actions.get(&unit.key).copied().filter(|action| !action.takes_away()).unwrap_or(self.usual)
    }

    fn removes(&self, unit: &Unit) -> bool {
        !self.displaces || self.actions.get(&unit.key) == Some(&Action::Remove)
    }
}

/// The effective change of each step. `changes_more` says that other batches of the same commit change statements.
pub fn effects(
    reader: &mut Reader<'_>,
    steps: &[Step<'_>],
    changes_more: bool,
    budget: &Budget,
) -> Result<Vec<Effect>, Error> {
    let mut units = Units::new(budget);
    // A new object's effect is simply to add its statements. It needs comparing only if statements can have moved into
    // it, or if the speech act does more than add.
    let mut deltas: Vec<Option<Delta>> = steps.iter().map(|_| None).collect();
    for created in [false, true] {
        let loose =
            deltas.iter().flatten().flat_map(|delta| &delta.lost).any(|unit| unit.anchors().is_empty());
        for (step, delta) in steps.iter().zip(&mut deltas) {
            let only_adds = step.edit.said.iter().all(|(action, _)| *action == Action::Add);
            if step.old.is_empty() == created && (!created || step.takes_nodes || loose || !only_adds) {
                let (lost, gained) = units.compare(&step.old, &step.edit.content)?;
                *delta = Some(Delta { lost, gained, ..Delta::default() });
            }
        }
    }
    cancel_moves(&mut deltas);
    if !changes_more
        && changes_only_blank_nodes(steps, &deltas, &units)
        && keeps_plain_export(reader, steps, budget)?
    {
        return Ok(steps
            .iter()
            .map(|step| Effect { receives: step.old != step.edit.content, ..Effect::default() })
            .collect());
    }

    let described: HashSet<_> = match deltas.iter().flatten().any(|delta| !delta.lost.is_empty()) {
        true => (steps.iter().zip(&deltas))
            .filter(|(_, delta)| delta.is_some())
            .flat_map(|(step, _)| object::nodes(&step.edit.content))
            .collect(),
        false => HashSet::default(),
    };
    let effect = |(step, delta): (&Step<'_>, Option<Delta>)| {
        let new = &step.edit.content;
        let receives = delta.as_ref().is_some_and(|delta| delta.receives);
        let mut propositions = match delta {
            None => vec![(Action::Add, new.clone())],
            Some(delta) if new.is_empty() && !delta.gives => vec![(Action::Remove, step.old.clone())],
            Some(Delta { lost, gained, .. }) => {
                let said = Said::of(step, &mut units)?;
                let dropped = |unit: &Unit| {
                    let of_dropped_part = || !units.subjects(unit).any(|node| described.contains(node));
                    if unit.anchors().is_empty() { new.is_empty() } else { of_dropped_part() }
                };
                let lost = lost.iter().map(|unit| match dropped(unit) || said.removes(unit) {
                    true => (Action::Remove, unit),
                    false => (Action::Overwrite, unit),
                });
                let all: Vec<_> = gained.iter().map(|unit| (said.brings(unit), unit)).chain(lost).collect();
                let under = |action| all.iter().filter(move |(one, _)| *one == action).map(|(_, unit)| *unit);
                let join = |action| Ok((action, units.join(under(action))?));
                Action::ALL.into_iter().map(join).collect::<Result<_, TooComplex>>()?
            }
        };
        propositions.retain(|(_, statements)| !statements.is_empty());
        Ok(Effect { propositions, receives })
    };
    Ok(steps.iter().zip(deltas).map(effect).collect::<Result<_, TooComplex>>()?)
}

/// Takes out the units that one object loses and another gains.
fn cancel_moves(deltas: &mut [Option<Delta>]) {
    fn take(counts: &mut HashMap<UnitKey, usize>, key: UnitKey) -> bool {
        counts.get_mut(&key).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
    }
    let (mut lost, mut moved) = (HashMap::default(), HashMap::default());
    for unit in deltas.iter().flatten().flat_map(|delta| &delta.lost) {
        *lost.entry(unit.key).or_default() += 1;
    }
    for delta in deltas.iter_mut().flatten() {
        for unit in delta.gained.extract_if(.., |unit| take(&mut lost, unit.key)) {
            *moved.entry(unit.key).or_default() += 1;
            delta.receives = true;
        }
    }
    for delta in deltas.iter_mut().flatten() {
        delta.gives = delta.lost.extract_if(.., |unit| take(&mut moved, unit.key)).count() > 0;
    }
}

/// Whether only blank nodes change, something is lost, and anonymous objects are involved.
fn changes_only_blank_nodes(steps: &[Step<'_>], deltas: &[Option<Delta>], units: &Units<'_>) -> bool {
    let is_blank = |unit: &Unit| match unit.key {
        UnitKey::Cluster(_) => true,
        UnitKey::Ground(quad) => {
            quad.nodes().any(|node| units.terms().as_iri(node).and_then(anonymous::object_of).is_some())
        }
    };
    let all_blank = steps.iter().zip(deltas).all(|(step, delta)| match delta {
        Some(delta) => delta.lost.iter().chain(&delta.gained).all(is_blank),
        None => anonymous::is_anonymous(&step.edit.object),
    });
    let names_blanks = |step: &Step<'_>| {
        [&step.old, &step.edit.content].iter().any(|content| anonymous::mentions_any(content))
    };
    all_blank && steps.iter().any(names_blanks) && deltas.iter().flatten().any(|delta| !delta.lost.is_empty())
}

/// Whether a plain export stays the same, although clusters go into or out of anonymous objects.
fn keeps_plain_export(reader: &mut Reader<'_>, steps: &[Step<'_>], budget: &Budget) -> Result<bool, Error> {
    // The nodes of the anonymous objects that are `kept` stay IRIs.
    let plain = |contents: Vec<&Canonical>, kept: &HashSet<Iri>| {
        let (mut dataset, mut blanks) = (Dataset::default(), HashMap::default());
        let Dataset { terms, quads } = &mut dataset;
        quads.extend(contents.into_iter().flat_map(|content| content.quads(terms)));
        for quad in quads {
            *quad = quad.map_nodes(|node| match terms.as_iri(node).and_then(anonymous::object_of) {
                Some(object) if !kept.contains(object) => {
                    *blanks.entry(node).or_insert_with(|| terms.blank())
                }
                _ => node,
            });
        }
        dataset.normalize();
        Canonical::new(&dataset.terms, &dataset.quads, budget).ok()
    };
    let is_same = |kept: &HashSet<Iri>| {
        let before = plain(steps.iter().map(|step| &step.old).collect(), kept);
        before.is_some() && before == plain(steps.iter().map(|step| &step.edit.content).collect(), kept)
    };
    if !is_same(&HashSet::default()) {
        return Ok(false);
    }
    // A statement that points at another shared node than before looks unchanged once both nodes are blank. So compare
    // again, keeping the IRIs of the anonymous objects that reach beyond the edits.
    let beyond = beyond(reader, &Vec::from_iter(steps.iter().map(|step| step.edit)))?;
    Ok(beyond.is_empty() || is_same(&beyond))
}
