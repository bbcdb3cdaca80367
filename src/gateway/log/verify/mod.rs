//! Recomputes every hash, id and link of a dataset, on one snapshot of the database.

mod commits;
mod independent;
mod versions;

use std::{collections::BTreeSet, fmt::Display};

use foldhash::{HashMap, HashSet};

use crate::{
    api::{Finding, LISTED, Verification},
    gateway::{Error, Result, auth::DatasetHandle},
    history::{FrameRef, PropositionId},
    model::{RefName, ReviewId, Role},
    object::{Timestamp, VersionId},
    store::{self, DatasetSession, LineId, ObjectId, Store, Table},
};

const BATCH: usize = 500;

struct Audit {
    db: DatasetSession,
    report: Verification,
    frames: HashSet<FrameRef>,
    /// Each proposition, with whether it is erased.
    contents: HashMap<PropositionId, bool>,
    /// The last commit of each line.
    heads: HashMap<LineId, Timestamp>,
    /// The versions that a commit has put on a line, with that commit if it made them.
    listed: HashMap<(ObjectId, VersionId), Timestamp>,
    erased: HashSet<(ObjectId, VersionId)>,
    /// The propositions that repeat an erased version, and so may be gone.
    erasable: HashSet<PropositionId>,
}

impl DatasetHandle<'_> {
    /// The report names the versions of drafts too, so it is for reviewers.
    pub fn verify(&self, independent: bool) -> Result<Verification> {
        let frozen = |store: &Store| store.read().and_then(|mut session| session.freeze().map(|()| session));
        let db = self.open_with(Role::Review, frozen, None)?;
        let (report, frames, contents, heads, listed, erased, erasable) = Default::default();
        let mut audit = Audit { db, report, frames, contents, heads, listed, erased, erasable };
        audit.attempt("the table frame", Audit::check_frames)?;
        audit.attempt("the table content", Audit::check_contents)?;
        audit.attempt("the table erasure", Audit::load_erasures)?;
        audit.attempt("the table commits", Audit::check_commits)?;
        audit.check_gaps();
        audit.attempt("the table version", Audit::check_versions)?;
        audit.attempt("the branches and reviews", Audit::check_heads)?;
        if independent {
            audit.attempt("the independent check", |audit| audit.check_independently(self.gateway))?;
        }
        Ok(Verification { ok: audit.report.problems.is_empty(), ..audit.report })
    }
}

impl Audit {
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
        let mut after = None;
        loop {
            let batch = self.db.check_contents(after, BATCH)?;
            let Some((last, _)) = batch.last() else { return Ok(()) };
            after = Some(*last);
            for (id, is_sound) in batch {
                self.require(
                    is_sound != Some(false),
                    format_args!("the proposition {id}"),
                    "its statements do not have its hash",
                );
                self.contents.insert(id, is_sound.is_none());
                self.report.propositions += 1;
            }
        }
    }

    fn load_erasures(&mut self) -> Result<()> {
        for version in self.db.erased_versions()? {
            self.erased.extend(self.db.id(&version.object)?.map(|object| (object, version.id)));
            self.erasable.insert(PropositionId::of(version.id.hash));
        }
        Ok(())
    }

    fn check_gaps(&mut self) {
        let gone = self.contents.iter().filter(|(id, is_erased)| **is_erased && !self.erasable.contains(id));
        for id in BTreeSet::from_iter(gone.map(|(id, _)| *id)) {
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
