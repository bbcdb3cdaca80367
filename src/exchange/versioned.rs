//! Reading the versioned view, in which each object is a graph that is named by its version.

use foldhash::{HashMap, HashSet};

use crate::{
    jsonld::Limits,
    object::VersionIri,
    rdf::{
        Canonical, Dataset, Quad, Term, TermId,
        vocab::{OWN, PROV, RDF, RDF_SUBJECT},
    },
    syntax::{self, ParseOptions, Syntax, SyntaxError},
};

#[derive(Debug, thiserror::Error)]
pub enum UnwrapError {
    #[error("a version's N-Quads cannot be read: {0}")]
    Syntax(#[from] SyntaxError),
    #[error("{predicate} is said of {version}, which cannot change; move it into that graph, to the object")]
    AboutVersion { version: String, predicate: String },
    #[error("the document has two versions of <{0}>; keep one")]
    TwoVersions(String),
}

/// The versions that a document says are specializations of their objects.
pub fn wrapped_versions(dataset: &Dataset) -> Vec<VersionIri> {
    let terms = &dataset.terms;
    let Some(predicate) = terms.find_iri(&format!("{PROV}specializationOf")) else { return Vec::new() };
    let said = dataset.quads.iter().filter(|quad| quad.predicate == predicate && quad.graph.is_none());
    let version = |quad: &Quad| {
        let version: VersionIri = terms.as_iri(quad.subject)?.parse().ok()?;
        (terms.as_iri(quad.object) == Some(&version.object)).then_some(version)
    };
    said.filter_map(version).collect()
}

/// A version as a node that has its statements as one string. That needs no context, and is quick to write and read.
pub fn as_nquads(version: &VersionIri, content: &Canonical) -> String {
    let [id, text] = [&version.to_string(), content.as_str()].map(serde_json::Value::from);
    format!("{{\"@id\":{id},\"{OWN}nquads\":{text}}}")
}

/// Takes out the statements of each named graph, and of each string of N-Quads that stands for one.
pub(super) fn graphs(
    dataset: &mut Dataset,
    limits: Limits,
) -> Result<HashMap<TermId, Vec<Quad>>, SyntaxError> {
    graphs_named(dataset, |_| true, limits)
}

fn graphs_named(
    dataset: &mut Dataset,
    is_version: impl Fn(TermId) -> bool,
    limits: Limits,
) -> Result<HashMap<TermId, Vec<Quad>>, SyntaxError> {
    let Dataset { terms, quads } = dataset;
    let mut graphs = HashMap::<TermId, Vec<Quad>>::default();
    for quad in quads.extract_if(.., |quad| quad.graph.is_some_and(&is_version)) {
        graphs.entry(quad.graph.unwrap_or(quad.subject)).or_default().push(Quad { graph: None, ..quad });
    }
    let (nquads, Limits { iri_bytes, statement_bytes, .. }) =
        (terms.find_iri(&format!("{OWN}nquads")), limits);
    let options = ParseOptions { base: None, iri_bytes, statement_bytes, merge_graphs: false };
    for quad in quads.iter().filter(|quad| Some(quad.predicate) == nquads && is_version(quad.subject)) {
        let Term::Literal(text) = terms.get(quad.object) else { continue };
        let inner = syntax::parse(&text.lexical, Syntax::NQuads, &options)?;
        graphs.entry(quad.subject).or_default().extend(terms.import(&inner.terms).quads(&inner.quads));
    }
    Ok(graphs)
}

/// Turns the versioned view into plain statements: keeps the objects' statements, and drops what the view says about
/// their `versions`.
pub fn unwrap(dataset: &mut Dataset, versions: &[VersionIri], limits: Limits) -> Result<(), UnwrapError> {
    let mut objects = HashSet::default();
    if let Some(second) = versions.iter().find(|version| !objects.insert(&version.object)) {
        return Err(UnwrapError::TwoVersions(second.object.to_string()));
    }
    let names: HashSet<_> =
        versions.iter().filter_map(|version| dataset.terms.find_iri(&version.to_string())).collect();
    let graphs = graphs_named(dataset, |name| names.contains(&name), limits)?;

    let Dataset { terms, quads } = dataset;
    let is_edge = |quad: &&Quad| {
        names.contains(&quad.object)
            && terms.is_blank(quad.subject)
            && terms.as_iri(quad.predicate) == Some(RDF_SUBJECT)
    };
    let edges: HashSet<_> = quads.iter().filter(is_edge).map(|quad| quad.subject).collect();
    let provenance = ["specializationOf", "wasDerivedFrom", "generatedAtTime", "wasGeneratedBy"];
    let of_the_view: HashSet<_> = (provenance.map(|name| (PROV, name)).into_iter())
        .chain(["type", "subject", "predicate", "object"].map(|name| (RDF, name)))
        .chain([(OWN, "nquads"), (OWN, "stale")])
        .filter_map(|(namespace, name)| terms.find_iri(&format!("{namespace}{name}")))
        .collect();
    let mut dropped =
        quads.extract_if(.., |quad| names.contains(&quad.subject) || edges.contains(&quad.subject));
    if let Some(quad) = dropped.find(|quad| !of_the_view.contains(&quad.predicate)) {
        let version = terms.as_iri(quad.subject).unwrap_or("an edge of a version").to_owned();
        return Err(UnwrapError::AboutVersion {
            version,
            predicate: terms.spelling(quad.predicate).to_owned(),
        });
    }
    drop(dropped);
    quads.extend(graphs.into_values().flatten());
    dataset.normalize();
    Ok(())
}
