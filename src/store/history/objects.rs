//! The numbers of objects, and the ways to list them.

use foldhash::HashMap;

use crate::{
    rdf::{Hash, Iri},
    store::{
        DatasetSession, Error, Result,
        sql::value::{Row, values},
    },
};

/// An object's number within its dataset. Numbers start at 1, in the order of creation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub i64);

/// An IRI up to this length is its own key. Postgres cannot index more than about 2,700 bytes.
const KEY_BYTES: usize = 512;

const CACHED_IDS: usize = 20_000;

pub(in crate::store) fn key(iri: &str) -> Vec<u8> {
    match iri.as_bytes().split_at_checked(KEY_BYTES) {
        Some((start, [_, ..])) => [start, Hash::of(iri).as_bytes()].concat(),
        _ => iri.as_bytes().to_vec(),
    }
}

/// The columns to select of an object `o`.
pub(in crate::store) const OBJECT: &str = "o.id, o.key, o.long_iri";

pub(in crate::store) fn object(row: &mut Row) -> Result<(ObjectId, Iri)> {
    Ok((row.get()?, iri(row)?))
}

/// Reads the columns after an object's number.
pub(in crate::store) fn iri(row: &mut Row) -> Result<Iri> {
    let (key, long_iri) = (row.get::<Vec<u8>>()?, row.get::<Option<Iri>>()?);
    long_iri.or_else(|| str::from_utf8(&key).ok().map(Iri::checked)).ok_or(Error::Damaged("object"))
}

impl DatasetSession {
    /// Whether the dataset is known to have no objects, which spares a first upload its lookups. That is known only
    /// under the lock, where the dataset's row is up to date.
    pub(in crate::store) fn is_surely_empty(&self) -> bool {
        self.session.in_transaction && self.dataset.last_object == ObjectId::default()
    }

    fn remember(&mut self, objects: Vec<(ObjectId, Iri)>) -> Vec<(ObjectId, Iri)> {
        self.ids.extend(objects.iter().map(|(id, iri)| (iri.clone(), Some(*id))));
        objects
    }

    /// Keeps the cache of numbers small. Work that goes through many objects calls this between its batches.
    pub fn forget_ids(&mut self) {
        if self.ids.len() > CACHED_IDS {
            self.ids.clear();
        }
    }

    /// Gives those of the objects that have a number, in the given order.
    pub fn ids<'i>(
        &mut self,
        objects: impl IntoIterator<Item = &'i Iri> + Clone,
    ) -> Result<Vec<(ObjectId, Iri)>> {
        if self.is_surely_empty() {
            return Ok(Vec::new());
        }
        let mut unknown: Vec<_> =
            objects.clone().into_iter().filter(|iri| !self.ids.contains_key(*iri)).collect();
        unknown.sort_unstable();
        unknown.dedup();
        let sql = format!("SELECT {OBJECT} FROM {{keys}} {{seek object o: o.ds = $1 AND o.key = k.a}}");
        let found = self.session.keyed(
            &sql,
            &values![self.ds()],
            unknown.iter().map(|iri| values![key(iri)]),
            object,
        )?;
        self.ids.extend(unknown.into_iter().map(|iri| (iri.clone(), None)));
        self.remember(found);
        Ok(objects.into_iter().filter_map(|iri| Some(((*self.ids.get(iri)?)?, iri.clone()))).collect())
    }

    pub fn id(&mut self, object: &Iri) -> Result<Option<ObjectId>> {
        Ok(self.ids([object])?.first().map(|(id, _)| *id))
    }

    pub fn iris(&mut self, ids: impl IntoIterator<Item = ObjectId>) -> Result<HashMap<ObjectId, Iri>> {
        let mut ids: Vec<_> = ids.into_iter().collect();
        ids.sort_unstable();
        ids.dedup();
        let sql = format!("SELECT {OBJECT} FROM {{keys}} {{seek object o: o.id = k.a AND o.ds = $1}}");
        let found =
            self.session.keyed(&sql, &values![self.ds()], ids.iter().map(|id| values![*id]), object)?;
        Ok(self.remember(found).into_iter().collect())
    }

    /// The numbers of the objects. New objects get one.
    pub(in crate::store) fn number(&mut self, objects: &[&Iri]) -> Result<Vec<ObjectId>> {
        self.ids(objects.iter().copied())?;
        self.number_unless_known(objects)
    }

    /// Like [`Self::number`], for objects that are known to have no number unless this session remembers one.
    pub(in crate::store) fn number_unless_known(&mut self, objects: &[&Iri]) -> Result<Vec<ObjectId>> {
        let (ds, mut rows) = (self.ds(), Vec::new());
        let mut number = |iri: &&Iri| {
            *self.ids.entry((*iri).clone()).or_default().get_or_insert_with(|| {
                self.dataset.last_object.0 += 1;
                rows.push(values![
                    ds,
                    key(iri),
                    self.dataset.last_object,
                    (iri.len() > KEY_BYTES).then(|| (*iri).clone())
                ]);
                self.dataset.last_object
            })
        };
        let ids = objects.iter().map(&mut number).collect();
        self.session.insert("object (ds, key, id, long_iri)", "", rows)?;
        Ok(ids)
    }

    /// The objects that ever existed and may start with `prefix`, in the order of their keys. A
    /// key holds only the start of a long IRI, so the caller checks the prefix.
    pub fn objects_after(
        &mut self,
        prefix: &str,
        after: Option<&Iri>,
        limit: usize,
    ) -> Result<Vec<(ObjectId, Iri)>> {
        let start = &prefix.as_bytes()[..prefix.len().min(KEY_BYTES)];
        // No byte of an IRI is 0 or 0xff, and a hash is shorter than this end.
        let from = after.map_or(Vec::new(), |after| [key(after), vec![0]].concat()).max(start.to_vec());
        let to = [start, &[0xff; 33]].concat();
        let sql = format!(
            "SELECT {OBJECT} FROM object o WHERE o.ds = $1 AND o.key >= $2 AND o.key < $3 ORDER BY o.key LIMIT $4"
        );
        let found = self.session.all(&sql, &values![self.ds(), from, to, limit], object)?;
        Ok(self.remember(found))
    }
}
