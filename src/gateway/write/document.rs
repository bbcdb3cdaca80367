//! Reading a document. This comes before its write takes the lock, so that it holds up no other writer.

mod act;

use std::sync::Arc;

pub use act::act_of;

use super::options::{DocumentOptions, WriteOptions};
use crate::{
    exchange::{unwrap, wrapped_versions},
    gateway::{
        Error, Result,
        auth::{Handle, Narrowed},
        commit::Transaction,
        sharing::branch_of,
        snapshot::frame_at,
    },
    jsonld::{Contexts, Frame, Json, ReadOptions},
    model::{BaseMark, Role},
    object::VersionIri,
    rdf::Iri,
    render::CompiledFrame,
    store::DatasetRecord,
    syntax::{Body, Compression, Emptiness, Format, Input, InputError, Prefixes},
};

/// The dataset that a write is for, as it was before the lock.
pub struct Recipient {
    pub dataset: DatasetRecord,
    /// The frame of the branch or draft, if it has one yet.
    pub compiled: Option<Arc<CompiledFrame>>,
    pub contexts: Contexts,
}

pub struct Document {
    pub dataset: DatasetRecord,
    pub input: Input,
    /// The frame of the branch or draft, or the one that it takes from this document.
    pub compiled: Arc<CompiledFrame>,
    /// The versions that a document in the versioned view was made from.
    pub versions: Vec<VersionIri>,
}

impl<Extent> Handle<'_, Extent> {
    pub(super) fn recipient(&self, options: &WriteOptions) -> Result<Recipient> {
        let mut db = self.open(Role::Write)?;
        let point = match self.narrow() {
            Narrowed::Dataset(dataset) => dataset.target(&mut db, options)?.point,
            Narrowed::Share(handle) => {
                handle.own_share(&mut db).and_then(|share| branch_of(&mut db, &share))?.point
            }
        };
        let contexts = &self.gateway.contexts;
        let compiled =
            frame_at(&db, &point).map(|frame| contexts.compiled_frame(&mut db, Some(frame))).transpose()?;
        Ok(Recipient { compiled, contexts: contexts.at(db.dataset.contexts), dataset: db.dataset })
    }

    /// A blank top node gets the IRI `top_node`, if one is given.
    pub(super) fn read_document(
        &self,
        write: &WriteOptions,
        reading: &DocumentOptions,
        body: Body,
        top_node: Option<&Iri>,
    ) -> Result<Document> {
        let Recipient { dataset, compiled, contexts } = self.recipient(write)?;
        let mut options = self.gateway.read_options(&dataset, reading.base_iri.as_ref(), top_node);
        let frame = compiled.as_ref().map(|compiled| &compiled.frame);
        options.w3c.expand_context = reading.context.as_ref().and_then(|context| context.resolve(frame));
        let (format, strict) = (body.format, reading.strict.unwrap_or(dataset.settings.strict));
        let read =
            read_whole(&body.into_text(self.gateway.limits.body_bytes)?, format, &options, &contexts, strict);
        let mut input = read.map_err(|error| match error {
            Error::NoStatements(Emptiness::NoContext, _) | Error::Input(InputError::NoContext(_))
                if reading.context.is_some() =>
            {
                Error::NoFrameContext
            }
            other => other,
        })?;
        tracing::debug!(statements = input.dataset.quads.len(), "read");
        let versions = self.unwrap_versions(&mut input)?;
        dataset.settings.keys.apply(&mut input, &options.limits)?;
        let compiled = match (compiled, self.narrow()) {
            (Some(compiled), _) => compiled,
            (None, Narrowed::Dataset(_)) => {
                first_frame(input.context.as_ref(), input.prefixes.clone(), &options, &contexts)?
            }
            // The frame is for the dataset's owner to choose.
            (None, Narrowed::Share(_)) => first_frame(None, Prefixes::default(), &options, &contexts)?,
        };
        Ok(Document { dataset, input, compiled, versions })
    }

    /// Unwraps a document in the versioned view, and gives its versions. A document that names no version of
    /// this dataset is data like any other, except from a partner, who must not learn which versions exist.
    fn unwrap_versions(&self, input: &mut Input) -> Result<Vec<VersionIri>> {
        let versions = wrapped_versions(&input.dataset);
        let is_data = match self.narrow() {
            _ if versions.is_empty() => true,
            Narrowed::Dataset(dataset) => dataset.open(Role::Write)?.version_records(&versions)?.is_empty(),
            Narrowed::Share(_) => false,
        };
        if is_data {
            return Ok(Vec::new());
        }
        unwrap(&mut input.dataset, &versions, self.gateway.limits.document)?;
        if input.dataset.quads.is_empty() {
            return Err(Error::NoStatements(input.emptiness, Vec::new()));
        }
        if let Some(top_level) = &mut input.top_level {
            top_level
                .extend(versions.iter().filter_map(|version| input.dataset.terms.find_iri(&version.object)));
        }
        Ok(versions)
    }
}

/// Refuses a write whose dataset was deleted and made anew, or got other keys, while its body was read.
pub fn require_same_dataset(transaction: &Transaction<'_>, read_for: &DatasetRecord) -> Result<()> {
    let now = &transaction.db.dataset;
    (now.is(read_for) && now.settings.keys == read_for.settings.keys).then_some(()).ok_or(Error::FrameChanged)
}

/// The frame that a dataset without one takes from its first document, which has this context and these prefixes.
pub fn first_frame(
    context: Option<&Json<'_>>,
    prefixes: Prefixes,
    options: &ReadOptions,
    contexts: &Contexts,
) -> Result<Arc<CompiledFrame>> {
    let context = context.and_then(BaseMark::remove_from);
    let text = context.map_or("{}".to_owned(), |context| format!("{{\"@context\":{context}}}"));
    let frame = Frame::parse(
        &text,
        &ReadOptions { top_node: None, w3c: Default::default(), ..options.clone() },
        contexts,
    )?;
    Ok(Arc::new(CompiledFrame::new(frame, contexts.clone()).with_prefixes(prefixes)))
}

/// Reads a document that must have statements and, if `strict`, must lose nothing.
pub fn read_whole(
    text: &str,
    format: Format,
    options: &ReadOptions,
    contexts: &Contexts,
    strict: bool,
) -> Result<Input> {
    let input = Input::read_with_fallback_context(text, format, options, contexts)?;
    if input.dataset.quads.is_empty() {
        return Err(Error::NoStatements(input.emptiness, input.warnings.into_vec()));
    }
    if strict && !input.warnings.is_empty() {
        return Err(Error::Dropped(input.warnings.into_vec()));
    }
    Ok(input)
}

impl<Extent> Handle<'_, Extent> {
    /// Reads a document, and finds the base that it carries.
    pub(super) fn read_marked_document(
        &self,
        write: &WriteOptions,
        reading: &DocumentOptions,
        body: Body,
        top_node: Option<&Iri>,
    ) -> Result<(Document, Option<BaseMark>)> {
        self.require(Role::Write)?;
        let format = body.format;
        let text = body.into_text(self.gateway.limits.body_bytes)?;
        let (mark, charset) = (BaseMark::find(&text), Some("utf-8".to_owned()));
        let body = Body { bytes: text.into_bytes(), compression: Compression::Identity, charset, format };
        Ok((self.read_document(write, reading, body, top_node)?, mark))
    }
}
