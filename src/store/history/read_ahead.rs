//! Reading ahead. A round trip costs more than a few index lookups, so a small request gets its
//! objects' numbers, states, versions and statements in one query, and its branch with its dataset.

use foldhash::{HashMap, HashSet};

use super::{
    contents::{PACKED, Packed, packed},
    objects::{self, OBJECT},
    states::{self, STATE},
    versions::{self, VERSION},
};
use crate::{
    history::{PostingKey, State},
    object::{Timestamp, VersionIri},
    rdf::Iri,
    store::{
        DatasetSession, ObjectId, Point, Ref, Result, VersionRecord,
        sql::value::{Row, values},
    },
};

/// For more objects than these, reading what may not be needed costs more than it saves.
pub const FEW: usize = 16;

/// What has been read ahead. It counts only until the session writes, begins or commits.
#[derive(Default)]
pub(in crate::store) struct ReadAhead {
    /// The session's, when this was read.
    epoch: u64,
    pub main: Option<Ref>,
    /// The state of each object, by the time of the point of history.
    pub states: HashMap<(ObjectId, Option<Timestamp>), State>,
    /// Objects that have no absorption.
    pub unmerged: HashSet<ObjectId>,
    /// Postings that no object has.
    pub unposted: HashSet<PostingKey>,
    pub versions: HashMap<VersionIri, (VersionRecord, Option<Packed>)>,
}

/// What is read ahead of one object.
pub(in crate::store) struct Known {
    id: ObjectId,
    iri: Iri,
    is_merged: bool,
    current: Option<(State, VersionRecord, Option<Packed>)>,
}

impl Known {
    /// The columns to select of an object `o`.
    pub fn columns() -> String {
        format!(
            "o.id, {OBJECT}, (SELECT time FROM absorption WHERE ds = o.ds AND object = o.id LIMIT 1),
             v.object, {STATE}, {VERSION}, {PACKED}"
        )
    }

    /// The joins that give those columns as they are on a line at a time.
    pub fn joins(line: &str, until: &str) -> String {
        format!(
            "{{maybe state s: s.ds = o.ds AND s.line = {line} AND s.object = o.id: {until}}}
             {{maybe version v: v.ds = o.ds AND v.object = o.id AND v.time = s.version_time AND v.hash = s.hash}}
             {{content}}"
        )
    }

    pub fn read(row: &mut Row) -> Result<Option<Self>> {
        let Some(_) = row.get::<Option<ObjectId>>()? else { return Ok(None) };
        let ((id, iri), merged) = (objects::object(row)?, row.get::<Option<Timestamp>>()?);
        let current = match row.get::<Option<ObjectId>>()? {
            Some(_) => Some((states::state(row)?, versions::record(&iri, row)?, packed(row)?)),
            None => None,
        };
        Ok(Some(Self { id, iri, is_merged: merged.is_some(), current }))
    }
}

impl DatasetSession {
    /// `time` is that of the point of history.
    pub(in crate::store) fn keep_known(
        &mut self,
        Known { id, iri, is_merged, current }: Known,
        time: Option<Timestamp>,
    ) {
        let ahead = self.ahead();
        ahead.unmerged.extend((!is_merged).then_some(id));
        if let Some((state, record, packed)) = current {
            ahead.states.insert((id, time), state);
            ahead.versions.insert(record.id.of(&iri), (record, packed));
        }
        self.ids.insert(iri, Some(id));
    }

    pub(in crate::store) fn ahead(&mut self) -> &mut ReadAhead {
        if self.ahead.epoch != self.session.epoch {
            self.ahead = ReadAhead { epoch: self.session.epoch, ..ReadAhead::default() };
        }
        &mut self.ahead
    }

    /// Reads what there is to know at `point` of those objects that have not been looked up yet.
    pub fn read_ahead(&mut self, point: &Point, objects: &[Iri]) -> Result<()> {
        let Some(newest) = point.segments.first().filter(|_| objects.len() <= FEW) else { return Ok(()) };
        let unknown: Vec<_> = objects.iter().filter(|iri| !self.ids.contains_key(*iri)).collect();
        if unknown.is_empty() {
            return Ok(());
        }
        // A write goes on to ask whether a node that is no object is a part of one.
        let (is_part, join) = match self.session.in_transaction {
            true => ("(SELECT key FROM posting WHERE ds = $1 AND key = k.b LIMIT 1)", "maybe"),
            false => ("k.b", "seek"),
        };
        let sql = format!(
            "SELECT k.b, {is_part}, {} FROM {{keys}} {{{join} object o: o.ds = $1 AND o.key = k.a}} {}",
            Known::columns(),
            Known::joins("$2", "$3")
        );
        let mut unposted = Vec::new();
        let read = |row: &mut Row| {
            let (part, posted) = (row.get::<PostingKey>()?, row.get::<Option<PostingKey>>()?);
            unposted.extend(posted.is_none().then_some(part));
            Known::read(row)
        };
        let keys = unknown.iter().map(|iri| values![objects::key(iri), PostingKey::of_part(iri)]);
        let found = self.session.keyed(&sql, &values![self.ds(), newest.line, newest.until], keys, read)?;
        self.ids.extend(unknown.into_iter().map(|iri| (iri.clone(), None)));
        self.ahead().unposted.extend(unposted);
        found.into_iter().flatten().for_each(|known| self.keep_known(known, point.time()));
        Ok(())
    }
}
