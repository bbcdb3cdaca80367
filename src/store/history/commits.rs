//! Reading commits, and storing the entries of a large one in chunks.

mod entries;

use foldhash::{HashMap, HashSet};

pub use self::entries::EntryReader;
use super::codec;
use crate::{
    history::{Commit, CommitId, Entry, FrameRef, Reverted, Span, SpeechAct, SpeechActId},
    model::{PartnerName, ReviewId},
    object::{Timestamp, VersionId, VersionIri},
    rdf::Iri,
    store::{
        DatasetSession, Error, LineId, ObjectId, Point, Result,
        sql::value::{Row, values},
    },
};

#[derive(Clone, Debug)]
pub struct CommitRecord {
    pub commit: Commit,
    pub line: LineId,
    pub review: Option<ReviewId>,
    pub created: usize,
    pub updated: usize,
    pub deleted: usize,
    /// The partner that sent its changes.
    pub partner: Option<PartnerName>,
    /// How many of the objects that it creates in a delivery's draft are on the branch already.
    pub revised: usize,
}

pub struct LogFilter<'a> {
    /// The earliest and the latest time, both inclusive.
    pub times: [Timestamp; 2],
    pub committer: Option<&'a Iri>,
    /// The partner that the committer stands for. What that partner has sent counts too.
    pub partner: Option<&'a PartnerName>,
}

impl LogFilter<'_> {
    pub fn admits_author(&self, record: &CommitRecord) -> bool {
        self.committer.is_none_or(|agent| *agent == record.commit.committer)
            || (self.partner.is_some() && self.partner == record.partner.as_ref())
    }
}

/// What a commit did, or a part of that, in the order of the objects' IRIs.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Entries {
    pub changes: Vec<(ObjectId, Entry)>,
    /// The winner, and the version that it absorbed.
    pub absorbed: Vec<(ObjectId, [VersionId; 2])>,
}

pub(in crate::store) const COLUMNS: &str =
    "id, time, parent, merged, undone_base, undone_last, frame_hash, frame_source, committer, message, manifest, act_id,
    act_time, speaker, data_source, metadata, line, review, created, updated, deleted";

fn record(row: &mut Row) -> Result<CommitRecord> {
    let commit = Commit {
        id: row.get()?,
        time: row.get()?,
        parent: row.get()?,
        merged: row.get()?,
        reverted: match (row.get()?, row.get()?) {
            (base, Some(target)) => Some(Reverted { base, target }),
            (None, None) => None,
            (Some(_), None) => return Err(Error::Damaged("commit")),
        },
        frame: FrameRef { hash: row.get()?, source: row.get()? },
        committer: row.get()?,
        message: row.get()?,
        manifest: row.get()?,
        speech_act: SpeechAct {
            id: row.get()?,
            time: row.get()?,
            speaker: row.get()?,
            data_source: row.get()?,
            metadata: row.get()?,
        },
    };
    Ok(CommitRecord {
        commit,
        line: row.get()?,
        review: row.get()?,
        created: row.get()?,
        updated: row.get()?,
        deleted: row.get()?,
        partner: row.get()?,
        revised: row.get::<Option<usize>>()?.unwrap_or(0),
    })
}

impl DatasetSession {
    pub fn commits(&mut self, ids: &[CommitId]) -> Result<Vec<CommitRecord>> {
        let sql = format!(
            "SELECT {COLUMNS}, partner, revised FROM {{keys}} {{seek commits c: c.id = k.a AND c.ds = $1}}"
        );
        self.session.keyed(&sql, &values![self.ds()], ids.iter().map(|id| values![*id]), record)
    }

    pub fn commits_at(&mut self, times: impl IntoIterator<Item = Timestamp>) -> Result<Vec<CommitRecord>> {
        let sql = format!(
            "SELECT {COLUMNS}, partner, revised FROM {{keys}} {{seek commits c: c.ds = $1 AND c.time = k.a}}"
        );
        self.session.keyed(&sql, &values![self.ds()], times.into_iter().map(|time| values![time]), record)
    }

    /// Records which partner sent the changes of the commit at `time`.
    pub fn credit_commit(&mut self, time: Timestamp, partner: &PartnerName, revised: usize) -> Result<()> {
        let sql = "UPDATE commits SET partner = $3, revised = $4 WHERE ds = $1 AND time = $2";
        self.session.execute(sql, &values![self.ds(), time, *partner, revised])
    }

    /// `times` may have repeats.
    pub fn commit_ids_at(
        &mut self,
        times: impl IntoIterator<Item = Timestamp>,
    ) -> Result<HashMap<Timestamp, CommitId>> {
        let records = self.commits_at(HashSet::from_iter(times))?;
        Ok(records.into_iter().map(|record| (record.commit.time, record.commit.id)).collect())
    }

    /// The commits that record this speech act, oldest first.
    pub fn commits_of_act(&mut self, act: SpeechActId) -> Result<Vec<CommitRecord>> {
        let sql = format!("SELECT {COLUMNS}, partner, revised FROM commits WHERE act_id = $2 AND ds = $1");
        let mut commits = self.session.all(&sql, &values![self.ds(), act], record)?;
        commits.sort_unstable_by_key(|record| record.commit.time);
        Ok(commits)
    }

    /// The commits that made the version current on a line, oldest first.
    pub fn commits_adopting(&mut self, version: &VersionIri) -> Result<Vec<CommitRecord>> {
        let sql = "SELECT s.time FROM {keys} {seek line l: l.ds = $1}
            {seek state s: s.ds = $1 AND s.line = l.line AND s.object = k.a AND s.version_time = k.b AND s.hash = k.c}";
        let key = self.id(&version.object)?.map(|id| values![id, version.id.time, version.id.hash]);
        let times: Vec<Timestamp> = self.session.keyed(sql, &values![self.ds()], key, Row::get)?;
        let mut commits = self.commits_at(times)?;
        commits.sort_unstable_by_key(|record| record.commit.time);
        Ok(commits)
    }

    /// The commits that lead up to `point` and are not later than `until`, newest first.
    pub fn log(&mut self, point: &Point, until: Timestamp, limit: usize) -> Result<Vec<CommitRecord>> {
        self.filtered_log(
            point,
            &LogFilter { times: [Timestamp::MIN, until], committer: None, partner: None },
            limit,
        )
    }

    pub fn filtered_log(
        &mut self,
        point: &Point,
        filter: &LogFilter<'_>,
        limit: usize,
    ) -> Result<Vec<CommitRecord>> {
        let ([since, until], committer) = (filter.times, filter.committer.cloned());
        let sql = format!(
            "SELECT {COLUMNS}, partner, revised FROM commits WHERE line = $2 AND ds = $1 AND time <= $3 AND time >= $5
             AND (committer = coalesce($6, committer) OR partner = $7) ORDER BY time DESC LIMIT $4"
        );
        let mut log = Vec::new();
        for segment in &point.segments {
            if log.len() < limit {
                let values = values![
                    self.ds(),
                    segment.line,
                    segment.until.min(until),
                    limit - log.len(),
                    since,
                    committer,
                    filter.partner.cloned()
                ];
                log.extend(self.session.all(&sql, &values, record)?);
            }
        }
        Ok(log)
    }

    /// The first commits later than `since` that lead up to `point`, oldest first.
    pub fn log_after(
        &mut self,
        point: &Point,
        since: Option<Timestamp>,
        limit: usize,
    ) -> Result<Vec<CommitRecord>> {
        let sql = format!(
            "SELECT {COLUMNS}, partner, revised FROM commits WHERE line = $2 AND ds = $1 AND time > $3 AND time <= $4 ORDER BY time LIMIT $5"
        );
        let (since, mut log) = (since.unwrap_or(Timestamp::MIN), Vec::new());
        for segment in point.segments.iter().rev().filter(|segment| segment.until > since) {
            let values = values![self.ds(), segment.line, since, segment.until, limit - log.len()];
            log.extend(self.session.all(&sql, &values, record)?);
        }
        Ok(log)
    }

    /// How many objects the commits after one time and up to another changed, on all lines.
    pub fn changes_between(&mut self, after: Timestamp, until: Timestamp) -> Result<usize> {
        let sql = "SELECT CAST(coalesce(sum(created + updated + deleted), 0) AS BIGINT) FROM commits
            WHERE ds = $1 AND time > $2 AND time <= $3";
        Ok(self.session.first(sql, &values![self.ds(), after, until], Row::get)?.unwrap_or(0))
    }

    /// How many objects were changed by the commits that lead up to `point` and not to `other`.
    pub fn changes_beyond(&mut self, point: &Point, other: &Point) -> Result<usize> {
        let sql = "SELECT (SELECT CAST(coalesce(sum(created + updated + deleted), 0) AS BIGINT) FROM commits
            WHERE line = k.a AND ds = $1 AND time > k.b AND time <= k.c) FROM {keys}";
        let keys = stretches_beyond(point, other)
            .into_iter()
            .map(|(line, [after, until])| values![line, after, until]);
        Ok(self.session.keyed(sql, &values![self.ds()], keys, Row::get::<usize>)?.into_iter().sum())
    }

    /// The highest number that an object has by now. The dataset's record may be older than a commit that was read.
    pub fn last_object(&mut self) -> Result<ObjectId> {
        let sql = "SELECT last_object FROM dataset WHERE ds = $1";
        Ok(self.session.first(sql, &values![self.ds()], Row::get)?.unwrap_or(self.dataset.last_object))
    }

    /// The versions that the objects have at two points, in the order given.
    pub fn spans(
        &mut self,
        points: [&Point; 2],
        objects: Vec<(ObjectId, Iri)>,
    ) -> Result<Vec<(ObjectId, Span)>> {
        let ids = || objects.iter().map(|(id, _)| *id);
        let states = [self.states(points[0], ids())?, self.states(points[1], ids())?];
        let versions = |id| states.each_ref().map(|states| states.get(&id).map(|state| state.version));
        Ok(objects.into_iter().map(|(id, object)| (id, Span { object, versions: versions(id) })).collect())
    }

    /// Stores some of the changes of the commit at `time`, whose own row is inserted later with the rest. Each chunk
    /// has a higher `number` than the one before it, and objects with later IRIs.
    pub(in crate::store) fn insert_entry_chunk(
        &mut self,
        time: Timestamp,
        number: usize,
        changes: Vec<(ObjectId, Entry)>,
    ) -> Result<()> {
        let Some(&(last, _)) = changes.last() else { return Ok(()) };
        let bytes = codec::encode_entries(&Entries { changes, absorbed: Vec::new() });
        // Not with `insert`, which would hold every chunk back while writes are gathered.
        let sql = "INSERT INTO entry_chunk (ds, time, n, last_object, entries) VALUES ($1, $2, $3, $4, $5)";
        self.session.all(sql, &values![self.ds(), time, number, last, bytes], |_| Ok(())).map(drop)
    }
}

/// The commits that lead up to `point` and not to `other`, as a range of times on each line. A range excludes its first
/// time and includes its second.
pub(super) fn stretches_beyond(point: &Point, other: &Point) -> Vec<(LineId, [Timestamp; 2])> {
    let shared: HashMap<_, _> = other.segments.iter().map(|segment| (segment.line, segment.until)).collect();
    let stretches = point.segments.iter().map(|segment| {
        (segment.line, [shared.get(&segment.line).copied().unwrap_or(Timestamp::MIN), segment.until])
    });
    stretches.filter(|(_, [after, until])| after < until).collect()
}
