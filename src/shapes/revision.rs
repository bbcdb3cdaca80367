//! The results that a change brings, at a cost that follows the change.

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
    /// Where a check would read a statement that has changed.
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

/// For each statement of `own`, whether `other` lacks it. Labels can move, so the statements with blank nodes have
/// either all changed or none has.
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
    /// Adds an object, and tells both sides of the statements that `other` does not have.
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

    /// Goes back from the seeds to the checks that reach them, and makes those.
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

    /// An object that is absent has no statements.
    pub fn add(&mut self, object: &Iri, old: &Canonical, new: &Canonical) -> Result<(), Error> {
        let Some(before) = &mut self.before else { return self.after.data.add(object, new) };
        self.renames.note(object, old, new);
        before.add(&mut self.after, object, [old, new])?;
        self.after.add(before, object, [new, old])
    }

    /// What was wrong with an object under its old IRI is not new under its new one.
    pub fn rename(&mut self, from: &Iri, to: &Iri) {
        self.renames.add(from, to);
    }

    /// The `most` first of the results that the dataset did not have before, violations first, with the number of
    /// violations. The `source` has the dataset as it was.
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
