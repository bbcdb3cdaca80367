//! The states of objects at a point of history.

use foldhash::{HashMap, HashSet};

use super::refs::Segment;
use crate::{
    history::State,
    object::Timestamp,
    rdf::Iri,
    store::{
        DatasetSession, FEW, LineId, ObjectId, Point, Result,
        sql::value::{Row, values},
    },
};

pub(in crate::store) const STATE: &str = "s.version_time, s.hash, s.time, s.since, s.regrouped";

pub(in crate::store) fn state(row: &mut Row) -> Result<State> {
    Ok(State { version: row.version()?, time: row.get()?, since: row.get()?, regrouped: row.get()? })
}

fn numbered(row: &mut Row) -> Result<(ObjectId, State)> {
    Ok((row.get()?, state(row)?))
}

/// How many of an object's newest states off `main` a read looks at, before it asks each line instead.
const GLANCE: usize = 8;
/// The most states that a session caches for the rest of a request.
const REMEMBERED: usize = 4 * FEW;

/// A run of at least `RUN_OBJECTS` objects, whose numbers are at most `RUN_GAP` apart, is read in one pass along the
/// index.
const RUN_OBJECTS: usize = 32;
const RUN_GAP: i64 = 2;

/// Joins the states `s` of the object `k.a` on all lines but that of `main`.
const OFF_MAIN: &str = "seek state s by state_off_main: s.object = k.a AND s.ds = $1 AND s.line > 1";

/// Reads `s.object`, `s.line` and [`STATE`].
pub(in crate::store) fn on_line(row: &mut Row) -> Result<(ObjectId, LineId, State)> {
    Ok((row.get()?, row.get()?, state(row)?))
}

impl DatasetSession {
    /// The newest state of each object that has one. It takes a few index lookups for each object,
    /// however long the history is and however many lines are below the point.
    pub fn states(
        &mut self,
        point: &Point,
        objects: impl IntoIterator<Item = ObjectId>,
    ) -> Result<HashMap<ObjectId, State>> {
        let (mut open, mut found) = (Vec::new(), HashMap::default());
        for id in objects {
            match self.ahead().states.get(&(id, point.time())) {
                Some(state) => _ = found.insert(id, *state),
                None => open.push(id),
            }
        }
        match &point.segments[..] {
            [newest, between @ .., oldest] if !between.is_empty() || open.len() <= FEW => {
                self.states_in_layers(point, (newest, between, oldest), &open, &mut found)?;
            }
            segments => {
                for segment in segments {
                    let scattered = self.states_of_runs(segment, open.clone(), &mut found)?;
                    found.extend(self.states_on(std::slice::from_ref(segment), &scattered)?);
                    open.retain(|id| !found.contains_key(id));
                }
            }
        }
        let known = &mut self.ahead().states;
        if known.len() + found.len() <= REMEMBERED {
            known.extend(found.iter().map(|(id, state)| ((*id, point.time()), *state)));
        }
        Ok(found)
    }

    /// Reads runs of objects with close numbers by scanning the index, and adds their newest states on the segment to
    /// `found`. A scan costs much less than a lookup for each object, unless they have many states. Returns the objects
    /// that still need a lookup.
    fn states_of_runs(
        &mut self,
        segment: &Segment,
        mut objects: Vec<ObjectId>,
        found: &mut HashMap<ObjectId, State>,
    ) -> Result<Vec<ObjectId>> {
        // The query has no condition on the time, so that its limit bounds the work too.
        let sql = format!(
            "SELECT s.object, {STATE} FROM state s WHERE s.ds = $1 AND s.line = $2 AND s.object >= $3 AND s.object <= $4
             ORDER BY s.object, s.time LIMIT $5"
        );
        objects.sort_unstable();
        let mut unsettled = Vec::new();
        for run in objects.chunk_by(|one, next| next.0 - one.0 <= RUN_GAP) {
            let ([first, .., last], RUN_OBJECTS..) = (run, run.len()) else {
                unsettled.extend(run);
                continue;
            };
            let limit = 3 * run.len();
            let rows =
                self.session.all(&sql, &values![self.ds(), segment.line, *first, *last, limit], numbered)?;
            // The last object of a full answer may have more states.
            let end = rows.last().filter(|_| rows.len() == limit).map(|(id, _)| *id);
            let (settled, rest) = run.split_at(run.partition_point(|id| end.is_none_or(|end| *id < end)));
            let is_wanted = |(id, state): &(ObjectId, State)| {
                state.time <= segment.until && settled.binary_search(id).is_ok()
            };
            found.extend(rows.into_iter().filter(is_wanted));
            unsettled.extend(rest);
        }
        Ok(unsettled)
    }

    /// The newest state of each object on each of the segments.
    fn states_on(&mut self, segments: &[Segment], objects: &[ObjectId]) -> Result<Vec<(ObjectId, State)>> {
        let sql = format!(
            "SELECT s.object, {STATE} FROM {{keys}} {{seek state s: s.ds = $1 AND s.line = k.b AND s.object = k.a: k.c}}"
        );
        let keys = segments.iter().flat_map(|one| objects.iter().map(|id| values![*id, one.line, one.until]));
        self.session.keyed(&sql, &values![self.ds()], keys, numbered)
    }

    /// Adds the objects' states to `found`. One query asks the newest and the oldest line. Instead of asking each line
    /// between, it takes each object's last few states of that period from all lines. Only if none of those leads up to
    /// the point does a second query ask the lines between.
    fn states_in_layers(
        &mut self,
        point: &Point,
        (newest, between, oldest): (&Segment, &[Segment], &Segment),
        objects: &[ObjectId],
        found: &mut HashMap<ObjectId, State>,
    ) -> Result<()> {
        let select = format!("SELECT s.object, s.line, {STATE} FROM {{keys}}");
        let sql = format!(
            "{select} {{seek state s: s.ds = $1 AND s.line = $2 AND s.object = k.a: $3}}
             UNION ALL {select} {{seek state s: s.ds = $1 AND s.line = $4 AND s.object = k.a: $5}}
             UNION ALL {select} {{{OFF_MAIN} AND s.time <= $6 AND s.time > coalesce(
                (SELECT time FROM state WHERE object = k.a AND ds = $1 AND line > 1 AND time <= $6 AND time > $5
                 ORDER BY time DESC LIMIT 1 OFFSET {GLANCE}), $5)}}"
        );
        let until = between.first().unwrap_or(oldest).until;
        let values = values![self.ds(), newest.line, newest.until, oldest.line, oldest.until, until];
        let mut elsewhere = HashMap::<_, usize>::default();
        let keep_newest = |found: &mut HashMap<ObjectId, State>, id, state: State| {
            let kept = found.entry(id).or_insert(state);
            *kept = if state.time > kept.time { state } else { *kept };
        };
        for (id, line, state) in
            self.session.keyed(&sql, &values, objects.iter().map(|id| values![*id]), on_line)?
        {
            match point.includes(line, state.time) {
                true => keep_newest(found, id, state),
                false => *elsewhere.entry(id).or_default() += 1,
            }
        }
        elsewhere
            .retain(|id, count| *count >= GLANCE && found.get(id).is_none_or(|one| one.time <= oldest.until));
        for (id, state) in self.states_on(between, &Vec::from_iter(elsewhere.into_keys()))? {
            keep_newest(found, id, state);
        }
        Ok(())
    }

    pub fn state(&mut self, point: &Point, object: &Iri) -> Result<Option<State>> {
        self.read_ahead(point, std::slice::from_ref(object))?;
        let id = self.id(object)?;
        Ok(self.states(point, id)?.into_values().next())
    }

    /// The states of an object that lead up to `point` and are not later than `until`, newest first.
    pub fn states_of(
        &mut self,
        point: &Point,
        object: &Iri,
        until: Timestamp,
        limit: usize,
    ) -> Result<Vec<State>> {
        let sql = format!(
            "SELECT {STATE} FROM state s WHERE ds = $1 AND line = $2 AND object = $3 AND time <= $4 ORDER BY time DESC LIMIT $5"
        );
        let (id, mut found) = (self.id(object)?, Vec::new());
        let mut segments = &point.segments[..];
        if let [newest, _, .., oldest] = segments {
            let off_main = format!(
                "SELECT s.object, s.line, {STATE} FROM state s {{by state_off_main}} WHERE object = $2 AND ds = $1 AND line > 1
                 AND time <= $3 AND time > $4 ORDER BY time DESC LIMIT $5"
            );
            let (mut next, mut size) = (Some(until.min(newest.until)), limit.clamp(GLANCE, 1000));
            while let Some(until) = next.filter(|_| found.len() < limit) {
                let rows = self.session.all(
                    &off_main,
                    &values![self.ds(), id, until, oldest.until, size],
                    on_line,
                )?;
                next = rows.last().filter(|_| rows.len() == size).map(|(.., state)| state.time.previous());
                let own = rows.into_iter().filter(|(_, line, state)| point.includes(*line, state.time));
                found.extend(own.map(|(.., state)| state));
                size = 1000;
            }
            found.truncate(limit);
            segments = std::slice::from_ref(oldest);
        }
        for segment in segments {
            let values = values![self.ds(), segment.line, id, segment.until.min(until), limit - found.len()];
            found.extend(self.session.all(&sql, &values, state)?);
        }
        Ok(found)
    }

    /// The states that these commits gave these objects.
    pub fn exact_states(
        &mut self,
        asked: &[(ObjectId, (LineId, Timestamp))],
    ) -> Result<Vec<(ObjectId, State)>> {
        let sql = format!(
            "SELECT s.object, {STATE} FROM {{keys}} {{seek state s: s.ds = $1 AND s.line = k.b AND s.object = k.a AND s.time = k.c}}"
        );
        let keys = asked.iter().map(|(object, (line, time))| values![*object, *line, *time]);
        self.session.keyed(&sql, &values![self.ds()], keys, numbered)
    }

    /// For each object and time, the first later state that leads up to `point`.
    pub fn next_states(
        &mut self,
        point: &Point,
        asked: &[(Option<ObjectId>, Timestamp)],
    ) -> Result<Vec<Option<State>>> {
        let sql = format!(
            "SELECT k.c, {STATE} FROM {{keys}} {{seek state s: s.ds = $1 AND s.line = $2 AND s.object = k.a AND s.time =
             (SELECT time FROM state WHERE ds = $1 AND line = $2 AND object = k.a AND time > k.b AND time <= $3 ORDER BY time LIMIT 1)}}"
        );
        let mut found = vec![None; asked.len()];
        for segment in self.segments_changing(point, asked)?.iter().rev() {
            let open = asked
                .iter()
                .enumerate()
                .filter(|(index, (_, time))| found[*index].is_none() && *time < segment.until);
            let keys = open.filter_map(|(index, (object, time))| Some(values![(*object)?, *time, index]));
            let read = |row: &mut Row| Ok((row.get::<usize>()?, state(row)?));
            for (index, state) in
                self.session.keyed(&sql, &values![self.ds(), segment.line, segment.until], keys, read)?
            {
                found[index] = Some(state);
            }
        }
        Ok(found)
    }

    /// The point's segments. If there are more than two, it leaves out those on which no object has a state after the
    /// time asked for.
    fn segments_changing(
        &mut self,
        point: &Point,
        asked: &[(Option<ObjectId>, Timestamp)],
    ) -> Result<Vec<Segment>> {
        let [newest, _, .., oldest] = &point.segments[..] else { return Ok(point.segments.clone()) };
        let sql =
            format!("SELECT DISTINCT s.line FROM {{keys}} {{{OFF_MAIN} AND s.time > k.b AND s.time <= $2}}");
        let keys = asked.iter().filter_map(|(object, time)| Some(values![(*object)?, *time]));
        let mut lines = HashSet::from_iter([oldest.line]);
        lines.extend(self.session.keyed(
            &sql,
            &values![self.ds(), newest.until],
            keys,
            Row::get::<LineId>,
        )?);
        Ok(point.segments.iter().filter(|segment| lines.contains(&segment.line)).copied().collect())
    }

    /// Every state of the objects, with its object and its line.
    pub fn states_on_all_lines(&mut self, objects: &[ObjectId]) -> Result<Vec<(ObjectId, LineId, State)>> {
        let select = format!("SELECT s.object, s.line, {STATE} FROM {{keys}}");
        let sql = format!(
            "{select} {{seek state s: s.ds = $1 AND s.line = 1 AND s.object = k.a}} UNION ALL {select} {{{OFF_MAIN}}}"
        );
        self.session.keyed(&sql, &values![self.ds()], objects.iter().map(|id| values![*id]), on_line)
    }

    /// The commits that changed one of the objects, on any line.
    pub fn commits_changing(&mut self, objects: &[ObjectId]) -> Result<Vec<Timestamp>> {
        let mut times =
            Vec::from_iter(self.states_on_all_lines(objects)?.into_iter().map(|(.., state)| state.time));
        times.sort_unstable();
        times.dedup();
        Ok(times)
    }
}
