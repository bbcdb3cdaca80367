//! Functional term labels (Berners-Lee and Connolly, "Delta"). A blank node is named by a path of functional or
//! inverse-functional properties that leads to it, so the name is valid in any graph that obeys those declarations.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use crate::rdf::{Iri, Quad, TermId, Terms};

/// The properties that tell which blank node is meant.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Identifying {
    /// A subject has at most one value of each of these.
    pub functional: Vec<Iri>,
    /// A value of one of these has at most one subject.
    pub inverse_functional: Vec<Iri>,
}

/// A term, or the number of a blank node's label.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Name {
    Term(TermId),
    Label(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Way {
    Forward,
    Inverse,
}

/// A statement that identifies the node `to`, once the node `from` has a name.
#[derive(Clone, Copy)]
struct Step {
    from: TermId,
    to: TermId,
    way: Way,
    statement: Quad,
}

/// Each labelled node, with the statement that labels it.
pub type Labels = HashMap<TermId, (Name, Quad)>;

/// Gives the same name to nodes that the same path leads to, in whichever state.
pub struct Labeller<'a> {
    terms: &'a Terms,
    declared: HashSet<(TermId, Way)>,
    numbers: HashMap<(Name, TermId, Way), usize>,
}

impl<'a> Labeller<'a> {
    pub fn new(terms: &'a Terms, identifying: &Identifying) -> Self {
        let forward = identifying.functional.iter().map(|iri| (iri, Way::Forward));
        let inverse = identifying.inverse_functional.iter().map(|iri| (iri, Way::Inverse));
        let declared = forward.chain(inverse).filter_map(|(iri, way)| Some((terms.find_iri(iri)?, way)));
        Self { terms, declared: declared.collect(), numbers: HashMap::default() }
    }

    /// The statements that identify a blank node. Where `quads` break a property's declaration, it identifies nothing.
    fn steps(&self, quads: &[Quad]) -> Vec<Step> {
        let mut steps = Vec::new();
        for &statement in quads.iter().filter(|quad| quad.graph.is_none()) {
            let Quad { subject, predicate, object, .. } = statement;
            for (way, from, to) in [(Way::Forward, subject, object), (Way::Inverse, object, subject)] {
                if self.declared.contains(&(predicate, way)) {
                    steps.push(Step { from, to, way, statement });
                }
            }
        }
        let key = |step: &Step| (step.from, step.statement.predicate, step.way);
        let mut counts = HashMap::<_, usize>::default();
        steps.iter().for_each(|step| *counts.entry(key(step)).or_default() += 1);
        steps.retain(|step| counts[&key(step)] == 1 && self.terms.is_blank(step.to));
        steps
    }

    pub fn labels(&mut self, quads: &[Quad]) -> Labels {
        let (onward, mut starts): (Vec<_>, Vec<_>) =
            self.steps(quads).into_iter().partition(|step| self.terms.is_blank(step.from));
        let mut next = HashMap::<_, Vec<_>>::default();
        onward.into_iter().for_each(|step| next.entry(step.from).or_default().push(step));
        // A path from a named subject is found without searching the dataset, so those come first.
        starts.sort_by_key(|step| step.way == Way::Inverse);
        let mut labels = Labels::default();
        for starts in starts.chunk_by(|one, other| one.way == other.way) {
            let mut queue: VecDeque<_> = starts.iter().copied().collect();
            while let Some(Step { from, to, way, statement }) = queue.pop_front() {
                if labels.contains_key(&to) {
                    continue;
                }
                let from = labels.get(&from).map_or(Name::Term(from), |(name, _)| *name);
                let fresh = self.numbers.len();
                let number = *self.numbers.entry((from, statement.predicate, way)).or_insert(fresh);
                labels.insert(to, (Name::Label(number), statement));
                queue.extend(next.remove(&to).unwrap_or_default());
            }
        }
        labels
    }
}
