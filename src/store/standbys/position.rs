//! How far the primary's write-ahead log goes, and how far a standby has replayed it.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use crate::store::{
    Address, Error, Result, Session,
    sql::{pool::Pool, value::Row},
};

/// How long a query that reads no table may take.
pub const PROBE_PATIENCE: Duration = Duration::from_secs(5);

const IDENTITY: &str = "(SELECT system_identifier FROM pg_control_system()),
    concat(current_database(), '.', current_schema())";

/// A gateway's transaction is flushed before it can be seen, and the statement's snapshot is taken before the flushed
/// position is read. So that position lies beyond every transaction in the snapshot. The name of a log file starts
/// with its timeline.
const WRITTEN: &str = "(pg_current_wal_flush_lsn() - '0/0')::bigint,
    ('x' || left(pg_walfile_name(pg_current_wal_flush_lsn()), 8))::bit(32)::bigint, pg_current_snapshot()::text";

/// Only a role with `pg_read_all_stats` sees the receiver's timeline. The other two timelines catch up with it by the
/// next restartpoint. A paused replay can hold a table's lock for ever, so a read does not wait long for a lock.
const REPLAYED: &str = "CASE WHEN pg_is_in_recovery() THEN (pg_last_wal_replay_lsn() - '0/0')::bigint END,
    greatest((SELECT timeline_id FROM pg_control_checkpoint()),
        (SELECT min_recovery_end_timeline FROM pg_control_recovery()),
        (SELECT received_tli FROM pg_stat_wal_receiver))::bigint,
    set_config('lock_timeout', '1s', false)";

/// Why a server cannot answer for the primary.
#[derive(Debug, thiserror::Error)]
pub enum NoStandby {
    #[error("it is a primary itself, and no standby")]
    NotInRecovery,
    #[error("it is a copy of another server than the primary")]
    OtherServer,
    #[error("it names the database and schema {theirs}, and the primary's are {ours}")]
    OtherDatabase { ours: String, theirs: String },
    #[error("it follows another server, which was promoted in the primary's place")]
    LaterTimeline,
    #[error(transparent)]
    Failed(Box<Error>),
}

#[derive(PartialEq, Eq)]
struct Identity {
    /// The number that `initdb` gave the server, which its physical copies share.
    system: i64,
    /// The name of the database, with that of the schema.
    database: String,
}

impl Identity {
    fn read(row: &mut Row) -> Result<Self> {
        Ok(Self { system: row.get()?, database: row.get()? })
    }
}

/// A place in the primary's log, before which lies every transaction that had ended when the primary was asked.
pub struct Position {
    identity: Identity,
    bytes: i64,
    /// Rises with each promotion. The logs of two timelines can differ at the same place.
    timeline: i64,
    /// Which transactions had ended.
    snapshot: String,
}

impl Position {
    fn has_same_transactions(&self, other: &Self) -> bool {
        (&self.identity, self.timeline, &self.snapshot) == (&other.identity, other.timeline, &other.snapshot)
    }

    /// How many bytes of the log the session's server has yet to replay; `None` if it has reached this position.
    pub fn lag_of(&self, standby: &mut Session) -> std::result::Result<Option<u64>, NoStandby> {
        let read = |row: &mut Row| Ok((Identity::read(row)?, row.get::<Option<i64>>()?, row.get::<i64>()?));
        let found = standby.first(&format!("SELECT {IDENTITY}, {REPLAYED}"), &[], read);
        let (identity, replayed, timeline) = (found.and_then(|row| row.ok_or(Error::Damaged("position"))))
            .map_err(|error| NoStandby::Failed(error.into()))?;
        let replayed = replayed.ok_or(NoStandby::NotInRecovery)?;
        if identity.system != self.identity.system {
            return Err(NoStandby::OtherServer);
        }
        if identity.database != self.identity.database {
            let (ours, theirs) = (self.identity.database.clone(), identity.database);
            return Err(NoStandby::OtherDatabase { ours, theirs });
        }
        if timeline > self.timeline {
            return Err(NoStandby::LaterTimeline);
        }
        let lag = u64::try_from(self.bytes - replayed).unwrap_or(0);
        Ok((lag > 0 || timeline < self.timeline).then_some(lag))
    }
}

/// Asks the primary for its position, on one connection.
pub struct PrimaryProbe {
    pool: Arc<Pool>,
    /// When the last question was sent, and its answer if it had one.
    last: Mutex<(Instant, Option<Arc<Position>>)>,
}

impl PrimaryProbe {
    pub fn new(primary: &Address) -> Self {
        Self {
            pool: Pool::new(primary, 1, PROBE_PATIENCE, PROBE_PATIENCE),
            last: Mutex::new((Instant::now(), None)),
        }
    }

    pub fn ask(&self) -> Result<Position> {
        let read = |row: &mut Row| {
            Ok(Position {
                identity: Identity::read(row)?,
                bytes: row.get()?,
                timeline: row.get()?,
                snapshot: row.get()?,
            })
        };
        let mut session = Session::new(self.pool.lease()?, Arc::default());
        session.first(&format!("SELECT {IDENTITY}, {WRITTEN}"), &[], read)?.ok_or(Error::Damaged("position"))
    }

    /// The position now; `None` if the primary does not tell. Callers that wait together share one question, which
    /// is sent after they all arrived.
    pub fn position(&self) -> Option<Arc<Position>> {
        let arrived = Instant::now();
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if last.0 <= arrived {
            let (sent, earlier) = (Instant::now(), last.1.take());
            let answer =
                self.ask().inspect_err(|error| tracing::debug!("the primary's position is unknown: {error}"));
            // While no transaction ends, the earlier position will do. So the log that a large upload is still
            // writing does not count as lag.
            let keep =
                |new| earlier.filter(|old| old.has_same_transactions(&new)).unwrap_or_else(|| Arc::new(new));
            *last = (sent, answer.ok().map(keep));
        }
        last.1.clone()
    }
}
