//! Finds the results that a change introduces, at a cost that depends on the size of the change and not of the dataset.

use std::sync::Arc;

use foldhash::HashSet;

use super::{
    Error,
    check::Finding,
    data::{Data, Gap, Source},
    dependence::State,
    identity::{Renames, drop_old},
    model::Shapes,
    path::Step,
    result::{Severity, ValidationResult},
    words::{Naming, Words},
};
use crate::rdf::{Canonical, Iri, Reservation, TermId};

/// The dataset before or after the change.
struct Side {
    data: Data,
    /// The nodes and automaton states at which a check would read a changed statement.
    seeds: Vec<(TermId, State)>,
}

/// Some objects of a dataset, each with its statements before and after a change.
pub struct Revision {
    /// `None` if the dataset was empty.
    before: Option<Side>,
    after: Side,
    renames: Renames,
    /// Whether nodes may have moved to other objects, as they do when the frame changes.
    pub is_reframed: bool,
}

/// For each statement of `own`, whether `other` lacks it. A change can relabel blank nodes, so the statements with
/// blank nodes count either all as changed or all as unchanged.
fn changed(own: &Canonical, other: &Canonical) -> Vec<bool> {
    let has_blank = |line: &&str| line.starts_with("_:") || line.contains(" _:");
    let blanks_differ = !own.as_str().lines().filter(has_blank).eq(other.as_str().lines().filter(has_blank));
    let kept: HashSet<_> = other.as_str().lines().collect();
    own.as_str()
        .lines()
        .map(|line| if has_blank(&line) { blanks_differ } else { !kept.contains(line) })
        .collect()
}

impl Side {
    /// Adds an object to this side, and gives both sides seeds for the statements of `own` that `other` lacks.
    fn add(
        &mut self,
        other_side: &mut Self,
        object: &Iri,
        [own, other]: [&Canonical; 2],
    ) -> Result<(), Error> {
        let (is_changed, mut statements) = (changed(own, other), Vec::new());
        self.data.add_noting(object, own, |place, statement| {
            statements.extend(is_changed[place].then_some(statement))
        })?;
        let dependence = &self.data.shapes.dependence;
        for [subject, property, value] in statements {
            let readers = |step| dependence.readers.get(&step).into_iter().flatten();
            let forward =
                readers(Step::along(property)).chain(&dependence.closed).map(|state| (subject, *state));
            for (node, state) in
                forward.chain(readers(Step::along(property).reversed()).map(|state| (value, *state)))
            {
                self.seeds.push((node, state));
                if !self.data.terms.is_blank(node) {
                    other_side
                        .seeds
                        .push((other_side.data.terms.spelled(self.data.terms.spelling(node)), state));
                }
            }
        }
        Ok(())
    }

    /// Walks the automaton backwards from the seeds to find the affected checks, and runs those checks.
    fn findings<S: Source>(&mut self, source: &mut S) -> Result<Vec<Finding>, S::Error> {
        let (shapes, data, mut memory) = (self.data.shapes.clone(), &mut self.data, Reservation::default());
        let mut reached: HashSet<_> = std::mem::take(&mut self.seeds).into_iter().collect();
        let (mut open, mut checks) = (Vec::from_iter(reached.iter().copied()), Vec::new());
        while !open.is_empty() {
            let (mut gaps, mut waiting) = (HashSet::default(), Vec::new());
            while let Some((node, state)) = open.pop() {
                let (before, mut steps) = (waiting.len(), 1);
                checks.extend(shapes.dependence.checks.get(&state).map(|check| (node, *check)));
                for (earlier, step) in &shapes.dependence.sources[state] {
                    let mut reach = |node| {
                        steps += 1;
                        open.extend(reached.insert((node, *earlier)).then_some((node, *earlier)));
                    };
                    match step.map(Step::reversed) {
                        None => reach(node),
                        Some(Step { is_inverse, .. }) if data.lacks(Gap { node, is_inverse }) => {
                            gaps.insert(Gap { node, is_inverse });
                            waiting.resize(before + 1, (node, state));
                        }
                        Some(back) => data.neighbours(node, back).for_each(reach),
                    }
                }
                data.spend(steps)?;
                memory.resize(40 * reached.len()).map_err(Error::from)?;
            }
            data.fill(gaps, source)?;
            open = waiting;
        }
        drop((reached, memory));
        data.run(checks, source)
    }
}

impl Revision {
    pub fn new(shapes: Arc<Shapes>, was_empty: bool) -> Self {
        let side =
            || Side { data: Data::with_tracing(shapes.clone(), was_empty, !was_empty), seeds: Vec::new() };
        Self {
            before: (!was_empty).then(side),
            after: side(),
            renames: Renames::default(),
            is_reframed: false,
        }
    }

    /// Adds a changed object. `old` is empty for a created object, and `new` is empty for a deleted one.
    pub fn add(&mut self, object: &Iri, old: &Canonical, new: &Canonical) -> Result<(), Error> {
        let Some(before) = &mut self.before else { return self.after.data.add(object, new) };
        self.renames.note(object, old, new);
        before.add(&mut self.after, object, [old, new])?;
        self.after.add(before, object, [new, old])
    }

    /// Records a rename, so that the object's existing results do not count as new under its new IRI.
    pub fn rename(&mut self, from: &Iri, to: &Iri) {
        self.renames.add(from, to);
    }

    /// Returns up to `most` results that the dataset did not have before, violations first, and the total number of new
    /// violations. The `source` has the dataset as it was before the change.
    pub fn new_results<S: Source>(
        mut self,
        source: &mut S,
        naming: impl FnOnce(&mut S) -> Result<Box<Naming<'static>>, S::Error>,
        most: usize,
    ) -> Result<(Vec<ValidationResult>, usize), S::Error> {
        let mut findings = match self.before {
            Some(_) => self.after.findings(source)?,
            None => self.after.data.findings(true, source)?,
        };
        if findings.is_empty() {
            return Ok((Vec::new(), 0));
        }
        // Even an empty dataset has results, for the nodes that shapes name.
        let mut empty = Data::new(self.after.data.shapes.clone(), true);
        let (old, before) = match &mut self.before {
            Some(before) => (before.findings(source)?, &before.data),
            None => (empty.findings(true, source)?, &empty),
        };
        let after = &self.after.data;
        drop_old((after, &mut findings), (before, &old), self.renames, self.is_reframed);
        let naming = naming(source)?;
        let words = Words { data: after, naming: &*naming };
        let is_violation = |finding: &Finding| words.severity(finding) == Severity::Violation;
        findings.sort_by_key(|finding| !is_violation(finding));
        Ok((
            findings.iter().take(most).map(|finding| words.result(finding)).collect(),
            findings.partition_point(is_violation),
        ))
    }
}
