//! An object's version chain.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::{
    api::{History, PageQuery, VersionInfo, VersionStatus},
    gateway::{
        Missing, Result,
        auth::DatasetHandle,
        page,
        snapshot::{Snapshot, current_version, erasure_info},
    },
    model::{At, RefName, ReviewId, ReviewStatus},
    object::{Timestamp, VersionId},
    rdf::Iri,
    store::{Committed, Review, VersionRecord},
};

/// A walk back through an object's versions in the order of their arrival. A version arrives before
/// those derived from it, so one pass finds every ancestor, and a page costs the same wherever it is.
struct Walk {
    object: Iri,
    /// The latest arrival that is still to come.
    until: Timestamp,
    /// The ancestors that are known and still to come.
    frontier: BTreeSet<VersionId>,
}

impl Walk {
    fn position(&self) -> String {
        self.frontier
            .iter()
            .fold(self.until.micros().to_string(), |position, version| format!("{position},{version}"))
    }

    fn resume(&mut self, position: &str) -> Result<()> {
        let mut parts = position.split(',');
        self.until = Timestamp::from_micros(page::parse(parts.next().unwrap_or_default())?);
        self.frontier = parts.map(page::parse).collect::<Result<_>>()?;
        Ok(())
    }
}

impl DatasetHandle<'_> {
    /// The versions that lead up to the current one, or to the one that a versioned IRI names. For
    /// a branch, also the drafts for it that the self.caller may see.
    pub fn history(&self, iri: &Iri, at: Option<&At>, query: &PageQuery) -> Result<History> {
        let (mut snapshot, position) = self.resume(at, query)?;
        let limit = page::limit(query)?;
        let named = snapshot.existing_version(iri)?;
        let object = named.as_ref().map_or(iri, |version| &version.object).clone();
        let current = snapshot.db.state(&snapshot.point, &object)?.map(|state| state.version);
        let branch = match at.cloned().unwrap_or_default() {
            At::Ref(branch) if named.is_none() => Some(branch),
            _ => None,
        };

        let id = snapshot.db.id(&object)?;
        let mut absorptions = snapshot.db.absorptions(id)?;
        absorptions.retain(|one| Some(one.time) <= snapshot.point.time());
        let mut frontier = BTreeSet::from_iter(named.as_ref().map(|version| version.id).or(current));
        let merged_here =
            absorptions.iter().filter(|one| named.is_none() && snapshot.point.includes(one.line, one.time));
        frontier.extend(merged_here.map(|one| one.absorbed));
        let starts = snapshot
            .db
            .version_records(&Vec::from_iter(frontier.iter().map(|version| version.of(&object))))?;
        let newest = starts.values().map(|record| record.arrival).max().unwrap_or(Timestamp::MIN);
        let mut walk =
            Walk { object, until: if branch.is_some() { Timestamp::MAX } else { newest }, frontier };
        position.map(|position| walk.resume(position)).transpose()?;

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
                    walk.frontier.extend(record.own_predecessors(&walk.object).into_iter().chain(absorbed));
                }
                let status = match review.map(|review| review.status) {
                    Some(ReviewStatus::Rejected) => VersionStatus::Rejected,
                    Some(_) => VersionStatus::Draft,
                    None if Some(record.id) == current => VersionStatus::Published,
                    None => VersionStatus::Archived,
                };
                found.extend(is_listed.then_some((record, commit, status)));
            }
            if is_last {
                break;
            }
        }
        if found.is_empty() && position.is_none() {
            current_version(&mut snapshot.db, &snapshot.point, iri)?;
            return Err(Missing::Object(iri.clone()).into());
        }
        Ok(History { versions: snapshot.describe(&walk.object, found)?, object: walk.object, next })
    }
}

impl Snapshot<'_> {
    fn describe(
        &mut self,
        object: &Iri,
        versions: Vec<(VersionRecord, Committed, VersionStatus)>,
    ) -> Result<Vec<VersionInfo>> {
        let erased: Vec<_> = versions
            .iter()
            .filter(|(record, ..)| record.pins.is_none())
            .map(|(record, ..)| record.id.of(object))
            .collect();
        let mut erasures = self.db.erasures(&erased)?;
        let describe = |(record, commit, status): (VersionRecord, Committed, VersionStatus)| {
            let id = record.id.of(object);
            Ok(VersionInfo {
                erased: erasures.remove(&id).map(|record| erasure_info(record.erased)),
                id,
                hash: record.id.hash,
                derived_from: record.predecessors,
                time: record.id.time,
                deleted: record.id.is_deletion(),
                commit: commit.id,
                committer: commit.committer,
                message: commit.message,
                status,
                review: record.review,
                sender: record.receipt.as_ref().map(|receipt| receipt.sender),
                speaker: record.receipt.as_ref().and_then(|receipt| receipt.speaker.clone()),
                partner: record.receipt.map(|receipt| receipt.partner),
            })
        };
        versions.into_iter().map(describe).collect()
    }
}
