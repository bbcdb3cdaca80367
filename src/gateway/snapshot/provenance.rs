//! What the versioned view says of versions, beside their statements.

use std::sync::Arc;

use super::Snapshot;
use crate::{
    gateway::Result,
    history::{self, Edge, Version},
    object::VersionIri,
    render::Provenance,
};

impl Snapshot<'_> {
    pub fn provenance(&mut self, versions: &[VersionIri]) -> Result<Vec<Provenance>> {
        let (versions_read, edges) = self.read(|reader| {
            let edges = history::edges(reader, versions)?;
            Ok((
                Vec::from_iter(
                    versions.iter().map(|version| reader.version(version).cloned().unwrap_or_default()),
                ),
                edges,
            ))
        })?;
        let made_here =
            |(iri, version): (&VersionIri, &Arc<Version>)| version.received.is_none().then_some(iri.id.time);
        let times: Vec<_> = versions.iter().zip(&versions_read).map(made_here).collect();
        let commits = self.db.commit_ids_at(times.iter().flatten().copied())?;
        let with_staleness = |edge: Edge| {
            let is_stale = edge.is_stale();
            (edge, Some(is_stale))
        };
        let provenance: Vec<_> = (versions_read.iter().zip(times).zip(edges))
            .map(|((version, time), edges)| Provenance {
                predecessors: version.predecessors.clone(),
                commit: time.and_then(|time| commits.get(&time).copied()),
                edges: edges.into_iter().map(with_staleness).collect(),
            })
            .collect();

        Ok(provenance)
    }
}
