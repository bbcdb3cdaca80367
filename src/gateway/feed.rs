//! The commits of a branch, oldest first, for those who follow it. A follower's place is a commit, so
//! any gateway can go on from there.

use std::sync::{
    Mutex, MutexGuard, PoisonError,
    atomic::{AtomicU64, Ordering},
};

use foldhash::HashMap;
use tokio::sync::watch;

use super::{
    Access, Error, Gateway, Missing, Result,
    log::summary,
    snapshot::{Snapshot, visible_commit},
};
use crate::{
    api::{CommitEvent, FeedPlace, LISTED, ObjectChange},
    model::{At, DatasetName, RefName},
    store::{self, CommitRecord, Point},
};

const BATCH: usize = 100;

/// The commits of this process. Other gateways' show only in the database.
#[derive(Default)]
pub struct News {
    made: AtomicU64,
    followed: Mutex<HashMap<DatasetName, watch::Sender<()>>>,
}

impl News {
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
        self.news.made.load(Ordering::Relaxed)
    }

    /// Changes when this process commits to the dataset.
    pub fn watch_commits(&self, dataset: &DatasetName) -> watch::Receiver<()> {
        self.news.watch(dataset)
    }

    /// The next few commits after a place, which is the branch's head unless given, and that place.
    pub fn commits_after(
        &self,
        access: &Access,
        name: &DatasetName,
        branch: &RefName,
        after: Option<FeedPlace>,
    ) -> Result<(FeedPlace, Vec<CommitEvent>)> {
        let mut snapshot = self.snapshot(access, name, Some(&At::Ref(branch.clone())))?;
        let head = FeedPlace(snapshot.point.commit());
        let after = after.unwrap_or(head);
        if after == head {
            return Ok((after, Vec::new()));
        }
        let seen = match after.0 {
            Some(commit) => {
                visible_commit(&mut snapshot.db, access, commit)?.ok_or(Missing::Commit(commit))?
            }
            None => Point::default(),
        };
        if !snapshot.point.follows(&seen) {
            return Err(Error::InvalidParameter(
                "the commit to go on from is not on this branch; name its `branch`, or start again with after=root",
            ));
        }
        let records = snapshot.db.log_after(&snapshot.point, seen.time(), BATCH)?;
        Ok((after, snapshot.events(branch, &records)?))
    }
}

impl Snapshot<'_> {
    fn events(&mut self, branch: &RefName, records: &[CommitRecord]) -> Result<Vec<CommitEvent>> {
        let mut entries: HashMap<_, _> =
            self.db.entries(records.iter().map(|record| record.commit.time))?.into_iter().collect();
        entries.values_mut().for_each(|entries| entries.changes.truncate(LISTED));
        let iris = self.db.iris(entries.values().flat_map(|entries| &entries.changes).map(|(id, _)| *id))?;
        let event = |record: &CommitRecord| {
            let changes = entries.get(&record.commit.time)?.changes.iter().map(|(id, entry)| {
                let object = iris.get(id)?;
                Some(ObjectChange {
                    object: object.clone(),
                    version: entry.version.of(object),
                    change: entry.kind(),
                })
            });
            Some(CommitEvent {
                commit: summary(record),
                branch: branch.clone(),
                changes: changes.collect::<Option<_>>()?,
            })
        };
        Ok(records.iter().map(event).collect::<Option<_>>().ok_or(store::Error::Damaged("commit"))?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_commit_wakes_only_the_followers_of_its_dataset() {
        let (news, names) = (News::default(), ["busy", "idle"].map(|name| name.parse().unwrap()));
        let followers = names.each_ref().map(|name| news.watch(name));
        news.tell(&names[0], 1);
        assert_eq!(followers.map(|follower| follower.has_changed().unwrap()), [true, false]);
    }
}
