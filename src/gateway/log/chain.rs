//! An object's version chain.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::{
    api::{History, PageQuery, VersionInfo, VersionStatus},
    gateway::{
        Missing, Result,
        auth::{DatasetHandle, Handle, Narrowed},
        page,
        snapshot::{Snapshot, current_version, erasure_info, renamed_from},
    },
    model::{At, RefName, ReviewId, ReviewStatus},
    object::{Timestamp, VersionId, VersionIri},
    rdf::Iri,
    store::{Committed, DatasetSession, Review, VersionRecord},
};

/// A walk back through an object's versions in the order of their arrival. A version arrives before
/// those derived from it, so one pass finds every ancestor, and a page costs the same wherever it is.
struct Walk {
    object: Iri,
    /// The latest arrival time that the walk has yet to visit.
    until: Timestamp,
    /// The ancestors that have been found and not yet visited.
    frontier: BTreeSet<VersionId>,
    /// The object's last version under its former IRI, where the walk goes on.
    former: Option<VersionIri>,
}

impl Walk {
    fn position(&self) -> String {
        let versions = self.frontier.iter().map(|version| format!(",{version}")).collect::<String>();
        let former = self.former.as_ref().map(|former| format!(" {former}")).unwrap_or_default();
        format!("{}{versions} {}{former}", self.until.micros(), self.object)
    }

    fn resume(&mut self, position: &str) -> Result<()> {
        let mut words = position.split(' ');
        let mut parts = words.next().unwrap_or_default().split(',');
        self.until = Timestamp::from_micros(page::parse(parts.next().unwrap_or_default())?);
        self.frontier = parts.map(page::parse).collect::<Result<_>>()?;
        if let Some(object) = words.next() {
            self.object = page::parse(object)?;
        }
        self.former = words.next().map(page::parse).transpose()?;
        Ok(())
    }

    /// Goes on under the object's former IRI, once all its versions under this one are listed.
    fn cross_rename(&mut self, db: &mut DatasetSession) -> Result<bool> {
        let Some(former) = self.former.take_if(|_| self.frontier.is_empty()) else { return Ok(false) };
        self.until = db.version_record(&former)?.map_or(Timestamp::MIN, |record| record.arrival);
        (self.object, self.frontier) = (former.object, BTreeSet::from([former.id]));
        Ok(true)
    }
}

impl<Extent> Handle<'_, Extent> {
    pub fn history(&self, iri: &Iri, at: Option<&At>, query: &PageQuery) -> Result<History> {
        match self.narrow() {
            Narrowed::Dataset(dataset) => dataset.whole_history(iri, at, query),
            Narrowed::Share(share) => share.shared_history(iri, at, query),
        }
    }
}

impl DatasetHandle<'_> {
    /// The versions that lead up to the current one, or to the one that a versioned IRI names. For
    /// a branch, also the drafts for it that the caller may see. They go on across renames.
    fn whole_history(&self, iri: &Iri, at: Option<&At>, query: &PageQuery) -> Result<History> {
        let (mut snapshot, position) = self.resume(at, query)?;
        let limit = page::limit(query)?;
        let named = snapshot.existing_version(iri)?;
        let object = named.as_ref().map_or(iri, |version| &version.object).clone();
        let current = snapshot.db.state(&snapshot.point, &object)?.map(|state| state.version);
        let branch = match at.cloned().unwrap_or_default() {
            At::Ref(branch) if named.is_none() => Some(branch),
            _ => None,
        };

        let absorptions_of = |snapshot: &mut Snapshot<'_>, object: &Iri| {
            let id = snapshot.db.id(object)?;
            let mut absorptions = snapshot.db.absorptions(id)?;
            absorptions.retain(|one| Some(one.time) <= snapshot.point.time());
            Result::Ok(absorptions)
        };
        let mut absorptions = absorptions_of(&mut snapshot, &object)?;
        let mut frontier = BTreeSet::from_iter(named.as_ref().map(|version| version.id).or(current));
        let merged_here =
            absorptions.iter().filter(|one| named.is_none() && snapshot.point.includes(one.line, one.time));
        frontier.extend(merged_here.map(|one| one.absorbed));
        let starts = snapshot
            .db
            .version_records(&Vec::from_iter(frontier.iter().map(|version| version.of(&object))))?;
        let newest = starts.values().map(|record| record.arrival).max().unwrap_or(Timestamp::MIN);
        let until = if branch.is_some() { Timestamp::MAX } else { newest };
        let mut walk = Walk { object: object.clone(), until, frontier, former: None };
        position.map(|position| walk.resume(position)).transpose()?;
        if walk.object != object {
            absorptions = absorptions_of(&mut snapshot, &walk.object)?;
        }

        let mut reviews = HashMap::<ReviewId, Option<Review>>::default();
        let (mut found, mut next) = (Vec::new(), None);
        'walk: while branch.is_some() || !walk.frontier.is_empty() {
            let batch = snapshot.db.versions_of(&walk.object, walk.until, limit + 1)?;
            let is_last = batch.len() <= limit;
            for (record, commit) in batch {
                let review = match record.review {
                    Some(id) if !reviews.contains_key(&id) => {
                        reviews.entry(id).or_insert(snapshot.db.review(id)?).as_ref()
                    }
                    id => id.and_then(|id| reviews.get(&id)?.as_ref()),
                };
                let is_for = |branch: &RefName| review.is_some_and(|review| review.branch == *branch);
                let is_listed = (walk.frontier.contains(&record.id) || branch.as_ref().is_some_and(is_for))
                    && review.is_none_or(|review| self.caller.may_see(review));
                if is_listed && found.len() == limit {
                    next = Some(snapshot.cursor(walk.position()));
                    break 'walk;
                }
                walk.until = record.arrival.previous();
                if walk.frontier.remove(&record.id) {
                    let absorbed =
                        absorptions.iter().filter(|one| one.winner == record.id).map(|one| one.absorbed);
                    walk.frontier.extend(absorbed);
                    // Earlier versions under this IRI belong to another object, or are reached later in the walk.
                    match renamed_from(&mut snapshot.db, &walk.object, &record)?.filter(|_| is_listed) {
                        None => walk.frontier.extend(record.own_predecessors(&walk.object)),
                        former => walk.former = former,
                    }
                }
                let status = match review.map(|review| review.status) {
                    Some(ReviewStatus::Rejected) => VersionStatus::Rejected,
                    Some(ReviewStatus::Withdrawn) => VersionStatus::Withdrawn,
                    Some(ReviewStatus::Published) => VersionStatus::Archived,
                    Some(ReviewStatus::Open) => VersionStatus::Draft,
                    None if Some(record.id) == current => VersionStatus::Published,
                    None => VersionStatus::Archived,
                };
                found.extend(is_listed.then(|| (walk.object.clone(), record, commit, status)));
                if walk.cross_rename(&mut snapshot.db)? {
                    absorptions = absorptions_of(&mut snapshot, &walk.object)?;
                    continue 'walk;
                }
            }
            if is_last {
                // An ancestor that is still missing was never sent here.
                walk.frontier.clear();
                if !walk.cross_rename(&mut snapshot.db)? {
                    break;
                }
                absorptions = absorptions_of(&mut snapshot, &walk.object)?;
            }
        }
        if found.is_empty() && position.is_none() {
            current_version(&mut snapshot.db, &snapshot.point, iri)?;
            return Err(Missing::Object(iri.clone()).into());
        }
        Ok(History { versions: snapshot.describe(found)?, object, next })
    }
}

impl Snapshot<'_> {
    fn describe(
        &mut self,
        versions: Vec<(Iri, VersionRecord, Committed, VersionStatus)>,
    ) -> Result<Vec<VersionInfo>> {
        let erased: Vec<_> = versions
            .iter()
            .filter(|(_, record, ..)| record.pins.is_none())
            .map(|(object, record, ..)| record.id.of(object))
            .collect();
        let mut erasures = self.db.erasures(&erased)?;
        let describe = |(object, record, commit, status): (Iri, VersionRecord, Committed, VersionStatus)| {
            let id = record.id.of(&object);
            Ok(VersionInfo {
                erased: erasures.remove(&id).map(|record| erasure_info(record.erased)),
                id,
                hash: record.id.hash,
                committer: commit.committer.clone(),
                committer_name: self.gateway.name_of(&commit.committer),
                speaker: record.receipt.as_ref().and_then(|receipt| receipt.speaker.clone()),
                derived_from: record.predecessors,
                time: record.id.time,
                deleted: record.id.is_deletion(),
                commit: commit.id,
                message: commit.message,
                status,
                review: record.review,
                sender: record.receipt.as_ref().map(|receipt| receipt.sender),
                partner: record.receipt.map(|receipt| receipt.partner).or(commit.partner),
            })
        };
        versions.into_iter().map(describe).collect()
    }
}
