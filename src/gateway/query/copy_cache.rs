//! The in-memory copies of datasets that a gateway keeps for queries, within `--query-memory-bytes`. The least recently
//! used copies are dropped to make room.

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

/// Holds the copy for one view of one dataset. The copy's bytes count until the last query that uses it has ended, even
/// if the cache has dropped the shelf before.
pub struct Shelf {
    dataset: DatasetRecord,
    view: QueryView,
    /// `None` at first, and after a failure to move the copy to another commit.
    pub copy: RwLock<Option<DatasetCopy>>,
    pub is_moving: AtomicBool,
    bytes: AtomicUsize,
    used: Arc<AtomicUsize>,
}

impl Shelf {
    /// Returns to the cache whatever the shelf has reserved beyond `bytes`.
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
pub struct CopyCache {
    /// The most recently used is last.
    shelves: Mutex<Vec<Arc<Shelf>>>,
    used: Arc<AtomicUsize>,
    /// Only one growing copy at a time may wait for memory, since two could wait for each other.
    waiter: Mutex<()>,
}

impl CopyCache {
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

    /// Sets the memory that is reserved for a shelf's copy to `bytes`. If other copies must be dropped for that and are
    /// in use, it waits up to `patience` for their queries to end.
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
