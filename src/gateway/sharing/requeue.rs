//! Putting versions into a share's queue again: for smaller pages, or because the partner asks for them.

use foldhash::{HashMap, HashSet};

use super::{
    BATCH,
    cursor::{Step, advance, next_cursor},
    lens::Lens,
    lookup::find_share,
};
use crate::{
    exchange::{Cursor, Pending, PendingVersion, Spreader},
    gateway::{Result, auth::Handle, commit::Transaction},
    model::{Role, ShareName},
    object::{Timestamp, VersionIri},
    rdf::{Canonical, Hash, Iri, Reservation},
    store::{AdaptiveBatchSize, DatasetSession, ObjectId, Point, Share, SharedVersion},
};

/// The bytes that a version takes in a bundle, not counting its statements. `ROW_BYTES` is the memory that it takes
/// while the queue is spread.
const ENTRY_BYTES: usize = 1_000;
const ROW_BYTES: usize = 300;

/// Advances the share's cursor from `first` to `last`, for versions that have been queued again.
pub fn advance_again(db: &mut DatasetSession, share: &mut Share, first: Cursor, last: Cursor) -> Result<()> {
    advance(db, share, Step { first, last, versions: Some((Hash::EMPTY, first.time())) })
}

/// Queues the versions of these objects again that were queued before. The `objects` have the partner's names.
pub fn send_again(
    Transaction { gateway, db, .. }: &mut Transaction<'_>,
    share: &mut Share,
    objects: &[Iri],
) -> Result<()> {
    let names = Lens::of(gateway, share).pseudonyms(db, objects, [])?;
    let (ids, cursor) =
        (db.ids(&Vec::from_iter(objects.iter().map(|one| names.swap(one))))?, next_cursor(db, share));
    let mut rows = db.shared_versions(share.id, ids.into_iter().map(|(id, _)| id))?;
    rows.retain_mut(|row| row.queued.as_mut().map(|queued| *queued = cursor).is_some());
    if rows.is_empty() {
        return Ok(());
    }
    db.save_shared_versions(share.id, &rows)?;
    advance_again(db, share, cursor, cursor)
}

impl<Extent> Handle<'_, Extent> {
    /// Gives new cursors to the versions that are queued after `since`. Each cursor gets at most `bytes`, if the
    /// versions can be split that far.
    pub(super) fn spread_queue(
        &self,
        role: Role,
        name: &ShareName,
        since: Cursor,
        bytes: usize,
    ) -> Result<()> {
        let mut transaction = self.begin(role)?;
        let db = &mut transaction.db;
        let mut share = find_share(db, self.caller, name)?;
        let (point, objects) = (db.point_at(share.seen)?, db.queued_between(share.id, since, Cursor::MAX)?);
        let mut queue = Queue {
            share: &share,
            point: &point,
            since,
            spreader: Spreader::default(),
            size: AdaptiveBatchSize::default(),
            memory: Reservation::default(),
        };
        objects.batches(BATCH).try_for_each(|batch| queue.add(db, &batch))?;

        let (first, steps) = (next_cursor(db, &share), queue.spreader.spread(bytes));
        let last = Cursor::at(first.time().after(steps.len().saturating_sub(1)));
        let cursors = std::iter::successors(Some(first), |cursor| Some(cursor.next()));
        let rows = steps.into_iter().zip(cursors).flat_map(|(rows, cursor)| {
            rows.into_iter().map(move |row| SharedVersion { queued: Some(cursor), ..row })
        });
        db.save_shared_versions(share.id, &Vec::from_iter(rows))?;
        advance_again(db, &mut share, first, last)?;
        db.save_share(&share)?;
        transaction.finish()
    }
}

/// The versions that are queued after a cursor, as they are read.
struct Queue<'a> {
    share: &'a Share,
    point: &'a Point,
    since: Cursor,
    spreader: Spreader<SharedVersion>,
    size: AdaptiveBatchSize,
    memory: Reservation,
}

impl Queue<'_> {
    fn add(&mut self, db: &mut DatasetSession, objects: &[ObjectId]) -> Result<()> {
        db.forget_ids();
        let (iris, mut rows) =
            (db.iris(objects.iter().copied())?, db.shared_versions(self.share.id, objects.iter().copied())?);
        rows.retain(|row| iris.contains_key(&row.object));
        let name = |row: &SharedVersion| row.version.of(&iris[&row.object]);
        let records = db.version_records(&Vec::from_iter(rows.iter().map(name)))?;
        rows.retain(|row| records.contains_key(&name(row)));
        rows.sort_by_cached_key(|row| (row.object, records[&name(row)].arrival));
        let (since, mut wanted, mut ends) = (Some(self.since), Vec::new(), HashSet::default());
        let by_object = Vec::from_iter(rows.chunk_by(|one, other| one.object == other.object).map(|rows| {
            let (queued, held): (Vec<&SharedVersion>, Vec<_>) =
                rows.iter().partition(|row| row.queued > since);
            let [old, new] = [held.last(), queued.last()].map(|row| row.map(|row| name(row)));
            wanted.extend(queued.iter().map(|row| name(row)).chain(old.clone()));
            ends.extend(old.iter().chain(&new).cloned());
            (queued, [old, new])
        }));
        self.memory.grow(wanted.len() * ROW_BYTES)?;

        // For each object, only the statements of the version that the partner has and of the last queued version are
        // kept. For the other versions the size is enough.
        let (mut sizes, mut contents) =
            (HashMap::<VersionIri, usize>::default(), HashMap::<VersionIri, Canonical>::default());
        self.size.each(&wanted, |versions| {
            let found = db.readable_contents(versions)?;
            sizes.extend(found.iter().map(|(version, content)| (version.clone(), content.as_str().len())));
            let bytes = found.values().map(|content| content.as_str().len()).sum();
            contents.extend(found.into_iter().filter(|(version, _)| ends.contains(version)));
            Result::Ok(bytes)
        })?;
        for (queued, ends) in by_object {
            let Some(last) = &ends[1] else { continue };
            let states = if queued.len() > 1 {
                db.states_of(self.point, &last.object, Timestamp::MAX, usize::MAX)?
            } else {
                Vec::new()
            };
            let current: HashSet<_> = states.iter().map(|state| state.version).collect();
            let version = |row: &&SharedVersion| PendingVersion {
                row: **row,
                bytes: ENTRY_BYTES + sizes.get(&name(row)).map_or(0, |size| size + size / 4),
                was_current: current.contains(&row.version),
            };
            let pending =
                Pending { versions: queued.iter().map(version).collect(), commit: records[last].committed() };
            let [old, new] = ends
                .each_ref()
                .map(|end| end.as_ref().and_then(|end| contents.get(end).cloned()).unwrap_or_default());
            let predecessors = queued.iter().flat_map(|row| &records[&name(row)].predecessors);
            self.spreader.add(&last.object, pending, [&old, &new], predecessors);
        }
        Ok(())
    }
}
