//! Reading ahead. A round trip costs more than a few index lookups, so a small request gets its
//! objects' numbers, states, versions and statements in one query, and its branch with its dataset.

use foldhash::{HashMap, HashSet};

use super::{
    DatasetSession, ObjectId, Point, Ref, Result, VersionRecord,
    contents::{PACKED, Packed, packed},
    objects::{self, OBJECT},
    states::{self, STATE},
    value::{Row, values},
    versions::{self, VERSION},
};
use crate::{
    history::{PostingKey, State},
    object::{Timestamp, VersionIri},
    rdf::Iri,
};

/// For more objects than these, reading what may not be needed costs more than it saves.
pub const FEW: usize = 16;

/// What has been read ahead. It counts only until the session writes, begins or commits.
#[derive(Default)]
pub(super) struct Recall {
    /// The session's, when this was read.
    epoch: u64,
    pub main: Option<Ref>,
    /// By the time of the point of history.
    pub states: HashMap<(ObjectId, Option<Timestamp>), State>,
    /// Objects that have no absorption.
    pub unmerged: HashSet<ObjectId>,
    /// Postings that no object has.
    pub unposted: HashSet<PostingKey>,
    pub versions: HashMap<VersionIri, (VersionRecord, Option<Packed>)>,
}

impl DatasetSession {
    pub(super) fn recall(&mut self) -> &mut Recall {
        if self.recall.epoch != self.session.epoch {
            self.recall = Recall { epoch: self.session.epoch, ..Recall::default() };
        }
        &mut self.recall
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
            "SELECT k.b, {is_part}, o.id, {OBJECT}, (SELECT time FROM absorption WHERE ds = $1 AND object = o.id LIMIT 1),
             v.object, {STATE}, {VERSION}, {PACKED} FROM {{keys}} {{{join} object o: o.ds = $1 AND o.key = k.a}}
             {{maybe state s: s.ds = $1 AND s.line = $2 AND s.object = o.id: $3}}
             {{maybe version v: v.ds = $1 AND v.object = o.id AND v.time = s.version_time AND v.hash = s.hash}}
             {{content}}"
        );
        let mut unposted = Vec::new();
        let read = |row: &mut Row| {
            let (part, posted) = (row.get::<PostingKey>()?, row.get::<Option<PostingKey>>()?);
            unposted.extend(posted.is_none().then_some(part));
            let Some(_) = row.get::<Option<ObjectId>>()? else { return Ok(None) };
            let ((id, iri), merged) = (objects::object(row)?, row.get::<Option<Timestamp>>()?);
            let current = match row.get::<Option<ObjectId>>()? {
                Some(_) => Some((states::state(row)?, versions::record(&iri, row)?, packed(row)?)),
                None => None,
            };
            Ok(Some((id, iri, merged, current)))
        };
        let keys = unknown.iter().map(|iri| values![objects::key(iri), PostingKey::of_part(iri)]);
        let found = self.session.keyed(&sql, &values![self.ds(), newest.line, newest.until], keys, read)?;
        self.ids.extend(unknown.into_iter().map(|iri| (iri.clone(), None)));
        self.recall().unposted.extend(unposted);
        for (id, iri, merged, current) in found.into_iter().flatten() {
            self.recall().unmerged.extend(merged.is_none().then_some(id));
            if let Some((state, record, packed)) = current {
                let recall = self.recall();
                recall.states.insert((id, point.time()), state);
                recall.versions.insert(record.id.of(&iri), (record, packed));
            }
            self.ids.insert(iri, Some(id));
        }
        Ok(())
    }
}
