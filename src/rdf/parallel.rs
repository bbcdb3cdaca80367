//! Work on many items, on all cores.

use std::{mem, panic, sync::mpsc, thread};

use rayon::prelude::*;

/// The fewest items that are worth a thread. Fewer than twice as many stay on the caller's, so a
/// small request never waits behind a large one.
const ITEMS_PER_TASK: usize = 64;

/// `items.iter().map(work).collect()`, in the same order.
pub(crate) fn map_in_parallel<'a, Item: Sync, Out: Send>(
    items: &'a [Item],
    work: impl Fn(&'a Item) -> Out + Send + Sync,
) -> Vec<Out> {
    items.par_iter().with_min_len(ITEMS_PER_TASK).map(work).collect()
}

/// `produce(|item| consume(&item))`, with `consume` on a second thread. The result is the same,
/// even if both fail: `consume` is behind, so its error is the earlier one.
pub(crate) fn pipeline<Item: Send, Out, Error: Send>(
    produce: impl FnOnce(&mut dyn FnMut(Item) -> Result<(), Error>) -> Result<Out, Error>,
    mut consume: impl FnMut(&Item) -> Result<(), Error> + Send,
) -> Result<Out, Error> {
    thread::scope(|scope| {
        let (sender, batches) = mpsc::sync_channel::<Vec<Item>>(16);
        // Memory is freed fastest by the thread that got it, so the items go back.
        let (giver, spent) = mpsc::channel();
        let mut consumer = Some(scope.spawn(move || {
            batches.iter().try_for_each(|batch| {
                let consumed = batch.iter().try_for_each(&mut consume);
                let _ = giver.send(batch);
                consumed
            })
        }));
        let mut finish = || match consumer.take() {
            Some(thread) => thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause)),
            None => Ok(()),
        };
        let mut batch = Vec::new();
        let produced = produce(&mut |item| {
            batch.push(item);
            if batch.len() < ITEMS_PER_TASK {
                return Ok(());
            }
            spent.try_iter().for_each(drop);
            sender.send(mem::take(&mut batch)).or_else(|_| finish())
        });
        let _ = sender.send(batch);
        drop(sender);
        finish().and(produced)
    })
}
