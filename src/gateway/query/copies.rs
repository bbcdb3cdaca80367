//! Lends the in-memory copies of datasets to queries. Each request first moves the copy to the place in history that it
//! reads, so a copy is never out of date, whichever gateway wrote last.

use std::{
    sync::{
        PoisonError, RwLockWriteGuard,
        atomic::{AtomicUsize, Ordering},
    },
    time::Instant,
};

use super::{
    copy::{DatasetCopy, Place},
    copy_cache::{CopyCache, Shelf},
    loader::Loader,
    misfits::{Misfit, Misfits},
    reader::Reader,
};
use crate::{
    gateway::{Error, Gateway, Result, snapshot::Snapshot},
    query::{self, Index},
    store::{DatasetRecord, Point},
};

/// How many bytes of statements are read at once, unless that is a large part of the budget.
const READ_BYTES: usize = 2 << 20;

#[derive(Default)]
pub struct Copies {
    pub cache: CopyCache,
    misfits: Misfits,
    loaded: AtomicUsize,
}

/// What a query needs a copy of.
struct Wanted<'a> {
    gateway: &'a Gateway,
    dataset: DatasetRecord,
    point: Point,
    place: &'a Place,
    erasures: usize,
}

/// Marks a shelf while its copy moves. Unless the move ends well, the shelf's bytes are free again.
struct Moving<'a> {
    shelf: &'a Shelf,
    has_arrived: bool,
}

impl Drop for Moving<'_> {
    fn drop(&mut self) {
        if !self.has_arrived {
            self.shelf.shrink_to(0);
        }
        self.shelf.is_moving.store(false, Ordering::SeqCst);
    }
}

fn is_too_large<T>(result: &Result<T>) -> bool {
    matches!(result, Err(Error::Query(query::Error::DatasetTooLarge(_))))
}

impl Copies {
    pub fn versions_loaded(&self) -> usize {
        self.loaded.load(Ordering::Relaxed)
    }

    /// Runs `work` on the copy at `place`. No connection is held while the request waits for the copy or uses it.
    /// `slot` is called only after that wait, so that one dataset's slow query does not hold up the queries of other
    /// datasets. The slot is returned with the result.
    pub fn with<T, S>(
        &self,
        snapshot: Snapshot<'_>,
        place: &Place,
        slot: impl FnOnce() -> Result<S>,
        work: impl FnOnce(&Index) -> T,
    ) -> Result<(T, S)> {
        let Snapshot { gateway, mut db, point, .. } = snapshot;
        let wanted =
            Wanted { gateway, dataset: db.dataset.clone(), point, place, erasures: db.count_erasures()? };
        drop(db);
        let shelf = self.cache.shelf(&wanted.dataset, place.view());
        let is_ready = |copy: &&DatasetCopy| copy.erasures >= wanted.erasures && copy.is_at(place);
        if let Some(copy) =
            shelf.copy.read().unwrap_or_else(PoisonError::into_inner).as_ref().filter(is_ready)
        {
            return slot().map(|slot| (work(&copy.index), slot));
        }
        let mut guard = shelf.copy.write().unwrap_or_else(PoisonError::into_inner);
        let must_move = guard.as_ref().filter(is_ready).is_none();
        if must_move
            && self.misfits.cover(
                &mut gateway.store.read()?.enter(wanted.dataset.clone()),
                place,
                wanted.erasures,
            )?
        {
            return Err(query::Error::DatasetTooLarge(gateway.limits.query_memory_bytes).into());
        }
        let slot = slot()?;
        if must_move {
            shelf.is_moving.store(true, Ordering::SeqCst);
            let mut moving = Moving { shelf: &shelf, has_arrived: false };
            *guard = Some(self.bring(&shelf, guard.take(), &wanted)?);
            moving.has_arrived = true;
        }
        let guard = RwLockWriteGuard::downgrade(guard);
        let copy =
            guard.as_ref().ok_or_else(|| Error::Internal("the copy for a query is gone".to_owned()))?;
        Ok((work(&copy.index), slot))
    }

    /// Moves the shelf's copy to the wanted place, or makes a new copy there.
    fn bring(&self, shelf: &Shelf, old: Option<DatasetCopy>, wanted: &Wanted<'_>) -> Result<DatasetCopy> {
        let (&Wanted { gateway, place, erasures, .. }, began) = (wanted, Instant::now());
        let (limit, patience) = (gateway.limits.query_memory_bytes, gateway.limits.query.time);
        let reserve = |bytes| Ok(self.cache.reserve(shelf, bytes, limit, patience)?);
        let reader = Reader::new(gateway, wanted.dataset.clone(), READ_BYTES.min(limit / 64));
        let mut loader = Loader { reader, reserve: &reserve };
        let bring = || {
            if let Some(mut copy) = old.filter(|copy| copy.erasures >= erasures && !copy.index.is_wasteful())
            {
                let moved = copy.move_to(&mut loader, place);
                // A moved copy still has the terms of removed statements. A new copy does not, so it may fit where the
                // moved one did not.
                if !(is_too_large(&moved) && copy.index.has_waste()) {
                    return moved.map(|()| copy);
                }
            }
            shelf.shrink_to(0);
            // The history view leaves out a draft's versions, so the size of the objects at a draft is no lower bound
            // for it.
            let is_in_draft = wanted.point.head.is_some_and(|head| head.review.is_some());
            if (matches!(place, Place::Plain(_)) || !is_in_draft)
                && loader.least_bytes(&wanted.point)? > limit
            {
                return Err(query::Error::DatasetTooLarge(limit).into());
            }
            let mut copy = DatasetCopy::new(erasures);
            copy.move_to(&mut loader, place).map(|()| copy)
        };
        let brought = bring();
        let versions_read = loader.reader.versions_read;
        self.loaded.fetch_add(versions_read, Ordering::Relaxed);
        if is_too_large(&brought) {
            let (dataset, place) = (wanted.dataset.number(), place.clone());
            self.misfits.note(Misfit {
                dataset,
                erasures,
                place,
                versions_read,
                began,
                took: began.elapsed(),
            });
        }
        brought
    }
}
