//! Recomputes every hash, id and link of a dataset, on one snapshot of the database.

mod commits;
mod independent;
mod versions;

use std::{collections::BTreeSet, fmt::Display};

use foldhash::{HashMap, HashSet};

use crate::{
    api::{Finding, LISTED, Verification, VerifyProgress, VerifyStage},
    gateway::{Error, Result, auth::DatasetHandle},
    history::{FrameRef, PropositionId},
    model::{RefName, ReviewId, Role},
    object::{Timestamp, VersionId},
    rdf::Reservation,
    store::{self, AdaptiveBatchSize, DatasetSession, LineId, ObjectId, Store, Table},
};

const BATCH: usize = 500;

/// The memory that is held for each erased version and proposition.
const ERASURE_BYTES: usize = 128;

/// A callback for the progress of a verification. It stops the verification by returning false.
pub type Watcher = Box<dyn FnMut(VerifyProgress) -> bool>;

/// The state of one verification. Its memory grows with the frames, lines and erasures, but not with the objects.
struct Verifier {
    db: DatasetSession,
    report: Verification,
    frames: HashSet<FrameRef>,
    /// The propositions whose statements are gone.
    gone: BTreeSet<PropositionId>,
    /// The last commit of each line.
    heads: HashMap<LineId, Timestamp>,
    erased: HashSet<(ObjectId, VersionId)>,
    /// The propositions that repeat an erased version, and so may be gone.
    erasable: HashSet<PropositionId>,
    memory: Reservation,
    size: AdaptiveBatchSize,
    watcher: Option<Watcher>,
    progress: VerifyProgress,
}

impl DatasetHandle<'_> {
    /// The report names the versions of drafts too, so it is for reviewers.
    pub fn verify(&self, independent: bool, watcher: Option<Watcher>) -> Result<Verification> {
        let frozen = |store: &Store| store.read().and_then(|mut session| session.freeze().map(|()| session));
        let db = self.open_with(Role::Review, frozen, &[])?;
        let (report, frames, gone, heads, erased, erasable, memory, size) = Default::default();
        let progress = VerifyProgress { stage: VerifyStage::Propositions, done: 0, total: 0 };
        let mut verifier =
            Verifier { db, report, frames, gone, heads, erased, erasable, memory, size, watcher, progress };
        verifier.attempt("the table frame", Verifier::check_frames)?;
        verifier.attempt("the table content", Verifier::check_contents)?;
        verifier.attempt("the table erasure", Verifier::load_erasures)?;
        verifier.attempt("the table commits", Verifier::check_commits)?;
        verifier.check_gaps();
        verifier.attempt("the table version", Verifier::check_versions)?;
        verifier.attempt("the table summary", |verifier| {
            let holds = verifier.db.check_summaries()?;
            let detail = "it does not match the objects; set the column dataset.summarized to null, and the next search makes it anew";
            verifier.require(holds, "the table summary", detail);
            Ok(())
        })?;
        verifier.attempt("the branches and reviews", Verifier::check_heads)?;
        verifier.attempt("the audit trail", |verifier| {
            let first = verifier.db.session.first_break_in_trail()?;
            let detail = format_args!(
                "event {} is missing or has been altered; compare the trail with a backup's",
                first.unwrap_or(0)
            );
            verifier.require(first.is_none(), "the audit trail", detail);
            Ok(())
        })?;
        if independent {
            verifier
                .attempt("the independent check", |verifier| verifier.check_independently(self.gateway))?;
        }
        Ok(Verification { ok: verifier.report.problems.is_empty(), ..verifier.report })
    }
}

impl Verifier {
    fn require(&mut self, holds: bool, subject: impl Display, detail: impl Display) {
        if !holds && self.report.problems.len() < LISTED {
            self.report.problems.push(Finding { subject: subject.to_string(), detail: detail.to_string() });
        }
    }

    /// A row that cannot be read is a finding, and ends only this check.
    fn attempt(&mut self, subject: impl Display, check: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        match check(self) {
            Err(Error::Store(error @ store::Error::Damaged(_))) => self.require(false, subject, error),
            other => other?,
        }
        Ok(())
    }

    /// Begins a stage, which goes through the rows of a table.
    fn begin(&mut self, stage: VerifyStage, table: Table) -> Result<()> {
        let total = if self.watcher.is_some() { self.db.count_rows(table)? } else { 0 };
        self.progress = VerifyProgress { stage, done: 0, total };
        self.advance(0)
    }

    /// Notes that so many more rows have been checked.
    fn advance(&mut self, rows: usize) -> Result<()> {
        self.db.forget_ids();
        self.progress.done += rows;
        let goes_on = self.watcher.as_mut().is_none_or(|watcher| watcher(self.progress));
        if goes_on { Ok(()) } else { Err(Error::Internal("nobody waits for the verification".to_owned())) }
    }

    fn require_rows(&mut self, table: Table, expected: usize) -> Result<()> {
        let found = self.db.count_rows(table)?;
        let detail = format_args!("it has {found} rows where the history accounts for {expected}");
        self.require(found == expected, format_args!("the table {}", table.name()), detail);
        Ok(())
    }

    fn check_frames(&mut self) -> Result<()> {
        for [named, found] in self.db.frame_hashes()? {
            self.require(
                named == found,
                format_args!("the frame {}", named.hash),
                "its text does not have its hash",
            );
            self.frames.insert(named);
        }
        Ok(())
    }

    fn check_contents(&mut self) -> Result<()> {
        self.begin(VerifyStage::Propositions, Table::Content)?;
        let (mut after, mut size) = (None, AdaptiveBatchSize::default());
        loop {
            let batch = self.db.check_contents(after, &mut size)?;
            let Some((last, _)) = batch.last() else { return Ok(()) };
            after = Some(*last);
            self.advance(batch.len())?;
            for (id, is_sound) in batch {
                self.require(
                    is_sound != Some(false),
                    format_args!("the proposition {id}"),
                    "its statements do not have its hash",
                );
                if is_sound.is_none() {
                    self.memory.grow(ERASURE_BYTES)?;
                    self.gone.insert(id);
                }
                self.report.propositions += 1;
            }
        }
    }

    fn load_erasures(&mut self) -> Result<()> {
        self.memory.grow(self.db.count_erasures()? * 3 * ERASURE_BYTES)?;
        for version in self.db.erased_versions()? {
            self.erased.extend(self.db.id(&version.object)?.map(|object| (object, version.id)));
            self.erasable.insert(PropositionId::of(version.id.hash));
        }
        Ok(())
    }

    fn check_gaps(&mut self) {
        for id in Vec::from_iter(self.gone.iter().filter(|id| !self.erasable.contains(id)).copied()) {
            self.require(
                false,
                format_args!("the proposition {id}"),
                "its statements are gone, and no erasure accounts for that",
            );
        }
    }

    fn check_heads(&mut self) -> Result<()> {
        for name in self.db.dangling_refs()? {
            self.require(false, format_args!("the branch or tag {name}"), "its head is no commit");
        }
        let branches = self.db.refs(false, "", usize::MAX)?;
        let main = branches.iter().find(|branch| branch.name == RefName::main());
        self.require(main.is_some(), "the branch main", "it is missing");
        self.report.head = main.and_then(|main| main.point.commit());
        let reviews = self.db.reviews(None, None, ReviewId(0), usize::MAX)?;
        let lines = (branches
            .iter()
            .filter_map(|one| Some((format!("the branch {}", one.name), one.line?, &one.point))))
        .chain(reviews.iter().map(|one| (format!("review {}", one.id), one.line, &one.point)));
        for (subject, line, point) in lines {
            let holds = match self.heads.get(&line) {
                Some(last) => point.time() == Some(*last),
                None => self.db.line_starts_at(line, point)?,
            };
            self.require(holds, subject, "its head is not the last commit that was made on it");
        }
        Ok(())
    }
}
