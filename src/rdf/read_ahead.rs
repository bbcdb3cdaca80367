//! Reading the parts of a document on several threads.
//!
//! Helper threads try the parts ahead. What a helper cannot do exactly as reading in one go would, it leaves
//! to the request's own thread, so helpers never decide a result or an error.

use std::{
    num::NonZeroUsize,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    thread,
};

use super::{MemoryAccount, NoMemory, Reservation, charge_to};

/// The size of a part. What is made from one fits a core's cache.
pub const PART_BYTES: usize = 128 << 10;
/// One thread joins the parts, and cannot keep up with more helpers than this.
pub const MAX_HELPERS: usize = 4;
/// What a helper may hold, for the part that it is reading and those that wait to be taken.
const HELPER_BYTES: usize = 8 << 20;

static HELPERS: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZeroUsize::get).min(MAX_HELPERS));

/// The memory of one helper. It never waits.
#[derive(Default)]
struct Allowance(AtomicUsize);

impl MemoryAccount for Allowance {
    fn take(&self, bytes: usize) -> Result<(), NoMemory> {
        let add = |held: usize| held.checked_add(bytes).filter(|held| *held <= HELPER_BYTES);
        self.0.try_update(Relaxed, Relaxed, add).map(drop).map_err(|_| NoMemory::Busy)
    }

    fn give_back(&self, bytes: usize) {
        self.0.fetch_sub(bytes, Relaxed);
    }

    fn set_locking(&self, _: bool) {}
}

/// Calls `take` for each of the `parts` in order, with what a helper made of it, if anything. `helper` is given a
/// number below [`MAX_HELPERS`], and makes the function with which that helper tries a part.
pub fn with_helpers<Made: Send, Try: FnMut(usize) -> Option<Made>, Error: From<NoMemory>>(
    parts: usize,
    helper: impl Fn(usize) -> Try + Sync,
    mut take: impl FnMut(usize, Option<Made>) -> Result<(), Error>,
) -> Result<(), Error> {
    if parts == 1 {
        return take(0, helper(0)(0));
    }
    let (count, helper) = (parts.min(*HELPERS), &helper);
    // A short document cannot fill the helpers, and is not to wait for memory on their behalf.
    let _memory = Reservation::of((count * HELPER_BYTES).min(parts * 8 * PART_BYTES))?;
    thread::scope(|scope| {
        let start = |number: usize| {
            let (sender, made) = mpsc::sync_channel(3);
            let work = move || {
                let mut try_part = helper(number);
                let _ = (number..parts).step_by(count).try_for_each(|part| sender.send(try_part(part)).ok());
            };
            // If there is no thread to be had, the parts come untried.
            let charged = || charge_to(Some(Arc::new(Allowance::default())), work);
            let _ = thread::Builder::new().spawn_scoped(scope, charged);
            made
        };
        let made: Vec<_> = (0..count).map(start).collect();
        (0..parts).try_for_each(|part| take(part, made[part % count].recv().ok().flatten()))
    })
}
