//! Writes objects in each format and view.

use std::fmt::Write;

use foldhash::HashMap;

use super::{Error, Result, compiled_frame::CompiledFrame};
use crate::{
    history::{CommitId, Edge},
    jsonld::Tree,
    object::VersionIri,
    rdf::{
        Canonical, Dataset, Literal, Quad, TermId,
        vocab::{OWN, PROV, RDF, RDF_SUBJECT, RDF_TYPE, XSD_BOOLEAN, XSD_STRING},
    },
    syntax::Format,
};

pub const XSD_DATE_TIME: &str = "http://www.w3.org/2001/XMLSchema#dateTime";

/// Statements to write as one tree.
#[derive(Default)]
pub struct Piece {
    pub dataset: Dataset,
    pub top: Option<TermId>,
    /// The labels of blank nodes that other pieces can have too.
    pub shared: HashMap<TermId, String>,
}

/// What the versioned view says of a version.
pub struct Provenance {
    pub predecessors: Vec<VersionIri>,
    pub commit: Option<CommitId>,
    /// Each with whether it is stale, unless that is not to be told.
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
        Self { top: dataset.terms.find_iri(object), dataset, shared: HashMap::default() }
    }

    /// The statements in a graph that is called `name`. Graphs cannot nest, so statements that have
    /// graph names of their own go into a string instead.
    pub fn named(name: &str, content: &Canonical) -> Self {
        let mut piece = Self::default();
        let graph = piece.dataset.terms.iri(name);
        piece.top = Some(graph);
        if has_graph_names(content) {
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

    pub fn state(&mut self, subject: TermId, predicate: &str, object: TermId) {
        let predicate = self.dataset.terms.iri(predicate);
        self.dataset.quads.push(Quad { subject, predicate, object, graph: None });
    }

    fn link(&mut self, subject: TermId, predicate: &str, object: &str) {
        let object = self.dataset.terms.iri(object);
        self.state(subject, predicate, object);
    }

    fn tree<'a>(&'a self, label: &'a str) -> Tree<'a> {
        Tree { dataset: &self.dataset, top: self.top, label, shared: &self.shared }
    }

    /// Labels blank nodes apart from those of the other pieces of a document.
    pub fn labeller(&self, number: usize) -> impl FnMut(&mut String, TermId) {
        move |out, node| match self.shared.get(&node) {
            Some(label) => out.push_str(label),
            None => _ = write!(out, "b{number}_{}", node.index()),
        }
    }

    /// Appends the piece as the `number`th of a document: for JSON-LD, as members of its `@graph`.
    pub fn write(
        &self,
        number: usize,
        format: Format,
        shape: &CompiledFrame,
        out: &mut String,
    ) -> Result<()> {
        if !holds_graph_names(format) && self.dataset.quads.iter().any(|quad| quad.graph.is_some()) {
            return Err(Error::NeedsGraphNames);
        }
        let mut label = self.labeller(number);
        match format {
            Format::JsonLd => shape.writers()?.0.nodes(&self.tree(&format!("b{number}_")), out)?,
            Format::Turtle | Format::TriG => shape.writers()?.1.write(&self.dataset, label, out),
            Format::NQuads | Format::NTriples => self
                .dataset
                .quads
                .iter()
                .for_each(|quad| self.dataset.terms.write_quad(out, quad, &mut label)),
        }
        Ok(())
    }

    /// The piece as a whole document.
    pub fn document(&self, format: Format, shape: &CompiledFrame) -> Result<String> {
        let mut out = String::new();
        if format == Format::JsonLd {
            shape.writers()?.0.document(&self.tree("b"), &mut out)?;
        } else {
            out = opening(format, shape)?;
            self.write(0, format, shape, &mut out)?;
        }
        Ok(out)
    }
}

pub fn holds_graph_names(format: Format) -> bool {
    !matches!(format, Format::Turtle | Format::NTriples)
}

/// What comes before the pieces of a document.
pub fn opening(format: Format, shape: &CompiledFrame) -> Result<String> {
    Ok(match format {
        Format::JsonLd => {
            let (writer, _) = shape.writers()?;
            let context =
                writer.context().map(|context| format!("\"@context\":{context},")).unwrap_or_default();
            format!("{{{context}{}:[", serde_json::to_string(writer.graph_key())?)
        }
        Format::Turtle | Format::TriG => shape.writers()?.1.header(),
        Format::NQuads | Format::NTriples => String::new(),
    })
}
