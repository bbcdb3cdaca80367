//! Summaries: what lists need to know of each state of an object, packed about a thousand to a row.
//!
//! A commit only adds rows. A list goes through the rows that lead up to its point, newest first, so the first summary
//! that it meets for an object is the current one.

mod block;
mod links;
mod scan;
mod search;
mod summary;
mod upkeep;

use self::summary::{NewState, Summary};
use super::objects;
use crate::{
    history::Change,
    object::Timestamp,
    rdf::map_in_parallel,
    store::{
        DatasetSession, LineId, ObjectId, Result,
        sql::value::{Value, values},
    },
};

/// A row is full with this many summaries, or once they have this many bytes.
const ROW_SUMMARIES: usize = 1024;
const ROW_BYTES: usize = 512 << 10;

/// The summaries of a plan's changes, whose objects may have no numbers yet.
pub(in crate::store) struct NewSummaries(Vec<Summary>);

impl NewSummaries {
    pub fn of(changes: &[Change]) -> Self {
        Self(map_in_parallel(changes, |change| {
            Summary::of(&NewState {
                id: ObjectId::default(),
                iri: &change.object,
                hash: change.entry.version.hash,
                content: change.version.content.as_ref(),
                pins: &change.version.pins,
            })
        }))
    }
}

impl DatasetSession {
    /// Stores the summaries of states that the commit at `time` adds to `line`. A commit may call it
    /// any number of times, with each object once. `ids` are the objects' numbers, in the same order.
    pub(in crate::store) fn insert_summaries(
        &mut self,
        line: LineId,
        time: Timestamp,
        NewSummaries(mut summaries): NewSummaries,
        ids: &[ObjectId],
    ) -> Result<()> {
        summaries.iter_mut().zip(ids).for_each(|(summary, id)| summary.id = *id);
        let rows = self.summary_rows(line, time, summaries)?;
        self.insert_summary_rows(rows)
    }

    fn insert_summary_rows(&mut self, rows: Vec<[Value; 9]>) -> Result<()> {
        self.session.insert("summary (ds, line, time, part, highest, objects, names, nodes, links)", "", rows)
    }

    fn summary_rows(
        &self,
        line: LineId,
        time: Timestamp,
        mut summaries: Vec<Summary>,
    ) -> Result<Vec<[Value; 9]>> {
        summaries.sort_by_cached_key(|summary| objects::key(&summary.iri));
        let (mut rest, mut rows) = (&summaries[..], Vec::new());
        while !rest.is_empty() {
            let mut bytes = 0;
            let fits = |summary: &&Summary| {
                let has_room = bytes < ROW_BYTES;
                bytes += summary.size();
                has_room
            };
            let these;
            (these, rest) = rest.split_at(rest.iter().take(ROW_SUMMARIES).take_while(fits).count());
            let ([part, highest], [objects, names, nodes, links]) = (bounds(these), block::encode(these)?);
            rows.push(values![self.ds(), line, time, part, highest, objects, names, nodes, links]);
        }
        Ok(rows)
    }
}

/// The columns `part` and `highest` of a row.
fn bounds(summaries: &[Summary]) -> [i64; 2] {
    let numbers = || summaries.iter().map(|summary| summary.id.0);
    [-numbers().min().unwrap_or_default(), numbers().max().unwrap_or_default()]
}
