//! Which statements each check reads, as an automaton over the steps from its focus node.
//!
//! A check can only come out differently if it reads a statement that has changed. So going backwards from the changed
//! statements finds every check that has to be made again.

use foldhash::{HashMap, HashSet};

use super::{
    model::{Constraint, Shape, ShapeId, Targets, Vocabulary},
    path::{Path, Step, Times},
};
use crate::rdf::TermId;

/// A state of the automaton. The check of each shape begins in the state whose number is the shape's id.
pub type State = usize;

/// What is to be checked of a focus node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Check {
    /// All shapes that have the node as a target.
    Everything,
    /// One constraint of a node shape, or all of a property shape.
    Part(ShapeId, Option<usize>),
}

/// The automaton, with its transitions stored backwards.
#[derive(Default)]
pub struct Dependence {
    /// For each state: the states that lead to it, by a step or without moving.
    pub sources: Vec<Vec<(State, Option<Step>)>>,
    /// For each step, the states in which a check reads it. `closed` has the states in which a check reads all
    /// properties.
    pub readers: HashMap<Step, Vec<State>>,
    pub closed: Vec<State>,
    /// The states in which a check begins.
    pub checks: HashMap<State, Check>,
    /// The properties that the backward walk follows from value to subject, and whose referrers must therefore be
    /// indexed.
    pub retraced: HashSet<TermId>,
}

impl Dependence {
    pub fn of(shapes: &[Shape], targets: &Targets, vocabulary: Vocabulary) -> Self {
        let mut built = Self { sources: vec![Vec::new(); shapes.len()], ..Self::default() };
        let (start, targeted) = (built.begin(Check::Everything), targets.shapes());
        if !targets.classes.is_empty() {
            built.classes(start, vocabulary);
        }
        for (kind, is_inverse) in [(&targets.subjects_of, false), (&targets.objects_of, true)] {
            kind.keys().for_each(|property| _ = built.step(start, Step { property: *property, is_inverse }));
        }
        for (id, shape) in shapes.iter().enumerate() {
            let values = shape.path.as_ref().map_or(id, |path| built.path(id, path, false));
            shape
                .constraints
                .iter()
                .for_each(|constraint| built.constraint([id, values], constraint, vocabulary));
            match shape.path {
                _ if !targeted.contains(&id) => {}
                Some(_) => {
                    let start = built.begin(Check::Part(id, None));
                    built.join(start, id);
                }
                None => {
                    for (place, constraint) in shape.constraints.iter().enumerate() {
                        let start = built.begin(Check::Part(id, Some(place)));
                        built.constraint([start, start], constraint, vocabulary);
                    }
                }
            }
        }
        let goes_on: HashSet<_> =
            built.sources.iter().flatten().map(|(from, _)| *from).chain(built.closed.clone()).collect();
        let steps = goes_on.iter().flat_map(|state| &built.sources[*state]).filter_map(|(_, step)| *step);
        built.retraced = steps.filter(|step| !step.is_inverse).map(|step| step.property).collect();
        built
    }

    fn state(&mut self) -> State {
        self.sources.push(Vec::new());
        self.sources.len() - 1
    }

    fn begin(&mut self, check: Check) -> State {
        let state = self.state();
        self.checks.insert(state, check);
        state
    }

    fn join(&mut self, from: State, to: State) {
        self.sources[to].push((from, None));
    }

    fn step(&mut self, from: State, step: Step) -> State {
        let to = self.state();
        self.sources[to].push((from, Some(step)));
        self.readers.entry(step).or_default().push(from);
        to
    }

    fn classes(&mut self, from: State, Vocabulary { rdf_type, subclass_of }: Vocabulary) {
        let class = self.step(from, Step::along(rdf_type));
        let superclass = self.step(class, Step::along(subclass_of));
        self.join(superclass, class);
    }

    fn path(&mut self, from: State, path: &Path, is_inverse: bool) -> State {
        match path {
            Path::Property(property) => self.step(from, Step { property: *property, is_inverse }),
            Path::Inverse(inner) => self.path(from, inner, !is_inverse),
            Path::Sequence(parts) => {
                Path::in_order(parts, is_inverse).fold(from, |at, part| self.path(at, part, is_inverse))
            }
            Path::Alternative(parts) => {
                let to = self.state();
                for part in parts {
                    let end = self.path(from, part, is_inverse);
                    self.join(end, to);
                }
                to
            }
            Path::Repeated(inner, times) => {
                let (start, to) = (self.state(), self.state());
                let end = self.path(start, inner, is_inverse);
                self.join(from, start);
                self.join(end, to);
                if *times != Times::OneOrMore {
                    self.join(from, to);
                }
                if *times != Times::ZeroOrOne {
                    self.join(end, start);
                }
                to
            }
        }
    }

    fn constraint(&mut self, [focus, values]: [State; 2], constraint: &Constraint, vocabulary: Vocabulary) {
        match constraint {
            Constraint::Class(_) => self.classes(values, vocabulary),
            Constraint::Closed(_) => self.closed.push(values),
            _ => constraint.shapes().into_iter().for_each(|shape| self.join(values, shape)),
        }
        constraint.compared_property().into_iter().for_each(|other| _ = self.step(focus, Step::along(other)));
    }
}
