//! Sending reads to Postgres standbys.
//!
//! A read first asks the primary how far its log goes, and then takes a standby that has replayed that far. So it
//! sees every transaction that ended before it began, whichever gateway made it, just as it would on the primary.
//! Commits, erasures, revoked tokens and deleted shares therefore need no rule of their own.

mod position;
mod route;
mod standby;

use std::{
    sync::{
        Arc, Weak,
        atomic::{AtomicU64, AtomicUsize, Ordering},
    },
    thread,
    time::Duration,
};

pub use position::NoStandby;
use position::PrimaryProbe;
pub(super) use route::Route;
use standby::Standby;
pub use standby::StandbyReport;

use super::{Address, Error, Result, Session, history::dictionary::Dictionaries, sql::pool::Pool};

/// The pause between two checks (`look`) of a standby. A standby that has fallen behind or failed gets no read until a
/// check finds it current.
const WATCH_PAUSE: Duration = Duration::from_millis(250);

pub struct Standbys {
    primary: PrimaryProbe,
    all: Vec<Arc<Standby>>,
    /// Counts reads, so that the standbys take turns.
    turn: AtomicUsize,
    primary_reads: AtomicU64,
}

/// Where reads have gone.
pub struct ReadReport {
    /// The reads that were meant for a standby, and that the primary answered.
    pub primary_reads: u64,
    /// In the order in which they were given.
    pub standbys: Vec<StandbyReport>,
}

impl Standbys {
    /// Checks the standbys, and starts a thread to watch each. It refuses a server that answers and is not a standby of
    /// the primary. A server that is down is accepted for now, since every read checks its server again.
    pub fn watch(primary: &Address, addresses: &[Address]) -> Result<Arc<Self>> {
        let primary = PrimaryProbe::new(primary);
        let position = primary.ask()?;
        let mut all = Vec::new();
        for (index, address) in addresses.iter().enumerate() {
            let standby = Standby::new(index + 1, address);
            match standby.look(&position) {
                Err(NoStandby::Failed(error)) if error.is_transient() => {}
                looked => looked.map_err(|fault| Error::Standby { index, fault })?,
            }
            all.push(Arc::new(standby));
        }
        let standbys = Arc::new(Self { primary, all, turn: 0.into(), primary_reads: 0.into() });
        for index in 0..addresses.len() {
            let standbys = Arc::downgrade(&standbys);
            thread::Builder::new().name("standby".to_owned()).spawn(move || keep_watch(&standbys, index))?;
        }
        Ok(standbys)
    }

    /// A session that sees all that has been committed so far: on a standby if one is ready, else among `readers`.
    pub(super) fn session(
        self: &Arc<Self>,
        readers: &Arc<Pool>,
        dictionaries: &Arc<Dictionaries>,
    ) -> Result<Session> {
        let (mut session, standby) = match self.choose(dictionaries) {
            Some((session, standby)) => (session, Some(standby)),
            None => (Session::new(readers.lease()?, dictionaries.clone()), None),
        };
        session.route = Some(Box::new(Route::new(self.clone(), readers.clone(), standby)));
        Ok(session)
    }

    fn choose(&self, dictionaries: &Arc<Dictionaries>) -> Option<(Session, Arc<Standby>)> {
        let mut ready: Vec<_> = self.all.iter().filter(|standby| standby.is_ready()).collect();
        let first = self.turn.fetch_add(1, Ordering::Relaxed).checked_rem(ready.len())?;
        ready.rotate_left(first);
        let position = self.primary.position()?;
        ready
            .into_iter()
            .find_map(|standby| Some((standby.session(&position, dictionaries)?, standby.clone())))
    }

    pub fn report(&self) -> ReadReport {
        ReadReport {
            primary_reads: self.primary_reads.load(Ordering::Relaxed),
            standbys: self.all.iter().map(|standby| standby.report()).collect(),
        }
    }
}

/// Finds out when a standby is ready again, so that no request has to wait for one that is down.
fn keep_watch(standbys: &Weak<Standbys>, index: usize) {
    while let Some(standbys) = standbys.upgrade() {
        if let Some(position) = standbys.primary.position() {
            // The standby notes and logs its own failure.
            let _ = standbys.all[index].look(&position);
        }
        drop(standbys);
        thread::sleep(WATCH_PAUSE);
    }
}
