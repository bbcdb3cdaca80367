//! Work on many items, on all cores.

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
