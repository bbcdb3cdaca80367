//! Reading a document. This comes before its write takes the lock, so that it holds up no other writer.

mod act;
mod versioned;

use std::sync::Arc;

pub use act::act_of;
use versioned::{check_unwrapped, versioned_limits};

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
    model::{BaseMark, MarkSearch, Role},
    object::VersionIri,
    rdf::{self, Iri, Reservation},
    render::CompiledFrame,
    store::DatasetRecord,
    syntax::{Body, Emptiness, Format, Input, InputError, Prefixes},
};

/// The dataset that a write is for, as it was before the lock.
pub struct TargetDataset {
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
    pub(super) fn target_dataset(&self, options: &WriteOptions) -> Result<TargetDataset> {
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
        Ok(TargetDataset { compiled, contexts: contexts.at(db.dataset.contexts), dataset: db.dataset })
    }

    /// A blank top node gets the IRI `top_node`, if one is given.
    pub(super) fn read_document(
        &self,
        write: &WriteOptions,
        reading: &DocumentOptions,
        body: Body,
        top_node: Option<&Iri>,
    ) -> Result<Document> {
        Ok(self.read_marked_document(write, reading, body, top_node)?.0)
    }

    /// Like `read_document`, and also returns the base that the document carries.
    pub(super) fn read_marked_document(
        &self,
        write: &WriteOptions,
        reading: &DocumentOptions,
        body: Body,
        top_node: Option<&Iri>,
    ) -> Result<(Document, Option<BaseMark>)> {
        self.require(Role::Write)?;
        let (format, mut marks, mut may_be_versioned) = (body.format, MarkSearch::default(), false);
        let text = body.into_long_text(self.gateway.limits.body_bytes, |text, new| {
            marks.look(text, new);
            may_be_versioned =
                may_be_versioned || memchr::memmem::find(text.as_bytes(), b"specializationOf").is_some();
        })?;
        let TargetDataset { dataset, compiled, contexts } = self.target_dataset(write)?;
        let mut options = self.gateway.read_options(&dataset, reading.base_iri.as_ref(), top_node);
        let frame = compiled.as_ref().map(|compiled| &compiled.frame);
        options.w3c.expand_context = reading.context.as_ref().and_then(|context| context.resolve(frame));
        let strict = reading.strict.unwrap_or(dataset.settings.strict);
        let read = |options: &ReadOptions| -> Result<_> {
            let mut input =
                require_statements(Input::read_long(text.text(), format, options, &contexts)?, strict)?;
            tracing::debug!(statements = input.dataset.quads.len(), "read");
            Ok((self.unwrap_versions(&mut input)?, input))
        };
        let (versions, mut input) =
            match read(&options) {
                Err(refusal) if may_be_versioned && is_over_limit(&refusal) => {
                    // The limits are for the objects' statements, and not for what the versioned view adds to them.
                    match read(&ReadOptions { limits: versioned_limits(options.limits), ..options.clone() }) {
                        Ok((versions, input)) if !versions.is_empty() => {
                            check_unwrapped(&input.dataset, &options.limits)
                                .map(|()| (versions, input))
                                .map_err(Into::into)
                        }
                        Err(other) if !is_over_limit(&other) => Err(other),
                        _ => Err(refusal),
                    }
                }
                Err(
                    Error::NoStatements(Emptiness::NoContext, _) | Error::Input(InputError::NoContext(_)),
                ) if reading.context.is_some() => Err(Error::NoFrameContext),
                other => other,
            }?;
        drop(text);
        dataset.settings.keys.apply(&mut input, &options.limits)?;
        let compiled = match (compiled, self.narrow()) {
            (Some(compiled), _) => compiled,
            (None, Narrowed::Dataset(_)) => {
                first_frame(input.context.as_ref(), input.prefixes.clone(), &options, &contexts)?
            }
            // The frame is for the dataset's owner to choose.
            (None, Narrowed::Share(_)) => first_frame(None, Prefixes::default(), &options, &contexts)?,
        };
        Ok((Document { dataset, input, compiled, versions }, marks.found()))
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
        // The statements are moved out by version and back, and each version has a name and some tables.
        let _moved = Reservation::of(size_of_val(&input.dataset.quads[..]) + 300 * versions.len())?;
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

/// Whether a document was refused by a limit that the versioned view may exceed.
fn is_over_limit(error: &Error) -> bool {
    matches!(error, Error::Input(error) if matches!(error.code(), "iri_too_long" | "document_too_large"))
        && !rdf::was_refused()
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
    require_statements(Input::read_with_fallback_context(text, format, options, contexts)?, strict)
}

fn require_statements(input: Input, strict: bool) -> Result<Input> {
    if input.dataset.quads.is_empty() {
        return Err(Error::NoStatements(input.emptiness, input.warnings.into_vec()));
    }
    if strict && !input.warnings.is_empty() {
        return Err(Error::Dropped(input.warnings.into_vec()));
    }
    Ok(input)
}
