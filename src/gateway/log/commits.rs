//! Commits, speech acts and propositions.

use std::collections::BTreeSet;

use crate::{
    api::{
        CommitDetail, CommitList, CommitSummary, LISTED, LogQuery, ObjectChange, PageQuery, SpeechActDetail,
    },
    gateway::{
        Caller, Error, Missing, Result,
        auth::DatasetHandle,
        page,
        snapshot::{current_version, first_visible},
    },
    history::{self, Absorption, Action, CommitId, Entry, Listed, PropositionId, SpeechActId, pins_digest},
    model::{At, ReviewId, ReviewStatus, Role},
    object::Timestamp,
    rdf::{Canonical, Iri},
    render::Linked,
    store::{self, CommitRecord, DatasetSession, Entries, LogFilter, Point},
};

const DAMAGED: store::Error = store::Error::Damaged("commit");

fn or_root(commit: Option<CommitId>) -> Iri {
    Iri::checked(
        &commit.map_or("https://w3id.org/ontogen#CommitRoot".to_owned(), |commit| commit.to_string()),
    )
}

pub(in crate::gateway) fn summary(record: &CommitRecord) -> CommitSummary {
    let commit = &record.commit;
    CommitSummary {
        id: commit.id,
        parent: or_root(commit.parent),
        merged: commit.merged,
        reverted_base: commit.reverted.map(|reverted| or_root(reverted.base)),
        reverted_target: commit.reverted.map(|reverted| reverted.target),
        time: commit.time,
        committer: commit.committer.clone(),
        message: commit.message.clone(),
        commit_message: commit.hashed_message(),
        speech_act: commit.speech_act.id,
        frame_hash: commit.frame.hash,
        created: record.created,
        updated: record.updated,
        deleted: record.deleted,
    }
}

fn entries_of(db: &mut DatasetSession, record: &CommitRecord) -> Result<Entries> {
    Ok(db.entries([record.commit.time])?.pop().ok_or(DAMAGED)?.1)
}

type Propositions = fn(&Entry) -> &Vec<(Action, PropositionId)>;
type IdsByAction = [Vec<PropositionId>; 5];

/// The ids of each action, sorted, and the statements of all if they are few and not erased.
fn propositions(
    db: &mut DatasetSession,
    record: &CommitRecord,
    entries: &Entries,
    of: Propositions,
) -> Result<(IdsByAction, Vec<(PropositionId, Canonical)>)> {
    // Anonymous twins have the same proposition, which is listed for each of them.
    let mut all: Vec<_> = entries.changes.iter().flat_map(|(_, entry)| of(entry)).copied().collect();
    all.sort_unstable();
    let ids = Action::ALL
        .map(|action| all.iter().filter(|(other, _)| *other == action).map(|(_, id)| *id).collect());
    let shown: BTreeSet<_> = all.iter().filter(|_| all.len() <= LISTED).map(|(_, id)| *id).collect();
    let mut contents = db.contents(shown.iter().copied())?;
    // Statements that were erased stay so for a published commit while only a draft has them again.
    let review = record.review.map(|id| db.review(id)).transpose()?.flatten();
    if review.is_none_or(|review| review.status == ReviewStatus::Published) {
        contents.retain(|_, content| !content.is_unpublished);
    }
    Ok((ids, shown.into_iter().filter_map(|id| Some((id, contents.remove(&id)?.statements?))).collect()))
}

/// Builds the manifest again from what is stored, and lists the changes.
pub(in crate::gateway) fn manifest(
    db: &mut DatasetSession,
    record: &CommitRecord,
    entries: &Entries,
) -> Result<(String, Vec<ObjectChange>)> {
    let iris =
        db.iris(entries.changes.iter().map(|(id, _)| *id).chain(entries.absorbed.iter().map(|(id, _)| *id)))?;
    let iri = |id| iris.get(id).ok_or(DAMAGED);
    let versions = entries
        .changes
        .iter()
        .map(|(id, entry)| Ok(entry.version.of(iri(id)?)))
        .collect::<Result<Vec<_>>>()?;
    let records = db.version_records(&versions)?;
    let erased: Vec<_> = records
        .iter()
        .filter(|(_, record)| record.pins.is_none())
        .map(|(version, _)| version.clone())
        .collect();
    let erasures = db.erasures(&erased)?;
    let mut listed = Vec::new();
    for (version, (_, entry)) in versions.iter().zip(&entries.changes) {
        let record = records.get(version).ok_or(DAMAGED)?;
        let pins = record
            .pins
            .as_deref()
            .map(pins_digest)
            .or_else(|| Some(erasures.get(version)?.pins_digest))
            .ok_or(DAMAGED)?;
        listed.push(Listed { object: &version.object, entry, predecessors: &record.predecessors, pins });
    }
    let absorbed = (entries.absorbed.iter())
        .map(|(id, [winner, absorbed])| {
            Ok(Absorption { object: iri(id)?.clone(), winner: *winner, absorbed: *absorbed })
        })
        .collect::<Result<Vec<_>>>()?;
    let text = history::manifest(&record.commit, listed.into_iter(), &absorbed);
    let changes = versions.iter().zip(&entries.changes);
    Ok((
        text,
        changes
            .map(|(version, (_, entry))| ObjectChange {
                object: version.object.clone(),
                version: version.clone(),
                change: entry.kind(),
            })
            .collect(),
    ))
}

/// Whether one of the caller's own drafts has the proposition.
fn is_in_own_draft(db: &mut DatasetSession, caller: &Caller, id: PropositionId) -> Result<bool> {
    for review in db.reviews(None, Some(caller.agent()), ReviewId(0), usize::MAX)? {
        let fork = db.point_at(review.fork)?;
        let entries = db.entries_beyond(&review.point, &fork)?;
        if entries
            .iter()
            .flat_map(|entries| &entries.changes)
            .any(|(_, entry)| entry.propositions().any(|other| other == id))
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// At least `limit` of the commits that gave the object a version, if there are so many. Newest first.
fn log_of(
    db: &mut DatasetSession,
    point: &Point,
    object: &Iri,
    filter: LogFilter<'_>,
    limit: usize,
) -> Result<Vec<CommitRecord>> {
    let (LogFilter { times: [since, mut until], committer }, mut log) = (filter, Vec::new());
    if db.state(point, object)?.is_none() {
        current_version(db, point, object)?;
    }
    while log.len() < limit {
        let times = db.states_of(point, object, until, limit.max(100))?.into_iter().map(|state| state.time);
        let times: Vec<_> = times.filter(|time| *time >= since).collect();
        let Some(last) = times.last() else { break };
        until = last.previous();
        log.extend(
            db.commits_at(times)?
                .into_iter()
                .filter(|record| committer.is_none_or(|agent| *agent == record.commit.committer)),
        );
    }
    log.sort_unstable_by_key(|record| std::cmp::Reverse(record.commit.time));
    Ok(log)
}

impl DatasetHandle<'_> {
    pub fn commits(&self, at: Option<&At>, filter: &LogQuery, query: &PageQuery) -> Result<CommitList> {
        let (mut snapshot, position) = self.resume(at, query)?;
        let limit = page::limit(query)?;
        let until = position.map(page::parse).transpose()?.map_or(Timestamp::MAX, Timestamp::from_micros);
        let times = [
            filter.since.map_or(Timestamp::MIN, |since| since.start),
            filter.until.map_or(until, |last| last.end.min(until)),
        ];
        let wanted = LogFilter { times, committer: filter.committer.as_ref() };
        let mut records = match &filter.iri {
            Some(object) => log_of(&mut snapshot.db, &snapshot.point, object, wanted, limit + 1)?,
            None => snapshot.db.filtered_log(&snapshot.point, &wanted, limit + 1)?,
        };
        let next =
            page::cut(&mut records, limit, |record| snapshot.cursor(record.commit.time.previous().micros()));
        Ok(CommitList { commits: records.iter().map(summary).collect(), next })
    }

    pub fn commit(&self, id: CommitId) -> Result<Linked> {
        let mut db = self.open(Role::Read)?;
        let records = db.commits(&[id])?;
        let record = first_visible(&mut db, self.caller, records)?.ok_or(Missing::Commit(id))?;
        let entries = entries_of(&mut db, &record)?;
        let (manifest, changes) = manifest(&mut db, &record, &entries)?;
        let (ids, statements) = propositions(&mut db, &record, &entries, |entry| &entry.effect)?;
        let [committed_add, committed_update, committed_replace, committed_remove, committed_overwrite] = ids;
        let summary = summary(&record);
        let detail = CommitDetail {
            summary,
            changes,
            committed_add,
            committed_update,
            committed_replace,
            committed_remove,
            committed_overwrite,
            manifest,
        };
        Ok(Linked::commit(&detail, statements)?)
    }

    pub fn speech_act(&self, id: SpeechActId) -> Result<Linked> {
        let mut db = self.open(Role::Read)?;
        let records = db.commits_of_act(id)?;
        let record = first_visible(&mut db, self.caller, records)?.ok_or(Missing::SpeechAct(id))?;
        let entries = entries_of(&mut db, &record)?;
        let ([add, update, replace, remove, _], statements) =
            propositions(&mut db, &record, &entries, |entry| &entry.said)?;
        let history::SpeechAct { time, speaker, data_source, metadata, .. } = record.commit.speech_act;
        Ok(Linked::speech_act(
            &SpeechActDetail { id, time, speaker, data_source, add, update, replace, remove },
            metadata,
            statements,
        )?)
    }

    pub fn proposition(&self, id: PropositionId) -> Result<Linked> {
        let mut db = self.open(Role::Read)?;
        let record = db.contents([id])?.remove(&id).ok_or(Missing::Proposition(id))?;
        if record.is_unpublished
            && !self.caller.has(Role::Review)
            && !is_in_own_draft(&mut db, self.caller, id)?
        {
            return Err(Missing::Proposition(id).into());
        }
        Ok(Linked::proposition(id, record.statements.ok_or(Error::PropositionErased(id))?))
    }
}
