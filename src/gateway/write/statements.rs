//! The writes that change single statements: what they share, the statement modes of an upload, and patches.

use std::sync::Arc;

use foldhash::HashSet;

use super::{
    document::{Document, TargetDataset, act_of, first_frame, require_same_dataset},
    options::{UploadOptions, WriteOptions},
    pending::PendingWrite,
};
use crate::{
    api::{PatchQuery, WriteAnswer},
    gateway::{
        Result,
        auth::{DatasetHandle, Handle, Narrowed},
        commit::{Planned, Transaction},
        snapshot::frame_at,
    },
    history::{self, Act, Action, Basis, Outcome, Reader, Side},
    jsonld::{Frame, Warnings},
    model::Role,
    object::VersionIri,
    patch::{Patch, PatchFormat},
    rdf::{Budget, Iri, Reservation},
    render::CompiledFrame,
    store::DatasetRecord,
    syntax::{Body, ParseOptions},
};

/// What a write of statements found out before the lock.
pub struct Statements {
    pub dataset: DatasetRecord,
    /// The frame to use if the branch or draft still has none.
    pub compiled: Arc<CompiledFrame>,
    /// The versions that a document in the versioned view was made from.
    pub versions: Vec<VersionIri>,
    pub warnings: Warnings,
}

impl<Extent> Handle<'_, Extent> {
    pub(super) fn upload_statements(
        &self,
        action: Action,
        mut options: UploadOptions,
        body: Body,
    ) -> Result<WriteAnswer> {
        let (mut document, mark) =
            self.read_marked_document(&options.write, &options.document, body, None)?;
        // If the request names another base, the result has objects that the file never had, so the file's own base
        // must not advance.
        options.write.mark = mark.filter(|_| options.write.based_on.is_none());
        let sent = std::mem::take(&mut document.input.dataset);
        let is_partner = matches!(self.narrow(), Narrowed::Share(_));
        let subjects =
            sent.quads.iter().filter(|_| is_partner).filter_map(|quad| sent.terms.as_iri(quad.subject));
        let subjects = Vec::from_iter(HashSet::from_iter(subjects).into_iter().map(Iri::checked));
        let act = act_of(
            vec![(action, sent, std::mem::take(&mut document.input.records))],
            &self.gateway.budget(),
        )?;
        let statements = |Document { dataset, input, compiled, versions }| Statements {
            dataset,
            compiled,
            versions,
            warnings: input.warnings,
        };
        match self.narrow() {
            Narrowed::Dataset(dataset) => dataset.perform(statements(document), options.write, &act),
            Narrowed::Share(share) => {
                let (mut write, partner) = share.begin_statements(
                    (&document.dataset, &document.versions),
                    subjects,
                    None,
                    options.write,
                )?;
                let planned = statements(document).plan(&mut write, |reader, frame, basis, budget| {
                    history::perform(reader, &act, frame, basis, budget)
                })?;
                partner.conclude(write, planned)
            }
        }
    }
}

impl DatasetHandle<'_> {
    pub(super) fn perform(
        &self,
        statements: Statements,
        options: WriteOptions,
        act: &Act,
    ) -> Result<WriteAnswer> {
        self.restate(statements, options, |reader, frame, basis, budget| {
            history::perform(reader, act, frame, basis, budget)
        })
    }

    /// A patch carries what it has seen, so it needs no `basedOn`.
    pub fn patch(
        &self,
        request: &PatchQuery,
        options: WriteOptions,
        format: PatchFormat,
        body: Body,
    ) -> Result<WriteAnswer> {
        let TargetDataset { dataset, compiled, contexts } = self.target_dataset(&options)?;
        let reading = self.gateway.read_options(&dataset, request.base_iri.as_ref(), None);
        let compiled =
            compiled.map_or_else(|| first_frame(None, Default::default(), &reading, &contexts), Ok)?;
        let text = body.into_text(self.gateway.limits.body_bytes)?;
        // Its rows, and the tables that place them, take several times the text.
        let _rows = Reservation::of(6 * text.len())?;
        let patch = Patch::read(&text, format, request.undo == Some(true), &ParseOptions::from(&reading))?;
        let statements =
            Statements { dataset, compiled, versions: Vec::new(), warnings: Warnings::default() };
        self.restate(statements, options, |reader, frame, basis, budget| {
            let (side, basis) =
                if *basis == Basis::Commits { (Side::Other, basis) } else { (Side::Current, &Basis::Head) };
            let touched = patch.reach(reader, side, frame, budget)?;
            history::restate(reader, frame, &touched, basis, budget, |dataset| {
                patch.apply(dataset, budget).map_err(|error| history::Error::Change(error.into()))
            })
        })
    }

    fn restate(
        &self,
        statements: Statements,
        options: WriteOptions,
        decide: impl FnOnce(
            &mut Reader<'_>,
            &Frame,
            &Basis,
            &Budget,
        ) -> std::result::Result<Outcome, history::Error>,
    ) -> Result<WriteAnswer> {
        let mut write = self.begin_write(Role::Write, options)?;
        let planned = statements.plan(&mut write, decide)?;
        write.conclude(planned)
    }
}

impl Statements {
    fn plan(
        self,
        write: &mut PendingWrite<'_>,
        decide: impl FnOnce(
            &mut Reader<'_>,
            &Frame,
            &Basis,
            &Budget,
        ) -> std::result::Result<Outcome, history::Error>,
    ) -> Result<Planned> {
        let Self { dataset, compiled, versions, warnings } = self;
        require_same_dataset(&write.transaction, &dataset)?;
        write.base_on_versions(&versions)?;
        write.propose_frame(&compiled);
        let Transaction { gateway, db, .. } = &mut write.transaction;
        let compiled = match frame_at(db, &write.target.point) {
            None => compiled,
            stored => gateway.contexts.compiled_frame(db, stored)?,
        };
        let planned = write.plan(|reader, basis, budget| decide(reader, &compiled.frame, basis, budget))?;
        Ok(planned.after_warnings(warnings))
    }
}
