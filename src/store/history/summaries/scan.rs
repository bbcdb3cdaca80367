//! Going through the rows of summaries at a point of history, with one row in memory at a time.

use std::collections::BinaryHeap;

use super::block::{self, Objects};
use crate::store::{
    DatasetSession, ObjectId, ObjectSet, Point, Result,
    history::{objects::key, refs::Segment},
    sql::{
        connection::{Argument, Connection},
        value::{Row, values},
    },
};

/// A summary that no later one replaces, of an object that is not deleted.
#[derive(Clone, Copy)]
pub struct Live {
    pub id: ObjectId,
    /// Its position in the row's sets of types.
    pub types: usize,
}

/// Collects the first `limit` objects whose keys come after `after`, for one page of a list.
pub struct FirstObjects {
    after: Vec<u8>,
    limit: usize,
    kept: BinaryHeap<(Vec<u8>, ObjectId)>,
}

impl FirstObjects {
    fn is_too_late(&self, key: &[u8]) -> bool {
        self.kept.len() >= self.limit && self.kept.peek().is_none_or(|(last, _)| key >= &last[..])
    }

    /// Whether an object of the row could belong on the page.
    pub fn may_take(&self, objects: &Objects<'_>) -> bool {
        let [first, last] = objects.ends;
        !self.is_too_late(&key(first)) && key(last) > self.after
    }

    /// Considers the row's objects that are `Some` in `objects`. `names` is the row's column `names`, decompressed.
    pub fn offer(&mut self, names: &[u8], objects: &[Option<Live>]) -> Result<()> {
        for (line, Live { id, .. }) in
            block::lines(names).zip(objects).filter_map(|(line, one)| Some((line, (*one)?)))
        {
            let key = key(block::split_line(line)?.0);
            if self.is_too_late(&key) {
                break;
            }
            if key > self.after {
                self.kept.push((key, id));
            }
            if self.kept.len() > self.limit {
                self.kept.pop();
            }
        }
        Ok(())
    }

    pub fn into_ids(self) -> Vec<ObjectId> {
        self.kept.into_sorted_vec().into_iter().map(|(_, id)| id).collect()
    }
}

impl DatasetSession {
    pub(super) fn first_objects(&mut self, after: ObjectId, limit: usize) -> Result<FirstObjects> {
        let named = self.iris(Some(after).filter(|id| *id != ObjectId::default()))?;
        let after = named.get(&after).map(|iri| key(iri)).unwrap_or_default();
        Ok(FirstObjects { after, limit, kept: BinaryHeap::new() })
    }

    /// Gives each row that leads up to `point`: its objects, which of them are live, and its other `columns`.
    pub(super) fn each_summary_row(
        &mut self,
        point: &Point,
        columns: &str,
        mut visit: impl FnMut(&Objects<'_>, &mut [Option<Live>], &mut Row) -> Result<()>,
    ) -> Result<()> {
        let (mut met, mut live) = (ObjectSet::default(), Vec::new());
        let mut read = |row: &mut Row| {
            let plain = block::expand(&row.get::<Vec<u8>>()?)?;
            let objects = Objects::read(&plain)?;
            live.clear();
            live.extend(objects.iter().map(|(id, types)| {
                let is_current = met.insert(id);
                types.filter(|_| is_current).map(|types| Live { id, types })
            }));
            visit(&objects, &mut live, row)
        };
        // Postgres is asked for the lines above the oldest in one query, which spares a deep branch its round trips.
        let (newer, oldest) = point.segments.split_at(point.segments.len().saturating_sub(1));
        let together = if self.session.dialect().takes_arrays(newer.len()) { newer.len() } else { 1 };
        (newer.chunks(together).chain(oldest.chunks(1)))
            .try_for_each(|lines| self.stream_rows(lines, columns, &mut read))
    }

    /// Reads each row of the segments once, as it arrives. If a standby fails, the primary goes on from there.
    fn stream_rows(
        &mut self,
        segments: &[Segment],
        columns: &str,
        mut read: impl FnMut(&mut Row) -> Result<()>,
    ) -> Result<()> {
        let rows = match segments {
            [_] => "summary WHERE ds = $1 AND line = $4 AND time <= $5 AND",
            _ => "{keys} {seek summary s: s.ds = $1 AND s.line = k.a AND s.time <= k.b} WHERE",
        };
        let sql = format!(
            "SELECT time, part, objects, {columns} FROM {rows} (time, part) < ($2, $3) ORDER BY time DESC, part DESC"
        );
        let sql = self.session.dialect().render(&sql, 4..6, segments.len());
        tracing::trace!(target: "framegate::sql", "{sql}");
        let lines = Vec::from_iter(segments.iter().flat_map(|segment| values![segment.line, segment.until]));
        let (ds, mut last, mut outcome) = (self.ds(), (segments[0].until, 0_i64), Ok(()));
        let mut query = |connection: &mut Connection| {
            let start = values![ds, last.0, last.1];
            connection.query(&sql, &[Argument::Values(&start), Argument::rows(&lines, 2)], &mut |mut row| {
                last = (row.get()?, row.get()?);
                if outcome.is_ok() {
                    outcome = read(&mut row);
                }
                Ok(())
            })
        };
        if self.session.try_on_standby(&mut query).is_none() {
            self.session.with_connection(query)?;
        }
        outcome
    }
}
