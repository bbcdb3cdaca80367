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
        DatasetSession, ObjectId, Point, Ref, Result, Session, VersionRecord,
        sql::value::{Row, Value, values},
    },
};

/// The most objects that are read ahead. Beyond that, reading what may not be needed costs more than it saves.
pub const FEW: usize = 16;

/// What has been read ahead. It is valid only until the session writes, begins or commits.
#[derive(Default)]
pub(in crate::store) struct ReadAhead {
    /// The session's epoch when this was read.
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

/// What is read ahead of one IRI.
pub(in crate::store) struct Known {
    /// The key of the posting that an owner of this IRI would have, if it is known that no object has that posting.
    unposted: Option<PostingKey>,
    object: Option<KnownObject>,
}

struct KnownObject {
    id: ObjectId,
    iri: Iri,
    is_merged: bool,
    current: Option<(State, VersionRecord, Option<Packed>)>,
}

impl Known {
    pub fn keys(iri: &Iri) -> [Value; 2] {
        values![objects::key(iri), PostingKey::of_part(iri)]
    }

    /// The columns to select for the keys `k` that `keys` gives, in the dataset `ds`. Only a write needs to know
    /// whether a node is a part of an object, so that is looked up only in a transaction.
    pub fn columns(session: &Session, ds: &str) -> String {
        let is_part = match session.in_transaction {
            true => &format!("(SELECT key FROM posting WHERE ds = {ds} AND key = k.b LIMIT 1)"),
            false => "k.b",
        };
        format!(
            "k.b, {is_part}, {OBJECT}, (SELECT time FROM absorption WHERE ds = o.ds AND object = o.id LIMIT 1),
             v.object, {STATE}, {VERSION}, {PACKED}"
        )
    }

    /// The joins that give those columns as they are on a line at a time.
    pub fn joins(ds: &str, line: &str, until: &str) -> String {
        format!(
            "{{maybe object o: o.ds = {ds} AND o.key = k.a}}
             {{maybe state s: s.ds = o.ds AND s.line = {line} AND s.object = o.id: {until}}}
             {{maybe version v: v.ds = o.ds AND v.object = o.id AND v.time = s.version_time AND v.hash = s.hash}}
             {{content}}"
        )
    }

    pub fn read(row: &mut Row) -> Result<Self> {
        let (part, posted) = (row.get::<PostingKey>()?, row.get::<Option<PostingKey>>()?);
        let unposted = posted.is_none().then_some(part);
        let Some(id) = row.get::<Option<ObjectId>>()? else { return Ok(Self { unposted, object: None }) };
        let (iri, merged) = (objects::iri(row)?, row.get::<Option<Timestamp>>()?);
        let current = match row.get::<Option<ObjectId>>()? {
            Some(_) => Some((states::state(row)?, versions::record(&iri, row)?, packed(row)?)),
            None => None,
        };
        Ok(Self { unposted, object: Some(KnownObject { id, iri, is_merged: merged.is_some(), current }) })
    }
}

impl DatasetSession {
    /// Remembers what was `found` of the IRIs that were `asked` for. `time` is that of the point of history.
    pub(in crate::store) fn keep_known<'i>(
        &mut self,
        asked: impl IntoIterator<Item = &'i Iri>,
        found: Vec<Known>,
        time: Option<Timestamp>,
    ) {
        self.ids.extend(asked.into_iter().map(|iri| (iri.clone(), None)));
        for Known { unposted, object } in found {
            let ahead = self.ahead();
            ahead.unposted.extend(unposted);
            let Some(KnownObject { id, iri, is_merged, current }) = object else { continue };
            ahead.unmerged.extend((!is_merged).then_some(id));
            if let Some((state, record, packed)) = current {
                ahead.states.insert((id, time), state);
                ahead.versions.insert(record.id.of(&iri), (record, packed));
            }
            self.ids.insert(iri, Some(id));
        }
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
        let (columns, joins) = (Known::columns(&self.session, "$1"), Known::joins("$1", "$2", "$3"));
        let sql = format!("SELECT {columns} FROM {{keys}} {joins}");
        let (values, keys) =
            (values![self.ds(), newest.line, newest.until], unknown.iter().copied().map(Known::keys));
        let found = self.session.keyed(&sql, &values, keys, Known::read)?;
        self.keep_known(unknown, found, point.time());
        Ok(())
    }
}
