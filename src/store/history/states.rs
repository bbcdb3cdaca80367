//! The states of objects at a point of history.

use foldhash::HashMap;

use crate::{
    history::State,
    object::Timestamp,
    rdf::Iri,
    store::{
        DatasetSession, LineId, ObjectId, Point, Result,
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

impl DatasetSession {
    /// The newest state of each object that has one. It takes one index lookup for each object and
    /// line, however long the history is.
    pub fn states(
        &mut self,
        point: &Point,
        objects: impl IntoIterator<Item = ObjectId>,
    ) -> Result<HashMap<ObjectId, State>> {
        let sql = format!(
            "SELECT s.object, {STATE} FROM {{keys}} {{seek state s: s.ds = $1 AND s.line = $2 AND s.object = k.a: $3}}"
        );
        let (mut open, mut found) = (Vec::new(), HashMap::default());
        for id in objects {
            match self.ahead().states.get(&(id, point.time())) {
                Some(state) => _ = found.insert(id, *state),
                None => open.push(id),
            }
        }
        for segment in &point.segments {
            let values = values![self.ds(), segment.line, segment.until];
            found.extend(self.session.keyed(&sql, &values, open.iter().map(|id| values![*id]), numbered)?);
            open.retain(|id| !found.contains_key(id));
        }
        Ok(found)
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
        for segment in &point.segments {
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
        for segment in point.segments.iter().rev() {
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

    /// The commits that changed one of the objects, on any line.
    pub fn commits_changing(&mut self, objects: &[ObjectId]) -> Result<Vec<Timestamp>> {
        let sql = "SELECT DISTINCT s.time FROM {keys} {seek line l: l.ds = $1} {seek state s: s.ds = $1 AND s.line = l.line AND s.object = k.a}";
        let mut times: Vec<Timestamp> =
            self.session.keyed(sql, &values![self.ds()], objects.iter().map(|id| values![*id]), Row::get)?;
        times.sort_unstable();
        times.dedup();
        Ok(times)
    }
}
