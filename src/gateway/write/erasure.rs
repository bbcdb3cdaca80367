//! Erasure: the statements of versions leave every table, while their IRIs, hashes and chain stay.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use super::{keepers::Keeper, reviews::require_text};
use crate::{
    api::{ErasureAnswer, ErasureRequest},
    exchange::Cause,
    gateway::{
        Error, Missing, Result,
        auth::DatasetHandle,
        commit::{CommitOptions, Target, Transaction},
        now,
        sharing::{AMENDED, catch_up, tell_erasure},
        snapshot::current_version,
    },
    history::{
        self, Basis, CommitId, Entry, Plan, PropositionId, doomed_propositions, pins_digest, postings,
    },
    model::{AuditAction, Note, RefName, Role},
    object::{Object, VersionId, VersionIri},
    rdf::{Canonical, Hash, Iri},
    store::{Erasure, ObjectId, Seen},
};

impl DatasetHandle<'_> {
    pub fn erase(&self, request: ErasureRequest, dry_run: bool) -> Result<ErasureAnswer> {
        let mut transaction = self.begin(Role::Admin)?;
        require_text(
            &request.reason,
            "`reason` is empty; it is kept in the place of what is erased, so say why",
        )?;
        let (versions, commits) = match (request.version, request.object) {
            (Some(version), None) => match transaction.db.version_record(&version)?.is_none() {
                true => return Err(Missing::Version(version).into()),
                false => (vec![version], Vec::new()),
            },
            (None, Some(object)) => transaction.delete_everywhere(&object)?,
            _ => return Err(Error::InvalidBody("give either `version` or `object`")),
        };
        let answer = transaction.erase(versions, request.reason)?;
        transaction.finish_unless(dry_run)?;
        Ok(ErasureAnswer { commits: if dry_run { Vec::new() } else { commits }, ..answer })
    }
}

impl Transaction<'_> {
    /// Erases the versions that a commit has just replaced.
    pub fn amend(&mut self, plan: &Plan) -> Result<ErasureAnswer> {
        let replaced = plan
            .changes
            .iter()
            .filter_map(|change| Some(change.entry.previous?.of(&change.object)))
            .collect();
        self.erase(replaced, format!("{AMENDED} by {}", plan.commit.id).parse().unwrap_or_default())
    }

    /// Deletes the object on every branch and draft. Returns the versions to erase (see `traces_of`), and the commits
    /// that deleted it.
    fn delete_everywhere(&mut self, object: &Iri) -> Result<(Vec<VersionIri>, Vec<CommitId>)> {
        if self.db.id(object)?.is_none() {
            let main = self.db.find_ref(&RefName::main())?.map(|main| main.point).unwrap_or_default();
            current_version(&mut self.db, &main, object)?;
        }
        let options =
            CommitOptions { message: "Delete an object that is erased".parse().ok(), ..Default::default() };
        let mut commits = Vec::new();
        let keepers = self.keepers()?;
        let kept = self.kept(&keepers, &BTreeSet::from([object.clone()]), |_| true)?;
        for (keeper, mut kept) in keepers.into_iter().zip(kept) {
            let Some(version) = kept.pop() else { continue };
            let target = match keeper {
                Keeper::Branch(branch) => Target::branch(branch)?,
                Keeper::Draft(review) => Target::draft(review)?,
                Keeper::Tag(_) => return Err(keeper.refusal(version)),
            };
            let nothing = Object { iri: object.clone(), content: Canonical::default() };
            let planned = self.plan(
                &target,
                &Seen::default(),
                CommitOptions { ignores_shapes: true, ..options.clone() },
                |reader, budget| history::set_content(reader, nothing, &Basis::Head, budget),
            )?;
            let Some(plan) = planned.commit.into_whole() else { continue };
            self.commit(&plan)?;
            commits.push(plan.history.commit.id);
        }
        Ok((self.traces_of(object)?, commits))
    }

    fn erase(&mut self, versions: Vec<VersionIri>, reason: Note) -> Result<ErasureAnswer> {
        let objects: BTreeSet<_> = versions.iter().map(|version| version.object.clone()).collect();
        let asked: HashSet<_> = versions.into_iter().filter(|version| !version.id.is_deletion()).collect();
        let keepers = self.keepers()?;
        let kept = self.kept(&keepers, &objects, |version| asked.contains(version))?;
        if let Some((keeper, version)) =
            keepers.iter().zip(kept).find_map(|(keeper, mut kept)| Some((keeper, kept.pop()?)))
        {
            return Err(keeper.refusal(version));
        }
        // A share that hides properties must know what has replaced the versions, which may look the same.
        for mut share in self.db.shares()?.into_iter().filter(|share| share.hide.is_some()) {
            catch_up(self, &mut share, Cause::Commits)?;
            self.db.save_share(&share)?;
        }
        let ids: BTreeMap<_, _> = self.db.ids(&objects)?.into_iter().map(|(id, iri)| (iri, id)).collect();
        let mut erased = Vec::new();
        for (object, id) in &ids {
            erased.extend(self.erase_versions(object, *id, &asked, &reason)?);
        }
        erased.sort_unstable();
        self.note_erasure();
        if !erased.is_empty() {
            let event = self.caller.event(AuditAction::ErasureMade, Some(&self.db.dataset.name));
            self.audit(
                event.about(&erased[0].object).with("objects", ids.len()).with("versions", erased.len()),
            );
        }

        tell_erasure(&mut self.db, &erased, &reason)?;

        let hashes: HashSet<_> = asked.iter().map(|version| version.id.hash).collect();
        let mut twins =
            self.erase_contents(&Vec::from_iter(ids.into_iter().map(|(iri, id)| (id, iri))), &hashes)?;
        twins.retain(|(_, version)| hashes.contains(&version.hash));
        let iris = self.db.iris(twins.iter().map(|(object, _)| *object))?;
        let mut same_hash: Vec<_> =
            twins.iter().filter_map(|(object, version)| Some(version.of(iris.get(object)?))).collect();
        same_hash.sort_unstable();
        Ok(ErasureAnswer {
            renamed_to: self.renamed_copies(&erased)?,
            erased,
            same_hash,
            commits: Vec::new(),
        })
    }

    /// Marks an object's `asked` versions, and drops their pins and the postings that only they had.
    fn erase_versions(
        &mut self,
        object: &Iri,
        id: ObjectId,
        asked: &HashSet<VersionIri>,
        reason: &Note,
    ) -> Result<Vec<VersionIri>> {
        let all: Vec<_> = self
            .db
            .all_versions(std::slice::from_ref(object))?
            .into_iter()
            .map(|(_, record)| record.id.of(object))
            .collect();
        let (mut erased, mut doomed, mut kept) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
        for chunk in all.chunks(500) {
            for (iri, version) in self.db.versions(chunk)? {
                let Some(content) = &version.content else { continue };
                if asked.contains(&iri) {
                    erased.push((id, iri.id, pins_digest(&version.pins)));
                }
                if asked.contains(&iri) { &mut doomed } else { &mut kept }.extend(postings(
                    object,
                    content,
                    &version.pins,
                ));
            }
        }
        self.db.erase_versions(
            &erased,
            &Erasure { by: self.caller.agent().clone(), time: now(), reason: reason.clone() },
        )?;
        self.db.erase_postings(id, &doomed - &kept)?;
        self.db.erase_summaries(id, &Vec::from_iter(erased.iter().map(|(_, version, _)| *version)))?;
        Ok(erased.into_iter().map(|(_, version, _)| version.of(object)).collect())
    }

    /// Drops the stored statements that only erased versions of the objects have, in whole or in part. Returns the
    /// readable versions that still need some of those statements.
    fn erase_contents(
        &mut self,
        objects: &[(ObjectId, Iri)],
        erased: &HashSet<Hash>,
    ) -> Result<Vec<(ObjectId, VersionId)>> {
        let ids = Vec::from_iter(objects.iter().map(|(id, _)| *id));
        let (times, mut entries) = (self.db.commits_changing(&ids)?, HashMap::<_, Vec<Entry>>::default());
        for (object, entry) in self.db.entries_about(&times, objects)? {
            entries.entry(object).or_default().push(entry);
        }
        let is_readable: HashSet<_> = self.db.readable_versions(ids)?.into_iter().collect();
        let mut doomed: BTreeSet<_> = (entries.iter())
            .flat_map(|(object, entries)| {
                doomed_propositions(entries, |version| !is_readable.contains(&(*object, version)))
            })
            .collect();
        // A version that came in a bundle with a later one is in no commit's entries.
        doomed.extend(erased.iter().copied().map(PropositionId::of));
        let readable = self.db.readable_versions_with(&Vec::from_iter(doomed.iter().copied()))?;
        for (_, version) in is_readable.iter().chain(&readable) {
            doomed.remove(&PropositionId::of(version.hash));
        }
        self.db.erase_contents(doomed)?;
        Ok(readable)
    }
}
