//! Applies a patch. The whole patch is matched against the statements before any of them is changed.

use foldhash::{HashMap, HashSet};

use super::{
    Error, Patch,
    pattern::{Bindings, Matcher},
    text,
};
use crate::{
    object::clusters,
    rdf::{Budget, Canonical, Dataset, Quad, Term, Terms},
};

impl Patch {
    /// Changes the statements of `dataset`, or leaves them as they are and says why.
    pub fn apply(&self, dataset: &mut Dataset, budget: &Budget) -> Result<(), Error> {
        dataset.normalize();
        let Dataset { terms, quads } = dataset;
        let patch = self.over(terms);
        let missing = |pattern: &[Quad]| Error::Missing(text::quote(terms, pattern));
        let expected: Vec<_> = patch.expected().copied().collect();
        let absent =
            expected.iter().filter(|quad| quad.is_ground(terms) && quads.binary_search(quad).is_err());
        let absent: Vec<_> = absent.copied().collect();
        if !absent.is_empty() {
            return Err(missing(&absent));
        }
        let patterns = clusters(terms, &expected).into_iter().map(|cluster| cluster.with_pointers());
        let (open, whole): (Vec<_>, Vec<_>) = patterns.partition(|pattern| patch.has_variable(pattern));

        let mut bindings = Bindings::default();
        if !open.is_empty() {
            let mut matcher = Matcher::new(terms, quads, &patch.variables);
            for pattern in &open {
                bindings.extend(matcher.only_match(pattern)?);
            }
        }
        let bound = |quad: &Quad| quad.map_nodes(|node| bindings.get(&node).copied().unwrap_or(node));
        let mut deleted: HashSet<_> = patch.delete.iter().map(bound).collect();
        deleted.extend(twins(terms, quads, &whole, budget)?);
        let mut result: Vec<_> = quads.iter().filter(|quad| !deleted.contains(quad)).copied().collect();
        result.extend(patch.context.iter().map(bound));
        for quad in &patch.insert {
            let quad =
                quad.map_nodes(|node| if patch.variables.contains(&node) { bindings[&node] } else { node });
            if matches!(terms.get(quad.subject), Term::Literal(_)) {
                return Err(Error::Invalid(format!(
                    "a variable would make a literal the subject of {}; correct its context",
                    text::quote(terms, &[quad])
                )));
            }
            result.push(quad);
        }

        // A blank node that is deleted has no statements but those that the patch lists for it.
        let mut remaining: HashSet<_> = result.iter().flat_map(Quad::nodes).collect();
        for pattern in &open {
            let mut gone: Vec<_> = pattern.iter().flat_map(Quad::nodes).collect();
            gone.retain(|node| terms.is_blank(*node) && !patch.variables.contains(node));
            gone.sort_unstable();
            gone.dedup();
            if !gone.iter().all(|node| remaining.insert(bindings[node])) {
                return Err(missing(pattern));
            }
        }
        *quads = result;
        dataset.normalize();
        Ok(())
    }

    /// The same patch with the ids of `terms`. Its blank nodes get new ids, which no statement of the dataset has.
    fn over(&self, terms: &mut Terms) -> Self {
        let mut import = terms.import(&self.terms);
        let [context, delete, insert] =
            [&self.context, &self.delete, &self.insert].map(|quads| import.quads(quads));
        let variables = self.variables.iter().map(|variable| import.term(*variable)).collect();
        Self { terms: Terms::default(), variables, context, delete, insert }
    }
}

/// For each `wanted` cluster, the statements of an equal cluster in `quads`. Equal clusters are interchangeable, so it
/// does not matter which is taken.
fn twins(terms: &Terms, quads: &[Quad], wanted: &[Vec<Quad>], budget: &Budget) -> Result<Vec<Quad>, Error> {
    let sizes: HashSet<_> = wanted.iter().map(Vec::len).collect();
    let mut held = HashMap::<_, Vec<_>>::default();
    for whole in clusters(terms, quads).iter().map(|cluster| cluster.with_pointers()) {
        if sizes.contains(&whole.len()) {
            held.entry(Canonical::new(terms, &whole, budget)?.hash()).or_default().push(whole);
        }
    }
    let mut found = Vec::new();
    for cluster in wanted {
        let twin = held.get_mut(&Canonical::new(terms, cluster, budget)?.hash()).and_then(Vec::pop);
        found.extend(twin.ok_or_else(|| {
            Error::Missing(format!(
                "blank nodes with exactly the statements {} A blank node is removed with all its statements and the links to it, so a patch must list them all, unless it also adds a statement to that node.",
                text::quote(terms, cluster)
            ))
        })?);
    }
    Ok(found)
}
