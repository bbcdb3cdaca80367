//! The memory budget that large requests share. They wait for it in the order of arrival.

use std::{sync::Arc, time::Duration};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::gateway::Error;

/// What a document takes on its way to a commit, for each of its bytes.
const MEMORY_PER_BYTE: usize = 10;
/// Documents up to this size need no permit, so that small writes never wait for large ones here.
pub const SMALL_BYTES: usize = 256 << 10;
const MAX_WAITING: usize = 16;
/// The bytes that one permit stands for.
const UNIT: usize = 1 << 20;

pub struct MemoryBudget {
    units: u32,
    free: Arc<Semaphore>,
    places: Semaphore,
    patience: Duration,
}

/// A share of the budget, which is given back when it is dropped.
#[derive(Default)]
pub struct MemoryPermit(Option<OwnedSemaphorePermit>);

impl MemoryBudget {
    pub fn new(bytes: usize, patience: Duration) -> Self {
        let units = u32::try_from(bytes.div_ceil(UNIT)).unwrap_or(u32::MAX);
        Self {
            units,
            free: Arc::new(Semaphore::new(units as usize)),
            places: Semaphore::new(MAX_WAITING),
            patience,
        }
    }

    pub fn reserved_bytes(&self) -> usize {
        (self.units as usize - self.free.available_permits()) * UNIT
    }

    pub fn waiting(&self) -> usize {
        MAX_WAITING - self.places.available_permits()
    }

    /// Makes `permit` enough for a document of this size. One that needs more than the whole budget
    /// takes the whole, and so runs alone.
    pub async fn cover(&self, permit: &mut MemoryPermit, document_bytes: usize) -> Result<(), Error> {
        let needed =
            document_bytes.saturating_mul(MEMORY_PER_BYTE).div_ceil(UNIT).min(self.units as usize) as u32;
        let held = permit.0.as_ref().map_or(0, |permit| permit.num_permits() as u32);
        if document_bytes <= SMALL_BYTES || needed <= held {
            return Ok(());
        }
        if let Ok(mut more) = self.free.clone().try_acquire_many_owned(needed - held) {
            permit.0.take().into_iter().for_each(|earlier| more.merge(earlier));
            permit.0 = Some(more);
            return Ok(());
        }
        // Two that each kept a part while they waited for more could wait for each other.
        permit.0 = None;
        if let Ok(_place) = self.places.try_acquire() {
            let waited =
                tokio::time::timeout(self.patience, self.free.clone().acquire_many_owned(needed)).await;
            permit.0 = waited.ok().and_then(Result::ok);
        }
        permit.0.as_ref().map(drop).ok_or(Error::NoMemory)
    }
}
