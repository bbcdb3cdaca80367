//! Runs a session's reads on its standby, and moves the session to the primary when that fails.

use std::{
    sync::{Arc, atomic::Ordering},
    thread,
    time::{Duration, Instant},
};

use super::{Standbys, standby::Standby};
use crate::{
    object::Timestamp,
    store::{
        DatasetSession, Point, Result, Session,
        sql::{
            connection::{Argument, Connection},
            pool::Pool,
            value::values,
        },
    },
};

/// How long the primary may take to show a commit that a standby has shown.
const CLOCK_PATIENCE: Duration = Duration::from_secs(5);
const CLOCK_PAUSE: Duration = Duration::from_millis(5);

/// What a reading session needs where there are standbys.
pub struct Route {
    standbys: Arc<Standbys>,
    primary: Arc<Pool>,
    /// `None` while the session is on the primary.
    standby: Option<Arc<Standby>>,
    /// Whether the session's present server has answered one of its queries.
    has_answered: bool,
    /// A dataset's number, and the latest time of it that the read has seen. A standby can show a commit before the
    /// primary does, which may still wait for a synchronous standby. So a read that goes on at another server first
    /// checks that the dataset's clock has come as far there.
    seen: Option<(i64, Timestamp)>,
}

impl Route {
    pub(super) fn new(standbys: Arc<Standbys>, primary: Arc<Pool>, standby: Option<Arc<Standby>>) -> Self {
        Self { standbys, primary, standby, has_answered: false, seen: None }
    }
}

impl Session {
    /// Notes that what follows builds on the dataset as it was at `time`.
    pub(in crate::store) fn build_on(&mut self, ds: i64, time: Timestamp) {
        if let Some(route) = &mut self.route {
            route.seen = Some((ds, time));
        }
    }

    /// Runs `work` on the session's standby. `None` means that there is no standby, or that it failed or is behind, so
    /// the caller must run the work on the primary.
    pub(in crate::store) fn try_on_standby<T>(
        &mut self,
        work: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Option<T> {
        let standby = self.route.as_ref()?.standby.clone()?;
        let done = self.is_far_enough().and_then(|is| is.then(|| self.on_present_server(work)).transpose());
        let answer = done.inspect_err(|error| standby.note_failed_read(error)).ok()??;
        if !std::mem::replace(&mut self.route.as_mut()?.has_answered, true) {
            standby.note_read();
        }
        Some(answer)
    }

    /// Makes the primary the session's server from now on.
    pub(in crate::store) fn move_to_primary(&mut self) -> Result<()> {
        let Some(route) = &mut self.route else { return Ok(()) };
        if route.standby.is_some() {
            let lease = route.primary.lease()?;
            (route.standby, route.has_answered) = (None, false);
            self.change_lease(lease);
        }
        let start = Instant::now();
        while !self.is_far_enough()? {
            if start.elapsed() > CLOCK_PATIENCE {
                let cause = "the primary does not show a commit yet that a standby has shown";
                return Err(sqlx::Error::Io(std::io::Error::other(cause)).into());
            }
            thread::sleep(CLOCK_PAUSE);
        }
        if let Some(route) = &mut self.route
            && !std::mem::replace(&mut route.has_answered, true)
        {
            route.standbys.primary_reads.fetch_add(1, Ordering::Relaxed);
        }
        Ok(())
    }

    /// Whether the present server has all that the read has seen on another.
    fn is_far_enough(&mut self) -> Result<bool> {
        let unchecked = self.route.as_ref().filter(|route| !route.has_answered).and_then(|route| route.seen);
        let Some((ds, time)) = unchecked else { return Ok(true) };
        let (sql, values) = ("SELECT ds FROM dataset WHERE ds = $1 AND last_time < $2", values![ds, time]);
        let mut is_behind = false;
        self.on_present_server(|connection| {
            connection.query(sql, &[Argument::Values(&values)], &mut |_| {
                is_behind = true;
                Ok(())
            })
        })?;
        Ok(!is_behind)
    }
}

impl DatasetSession {
    /// Notes that what follows builds on a point, which can be later than the dataset's row was when it was read.
    pub fn build_on(&mut self, point: &Point) {
        if let Some(time) = point.time().filter(|time| *time > self.dataset.last_time) {
            self.dataset.last_time = time;
            self.session.build_on(self.dataset.number(), time);
        }
    }
}
