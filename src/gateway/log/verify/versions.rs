//! Each version against its hash, its commit, and the versions that it names.

use foldhash::{HashMap, HashSet};

use super::{Audit, BATCH};
use crate::{
    gateway::Result,
    history::{PropositionId, postings},
    object::{self, VersionIri},
    rdf::Iri,
    store::{ObjectId, Table, VersionRecord},
};

impl Audit {
    pub(in crate::gateway) fn check_versions(&mut self) -> Result<()> {
        let objects = self.db.objects_after("", None, usize::MAX)?;
        let is_numbered = objects.iter().all(|(id, _)| self.db.dataset.has_numbered(*id));
        self.require(is_numbered, "the table dataset", "it would give an object's number out again");
        self.require_rows(Table::Object, objects.len())?;
        let mut erased = 0;
        for batch in objects.chunks(BATCH) {
            let found = self.report.problems.len();
            let counts = (self.report.versions, erased);
            self.attempt("", |audit| audit.check_objects(batch, &mut erased))?;
            // A row that cannot be read fails its whole batch, so look for it one object at a time.
            if self.report.problems[found..].iter().any(|problem| problem.subject.is_empty()) {
                self.report.problems.truncate(found);
                (self.report.versions, erased) = counts;
                for one in batch.chunks(1) {
                    self.attempt(format_args!("the object <{}>", one[0].1), |audit| {
                        audit.check_objects(one, &mut erased)
                    })?;
                }
            }
        }
        self.require_rows(Table::Version, self.report.versions)?;
        self.require_rows(Table::Erasure, erased)
    }

    fn check_objects(&mut self, objects: &[(ObjectId, Iri)], erased: &mut usize) -> Result<()> {
        let ids: HashMap<_, _> = objects.iter().map(|(id, iri)| (iri, *id)).collect();
        let records = self.db.all_versions(&Vec::from_iter(objects.iter().map(|(_, iri)| iri.clone())))?;
        let records: HashMap<_, _> =
            records.into_iter().map(|(object, record)| (record.id.of(&object), record)).collect();
        let versions = Vec::from_iter(records.keys().cloned());
        self.report.versions += versions.len();
        let erasures = self.db.erasures(&versions)?;
        *erased += erasures.len();

        let received = records.values().filter_map(|record| Some(record.receipt.as_ref()?.time));
        let senders: HashMap<_, _> = (self.db.commits_at(HashSet::from_iter(received))?.into_iter())
            .map(|record| (record.commit.time, record.commit.speech_act.speaker))
            .collect();
        for (version, record) in &records {
            let subject = format_args!("the version {version}");
            self.require(
                record.pins.is_none() == erasures.contains_key(version),
                subject,
                "it and its erasure record disagree",
            );
            let has_statements = self.contents.get(&PropositionId::of(version.id.hash)) == Some(&false);
            self.require(
                has_statements || record.pins.is_none() || version.id.is_deletion(),
                subject,
                "its statements are missing",
            );
            let is_accounted_for = match &record.receipt {
                Some(receipt) => {
                    record.arrival < receipt.time
                        && senders.get(&receipt.time) == Some(&Some(receipt.sender.iri()))
                }
                None => {
                    record.arrival == version.id.time
                        && self.listed.get(&(ids[&version.object], version.id)) == Some(&version.id.time)
                }
            };
            self.require(is_accounted_for, subject, "no commit made or received it at its time");
        }
        self.check_links(&versions, &records)
    }

    /// What came from a partner may name versions that were never sent, and so may what follows it.
    fn check_links(
        &mut self,
        versions: &[VersionIri],
        records: &HashMap<VersionIri, VersionRecord>,
    ) -> Result<()> {
        let made_here = records.iter().filter(|(_, record)| record.receipt.is_none());
        let named: Vec<_> = made_here
            .flat_map(|(version, record)| record.predecessors.iter().map(move |earlier| (version, earlier)))
            .collect();
        let found =
            self.db.version_records(&Vec::from_iter(named.iter().map(|(_, earlier)| (*earlier).clone())))?;
        for (version, earlier) in named {
            let holds = found.get(earlier).is_some_and(|record| record.arrival < version.id.time);
            self.require(
                holds,
                format_args!("the version {version}"),
                format_args!("its predecessor {earlier} is missing or later"),
            );
        }
        for batch in versions.chunks(BATCH) {
            let mut expected = Vec::new();
            for (iri, version) in self.db.versions(batch)? {
                let Some(content) = &version.content else { continue };
                let links = object::links(&iri.object, content).len();
                self.require(
                    version.pins.iter().all(|pin| pin.link < links),
                    format_args!("the version {iri}"),
                    "it pins a link that it does not have",
                );
                expected.extend(
                    postings(&iri.object, content, &version.pins)
                        .into_iter()
                        .map(|key| (key, iri.object.clone())),
                );
            }
            for object in self.db.unposted(&expected)? {
                self.require(
                    false,
                    format_args!("the object <{object}>"),
                    "a type, link or part of it is missing from the index",
                );
            }
        }
        Ok(())
    }
}
