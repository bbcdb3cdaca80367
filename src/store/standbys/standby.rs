//! One standby: its connections, and whether it is worth asking.

use std::{
    fmt::Display,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread,
    time::{Duration, Instant},
};

use super::position::{NoStandby, PROBE_PATIENCE, Position};
use crate::store::{Address, Session, history::dictionary::Dictionaries, sql::pool::Pool};

const CONNECTIONS: usize = 12;
const READ_PATIENCE: Duration = Duration::from_secs(120);
/// A standby that keeps up is still a moment behind each commit. A read waits this long for it.
const REPLAY_PATIENCE: Duration = Duration::from_millis(10);
const REPLAY_PAUSE: Duration = Duration::from_micros(500);
/// A standby that has not answered for this long may have vanished.
const SILENCE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Default)]
pub struct StandbyReport {
    /// Whether it answers, and is a standby of the primary.
    pub is_up: bool,
    /// How much of the primary's log it lacked when it last answered.
    pub lag_bytes: u64,
    pub reads: u64,
    /// The reads that it failed, which went on elsewhere.
    pub failures: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Condition {
    Current,
    Behind,
    Down,
}

struct State {
    /// `None` before the first look.
    condition: Option<Condition>,
    last_answer: Instant,
    counts: StandbyReport,
}

pub struct Standby {
    /// Its number in the log and the metrics, counted from 1.
    number: usize,
    readers: Arc<Pool>,
    /// The connection for the periodic checks, which must not wait behind reads.
    watcher: Arc<Pool>,
    state: Mutex<State>,
}

impl Standby {
    pub fn new(number: usize, address: &Address) -> Self {
        let state = State { condition: None, last_answer: Instant::now(), counts: StandbyReport::default() };
        Self {
            number,
            // A read does not queue here, since another server may have a free connection.
            readers: Pool::new(address, CONNECTIONS, Duration::ZERO, READ_PATIENCE),
            watcher: Pool::new(address, 1, PROBE_PATIENCE, PROBE_PATIENCE),
            state: Mutex::new(state),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the standby was current when it last answered. This is only a hint, which saves reads from trying a
    /// standby that is probably behind or down.
    pub fn is_ready(&self) -> bool {
        let state = self.state();
        state.condition == Some(Condition::Current) && state.last_answer.elapsed() < SILENCE
    }

    pub fn look(&self, position: &Position) -> Result<(), NoStandby> {
        let lease = self.watcher.lease().map_err(|error| NoStandby::Failed(error.into()))?;
        let reached = self.reaches(position, &mut Session::new(lease, Arc::default()));
        reached.map(drop).inspect_err(|fault| self.note_down(fault))
    }

    /// A session on the standby, if it has replayed up to `position`. That is checked on the session's own connection,
    /// since one URL can lead to several servers, and a server that restarts can come back with less replayed.
    pub fn session(&self, position: &Position, dictionaries: &Arc<Dictionaries>) -> Option<Session> {
        let mut session = Session::new(self.readers.lease().ok()?, dictionaries.clone());
        let reached = self.reaches(position, &mut session).inspect_err(|fault| self.note_failed_read(fault));
        reached.ok()?.then_some(session)
    }

    fn reaches(&self, position: &Position, session: &mut Session) -> Result<bool, NoStandby> {
        let mut lag = position.lag_of(session)?;
        let start = Instant::now();
        while lag.is_some() && start.elapsed() < REPLAY_PATIENCE {
            thread::sleep(REPLAY_PAUSE);
            lag = position.lag_of(session)?;
        }
        let mut state = self.state();
        let before =
            state.condition.replace(if lag.is_some() { Condition::Behind } else { Condition::Current });
        (state.last_answer, state.counts.lag_bytes) = (Instant::now(), lag.unwrap_or(0));
        drop(state);
        if matches!(before, None | Some(Condition::Down)) {
            tracing::info!("standby {} answers, and gets reads whenever it has caught up", self.number);
        }
        Ok(lag.is_none())
    }

    fn note_down(&self, cause: &dyn Display) {
        let before = self.state().condition.replace(Condition::Down);
        if before != Some(Condition::Down) {
            tracing::warn!("standby {} gets no reads for now: {cause}", self.number);
        }
    }

    pub fn note_failed_read(&self, cause: &dyn Display) {
        self.state().counts.failures += 1;
        self.note_down(cause);
    }

    pub fn note_read(&self) {
        self.state().counts.reads += 1;
    }

    pub fn report(&self) -> StandbyReport {
        let state = self.state();
        let is_up = matches!(state.condition, Some(Condition::Current | Condition::Behind));
        StandbyReport { is_up: is_up && state.last_answer.elapsed() < SILENCE, ..state.counts }
    }
}
