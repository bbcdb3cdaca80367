//! The W3C suites for the syntaxes of RDF 1.1, run from their manifests.

use std::fs;

use crate::{
    jsonld::ReadOptions,
    rdf::{Budget, Canonical, Dataset, Lists, vocab::RDF_TYPE},
    syntax::{Format, ParseOptions, Syntax, SyntaxError, parse},
    testing::shared,
};

const MANIFEST: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";

fn canonical(dataset: &Dataset) -> String {
    Canonical::new(&dataset.terms, &dataset.quads, &Budget::new(u64::MAX)).unwrap().as_str().to_owned()
}

/// Gives how many cases the manifest lists, and the names of those that fail.
fn run(folder: &str, syntax: Syntax) -> (usize, Vec<String>) {
    let site = format!("https://w3c.github.io/rdf-tests/rdf/rdf11/{folder}/");
    let read = |url: &str, syntax| -> Result<Dataset, SyntaxError> {
        let path = shared(&format!("w3c/rdf11/{folder}/{}", url.strip_prefix(&site).unwrap()));
        // The line formats have no relative IRIs. We resolve them when an upload gives a base.
        let base = url.parse().ok().filter(|_| !matches!(syntax, Syntax::NQuads | Syntax::NTriples));
        let options = ParseOptions { base, iri_bytes: 8192, statement_bytes: 1 << 30, merge_graphs: false };
        let text = fs::read_to_string(path).unwrap();
        let format = Format::all().find(|format| format.syntax() == Some(syntax)).unwrap();
        super::parts::compare(
            &text,
            format,
            &ReadOptions { base: options.base.clone(), ..Default::default() },
            1,
        );
        parse(&text, syntax, &options)
    };
    let manifest = read(&format!("{site}manifest.ttl"), Syntax::Turtle).unwrap();
    let Dataset { terms, quads } = &manifest;
    let value = |node, property: &str| {
        let about = manifest.about(node).iter().find(|quad| terms.as_iri(quad.predicate) == Some(property));
        about.map(|quad| quad.object)
    };
    let link = |node, property: &str| terms.as_iri(value(node, property)?);
    let entries =
        value(terms.find_iri(&format!("{site}manifest.ttl")).unwrap(), &format!("{MANIFEST}entries"));
    let cases = Vec::from_iter(
        Lists::find(terms, quads, |_| false).items(entries.unwrap()).map(|at| quads[at].object),
    );
    let mut failed = Vec::new();
    for case in &cases {
        let outcome = read(link(*case, &format!("{MANIFEST}action")).unwrap(), syntax);
        let is_negative = link(*case, RDF_TYPE).unwrap().contains("Negative");
        let passes = match (&outcome, link(*case, &format!("{MANIFEST}result"))) {
            (Ok(dataset), Some(result)) => {
                canonical(dataset) == canonical(&read(result, Syntax::NQuads).unwrap())
            }
            _ => outcome.is_err() == is_negative,
        };
        let name = terms.as_iri(*case).unwrap().rsplit('#').next().unwrap();
        failed.extend((!passes).then(|| format!("{name}: {:?}", outcome.err())));
    }
    (cases.len(), failed)
}

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn every_case_of_every_syntax_passes() {
    let suites = [
        ("rdf-n-triples", Syntax::NTriples),
        ("rdf-n-quads", Syntax::NQuads),
        ("rdf-turtle", Syntax::Turtle),
        ("rdf-trig", Syntax::TriG),
        ("rdf-xml", Syntax::RdfXml),
    ];
    let results = suites.map(|(folder, syntax)| run(folder, syntax));
    assert_eq!(results, [70, 87, 313, 356, 166].map(|cases| (cases, Vec::new())));
}
