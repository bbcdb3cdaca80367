//! Wakes those who follow a dataset when this process commits to it.

use std::sync::{
    Mutex, MutexGuard, PoisonError,
    atomic::{AtomicU64, Ordering},
};

use foldhash::HashMap;
use tokio::sync::watch;

use crate::{gateway::Gateway, model::DatasetName};

/// Counts and signals the commits of this process. The commits of other gateways show only in the database.
#[derive(Default)]
pub struct CommitNotifier {
    made: AtomicU64,
    followed: Mutex<HashMap<DatasetName, watch::Sender<()>>>,
}

impl CommitNotifier {
    fn followed(&self) -> MutexGuard<'_, HashMap<DatasetName, watch::Sender<()>>> {
        self.followed.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn watch(&self, dataset: &DatasetName) -> watch::Receiver<()> {
        let mut followed = self.followed();
        followed.retain(|_, sender| !sender.is_closed());
        followed.entry(dataset.clone()).or_default().subscribe()
    }

    pub fn tell(&self, dataset: &DatasetName, commits: u64) {
        self.made.fetch_add(commits, Ordering::Relaxed);
        if let Some(sender) = self.followed().get(dataset) {
            sender.send_replace(());
        }
    }
}

impl Gateway {
    pub fn commits_made(&self) -> u64 {
        self.notifier.made.load(Ordering::Relaxed)
    }

    /// A channel that signals each time this process commits to the dataset.
    pub fn watch_commits(&self, dataset: &DatasetName) -> watch::Receiver<()> {
        self.notifier.watch(dataset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_commit_wakes_only_the_followers_of_its_dataset() {
        let (notifier, names) =
            (CommitNotifier::default(), ["busy", "idle"].map(|name| name.parse().unwrap()));
        let followers = names.each_ref().map(|name| notifier.watch(name));
        notifier.tell(&names[0], 1);
        assert_eq!(followers.map(|follower| follower.has_changed().unwrap()), [true, false]);
    }
}
