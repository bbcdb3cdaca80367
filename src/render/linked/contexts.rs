//! The inline contexts of answers about history. They define no prefix and no default vocabulary, so the statements
//! of propositions, written with full IRIs, mean the same inside them.

use serde_json::{Map, Value, json};

use crate::{
    rdf::vocab::{OWN, PROV, RDF},
    render::piece::XSD_DATE_TIME,
};

pub(super) const OG: &str = "https://w3id.org/ontogen#";

pub(super) const RTC: &str = "https://w3id.org/rtc#";

/// A key, the IRI of its property in two halves, and how its values are read.
type Term = (&'static str, &'static str, &'static str, Option<&'static str>);
const TEXT: Option<&str> = None;
const LINK: Option<&str> = Some("@id");
const TIME: Option<&str> = Some(XSD_DATE_TIME);

pub(super) const VERSION_TERMS: &[Term] = &[
    ("hash", OWN, "hash", TEXT),
    ("derivedFrom", PROV, "wasDerivedFrom", LINK),
    ("time", PROV, "generatedAtTime", TIME),
    ("deleted", OWN, "deleted", TEXT),
    ("commit", PROV, "wasGeneratedBy", LINK),
    ("committer", PROV, "wasAttributedTo", LINK),
    ("committerName", OWN, "committerName", TEXT),
    ("message", OWN, "message", TEXT),
    ("status", OWN, "status", TEXT),
    ("review", OWN, "review", TEXT),
    ("partner", OWN, "partner", TEXT),
    ("sender", OWN, "sender", LINK),
    ("speaker", OWN, "speaker", LINK),
];

pub(super) const ERASURE_TERMS: &[Term] = &[
    ("by", PROV, "wasAssociatedWith", LINK),
    ("time", PROV, "endedAtTime", TIME),
    ("reason", OWN, "reason", TEXT),
];

pub(super) const EDGE_TERMS: &[Term] = &[
    ("subject", RDF, "subject", LINK),
    ("predicate", RDF, "predicate", LINK),
    ("object", RDF, "object", LINK),
    ("stale", OWN, "stale", TEXT),
    ("current", OWN, "current", LINK),
    ("from", OWN, "from", LINK),
    ("to", OWN, "to", LINK),
];

const COMMIT_TERMS: &[Term] = &[
    ("parent", OG, "parentCommit", LINK),
    ("merged", OWN, "merged", LINK),
    ("revertedBase", OG, "revertedBaseCommit", LINK),
    ("revertedTarget", OG, "revertedTargetCommit", LINK),
    ("time", PROV, "endedAtTime", TIME),
    ("committer", OG, "committer", LINK),
    ("committerName", OWN, "committerName", TEXT),
    ("message", OWN, "message", TEXT),
    ("commitMessage", OG, "commitMessage", TEXT),
    ("speechAct", OG, "speechAct", LINK),
    ("frameHash", OWN, "frameHash", TEXT),
    ("created", OWN, "createdObjects", TEXT),
    ("updated", OWN, "updatedObjects", TEXT),
    ("deleted", OWN, "deletedObjects", TEXT),
    ("changes", PROV, "generated", TEXT),
    ("object", PROV, "specializationOf", LINK),
    ("change", OWN, "change", TEXT),
    ("committedAdd", OG, "committedAdd", LINK),
    ("committedUpdate", OG, "committedUpdate", LINK),
    ("committedReplace", OG, "committedReplace", LINK),
    ("committedRemove", OG, "committedRemove", LINK),
    ("committedOverwrite", OG, "committedOverwrite", LINK),
    ("manifest", OWN, "manifest", TEXT),
    ("partner", OWN, "partner", TEXT),
];

pub(super) const SPEECH_ACT_TERMS: &[Term] = &[
    ("time", PROV, "endedAtTime", TIME),
    ("speaker", OG, "speaker", LINK),
    ("dataSource", OG, "dataSource", LINK),
    ("committer", OWN, "committer", LINK),
    ("add", OG, "add", LINK),
    ("update", OG, "update", LINK),
    ("replace", OG, "replace", LINK),
    ("remove", OG, "remove", LINK),
];

/// The definitions of `terms`, and those in the JSON object `more`.
pub(super) fn context(terms: &[Term], more: Value) -> Value {
    let definition = |(key, namespace, name, kind): &Term| {
        let iri = format!("{namespace}{name}");
        ((*key).to_owned(), kind.map_or(json!(iri), |kind| json!({"@id": iri, "@type": kind})))
    };
    let mut context: Map<_, _> =
        [("@version".to_owned(), json!(1.1))].into_iter().chain(terms.iter().map(definition)).collect();
    context.extend(more.as_object().cloned().unwrap_or_default());
    context.into()
}

pub(super) fn commit_context() -> Value {
    let more = json!({"id": "@id", "version": "@id", "type": "@type", "Commit": format!("{OG}Commit"), "Revert": format!("{OG}Revert"), "propositions": "@included"});
    context(COMMIT_TERMS, more)
}
