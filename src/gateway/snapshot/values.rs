//! The nodes that an object has as values and does not describe.

use foldhash::HashSet;

use crate::{
    object::{self, anonymous::Plain},
    rdf::{Canonical, Iri, Quad, TermId, vocab::RDF_TYPE},
};

/// A node that an object has as a value and does not describe.
pub struct Value {
    pub node: TermId,
    /// `None` for a blank node that no other object can have.
    pub iri: Option<Iri>,
}

pub fn link_targets<'c>(object: &str, content: &'c Canonical) -> Vec<&'c str> {
    let links = object::links(object, content).into_iter().filter(|link| link.predicate != RDF_TYPE);
    let mut targets: Vec<_> = links.map(|link| link.target).collect();
    targets.sort_unstable();
    targets.dedup();
    targets
}

/// The values of an object whose statements are `quads` in `plain`, in an order that depends on
/// its content alone.
pub fn undescribed_values(plain: &Plain, object: &str, content: &Canonical, quads: &[Quad]) -> Vec<Value> {
    let mut listed: HashSet<_> = quads.iter().map(|quad| quad.subject).collect();
    let named = (link_targets(object, content).into_iter())
        .filter_map(|iri| Some(Value { node: plain.node(iri)?, iri: Some(Iri::checked(iri)) }));
    let blank = (quads.iter().map(|quad| quad.object))
        .filter(|node| plain.dataset.terms.is_blank(*node) && !plain.labels.contains_key(node))
        .map(|node| Value { node, iri: None });
    named.chain(blank).filter(|value| listed.insert(value.node)).collect()
}
