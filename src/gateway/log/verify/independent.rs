//! Writes each version as a bundle would carry it, and checks that other implementations read the same statements in
//! it.

use std::time::Instant;

use super::{BATCH, Verifier};
use crate::{
    api::{IndependentCheck, VerifyStage},
    gateway::{Gateway, Result, snapshot::frame_at},
    independent::{Checker, Outcome, Reason},
    model::RefName,
    object::VersionIri,
    rdf::Canonical,
    render::{CompiledFrame, Piece, opening},
    store::{self, DatasetSession, Table},
    syntax::Format,
};

/// How many versions are loaded at a time, and written into one document.
const VERSIONS_AT_ONCE: usize = 100;

struct IndependentVerifier<'a> {
    verifier: &'a mut Verifier,
    frame: &'a CompiledFrame,
    checker: Checker,
    /// What comes before the versions of each document.
    opening: String,
}

impl Verifier {
    /// Covers the versions of all branches and drafts, and those that partners sent.
    pub(super) fn check_independently(&mut self, gateway: &Gateway) -> Result<()> {
        self.report.independent = Some(IndependentCheck::default());
        self.begin(VerifyStage::Independent, Table::Object)?;
        let main = self.db.find_ref(&RefName::main())?.map(|main| main.point).unwrap_or_default();
        let current = frame_at(&self.db, &main);
        let frame = &*gateway.contexts.compiled_frame(&mut self.db, current)?;
        let start = Instant::now();
        let checker = Checker::new(frame.contexts.loader(), move || start.elapsed());
        let opening = opening(Format::JsonLd, frame)?;
        let (mut check, mut after) = (IndependentVerifier { verifier: self, frame, checker, opening }, None);
        loop {
            let objects = check.verifier.db.objects_after("", after.as_ref(), BATCH)?;
            let mut objects = Vec::from_iter(objects.into_iter().map(|(_, iri)| iri));
            let records = check.verifier.db.all_versions(&objects)?;
            let mut versions = Vec::from_iter(records.iter().map(|(object, record)| record.id.of(object)));
            versions.sort_unstable();
            versions.chunks(VERSIONS_AT_ONCE).try_for_each(|batch| check.load_and_check(batch))?;
            check.verifier.advance(objects.len())?;
            let Some(last) = objects.pop().filter(|last| DatasetSession::lists_after(last, after.as_ref()))
            else {
                return Ok(());
            };
            after = Some(last);
        }
    }
}

impl IndependentVerifier<'_> {
    fn load_and_check(&mut self, versions: &[VersionIri]) -> Result<()> {
        let mut loaded = match (self.verifier.db.versions(versions), versions) {
            (Err(store::Error::Damaged(_)), [version]) => {
                self.record(version, Outcome::NotChecked(Reason::Damaged));
                return Ok(());
            }
            (Err(store::Error::Damaged(_)), _) => {
                return versions.chunks(1).try_for_each(|one| self.load_and_check(one));
            }
            (loaded, _) => loaded?,
        };
        loaded.sort_unstable_by(|(one, _), (other, _)| one.cmp(other));
        let (mut written, mut nodes) = (Vec::new(), Vec::new());
        for (version, stored) in loaded {
            let content = stored.content.ok_or(Reason::Erased);
            match content.and_then(|content| self.write(&version, &content)) {
                Ok(text) => {
                    written.push(version);
                    nodes.push(text);
                }
                Err(reason) => self.record(&version, Outcome::NotChecked(reason)),
            }
        }
        self.check(&written, &nodes);
        Ok(())
    }

    /// The version as a member of a document's graph. A deletion has no text.
    fn write(&self, version: &VersionIri, content: &Canonical) -> std::result::Result<String, Reason> {
        let mut text = String::new();
        (Piece::named(&version.to_string(), content).write_for_bundle(self.frame, &mut text))
            .map_err(|error| Reason::Unwritable(error.to_string()))?;
        Ok(text)
    }

    fn check(&mut self, versions: &[VersionIri], nodes: &[String]) {
        let members = Vec::from_iter(nodes.iter().map(String::as_str).filter(|text| !text.is_empty()));
        let document = format!("{}{}]}}", self.opening, members.join(","));
        match (self.checker.check_document(&document, versions), versions) {
            (Ok(outcomes), _) => {
                versions.iter().zip(outcomes).for_each(|(version, outcome)| self.record(version, outcome));
            }
            (Err(reason), [version]) => self.record(version, Outcome::NotChecked(reason)),
            // One version can spoil the document for the others, so each gets its own.
            (Err(_), _) => {
                versions.chunks(1).zip(nodes.chunks(1)).for_each(|(version, node)| self.check(version, node));
            }
        }
    }

    fn record(&mut self, version: &VersionIri, outcome: Outcome) {
        let tally = self.verifier.report.independent.get_or_insert_with(IndependentCheck::default);
        if let Some(problem) = tally.count(version, outcome) {
            self.verifier.require(false, problem.subject, problem.detail);
        }
    }
}
