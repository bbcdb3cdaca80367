//! Keeping the summaries true to the states: making those that an earlier release left out, erasing, and checking.

use std::{
    collections::BTreeMap,
    hash::{BuildHasher, RandomState},
};

use foldhash::{HashMap, HashSet};

use super::{
    block::{self, DAMAGED, Objects},
    bounds,
    summary::{NewState, Summary},
};
use crate::{
    history::State,
    object::{Timestamp, VersionId},
    rdf::map_in_parallel,
    store::{
        AdaptiveBatchSize, DatasetSession, Error, LineId, ObjectId, Result, Store,
        history::states::{STATE, on_line},
        sql::value::{Row, values},
    },
};

/// How many states are summarized together.
const STATES: usize = 4096;

/// Summaries, by the line and time of their commit.
type ByCommit = BTreeMap<(i64, Timestamp), Vec<Summary>>;

fn stored(row: &mut Row) -> Result<Vec<Summary>> {
    block::decode(&[row.get()?, row.get()?, row.get()?, row.get()?])
}

impl Store {
    /// Makes the summaries that any dataset lacks. One that fails is left for its first search to try again.
    pub fn complete_summaries(&self) -> Result<()> {
        let datasets = self.read()?.datasets("", usize::MAX)?;
        for name in datasets.into_iter().filter(|dataset| !dataset.is_summarized).map(|dataset| dataset.name)
        {
            tracing::info!("indexing the dataset {name} for lists and searches, which is needed only once");
            let Some((mut db, _)) = self.lock(&name)?.open(&name, (None, Timestamp::MIN), &[])? else {
                continue;
            };
            if let Err(error) = db.complete_summaries().and_then(|()| db.session.commit()) {
                tracing::warn!("the dataset {name} could not be indexed: {error}");
            }
        }
        Ok(())
    }
}

impl DatasetSession {
    fn summarized_until(&mut self) -> Result<Timestamp> {
        let sql = "SELECT summarized FROM dataset WHERE ds = $1 AND summarized IS NOT NULL";
        Ok(self.session.first(sql, &values![self.ds()], Row::get)?.unwrap_or(Timestamp::MIN))
    }

    /// Makes the summaries of the commits that an earlier release stored. The caller holds the dataset's lock.
    pub fn complete_summaries(&mut self) -> Result<()> {
        if self.dataset.is_summarized {
            return Ok(());
        }
        let (ds, after) = (self.ds(), self.summarized_until()?);
        self.session.execute("DELETE FROM summary WHERE ds = $1 AND time > $2", &values![ds, after])?;
        self.summarize_states([after, Timestamp::MAX], |db, commits| {
            let mut rows = Vec::new();
            for ((line, time), summaries) in commits {
                rows.extend(db.summary_rows(LineId(line), time, summaries)?);
            }
            db.insert_summary_rows(rows)
        })?;
        self.dataset.is_summarized = true;
        self.session.execute("UPDATE dataset SET summarized = last_time WHERE ds = $1", &values![ds])
    }

    /// Gives the summaries that the states after one time and up to another should have, in batches.
    fn summarize_states(
        &mut self,
        [after, until]: [Timestamp; 2],
        mut take: impl FnMut(&mut Self, ByCommit) -> Result<()>,
    ) -> Result<()> {
        let sql = format!(
            "SELECT s.object, s.line, {STATE} FROM state s WHERE s.ds = $1 AND (s.line, s.object, s.time) > ($2, $3, $4)
             AND s.time > $5 AND s.time <= $6 ORDER BY s.line, s.object, s.time LIMIT $7"
        );
        let mut size = AdaptiveBatchSize::default();
        let mut last = (LineId(0), ObjectId::default(), Timestamp::MIN);
        loop {
            let values = values![self.ds(), last.0, last.1, last.2, after, until, STATES];
            let states = self.session.all(&sql, &values, on_line)?;
            let Some((id, line, State { time, .. })) = states.last() else { return Ok(()) };
            last = (*line, *id, *time);
            let mut commits = ByCommit::new();
            size.each(&states, |states| -> Result<_> {
                let (summaries, bytes) = self.summaries_of(states)?;
                for ((_, line, state), summary) in states.iter().zip(summaries) {
                    commits.entry((line.0, state.time)).or_default().push(summary);
                }
                Ok(bytes)
            })?;
            self.forget_ids();
            take(self, commits)?;
        }
    }

    /// The summary of each state, and the size of the statements that were read to make them.
    fn summaries_of(&mut self, states: &[(ObjectId, LineId, State)]) -> Result<(Vec<Summary>, usize)> {
        let iris = self.iris(states.iter().map(|(id, ..)| *id))?;
        let named = states.iter().map(|(id, _, state)| Some((*id, state.version.of(iris.get(id)?))));
        let named = Option::<Vec<_>>::from_iter(named).ok_or(Error::Damaged("state"))?;
        let wanted = Vec::from_iter(named.iter().map(|(_, version)| version.clone()));
        let versions: HashMap<_, _> = self.versions(&wanted)?.into_iter().collect();
        let bytes = versions.values().filter_map(|one| Some(one.content.as_ref()?.as_str().len())).sum();
        let summaries = map_in_parallel(&named, |(id, version)| {
            let found = versions.get(version);
            Summary::of(&NewState {
                id: *id,
                iri: &version.object,
                hash: version.id.hash,
                content: found.and_then(|found| found.content.as_ref()),
                pins: found.map_or(&[], |found| &found.pins),
            })
        });
        Ok((summaries, bytes))
    }

    /// Rewrites the summaries of these versions of an object without anything that came from their statements.
    pub fn erase_summaries(&mut self, id: ObjectId, versions: &[VersionId]) -> Result<()> {
        let versions = HashSet::from_iter(versions);
        let states = self.states_on_all_lines(&[id])?.into_iter();
        (states.filter(|(.., state)| versions.contains(&state.version)))
            .try_for_each(|(_, line, state)| self.erase_summary(id, line, state))
    }

    fn erase_summary(&mut self, id: ObjectId, line: LineId, state: State) -> Result<()> {
        const COMMIT: &str = "ds = $1 AND line = $2 AND time = $3";
        let sql =
            format!("SELECT part, objects FROM summary WHERE {COMMIT} AND part >= $4 AND highest >= $5");
        let parts = self.session.all(&sql, &values![self.ds(), line, state.time, -id.0, id], |row| {
            let (part, plain) = (row.get::<i64>()?, block::expand(&row.get::<Vec<u8>>()?)?);
            let has_object = Objects::read(&plain)?.iter().any(|(other, _)| other == id);
            Ok(has_object.then_some(part))
        })?;
        // A commit of an earlier release has no row yet.
        let Some(part) = parts.into_iter().flatten().next() else { return Ok(()) };
        let key = values![self.ds(), line, state.time, part];
        let sql = format!("SELECT objects, names, nodes, links FROM summary WHERE {COMMIT} AND part = $4");
        let mut summaries = self.session.first(&sql, &key, stored)?.ok_or(DAMAGED)?;
        for summary in summaries.iter_mut().filter(|summary| summary.id == id) {
            let (iri, hash) = (&summary.iri, state.version.hash);
            *summary = Summary::of(&NewState { id, iri, hash, content: None, pins: &[] });
        }
        let [objects, names, nodes, links] = block::encode(&summaries)?;
        let sql = format!(
            "UPDATE summary SET objects = $5, names = $6, nodes = $7, links = $8 WHERE {COMMIT} AND part = $4"
        );
        self.session.execute(&sql, &[key, values![objects, names, nodes, links]].concat())
    }

    /// Whether the stored summaries are exactly those of the states. It compares two sums of hashes, so neither set has
    /// to fit in memory.
    pub fn check_summaries(&mut self) -> Result<bool> {
        let (until, hasher) = (self.summarized_until()?, RandomState::new());
        let add = |sum: &mut u64, commit: (i64, Timestamp), summaries: &[Summary]| {
            summaries.iter().for_each(|one| *sum = sum.wrapping_add(hasher.hash_one((commit, one))));
        };
        let (mut expected, mut found) = (0, 0);
        self.summarize_states([Timestamp::MIN, until], |_, commits| {
            commits.iter().for_each(|(commit, summaries)| add(&mut expected, *commit, summaries));
            Ok(())
        })?;
        let sql = format!(
            "SELECT line, time, part, highest, objects, names, nodes, links FROM summary WHERE ds = {} AND time <= {}",
            self.ds(),
            until.micros()
        );
        self.session.each(&sql, |row| {
            let (commit, range) = ((row.get()?, row.get()?), [row.get::<i64>()?, row.get()?]);
            let summaries = stored(row)?;
            add(&mut found, commit, &summaries);
            if bounds(&summaries) == range { Ok(()) } else { Err(DAMAGED) }
        })?;
        Ok(found == expected)
    }
}
