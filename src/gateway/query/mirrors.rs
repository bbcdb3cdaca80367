//! The copies that a gateway keeps. Each request first moves one to the point that it reads, so a copy
//! is never out of date, whichever gateway wrote last.

use std::sync::{
    Arc, Mutex, MutexGuard, PoisonError, RwLock, RwLockWriteGuard,
    atomic::{AtomicUsize, Ordering},
};

use crate::{
    gateway::{Result, snapshot::Snapshot},
    model::DatasetName,
    store::{DatasetRecord, DatasetSession},
};

/// The datasets that have a copy of one kind. The least recently used makes room.
const KEPT: usize = 4;

pub trait Mirror: Default {
    /// The state of the dataset to show.
    type Place;

    fn is_at(&self, place: &Self::Place) -> bool;

    /// Gives the number of versions that it read.
    fn move_to(&mut self, db: &mut DatasetSession, place: &Self::Place) -> Result<usize>;

    fn is_wasteful(&self) -> bool;
}

/// A copy, with the number of erasures that it has left out. `None` after a move that failed.
type Shared<M> = Arc<RwLock<Option<(M, usize)>>>;

#[derive(Default)]
pub struct Mirrors<M> {
    /// The most recently used is last.
    kept: Mutex<Vec<(DatasetRecord, Shared<M>)>>,
    loaded: AtomicUsize,
}

impl<M: Mirror> Mirrors<M> {
    fn kept(&self) -> MutexGuard<'_, Vec<(DatasetRecord, Shared<M>)>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn of(&self, dataset: &DatasetRecord) -> Shared<M> {
        let mut kept = self.kept();
        let known = kept.iter().position(|(other, _)| other.name == dataset.name).map(|at| kept.remove(at));
        let shared =
            known.filter(|(other, _)| other.is(dataset)).map(|(_, shared)| shared).unwrap_or_default();
        if kept.len() == KEPT {
            kept.remove(0);
        }
        kept.push((dataset.clone(), shared.clone()));
        shared
    }

    pub fn forget(&self, dataset: &DatasetName) {
        self.kept().retain(|(other, _)| other.name != *dataset);
    }

    pub fn versions_loaded(&self) -> usize {
        self.loaded.load(Ordering::Relaxed)
    }

    /// Lends the copy at `place`. No connection is held while the request waits for it or uses it.
    /// `slot` is taken once that wait is over, so that one dataset's slow query holds up no other's.
    /// The slot comes back with the result.
    pub fn with<T, S>(
        &self,
        snapshot: Snapshot<'_>,
        place: &M::Place,
        slot: impl FnOnce() -> Result<S>,
        work: impl FnOnce(&M) -> T,
    ) -> Result<(T, S)> {
        let Snapshot { gateway, mut db, .. } = snapshot;
        let (erasures, dataset) = (db.count_erasures()?, db.dataset.clone());
        drop(db);
        let shared = self.of(&dataset);
        if let Some((mirror, erased)) = &*shared.read().unwrap_or_else(PoisonError::into_inner)
            && *erased >= erasures
            && mirror.is_at(place)
        {
            return slot().map(|slot| (work(mirror), slot));
        }
        let mut guard = shared.write().unwrap_or_else(PoisonError::into_inner);
        let slot = slot()?;
        let usable = guard.take().filter(|(mirror, erased)| *erased >= erasures && !mirror.is_wasteful());
        let (mut mirror, erased) = usable.unwrap_or_else(|| (M::default(), erasures));
        let loaded = mirror.move_to(&mut gateway.store.read()?.enter(dataset), place)?;
        self.loaded.fetch_add(loaded, Ordering::Relaxed);
        *guard = Some((mirror, erased));
        let guard = RwLockWriteGuard::downgrade(guard);
        Ok((work(guard.as_ref().map_or(&M::default(), |(mirror, _)| mirror)), slot))
    }
}
