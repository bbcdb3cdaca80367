//! Uploading a spreadsheet. Whatever is wrong with it is told in one answer, cell by cell.

use std::sync::Arc;

use foldhash::HashSet;

use super::{
    document::{TargetDataset, first_frame, require_same_dataset},
    options::{UploadMode, UploadOptions, WriteOptions},
};
use crate::{
    api::{LISTED, OnConflict, WriteAnswer},
    gateway::{
        Error, ExchangeError, Result,
        auth::{Handle, Narrowed},
        contexts::expand_type,
        read::TableChoice,
        sharing::{Lens, branch_of, held},
        snapshot::frame_at,
    },
    history::{Action, Refusal, Scope},
    model::{At, Role},
    object::{BatchSize, VersionIri},
    rdf::{Iri, charge_apart},
    render::CompiledFrame,
    store::DatasetRecord,
    syntax::Body,
    table::{self, CellNote, Findings, NoteCode, Sheet, SheetFile, SheetOptions, SheetUpload, Stamp, Table},
};

/// The most times that a sheet is planned, each time without the rows that were refused before.
const ATTEMPTS: usize = 5;
const NO_TABLE: Error = Error::InvalidParameter(
    "a spreadsheet needs a table that maps its columns; name one with table=NAME (--table). GET /tables lists them, and `framegate tables suggest` proposes one",
);

/// A spreadsheet as it was read before the lock.
struct SentSheet<'t> {
    sheet: Sheet<'t>,
    dataset: DatasetRecord,
    compiled: Arc<CompiledFrame>,
    complete: Option<Scope>,
    keeps_empty: bool,
    /// The objects whose rows have been refused.
    left_out: HashSet<Iri>,
}

impl<Extent> Handle<'_, Extent> {
    pub fn upload_sheet(
        &self,
        options: UploadOptions,
        reading: &SheetOptions,
        body: Body,
    ) -> Result<WriteAnswer> {
        let TargetDataset { dataset, compiled, contexts } = self.target_dataset(&options.write)?;
        let bare = || {
            first_frame(None, Default::default(), &self.gateway.read_options(&dataset, None, None), &contexts)
        };
        let compiled = compiled.map_or_else(bare, Ok)?;
        let mut file = SheetFile::open(body, reading, self.gateway.limits.body_bytes)?;
        let stamp =
            if reading.table.is_none() { file.stamp()?.unwrap_or_default() } else { Stamp::default() };
        let downloaded = stamp.mark.filter(|mark| mark.is_of(dataset.identity())).and_then(|mark| mark.base);
        let definition = match (reading.table.clone().or(stamp.table), stamp.of_type.zip(downloaded)) {
            (Some(name), _) => self.definition(&TableChoice::Stored(name), None)?,
            (_, Some((class, base))) => {
                self.definition(&TableChoice::Suggested(class), Some(&At::Commit(base.as_commit())))?
            }
            _ => return Err(NO_TABLE),
        };
        let table = Table::new(definition, &compiled.frame, &compiled.contexts, &dataset.settings.keys)?;
        let complete = match &options.mode {
            UploadMode::Statements(Action::Add | Action::Remove) => {
                return Err(Error::InvalidParameter(
                    "a spreadsheet takes the modes `replace`, `update` and `complete`",
                ));
            }
            UploadMode::Complete { of_type, .. }
                if expand_type(&compiled, of_type.as_deref())?.is_some_and(|other| other != table.class) =>
            {
                return Err(Error::InvalidParameter(
                    "a spreadsheet is complete for its table's type; leave `type` out",
                ));
            }
            UploadMode::Complete { prefix, .. } => {
                Some(Scope { of_type: table.listed_class().cloned(), prefix: prefix.clone(), among: None })
            }
            _ => None,
        };
        let sheet = Sheet::read(file, &table, reading)?;
        if complete.is_some() && sheet.is_empty() {
            let detail = "the sheet has no rows, so mode `complete` would delete them all; check that the right file was sent";
            return Err(table::Error::Layout(detail.to_owned()).into());
        }
        if options.document.strict.unwrap_or(dataset.settings.strict) && !sheet.warnings.is_empty() {
            return Err(Error::Dropped(sheet.warnings.into_vec()));
        }
        let (keeps_empty, write) = (
            matches!(options.mode, UploadMode::Statements(_)),
            WriteOptions { mark: sheet.mark(), ..options.write },
        );
        self.commit_or_explain(
            SentSheet { sheet, dataset, compiled, complete, keeps_empty, left_out: HashSet::default() },
            write,
        )
    }

    /// A refusal stops at the first kind of fault. So the rest of the sheet is then tried as a dry run, to find the others.
    fn commit_or_explain(&self, mut sent: SentSheet<'_>, mut options: WriteOptions) -> Result<WriteAnswer> {
        let (mut refusal, mut faults, mut notes) = (None, Vec::new(), Vec::new());
        for _ in 0..ATTEMPTS {
            let mut findings = Findings::default();
            let result = charge_apart(|| self.commit_rows(&sent, options.clone(), &mut findings));
            faults.append(&mut findings.faults);
            let results = match &result {
                Ok(WriteAnswer { results, .. }) | Err(Error::ShapesViolated { results, .. }) => &results[..],
                Err(_) => &[],
            };
            notes.extend(results.iter().filter_map(|result| findings.about_result(&sent.sheet, result)));
            let error = match result {
                Ok(answer) if refusal.is_none() && faults.is_empty() => {
                    notes.extend(
                        answer
                            .parked
                            .iter()
                            .flat_map(|object| findings.about_conflict(&sent.sheet, object, true)),
                    );
                    return Ok(WriteAnswer {
                        cells: table::in_order(notes).into_iter().take(LISTED).collect(),
                        ..answer
                    });
                }
                Ok(_) => break,
                Err(Error::UnknownVersion(version) | Error::Erased { version, .. })
                    if sent.sheet.versions().contains(&version) =>
                {
                    self.drop_unknown_versions(&mut sent, &version)?;
                    continue;
                }
                Err(error) => error,
            };
            let before = sent.left_out.len();
            notes.extend(sent.leave_out_refused(&error, &findings, &options));
            refusal.get_or_insert(error);
            if sent.left_out.len() == before {
                break;
            }
            (options.dry_run, options.max_deletes) = (true, None);
        }
        faults.extend_from_slice(sent.sheet.faults());
        let cells = table::in_order([&faults[..], &notes].concat());
        match refusal {
            Some(cause) if faults.is_empty() => {
                Err(if cells.is_empty() { cause } else { Error::InSheet { cause: cause.into(), cells } })
            }
            _ => Err(table::Error::Cells(cells).into()),
        }
    }

    /// Plans the rows, and commits them unless a cell is at fault.
    fn commit_rows(
        &self,
        sent: &SentSheet<'_>,
        options: WriteOptions,
        findings: &mut Findings,
    ) -> Result<WriteAnswer> {
        let SentSheet { sheet, dataset, compiled, keeps_empty, left_out, .. } = sent;
        let (versions, mut complete, mut batch) =
            (sheet.versions(), sent.complete.clone(), options.batch_size());
        let has_base = options.based_on.is_some();
        let (mut write, partner) = match self.narrow() {
            Narrowed::Dataset(handle) => (handle.begin_write(Role::Write, options)?, None),
            Narrowed::Share(share) => {
                batch = BatchSize::UNLIMITED;
                let (write, partner) = share.begin_statements(
                    (dataset, &versions),
                    sheet.nodes(),
                    complete.as_mut(),
                    options,
                )?;
                (write, Some(partner))
            }
        };
        require_same_dataset(&write.transaction, dataset)?;
        if frame_at(&write.transaction.db, &write.target.point)
            .is_some_and(|frame| frame.hash != compiled.id.hash)
        {
            return Err(Error::FrameChanged);
        }
        // The versions of the rows say nothing of the rows that are missing.
        if complete.is_some() && !versions.is_empty() && write.options.based_on.is_none() {
            return Err(Error::Refused(Refusal::CompleteNeedsBase));
        }
        write.base_on_versions(&versions)?;
        write.base.lists_own_commits = !versions.is_empty();
        write.propose_frame(compiled);
        let limits = self.gateway.limits.document;
        let upload = SheetUpload {
            sheet,
            frame: &compiled.frame,
            complete,
            keeps_empty: *keeps_empty,
            has_base,
            left_out,
            batch,
            limits,
        };
        let planned = write
            .plan(|reader, basis, budget| upload.plan(reader, basis, budget, findings))?
            .after_warnings(sheet.warnings.clone());
        write.options.dry_run |= !findings.faults.is_empty() || !sheet.faults().is_empty();
        match partner {
            Some(partner) => partner.conclude(write, planned),
            None => write.conclude(planned),
        }
    }

    /// Removes the row versions that are unknown here or erased. In a file from another dataset such a row then has no
    /// base. In any other file the row is refused.
    fn drop_unknown_versions(&self, sent: &mut SentSheet<'_>, unknown: &VersionIri) -> Result<()> {
        let (mut db, versions) = (self.open(Role::Write)?, sent.sheet.versions());
        let known: HashSet<_> = match self.narrow() {
            Narrowed::Dataset(_) => db
                .version_records(&versions)?
                .into_iter()
                .filter(|(_, record)| record.pins.is_some())
                .map(|(version, _)| version)
                .collect(),
            Narrowed::Share(handle) => {
                let share = handle.own_share(&mut db)?;
                let head = branch_of(&mut db, &share)?.point;
                let stored = Lens::of(self.gateway, &share).stored(&mut db, &head, &versions)?;
                let held = held(&mut db, share.id, stored.values())?;
                stored
                    .into_iter()
                    .filter(|(_, stored)| held.contains(stored))
                    .map(|(shown, _)| shown)
                    .collect()
            }
        };
        let is_foreign = sent.sheet.mark().is_some_and(|mark| !mark.is_of(sent.dataset.identity()));
        sent.sheet.drop_versions(|version| version == unknown || !known.contains(version), is_foreign);
        Ok(())
    }
}

impl SentSheet<'_> {
    /// Leaves out the objects that an error names, and gives their cells.
    fn leave_out_refused(
        &mut self,
        error: &Error,
        findings: &Findings,
        options: &WriteOptions,
    ) -> Vec<CellNote> {
        let (objects, cause): (Vec<&Iri>, _) = match error {
            Error::Conflicts(all) => (all.iter().map(|one| &one.object).collect(), None),
            Error::Refused(Refusal::Conflicts(all)) => (all.iter().map(|one| &one.object).collect(), None),
            Error::Refused(Refusal::BaseRequired(objects)) => {
                let detail = "the object exists, and the row does not say which version you have seen; edit a download of the table, or give basedOn (--based-on)";
                (objects.iter().collect(), Some((NoteCode::BaseRequired, detail)))
            }
            Error::Exchange(ExchangeError::NotAccepted(objects) | ExchangeError::WritesHidden(objects)) => (
                objects.iter().collect(),
                Some((
                    NoteCode::NotAccepted,
                    "your share does not accept this change; undo it, or ask the dataset's owner",
                )),
            ),
            _ => return Vec::new(),
        };
        let was_merge_tried = options.on_conflict == OnConflict::Merge;
        self.left_out.extend(objects.iter().copied().cloned());
        let notes = |object| match cause {
            Some((code, detail)) => findings.about_object(&self.sheet, object, code, detail),
            None => findings.about_conflict(&self.sheet, object, was_merge_tried),
        };
        objects.into_iter().flat_map(notes).collect()
    }
}
