//! Remembers the places whose copies did not fit the budget (misfits), so that the next query for such a place is
//! refused without reading the dataset again.

use std::{
    collections::VecDeque,
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use super::copy::Place;
use crate::{gateway::Result, store::DatasetSession};

const KEPT: usize = 256;
/// A place is near a misfit if the changes between them are at most `1 / NEAR` of the versions that the failed try
/// read.
const NEAR: usize = 16;
/// A few changes rarely make a dataset fit, but they can. So the gateway tries a near place again, but only after
/// `PAUSE` times the duration of the last try.
const PAUSE: u32 = 20;

#[derive(Clone)]
pub struct Misfit {
    /// The dataset's number.
    pub dataset: i64,
    pub erasures: usize,
    pub place: Place,
    pub versions_read: usize,
    pub began: Instant,
    pub took: Duration,
}

/// The newest is last.
#[derive(Default)]
pub struct Misfits(Mutex<VecDeque<Misfit>>);

impl Misfits {
    fn all(&self) -> MutexGuard<'_, VecDeque<Misfit>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, misfit: Misfit) {
        let mut all = self.all();
        if all.len() == KEPT {
            all.pop_front();
        }
        all.push_back(misfit);
    }

    /// Whether a known misfit shows that a copy at `place` is not worth trying.
    pub fn cover(&self, db: &mut DatasetSession, place: &Place, erasures: usize) -> Result<bool> {
        let is_alike = |misfit: &&Misfit| {
            misfit.dataset == db.dataset.number()
                && misfit.erasures == erasures
                && misfit.place.view() == place.view()
        };
        let alike: Vec<_> = self.all().iter().rev().filter(is_alike).take(8).cloned().collect();
        for misfit in alike {
            let is_recent = misfit.began.elapsed() < misfit.took * PAUSE;
            let near = if is_recent { misfit.versions_read / NEAR } else { 0 };
            if misfit.place.distance(db, place, near)? <= near {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
