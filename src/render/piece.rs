//! The statements that present one object, in each view.

use foldhash::HashMap;

use crate::{
    history::{CommitId, Edge},
    object::{VersionIri, anonymous},
    rdf::{
        Canonical, Dataset, Hash, Literal, Quad, TermId,
        vocab::{OWN, PROV, RDF, RDF_SUBJECT, RDF_TYPE, XSD_BOOLEAN, XSD_STRING},
    },
};

pub const XSD_DATE_TIME: &str = "http://www.w3.org/2001/XMLSchema#dateTime";

/// Statements to write as one tree.
#[derive(Default)]
pub struct Piece {
    pub dataset: Dataset,
    pub top: Option<TermId>,
    /// The labels of blank nodes that other pieces can have too.
    pub shared: HashMap<TermId, String>,
    /// The hash of the IRI that the piece presents, which keeps its other labels apart from those of other
    /// pieces. Whoever may read the piece knows that IRI, so the labels tell nothing more.
    pub scope: Option<Hash>,
}

/// What the versioned view says of a version.
pub struct Provenance {
    pub predecessors: Vec<VersionIri>,
    pub commit: Option<CommitId>,
    /// Each edge with whether it is stale. `None` hides that from a reader who may not know.
    pub edges: Vec<(Edge, Option<bool>)>,
}

pub fn has_graph_names(content: &Canonical) -> bool {
    content.spellings().any(|(.., graph)| graph.is_some())
}

impl Piece {
    /// An object's statements as they hash.
    pub fn exact(object: &str, content: &Canonical) -> Self {
        let mut dataset = content.to_dataset();
        dataset.normalize();
        Self {
            top: dataset.terms.find_iri(object),
            dataset,
            shared: HashMap::default(),
            scope: Some(Hash::of(object)),
        }
    }

    /// An object's statements as a plain export has them: the nodes of anonymous objects are blank again.
    pub fn plain(object: &str, content: &Canonical) -> Self {
        let (dataset, shared) = anonymous::plain([content]);
        Self { top: dataset.terms.find_iri(object), dataset, shared, scope: Some(Hash::of(object)) }
    }

    /// The statements in a graph that is called `name`. Graphs cannot nest, so statements that have
    /// graph names of their own go into a string instead.
    pub fn named(name: &str, content: &Canonical) -> Self {
        Self::carrying(name, content, has_graph_names(content))
    }

    /// The statements in a graph that is called `name`, or `as_string` of N-Quads that `name` has as a value.
    pub(super) fn carrying(name: &str, content: &Canonical, as_string: bool) -> Self {
        let mut piece = Self { scope: Some(Hash::of(name)), ..Self::default() };
        let graph = piece.dataset.terms.iri(name);
        piece.top = Some(graph);
        if as_string {
            let text = piece.dataset.terms.literal(&Literal::typed(content.as_str(), XSD_STRING));
            piece.state(graph, &format!("{OWN}nquads"), text);
        } else {
            let quads = content.quads(&mut piece.dataset.terms);
            piece.dataset.quads.extend(quads.into_iter().map(|quad| Quad { graph: Some(graph), ..quad }));
        }
        piece.dataset.normalize();
        piece
    }

    pub fn versioned(version: &VersionIri, content: &Canonical, provenance: &Provenance) -> Self {
        let name = version.to_string();
        let mut piece = Self::named(&name, content);
        let graph = piece.dataset.terms.iri(&name);
        piece.link(graph, &format!("{PROV}specializationOf"), &version.object);
        for predecessor in &provenance.predecessors {
            piece.link(graph, &format!("{PROV}wasDerivedFrom"), &predecessor.to_string());
        }
        let time = piece.dataset.terms.literal(&Literal::typed(version.id.time.to_string(), XSD_DATE_TIME));
        piece.state(graph, &format!("{PROV}generatedAtTime"), time);
        if let Some(commit) = provenance.commit {
            piece.link(graph, &format!("{PROV}wasGeneratedBy"), &commit.to_string());
        }
        // Two parts can have the same link to one target, which is one edge between the versions.
        let mut edges: Vec<_> = provenance
            .edges
            .iter()
            .map(|(edge, is_stale)| (&edge.predicate, &edge.pinned, *is_stale))
            .collect();
        edges.sort_unstable();
        edges.dedup();
        for (predicate, pinned, is_stale) in edges {
            let edge = piece.dataset.terms.blank();
            piece.link(edge, RDF_TYPE, &format!("{RDF}Statement"));
            piece.state(edge, RDF_SUBJECT, graph);
            piece.link(edge, &format!("{RDF}predicate"), predicate);
            piece.link(edge, &format!("{RDF}object"), &pinned.to_string());
            let Some(is_stale) = is_stale else { continue };
            let stale = piece.dataset.terms.literal(&Literal::typed(is_stale.to_string(), XSD_BOOLEAN));
            piece.state(edge, &format!("{OWN}stale"), stale);
        }
        piece.dataset.normalize();
        piece
    }

    /// Statements that are about no one node. They must be normalized.
    pub fn of_dataset(dataset: Dataset) -> Self {
        Self { dataset, top: None, shared: Default::default(), scope: None }
    }

    pub fn state(&mut self, subject: TermId, predicate: &str, object: TermId) {
        let predicate = self.dataset.terms.iri(predicate);
        self.dataset.quads.push(Quad { subject, predicate, object, graph: None });
    }

    fn link(&mut self, subject: TermId, predicate: &str, object: &str) {
        let object = self.dataset.terms.iri(object);
        self.state(subject, predicate, object);
    }
}
