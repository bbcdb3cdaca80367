//! The copies that a gateway keeps, within `--query-memory-bytes`. The least recently used make room.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError, RwLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    thread,
    time::{Duration, Instant},
};

use super::copy::DatasetCopy;
use crate::{api::QueryView, model::DatasetName, query, store::DatasetRecord};

const LOOK_EVERY: Duration = Duration::from_millis(20);

/// Where one view of one dataset has its copy. The copy's bytes count until the last query that uses it
/// has ended, even if the budget has given it up before.
pub struct Shelf {
    dataset: DatasetRecord,
    view: QueryView,
    /// `None` at first, and after a move that failed.
    pub copy: RwLock<Option<DatasetCopy>>,
    pub is_moving: AtomicBool,
    bytes: AtomicUsize,
    used: Arc<AtomicUsize>,
}

impl Shelf {
    /// Gives back what it has beyond `bytes`.
    pub fn shrink_to(&self, bytes: usize) {
        self.used.fetch_sub(self.bytes.fetch_min(bytes, SeqCst).saturating_sub(bytes), SeqCst);
    }
}

impl Drop for Shelf {
    fn drop(&mut self) {
        self.copy = RwLock::default();
        self.shrink_to(0);
    }
}

#[derive(Default)]
pub struct Budget {
    /// The most recently used is last.
    shelves: Mutex<Vec<Arc<Shelf>>>,
    used: Arc<AtomicUsize>,
    /// Only one growing copy waits for room. Two could wait for each other's.
    waiter: Mutex<()>,
}

impl Budget {
    fn shelves(&self) -> MutexGuard<'_, Vec<Arc<Shelf>>> {
        self.shelves.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Freeing a copy takes a while, so it happens after the list is unlocked.
    fn give_up(&self, mut is_unwanted: impl FnMut(&Arc<Shelf>) -> bool) {
        let unwanted: Vec<_> = self.shelves().extract_if(.., |shelf| is_unwanted(shelf)).collect();
        drop(unwanted);
    }

    pub fn used(&self) -> usize {
        self.used.load(SeqCst)
    }

    pub fn forget(&self, dataset: &DatasetName) {
        self.give_up(|shelf| shelf.dataset.name == *dataset);
    }

    pub fn shelf(&self, dataset: &DatasetRecord, view: QueryView) -> Arc<Shelf> {
        self.give_up(|shelf| {
            let is_of_former = shelf.dataset.name == dataset.name && !shelf.dataset.is(dataset);
            is_of_former || shelf.bytes.load(SeqCst) == 0 && Arc::strong_count(shelf) == 1
        });
        let mut shelves = self.shelves();
        let shelf = match shelves.iter().position(|shelf| shelf.dataset.is(dataset) && shelf.view == view) {
            Some(known) => shelves.remove(known),
            None => Arc::new(Shelf {
                dataset: dataset.clone(),
                view,
                copy: RwLock::default(),
                is_moving: false.into(),
                bytes: 0.into(),
                used: self.used.clone(),
            }),
        };
        shelves.push(shelf.clone());
        shelf
    }

    /// Makes the share of a copy that is moving `bytes`. If the copies that must go for that are in use, it
    /// waits for their queries to end.
    pub fn reserve(
        &self,
        shelf: &Shelf,
        bytes: usize,
        limit: usize,
        patience: Duration,
    ) -> Result<(), query::Error> {
        if bytes > limit {
            return Err(query::Error::DatasetTooLarge(limit));
        }
        shelf.shrink_to(bytes);
        let more = bytes - shelf.bytes.load(SeqCst);
        let with_more = |used: usize| used.checked_add(more).filter(|sum| *sum <= limit);
        let (start, mut turn) = (Instant::now(), None);
        while self.used.fetch_update(SeqCst, SeqCst, with_more).is_err() {
            let listed: usize = self.shelves().iter().map(|shelf| shelf.bytes.load(SeqCst)).sum();
            let mut excess = (listed + more).saturating_sub(limit);
            self.give_up(|other| {
                let bytes = other.bytes.load(SeqCst);
                let must_go = excess > 0 && bytes > 0 && !other.is_moving.load(SeqCst);
                excess = excess.saturating_sub(if must_go { bytes } else { 0 });
                must_go
            });
            if with_more(self.used()).is_none() {
                turn = turn.or_else(|| self.waiter.try_lock().ok());
                if turn.is_none() || start.elapsed() > patience {
                    return Err(query::Error::CopiesInUse(limit));
                }
                thread::sleep(LOOK_EVERY);
            }
        }
        shelf.bytes.store(bytes, SeqCst);
        Ok(())
    }
}
