//! Recomputes the hashes of versions with other people's code.
//!
//! The json-ld crate parses and expands the text, and sophia canonicalizes, writes and hashes the
//! statements. Nothing here calls our own JSON parser, expansion, RDFC-1.0 or N-Quads writer.

mod contexts;
mod hash;
mod json;
mod literal;
mod meter;
mod names;
mod outcome;
mod read;
mod statements;
#[cfg(test)]
mod tests;

use std::{sync::Arc, time::Duration};

use contexts::RemoteContexts;
use json_ld::syntax::Value;
use meter::Allowance;
pub use outcome::{Mismatch, Outcome, Reason};
use read::Graphs;

use crate::{jsonld::ContextLoader, object::VersionIri};

/// Both crates recurse. Only the part of this stack that they use becomes memory.
const STACK_BYTES: usize = 512 << 20;

/// Why no version of a bundle can be checked.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BundleError {
    #[error("the independent check cannot list the bundle's versions: {0}; verify it without --independent")]
    Unreadable(Reason),
    #[error("the bundle's manifest does not list its versions; get it again from its sender's gateway")]
    NoVersions,
    #[error(
        "the bundle has the graph {0}, which its manifest does not list; get it again from its sender's gateway"
    )]
    UnlistedGraph(String),
}

/// Checks documents one after another. They share the remote contexts and one reserve of time.
pub struct Checker {
    contexts: RemoteContexts,
    allowance: Allowance,
}

impl Checker {
    /// `elapsed` tells the time since some fixed moment.
    pub fn new(loader: Arc<dyn ContextLoader>, elapsed: impl Fn() -> Duration + 'static) -> Self {
        Self { contexts: RemoteContexts::new(loader), allowance: Allowance::new(elapsed) }
    }

    /// Checks each version that a bundle's manifest lists. It does not look at the signature.
    pub fn check_bundle(&self, text: &str) -> Result<Vec<(VersionIri, Outcome)>, BundleError> {
        stacker::grow(STACK_BYTES, || {
            let bundle = json::parse(text).map_err(BundleError::Unreadable)?;
            let versions = listed_versions(&bundle).ok_or(BundleError::NoVersions)?;
            let mut graphs = self.read(bundle, text.len());
            let outcomes = self.compare(&mut graphs, &versions);
            match graphs.ok().and_then(|graphs| graphs.first_name()) {
                Some(name) => Err(BundleError::UnlistedGraph(name)),
                None => Ok(versions.into_iter().zip(outcomes).collect()),
            }
        })
    }

    /// Checks the `versions` in a JSON-LD document that holds them as a bundle does, each as a graph.
    /// The outcomes are in the same order. The error says why the document as a whole was not read.
    pub fn check_document(&self, text: &str, versions: &[VersionIri]) -> Result<Vec<Outcome>, Reason> {
        stacker::grow(STACK_BYTES, || {
            let graphs = self.read(json::parse(text)?, text.len())?;
            Ok(self.compare(&mut Ok(graphs), versions))
        })
    }

    fn read(&self, document: Value, bytes: usize) -> Result<Graphs, Reason> {
        self.allowance.spend(bytes, || read::graphs(document, &self.contexts))
    }

    /// Takes each version's graph out of `graphs`. Any node of a document can add to any graph, so a
    /// document that was read in part proves nothing about any version.
    fn compare(&self, graphs: &mut Result<Graphs, Reason>, versions: &[VersionIri]) -> Vec<Outcome> {
        let outcome = |version: &VersionIri| {
            let statements = graphs.as_mut().map_err(|reason| reason.clone())?.take(&version.to_string())?;
            let bytes = statements.iter().map(statements::Statement::bytes).sum();
            self.allowance.spend(bytes, || hash::compare(statements, version.id.hash))
        };
        versions.iter().map(outcome).map(|outcome| outcome.unwrap_or_else(Outcome::NotChecked)).collect()
    }
}

fn listed_versions(bundle: &Value) -> Option<Vec<VersionIri>> {
    let entries = json::member(json::member(bundle, "manifest")?, "versions")?.as_array()?;
    entries.iter().map(|entry| json::member(entry, "id")?.as_str()?.parse().ok()).collect()
}
