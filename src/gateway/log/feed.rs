//! The commits of a branch, oldest first, for those who follow it. A follower's place is a commit, so
//! any gateway can go on from there.

use foldhash::HashMap;

use super::commits::summary;
use crate::{
    api::{CommitEvent, FeedPlace, LISTED, ObjectChange},
    gateway::{
        Error, Missing, Result,
        auth::DatasetHandle,
        snapshot::{Snapshot, visible_commit},
    },
    model::{At, RefName},
    store::{self, CommitRecord, Entries, Point},
};

const BATCH: usize = 100;

impl DatasetHandle<'_> {
    /// The place `after`, which defaults to the branch's head, and the next few commits after it.
    pub fn commits_after(
        &self,
        branch: &RefName,
        after: Option<FeedPlace>,
    ) -> Result<(FeedPlace, Vec<CommitEvent>)> {
        let mut snapshot = self.snapshot(Some(&At::Ref(branch.clone())))?;
        let head = FeedPlace(snapshot.point.commit());
        let after = after.unwrap_or(head);
        if after == head {
            return Ok((after, Vec::new()));
        }
        let seen = match after.0 {
            Some(commit) => {
                visible_commit(&mut snapshot.db, self.caller, commit)?.ok_or(Missing::Commit(commit))?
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
        // Most of a follower's polls find nothing.
        if records.is_empty() {
            return Ok(Vec::new());
        }
        let mut entries = HashMap::default();
        for (time, mut reader) in self.db.entry_readers(records.iter().map(|record| record.commit.time))? {
            let mut first = Entries::default();
            while first.changes.len() < LISTED
                && let Some(more) = reader.next(&mut self.db)?
            {
                first.changes.extend(more.changes.into_iter().take(LISTED - first.changes.len()));
            }
            entries.insert(time, first);
        }
        let iris = self.db.iris(entries.values().flat_map(|entries| &entries.changes).map(|(id, _)| *id))?;
        let shapes = self.db.shapes_changes()?;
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
                commit: summary(record, &shapes),
                branch: branch.clone(),
                changes: changes.collect::<Option<_>>()?,
            })
        };
        Ok(records.iter().map(event).collect::<Option<_>>().ok_or(store::Error::Damaged("commit"))?)
    }
}
