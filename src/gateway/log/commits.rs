//! Commits, speech acts and propositions.

mod stream;

use std::collections::BTreeSet;

use self::stream::CommitStream;
use super::{
    Text,
    manifest::{self, Outline},
};
use crate::{
    api::{
        CommitDetail, CommitList, CommitSummary, LISTED, LogQuery, ObjectChange, PageQuery, SpeechActDetail,
    },
    gateway::snapshot::shapes_at,
    gateway::{
        Caller, Error, Missing, Result,
        auth::DatasetHandle,
        page,
        snapshot::{current_version, first_visible},
    },
    history::{self, Action, ChangeKind, CommitId, Entry, ManifestWriter, PropositionId, SpeechActId},
    model::{At, ReviewId, ReviewStatus, Role},
    object::{Timestamp, VersionIri},
    rdf::{Canonical, Iri},
    render::{Linked, List, Representation},
    store::ShapesChange,
    store::{self, CommitRecord, DatasetSession, EntryReader, LogFilter, ObjectId, Point},
};

fn or_root(commit: Option<CommitId>) -> Iri {
    Iri::checked(
        &commit.map_or("https://w3id.org/ontogen#CommitRoot".to_owned(), |commit| commit.to_string()),
    )
}

pub(in crate::gateway) fn summary(record: &CommitRecord, shapes: &[ShapesChange]) -> CommitSummary {
    let commit = &record.commit;
    CommitSummary {
        id: commit.id,
        parent: or_root(commit.parent),
        merged: commit.merged,
        reverted_base: commit.reverted.map(|reverted| or_root(reverted.base)),
        reverted_target: commit.reverted.map(|reverted| reverted.target),
        time: commit.time,
        committer: commit.committer.clone(),
        committer_name: None,
        message: commit.message.clone(),
        commit_message: commit.hashed_message(),
        speech_act: commit.speech_act.id,
        frame_hash: commit.frame.hash,
        created: record.created.saturating_sub(record.revised),
        updated: record.updated + record.revised,
        deleted: record.deleted,
        partner: record.partner.clone(),
        shapes: shapes_at(shapes, commit.time),
    }
}

fn entries_of(db: &mut DatasetSession, record: &CommitRecord) -> Result<EntryReader> {
    Ok(db.entry_readers([record.commit.time])?.pop().ok_or(store::Error::Damaged("commit"))?.1)
}

/// If the commit is in a delivery's draft and revises objects of the branch, the branch as it was when the draft began.
/// The draft itself starts empty, so it cannot tell an update from a creation.
fn revised_point(db: &mut DatasetSession, record: &CommitRecord) -> Result<Point> {
    let review = record.review.filter(|_| record.revised > 0).map(|id| db.review(id)).transpose()?.flatten();
    Ok(review.map(|review| db.point_at(review.fork)).transpose()?.unwrap_or_default())
}

/// The changes as a commit lists them. An object that is new to the draft counts as updated if it exists at `revised`.
fn object_changes(
    db: &mut DatasetSession,
    changes: &[(ObjectId, Entry)],
    revised: &Point,
) -> Result<Vec<ObjectChange>> {
    let before = db.states(revised, changes.iter().filter(|_| revised.head.is_some()).map(|(id, _)| *id))?;
    let change = |(version, (id, entry)): (VersionIri, &(ObjectId, Entry))| ObjectChange {
        object: version.object.clone(),
        version,
        change: ChangeKind::between(
            entry.previous.or(before.get(id).map(|state| state.version)),
            entry.version,
        ),
    };
    Ok(manifest::versions(db, changes)?.into_iter().zip(changes).map(change).collect())
}

/// Whether the answer about a commit or its speech act is streamed.
fn is_large(outline: &Outline) -> bool {
    outline.changes > LISTED
}

/// The ids of each action, unless they are streamed.
fn listed_ids(outline: &Outline) -> [Vec<PropositionId>; 5] {
    let ids = |action| outline.with_action(action).iter().map(|(_, id)| *id).collect();
    if is_large(outline) { Default::default() } else { Action::ALL.map(ids) }
}

/// The lists of ids that are not empty, by the key of each action.
fn id_lists(outline: &Outline, keys: &[&'static str]) -> Vec<(&'static str, List)> {
    let filled = keys.iter().zip(Action::ALL).filter(|(_, action)| !outline.with_action(*action).is_empty());
    filled.map(|(key, action)| (*key, List::Propositions(action))).collect()
}

/// The statements of the propositions, if those are few and not erased.
fn shown_statements(
    db: &mut DatasetSession,
    record: &CommitRecord,
    Outline { propositions, .. }: &Outline,
) -> Result<Vec<(PropositionId, Canonical)>> {
    let few = if propositions.len() <= LISTED { &propositions[..] } else { &[] };
    let shown: BTreeSet<_> = few.iter().map(|(_, id)| *id).collect();
    let mut contents = db.contents(shown.iter().copied())?;
    // If erased statements have come back only in a draft, a published commit must still not show them.
    let review = record.review.map(|id| db.review(id)).transpose()?.flatten();
    if review.is_none_or(|review| review.status == ReviewStatus::Published && !review.withholds) {
        contents.retain(|_, content| !content.is_unpublished);
    }
    Ok(shown.into_iter().filter_map(|id| Some((id, contents.remove(&id)?.statements?))).collect())
}

/// Whether one of the caller's own drafts has the proposition.
fn is_in_own_draft(db: &mut DatasetSession, caller: &Caller, id: PropositionId) -> Result<bool> {
    let mut is_found = false;
    for review in db.reviews(None, Some(caller.agent()), ReviewId(0), usize::MAX)? {
        let fork = db.point_at(review.fork)?;
        db.each_entries_beyond(&review.point, &fork, |_, entries| -> Result<()> {
            is_found |=
                entries.changes.iter().any(|(_, entry)| entry.propositions().any(|other| other == id));
            Ok(())
        })?;
        if is_found {
            break;
        }
    }
    Ok(is_found)
}

/// At least `limit` of the commits that gave the object a version, if there are so many. Newest first.
fn log_of(
    db: &mut DatasetSession,
    point: &Point,
    object: &Iri,
    filter: LogFilter<'_>,
    limit: usize,
) -> Result<Vec<CommitRecord>> {
    let ([since, mut until], mut log) = (filter.times, Vec::new());
    if db.state(point, object)?.is_none() {
        current_version(db, point, object)?;
    }
    while log.len() < limit {
        let times = db.states_of(point, object, until, limit.max(100))?.into_iter().map(|state| state.time);
        let times: Vec<_> = times.filter(|time| *time >= since).collect();
        let Some(last) = times.last() else { break };
        until = last.previous();
        log.extend(db.commits_at(times)?.into_iter().filter(|record| filter.admits_author(record)));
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
        let partner = filter
            .committer
            .as_ref()
            .map(|agent| snapshot.db.session.partner_known_as(agent))
            .transpose()?
            .flatten();
        let wanted = LogFilter { times, committer: filter.committer.as_ref(), partner: partner.as_ref() };
        let mut records = match &filter.iri {
            Some(object) => log_of(&mut snapshot.db, &snapshot.point, object, wanted, limit + 1)?,
            None => snapshot.db.filtered_log(&snapshot.point, &wanted, limit + 1)?,
        };
        let next =
            page::cut(&mut records, limit, |record| snapshot.cursor(record.commit.time.previous().micros()));
        let shapes = snapshot.db.shapes_changes()?;
        Ok(CommitList {
            commits: records.iter().map(|record| self.named_summary(record, &shapes)).collect(),
            next,
        })
    }

    /// The commit at a branch, a tag, a time, or the start of an id.
    pub fn commit_at(&self, at: Option<&At>) -> Result<Option<CommitId>> {
        Ok(self.snapshot(at)?.point.commit())
    }

    /// The first versions that a commit has given, each with the one that it replaced.
    pub fn versions_given(
        &self,
        id: CommitId,
        limit: usize,
    ) -> Result<Vec<(Option<VersionIri>, VersionIri)>> {
        let mut db = self.open(Role::Read)?;
        let records = db.commits(&[id])?;
        let record = first_visible(&mut db, self.caller, records)?.ok_or(Missing::Commit(id))?;
        let mut changes =
            entries_of(&mut db, &record)?.next(&mut db)?.map(|entries| entries.changes).unwrap_or_default();
        changes.truncate(limit);
        let versions = manifest::versions(&mut db, &changes)?.into_iter().zip(changes);
        Ok(versions
            .map(|(version, (_, entry))| (entry.previous.map(|old| old.of(&version.object)), version))
            .collect())
    }

    fn named_summary(&self, record: &CommitRecord, shapes: &[ShapesChange]) -> CommitSummary {
        CommitSummary {
            committer_name: self.gateway.name_of(&record.commit.committer),
            ..summary(record, shapes)
        }
    }

    pub fn commit(&self, id: CommitId, wanted: Representation) -> Result<Text> {
        let mut db = self.open(Role::Read)?;
        let records = db.commits(&[id])?;
        let record = first_visible(&mut db, self.caller, records)?.ok_or(Missing::Commit(id))?;
        let mut reader = entries_of(&mut db, &record)?;
        let outline = Outline::read(&mut db, reader.clone(), |entry| &entry.effect)?;
        let (mut changes, mut text) = (Vec::new(), String::new());
        if !is_large(&outline) {
            let (mut writer, revised) = (ManifestWriter::default(), revised_point(&mut db, &record)?);
            text = outline.opening(&mut db, &record.commit)?;
            while let Some(entries) = reader.next(&mut db)? {
                changes.extend(object_changes(&mut db, &entries.changes, &revised)?);
                manifest::list(&mut db, &entries.changes, &mut writer, &mut text)?;
            }
            text += ManifestWriter::CLOSING;
        }
        let [committed_add, committed_update, committed_replace, committed_remove, committed_overwrite] =
            listed_ids(&outline);
        let detail = CommitDetail {
            summary: self.named_summary(&record, &db.shapes_changes()?),
            changes,
            committed_add,
            committed_update,
            committed_replace,
            committed_remove,
            committed_overwrite,
            manifest: text,
        };
        let linked = Linked::commit(&detail, shown_statements(&mut db, &record, &outline)?)?;
        let keys =
            ["committedAdd", "committedUpdate", "committedReplace", "committedRemove", "committedOverwrite"];
        let mut lists = id_lists(&outline, &keys);
        lists.extend([("changes", List::Changes), ("manifest", List::Manifest)]);
        self.write_out(db, record, outline, linked, &lists, wanted)
    }

    pub fn speech_act(&self, id: SpeechActId, wanted: Representation) -> Result<Text> {
        let mut db = self.open(Role::Read)?;
        let records = db.commits_of_act(id)?;
        let record = first_visible(&mut db, self.caller, records)?.ok_or(Missing::SpeechAct(id))?;
        let reader = entries_of(&mut db, &record)?;
        let outline = Outline::read(&mut db, reader, |entry| &entry.said)?;
        let [add, update, replace, remove, _] = listed_ids(&outline);
        let history::SpeechAct { time, speaker, data_source, metadata, .. } =
            record.commit.speech_act.clone();
        let committer =
            Some(record.commit.committer.clone()).filter(|committer| speaker.as_ref() != Some(committer));
        let detail =
            SpeechActDetail { id, time, speaker, data_source, committer, add, update, replace, remove };
        let linked = Linked::speech_act(&detail, metadata, shown_statements(&mut db, &record, &outline)?)?;
        let lists = id_lists(&outline, &["add", "update", "replace", "remove"]);
        self.write_out(db, record, outline, linked, &lists, wanted)
    }

    /// Writes the answer about a commit or its speech act. For a large commit, `linked` lacks the `lists`, which are
    /// streamed.
    fn write_out(
        &self,
        mut db: DatasetSession,
        record: CommitRecord,
        outline: Outline,
        linked: Linked,
        lists: &[(&str, List)],
        wanted: Representation,
    ) -> Result<Text> {
        let (revised, DatasetSession { session, dataset, .. }, commit) =
            (revised_point(&mut db, &record)?, db, record.commit);
        drop(session);
        if !is_large(&outline) {
            return Ok(Text::Whole(linked.write(wanted)?));
        }
        let stream = CommitStream::new(linked.template(lists, commit.id, wanted)?, commit, outline, revised);
        Ok(Text::streamed(self.caller, dataset, String::new(), stream))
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
