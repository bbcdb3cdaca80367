//! The W3C toRdf suite, run from its manifest.

use std::{fs, path::Path};

use serde_json::Value;
use sophia_api::{quad::Spog, source::QuadSource, term::SimpleTerm};

use super::*;
use crate::{jsonld::testing::TestLoader, testing::shared};

pub(super) const BASE: &str = "https://w3c.github.io/json-ld-api/tests/";

/// The cases that fail, with the reason.
const EXEMPT: [(&str, &str); 1] =
    [("#te075", "it asks for generalized RDF with blank predicates, which RDFC-1.0 cannot hash")];

/// The cases that drop a node for its IRI. An upload refuses them with this code instead, so they
/// pass under `drop_unusable_nodes` only.
const REFUSED_AS_UPLOADS: [(&str, &str); 4] = [
    ("#te060", "relative_iri"),
    ("#tli14", "relative_iri"),
    ("#twf01", "invalid_iri"),
    ("#twf07", "invalid_iri"),
];

pub(super) fn quads(nquads: &str) -> Result<Vec<Spog<SimpleTerm<'static>>>, String> {
    sophia_turtle::parser::nq::parse_str(nquads).collect_quads().map_err(|error| error.to_string())
}

pub(super) fn cases(folder: &Path) -> Vec<Value> {
    let mut cases = json_file(folder.join("toRdf-manifest.jsonld"))["sequence"].as_array().unwrap().clone();
    cases.retain(|case| case["option"]["specVersion"] != "json-ld-1.0");
    cases
}

fn options(case: &Value) -> ReadOptions {
    let option = &case["option"];
    let location = format!("{BASE}{}", case["input"].as_str().unwrap());
    let w3c = W3cOptions {
        expand_context: option["expandContext"].as_str().map(|file| format!("{BASE}{file}").into()),
        json_ld_1_0: option["processingMode"] == "json-ld-1.0",
        rdf_direction: option["rdfDirection"].as_str().map(|name| match name {
            "i18n-datatype" => RdfDirection::I18nDatatype,
            _ => RdfDirection::CompoundLiteral,
        }),
        drop_unusable_nodes: false,
    };
    ReadOptions { w3c, ..with_base(option["base"].as_str().unwrap_or(&location)) }
}

fn run(case: &Value, folder: &Path, contexts: &Contexts) -> Result<(), String> {
    let file = |key: &str| case[key].as_str().map(|file| fs::read_to_string(folder.join(file)).unwrap());
    let (input, mut options) = (file("input").unwrap(), options(case));
    if let Some((id, code)) = REFUSED_AS_UPLOADS.into_iter().find(|(id, _)| case["@id"] == *id) {
        assert_eq!(read(&input, &options, contexts).unwrap_err().code(), code, "{id}");
        options.w3c.drop_unusable_nodes = true;
    }
    match (read(&input, &options, contexts), case["expectErrorCode"].as_str()) {
        (Err(error), Some(code)) if error.spec_code() == Some(code) => Ok(()),
        (Err(error), code) => Err(format!("expected {code:?}, but: {error}")),
        (Ok(_), Some(code)) => Err(format!("expected {code}")),
        (Ok(document), None) => {
            let Some(expected) = file("expect") else { return Ok(()) };
            let found = document.dataset.to_nquads();
            let mut expected: Vec<_> = expected.lines().map(str::trim).collect();
            expected.sort_unstable();
            expected.dedup();
            let same =
                sophia_isomorphism::isomorphic_datasets(&quads(&found)?, &quads(&expected.join("\n"))?);
            if same.unwrap() { Ok(()) } else { Err(found) }
        }
    }
}

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn the_to_rdf_suite_passes() {
    let (folder, loader) = (shared("w3c/toRdf"), TestLoader::folder(BASE, "w3c/toRdf"));
    let (cases, contexts) = (cases(&folder), loader.into_contexts());
    assert_eq!(cases.len(), 456);
    let mut failures = Vec::new();
    for case in &cases {
        let id = case["@id"].as_str().unwrap();
        match (run(case, &folder, &contexts), EXEMPT.iter().find(|(exempt, _)| *exempt == id)) {
            (Ok(()), Some((_, reason))) => {
                failures.push(format!("{id} passes, but is exempt because {reason}"))
            }
            (Err(fault), None) => failures.push(format!("{id} {}: {fault}", case["name"])),
            _ => {}
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
