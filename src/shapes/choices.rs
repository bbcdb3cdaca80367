//! The values that shapes allow a property, for drop-down lists.

use foldhash::HashSet;

use super::{
    model::{Constraint, Shapes},
    path::Path,
};
use crate::rdf::TermId;

impl Shapes {
    /// The values that every `sh:in` allows at the end of a path from the instances of a class, as N-Quads spells
    /// them. There are none if no shape has a list for that path.
    pub fn choices(&self, class: &str, path: &[&str]) -> Vec<String> {
        let Some(path) = path.iter().map(|step| self.terms.find_iri(step)).collect::<Option<Vec<_>>>() else {
            return Vec::new();
        };
        let targeted = self.terms.find_iri(class).and_then(|class| self.targets.classes.get(&class));
        let mut pending = Vec::from_iter(targeted.into_iter().flatten().map(|shape| (*shape, &path[..])));
        let (mut seen, mut allowed) = (HashSet::default(), None::<Vec<TermId>>);
        while let Some((id, rest)) = pending.pop() {
            let shape = &self.all[id];
            let rest = shape.path.as_ref().map_or(Some(rest), |own| after(own, rest));
            let Some(rest) = rest.filter(|rest| seen.insert((id, rest.len()))) else { continue };
            for constraint in &shape.constraints {
                match constraint {
                    Constraint::In(values) if rest.is_empty() => {
                        allowed.get_or_insert_with(|| values.clone()).retain(|value| values.contains(value));
                    }
                    Constraint::Property(inner) | Constraint::Node(inner) => pending.push((*inner, rest)),
                    Constraint::And(all) => pending.extend(all.iter().map(|inner| (*inner, rest))),
                    _ => {}
                }
            }
        }
        let spellings = allowed.into_iter().flatten().map(|value| self.terms.spelling(value).to_owned());
        let mut spellings = Vec::from_iter(spellings.filter(|spelling| !spelling.is_empty()));
        spellings.sort_unstable();
        spellings
    }
}

/// The rest of `steps` after the path, if the steps start with that path.
fn after<'s>(path: &Path, steps: &'s [TermId]) -> Option<&'s [TermId]> {
    match path {
        Path::Property(property) => steps.strip_prefix(&[*property]),
        Path::Sequence(parts) => parts.iter().try_fold(steps, |rest, part| after(part, rest)),
        _ => None,
    }
}
