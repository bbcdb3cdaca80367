//! How a dataset's documents and frames are read.

use crate::{
    gateway::{Gateway, Result, auth::DatasetHandle},
    jsonld::{Contexts, Frame, Json, ReadOptions},
    model::{Graphs, Role},
    rdf::{Iri, Reservation},
    store::DatasetRecord,
    syntax::Body,
};

impl Gateway {
    pub(in crate::gateway) fn read_options(
        &self,
        dataset: &DatasetRecord,
        base: Option<&Iri>,
        top_node: Option<&Iri>,
    ) -> ReadOptions {
        ReadOptions {
            base: base.or(dataset.settings.base_iri.as_ref()).cloned(),
            limits: self.limits.document,
            merge_graphs: dataset.settings.graphs == Graphs::Merge,
            top_node: top_node.cloned(),
            ..ReadOptions::default()
        }
    }
}

impl DatasetHandle<'_> {
    /// Reads a frame that a request brings, and gives the contexts that it was read with.
    pub(in crate::gateway) fn read_frame(&self, role: Role, body: Body) -> Result<(Frame, Contexts)> {
        let (gateway, dataset) = (self.gateway, self.open(role)?.dataset);
        let (text, contexts) =
            (body.into_text(gateway.limits.body_bytes)?, gateway.contexts.at(dataset.contexts));
        // A frame's context is copied, and processed again for the output.
        Reservation::of(2 * text.len() + Json::memory_for(&text))?.keep();
        Ok((Frame::parse(&text, &gateway.read_options(&dataset, None, None), &contexts)?, contexts))
    }
}
