//! Verifies each version against its hash, its commit, and the versions that it names.

use foldhash::{HashMap, HashSet};

use super::{BATCH, Verifier};
use crate::{
    api::VerifyStage,
    gateway::Result,
    history::{PropositionId, postings},
    object::{self, VersionIri},
    rdf::Iri,
    store::{DatasetSession, ObjectId, Table, VersionRecord},
};

impl Verifier {
    pub(in crate::gateway) fn check_versions(&mut self) -> Result<()> {
        self.begin(VerifyStage::Objects, Table::Object)?;
        let (mut after, mut objects, mut erased, mut is_numbered) = (None, 0, 0, true);
        loop {
            let batch = &self.db.objects_after("", after.as_ref(), BATCH)?;
            // A damaged sort key must not send this loop backwards or in a circle.
            let Some((_, last)) =
                batch.last().filter(|(_, last)| DatasetSession::lists_after(last, after.as_ref()))
            else {
                break;
            };
            after = Some(last.clone());
            objects += batch.len();
            is_numbered &= batch.iter().all(|(id, _)| self.db.dataset.has_numbered(*id));
            let found = self.report.problems.len();
            let counts = (self.report.versions, erased);
            self.attempt("", |verifier| verifier.check_objects(batch, &mut erased))?;
            // A row that cannot be read fails its whole batch, so look for it one object at a time.
            if self.report.problems[found..].iter().any(|problem| problem.subject.is_empty()) {
                self.report.problems.truncate(found);
                (self.report.versions, erased) = counts;
                for one in batch.chunks(1) {
                    self.attempt(format_args!("the object <{}>", one[0].1), |verifier| {
                        verifier.check_objects(one, &mut erased)
                    })?;
                }
            }
            self.advance(batch.len())?;
        }
        self.require(is_numbered, "the table dataset", "it would give an object's number out again");
        self.require_rows(Table::Object, objects)?;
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

        let times = HashSet::from_iter(records.values().map(VersionRecord::committed));
        let commits: HashMap<_, _> =
            self.db.commits_at(times)?.into_iter().map(|record| (record.commit.time, record)).collect();
        // The states have been checked against the commits' entries, and so stand for those.
        let made = versions.iter().filter_map(|version| {
            Some((*ids.get(&version.object)?, (commits.get(&version.id.time)?.line, version.id.time)))
        });
        let made: HashSet<_> = (self.db.exact_states(&Vec::from_iter(made))?.into_iter())
            .filter_map(|(object, state)| {
                (state.time == state.version.time).then_some((object, state.version))
            })
            .collect();
        let stored =
            self.db.stored_propositions(versions.iter().map(|version| PropositionId::of(version.id.hash)))?;
        for (version, record) in &records {
            let subject = format_args!("the version {version}");
            self.require(
                record.pins.is_none() == erasures.contains_key(version),
                subject,
                "it and its erasure record disagree",
            );
            let whole = PropositionId::of(version.id.hash);
            let has_statements = stored.contains(&whole) && !self.gone.contains(&whole);
            self.require(
                has_statements || record.pins.is_none() || version.id.is_deletion(),
                subject,
                "its statements are missing",
            );
            let is_accounted_for = match &record.receipt {
                Some(receipt) => {
                    let speaker = commits.get(&receipt.time).map(|record| &record.commit.speech_act.speaker);
                    record.arrival < receipt.time && speaker == Some(&Some(receipt.sender.iri()))
                }
                None => {
                    let is_made =
                        ids.get(&version.object).is_some_and(|id| made.contains(&(*id, version.id)));
                    record.arrival == version.id.time && is_made
                }
            };
            self.require(is_accounted_for, subject, "no commit made or received it at its time");
        }
        self.check_links(&versions, &records)
    }

    /// Checks predecessors, pins and the index. A version from a partner may name predecessors that were never sent, so
    /// only the predecessors of versions that were made here must exist.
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
        let mut rest = versions;
        while !rest.is_empty() {
            let (batch, mut expected, mut bytes) = (&rest[..rest.len().min(self.size.get())], Vec::new(), 0);
            rest = &rest[batch.len()..];
            for (iri, version) in self.db.versions(batch)? {
                let Some(content) = &version.content else { continue };
                bytes += content.as_str().len();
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
            self.size.adapt(batch.len(), bytes);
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
