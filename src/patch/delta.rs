//! The N3 patches of Berners-Lee and Connolly (<https://www.w3.org/DesignIssues/Diff>).
//!
//! A blank node that has the same label before and after is a variable, found by the statements that
//! label it. Any other is written as a blank node, and is deleted or inserted with all its statements.

use std::{collections::BTreeSet, fmt::Write};

use foldhash::{HashMap, HashSet};

use super::{
    Diff, Error, Identifying, Inexpressible, Patch,
    label::{Labeller, Labels},
};
use crate::{
    object::clusters,
    rdf::{Quad, TermId, Terms},
    syntax::{self, Formulas, ParseOptions},
};

const DIFF: &str = "http://www.w3.org/2004/delta#";

pub struct Delta {
    /// What follows the [`opening`].
    pub text: String,
    /// Whether the delta is *strong*: a functional or inverse-functional property identifies every blank node of the
    /// change.
    pub is_strong: bool,
}

pub(super) fn opening(is_strong: bool) -> String {
    let strength = match is_strong {
        true => "# A strong delta.",
        false => {
            "# A weak delta: no functional or inverse-functional property names some of its blank nodes."
        }
    };
    format!("{strength}\n@prefix diff: <{DIFF}> .\n")
}

fn blanks<'q>(terms: &Terms, quads: impl IntoIterator<Item = &'q Quad>) -> impl Iterator<Item = TermId> {
    quads.into_iter().flat_map(Quad::nodes).filter(|node| terms.is_blank(*node))
}

impl Diff {
    pub fn delta(&self, identifying: &Identifying) -> Result<Delta, Inexpressible> {
        if self.changed().any(|quad| quad.graph.is_some()) {
            return Err(Inexpressible::NamedGraph);
        }
        let (terms, [old, new]) = (&self.terms, &self.sides);
        let mut labeller = Labeller::new(terms, identifying);
        let mut is_strong = self.context_of(self.changed()).is_empty();
        let [before, after] = [old, new].map(|side| {
            let mut labels = labeller.labels(&side.all);
            let mut kept = Labels::default();
            for cluster in &side.clusters {
                if blanks(terms, cluster).all(|node| labels.contains_key(&node)) {
                    kept.extend(blanks(terms, cluster).filter_map(|node| labels.remove_entry(&node)));
                } else {
                    is_strong = false;
                }
            }
            kept
        });
        let by_name: HashMap<_, _> = before.iter().map(|(node, (name, _))| (name, *node)).collect();
        let same: HashMap<_, _> =
            after.iter().filter_map(|(node, (name, _))| Some((*node, *by_name.get(name)?))).collect();
        let variables: HashSet<_> = same.values().copied().collect();

        let had: BTreeSet<_> = old.clusters.iter().flatten().copied().collect();
        let unified = |quad: &Quad| quad.map_nodes(|node| same.get(&node).copied().unwrap_or(node));
        let has: BTreeSet<_> = new.clusters.iter().flatten().map(unified).collect();
        let mut involved: Vec<_> = had.symmetric_difference(&has).copied().collect();
        let (mut pending, mut context): (Vec<_>, HashSet<_>) =
            (blanks(terms, &involved).collect(), HashSet::default());
        while let Some(node) = pending.pop() {
            if let Some((_, statement)) = before.get(&node).filter(|_| variables.contains(&node))
                && context.insert(*statement)
            {
                involved.push(*statement);
                pending.extend(blanks(terms, [statement]));
            }
        }

        let formula = |quads: &[Quad]| {
            let term = |id: TermId| match variables.contains(&id) {
                true => format!("?n{}", self.number(id)).into(),
                false => self.term(id, "?"),
            };
            let lines = quads.iter().map(|quad| {
                format!("\n    {} {} {} .", term(quad.subject), term(quad.predicate), term(quad.object))
            });
            format!("{{{}{}}}", lines.collect::<String>(), if quads.is_empty() { "" } else { "\n" })
        };
        let mut out = String::new();
        let mut hunk = |context: &[Quad], delete: &[Quad], insert: &[Quad]| {
            let context = [&self.context_of(context.iter().chain(delete).chain(insert)), context].concat();
            let (delete, insert) = (formula(delete), formula(insert));
            let _ = match context[..] {
                [] => writeln!(out, "\n{delete} diff:replacement {insert} ."),
                _ => {
                    writeln!(
                        out,
                        "\n{} diff:deletion {delete} ; diff:insertion {insert} .",
                        formula(&context)
                    )
                }
            };
        };
        for [delete, insert] in self.by_context([&old.ground, &new.ground]).values() {
            hunk(&[], delete, insert);
        }
        for connected in clusters(terms, &involved) {
            let (context, changed): (Vec<_>, Vec<_>) =
                connected.with_pointers().into_iter().partition(|quad| context.contains(quad));
            let (delete, insert): (Vec<_>, Vec<_>) = changed.into_iter().partition(|quad| had.contains(quad));
            hunk(&context, &delete, &insert);
        }
        Ok(Delta { text: out, is_strong })
    }
}

pub(super) fn read(text: &str, options: &ParseOptions) -> Result<Patch, Error> {
    let Formulas { terms, variables, claims } = syntax::parse_formulas(text, options)?;
    let mut patch = Patch { terms, variables, ..Patch::default() };
    for (subject, properties) in claims {
        let mut is_replaced = false;
        for (property, formula) in properties {
            let property = patch.terms.as_iri(property).unwrap_or_default();
            match property.strip_prefix(DIFF) {
                Some("deletion") => patch.delete.extend(formula),
                Some(name @ ("insertion" | "replacement")) => {
                    is_replaced |= name == "replacement";
                    patch.insert.extend(formula);
                }
                _ => {
                    return Err(Error::Invalid(format!(
                        "<{property}> is no change; use deletion, insertion or replacement of <{DIFF}>"
                    )));
                }
            }
        }
        if is_replaced {
            patch.delete.extend(subject);
        } else {
            patch.variables.extend(blanks(&patch.terms, &subject));
            patch.context.extend(subject);
        }
    }
    Ok(patch)
}
