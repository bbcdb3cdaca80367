//! The graphs that a query reads.

use foldhash::HashSet;
use oxrdf::{GraphName, NamedNode};
use spareval::QueryDatasetSpecification;

use super::{Index, dictionary::TermId};
use crate::rdf::Iri;

/// The graphs that a request names. If it names any, they replace `FROM` and `FROM NAMED`.
#[derive(Clone, Debug, Default)]
pub struct Graphs {
    pub default: Vec<Iri>,
    pub named: Vec<Iri>,
}

impl Graphs {
    /// Tells the engine which graphs to read. If several make up the default graph, the engine would repeat the triples
    /// that they share. Then it is told to read the plain default graph, and the result lists the graphs, sorted, that
    /// the [`Source`](super::source::Source) must merge in its place.
    pub(super) fn choose(
        &self,
        chosen: &mut QueryDatasetSpecification,
        index: &Index,
    ) -> Option<Vec<TermId>> {
        if !self.default.is_empty() || !self.named.is_empty() {
            let name = |iri: &Iri| NamedNode::new_unchecked(iri.as_str());
            chosen.set_default_graph(self.default.iter().map(|iri| name(iri).into()).collect());
            chosen.set_available_named_graphs(self.named.iter().map(|iri| name(iri).into()).collect());
        }
        if let Some(named) = chosen.available_named_graphs() {
            let mut met = HashSet::default();
            let distinct = named.iter().filter(|name| met.insert(*name)).cloned().collect();
            chosen.set_available_named_graphs(distinct);
        }
        let several = chosen.default_graph_graphs().filter(|names| names.len() > 1)?;
        let mut merged =
            Vec::from_iter(several.iter().filter_map(|name| index.terms().find(&name.to_string())));
        merged.sort_unstable();
        merged.dedup();
        chosen.set_default_graph(vec![GraphName::DefaultGraph]);
        Some(merged)
    }
}
