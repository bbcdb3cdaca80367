//! Reading and splitting a document. They come before its upload's lock, so that they hold up no writer.

use std::sync::Arc;

use foldhash::HashSet;

use super::{
    Access, Error, Gateway, Result, exchange::PartnerUpload, snapshot::frame_at, transaction::Target,
};
use crate::{
    api::{DocumentQuery, WriteQuery},
    exchange::{unwrap, wrapped_versions},
    jsonld::{Contexts, Frame, Json, ReadOptions},
    model::{DatasetName, Graphs, Role},
    object::{self, Split, VersionIri},
    rdf::Iri,
    render::CompiledFrame,
    store::DatasetRecord,
    syntax::{Body, Format, Input},
};

/// A document that is ready to be judged.
pub struct Prepared {
    pub dataset: DatasetRecord,
    pub input: Input,
    pub compiled: Arc<CompiledFrame>,
    pub split: Split,
    /// The versions that a document in the versioned view was made from.
    pub versions: Vec<VersionIri>,
}

impl Gateway {
    pub(super) fn read_options(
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

    /// The dataset, and the frame of the branch or draft if it has one yet.
    pub(super) fn frame_to_write(
        &self,
        access: &Access,
        name: &DatasetName,
        query: &WriteQuery,
    ) -> Result<(DatasetRecord, Option<Arc<CompiledFrame>>)> {
        let mut db = self.enter_as_guest(access, Role::Write, name)?;
        let point = match PartnerUpload::head(&mut db, access)? {
            Some(head) => head,
            None => Target::of(&mut db, access, query)?.point,
        };
        let compiled = frame_at(&db, &point)
            .map(|frame| self.contexts.compiled_frame(&mut db, Some(frame)))
            .transpose()?;
        Ok((db.dataset, compiled))
    }

    /// The frame that a dataset without one takes from its first document.
    pub(super) fn first_frame(
        &self,
        context: Option<&Json<'_>>,
        options: &ReadOptions,
        contexts: &Contexts,
    ) -> Result<Arc<CompiledFrame>> {
        let text = context.map_or("{}".to_owned(), |context| format!("{{\"@context\":{context}}}"));
        let frame = Frame::parse(&text, &ReadOptions { top_node: None, ..options.clone() }, contexts)?;
        Ok(Arc::new(CompiledFrame::new(frame, contexts.clone())))
    }

    pub(super) fn split(&self, mut upload: Prepared) -> Result<Prepared> {
        upload.split = object::split(
            &mut upload.input.dataset,
            &upload.compiled.frame,
            &HashSet::default(),
            &self.budget(),
        )?;
        tracing::debug!(objects = upload.split.objects.len(), "split");
        Ok(upload)
    }

    /// It is not split yet.
    pub(super) fn read_upload(
        &self,
        access: &Access,
        name: &DatasetName,
        query: &WriteQuery,
        reading: &DocumentQuery,
        body: Body,
        top_node: Option<&Iri>,
    ) -> Result<Prepared> {
        let (dataset, compiled) = self.frame_to_write(access, name, query)?;
        let contexts = self.contexts.at(dataset.contexts);
        let options = self.read_options(&dataset, reading.base_iri.as_ref(), top_node);
        let format = body.format;
        let strict = reading.strict.unwrap_or(dataset.settings.strict);
        let mut input =
            read_whole(&body.into_text(self.limits.body_bytes)?, format, &options, &contexts, strict)?;
        tracing::debug!(statements = input.dataset.quads.len(), "read");
        let versions = self.unwrap(access, name, &mut input)?;
        // The frame is for the owner to choose, and not for a guest.
        let context = input.context.as_ref().filter(|_| access.share.is_none());
        let compiled = compiled.map_or_else(|| self.first_frame(context, &options, &contexts), Ok)?;
        Ok(Prepared { dataset, input, compiled, split: Split::default(), versions })
    }

    /// Unwraps a document in the versioned view, and gives its versions. One that names no version of
    /// this dataset is data like any other.
    fn unwrap(&self, access: &Access, name: &DatasetName, input: &mut Input) -> Result<Vec<VersionIri>> {
        let versions = wrapped_versions(&input.dataset);
        if versions.is_empty()
            || (access.share.is_none()
                && self.enter(access, Role::Write, name)?.version_records(&versions)?.is_empty())
        {
            return Ok(Vec::new());
        }
        unwrap(&mut input.dataset, &versions, self.limits.document)?;
        if input.dataset.quads.is_empty() {
            return Err(Error::NoStatements(Vec::new()));
        }
        if let Some(top_level) = &mut input.top_level {
            top_level
                .extend(versions.iter().filter_map(|version| input.dataset.terms.find_iri(&version.object)));
        }
        Ok(versions)
    }
}

/// Reads a document that must have statements and, if `strict`, must lose nothing.
pub fn read_whole(
    text: &str,
    format: Format,
    options: &ReadOptions,
    contexts: &Contexts,
    strict: bool,
) -> Result<Input> {
    let input = Input::read(text, format, options, contexts)?;
    if input.dataset.quads.is_empty() {
        return Err(Error::NoStatements(input.warnings.into_vec()));
    }
    if strict && !input.warnings.is_empty() {
        return Err(Error::Dropped(input.warnings.into_vec()));
    }
    Ok(input)
}
