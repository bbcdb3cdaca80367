//! What a request says about its write, apart from the changes themselves.

use crate::{
    api::{DocumentQuery, Mode, ModeQuery, OnConflict, WriteQuery},
    gateway::{
        Error, Result,
        commit::{CommitOptions, Destination},
    },
    history::{Action, Mentions},
    model::{BaseMark, BasedOn, FallbackContext, IdempotencyKey},
    object::BatchSize,
    rdf::{Hash, Iri},
};

#[derive(Clone, Default)]
pub struct WriteOptions {
    pub destination: Destination,
    pub based_on: Option<BasedOn>,
    pub commit: CommitOptions,
    /// Answer as usual, and write nothing.
    pub dry_run: bool,
    /// Erase the versions that the write replaces.
    pub amend: bool,
    pub on_conflict: OnConflict,
    pub max_deletes: Option<usize>,
    /// The sender's key, and the hash of the request.
    pub idempotency: Option<(IdempotencyKey, Hash)>,
    /// The base that the document carries, which stands in for a missing `based_on`.
    pub mark: Option<BaseMark>,
    /// The base of a request that names none, and whose document carries none.
    pub default_base: Option<BasedOn>,
    /// Whether the document was an export of the whole dataset before it was edited.
    pub was_whole_export: bool,
    /// If set, the answer shows one page of the changes, after skipping this many.
    pub preview: Option<usize>,
}

impl WriteOptions {
    /// How many objects are planned at once. Amending needs the whole plan to know what it erases, and a preview to sort it.
    pub fn batch_size(&self) -> BatchSize {
        if self.amend || self.preview.is_some() { BatchSize::UNLIMITED } else { BatchSize::USUAL }
    }
}

/// How to read a document. What is left out comes from the dataset's settings.
#[derive(Clone, Default)]
pub struct DocumentOptions {
    pub base_iri: Option<Iri>,
    pub strict: Option<bool>,
    pub mentions: Option<Mentions>,
    pub context: Option<FallbackContext>,
}

/// What an uploaded document means.
pub enum UploadMode {
    /// The document states each of its objects whole.
    Replace,
    /// Like `Replace`, and the objects of this type and prefix that the document leaves out are deleted.
    Complete { of_type: Option<String>, prefix: String },
    /// The document's statements are added, removed, or overwrite their properties.
    Statements(Action),
}

pub struct UploadOptions {
    pub write: WriteOptions,
    pub mode: UploadMode,
    pub document: DocumentOptions,
}

impl From<WriteQuery> for WriteOptions {
    fn from(query: WriteQuery) -> Self {
        Self {
            destination: Destination { branch: query.branch, draft: query.draft, review: query.review },
            based_on: query.based_on,
            commit: CommitOptions {
                message: query.message,
                speaker: query.speaker,
                data_source: query.data_source,
                uttered: query.time,
                ..CommitOptions::default()
            },
            dry_run: query.dry_run == Some(true),
            amend: query.amend == Some(true),
            on_conflict: query.on_conflict.unwrap_or_default(),
            max_deletes: query.max_deletes,
            idempotency: query.idempotency_key.zip(query.request_hash),
            ..Self::default()
        }
    }
}

impl From<DocumentQuery> for DocumentOptions {
    fn from(DocumentQuery { base_iri, strict, mentions, context }: DocumentQuery) -> Self {
        Self { base_iri, strict, mentions, context }
    }
}

impl TryFrom<(WriteQuery, ModeQuery, DocumentQuery)> for UploadOptions {
    type Error = Error;

    fn try_from(
        (write, ModeQuery { mode, of_type, prefix, whole_export }, document): (
            WriteQuery,
            ModeQuery,
            DocumentQuery,
        ),
    ) -> Result<Self> {
        let mode = match mode.unwrap_or_default() {
            Mode::Complete => UploadMode::Complete { of_type, prefix: prefix.unwrap_or_default() },
            _ if of_type.is_some() || prefix.is_some() => {
                return Err(Error::InvalidParameter(
                    "`type` and `prefix` limit what mode=complete deletes; add that mode, or leave them out",
                ));
            }
            Mode::Replace => UploadMode::Replace,
            Mode::Update => UploadMode::Statements(Action::Update),
            Mode::Add => UploadMode::Statements(Action::Add),
            Mode::Remove => UploadMode::Statements(Action::Remove),
        };
        Ok(Self {
            write: WriteOptions { was_whole_export: whole_export == Some(true), ..write.into() },
            mode,
            document: document.into(),
        })
    }
}
