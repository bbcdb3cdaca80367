//! Reading what commits did, a few thousand changes at a time.

use std::collections::BTreeSet;

use foldhash::HashSet;

use super::Entries;
use crate::{
    history::Entry,
    object::Timestamp,
    rdf::Iri,
    store::{
        DatasetSession, Error, LineId, ObjectId, Point, Result,
        history::{
            codec,
            objects::{OBJECT, object},
        },
        sql::value::{Row, values},
    },
};

/// The most entries that are decoded at once. An earlier release stored any number of them in one row.
const DECODED: usize = 4096;
/// The most commits in one query.
const COMMITS: usize = 1000;

/// Selects the time of a commit `c`, and all its entries if they are few, so that a small commit needs no query of its
/// own.
const START: &str = "c.time, CASE WHEN length(c.entries) <= 16384 AND NOT EXISTS
    (SELECT 1 FROM entry_chunk e WHERE e.ds = c.ds AND e.time = c.time) THEN c.entries END";

/// Reads the entries of one commit in order, a few thousand at a time.
#[derive(Clone)]
pub struct EntryReader {
    time: Timestamp,
    /// The lowest number that the next chunk can have; `None` once the commit's own row has been read.
    chunk: Option<usize>,
    bytes: Vec<u8>,
    /// How many of the bytes have been decoded.
    offset: usize,
    /// The object that the bytes must end with, if they are a chunk's.
    last_object: Option<ObjectId>,
}

impl EntryReader {
    fn at(time: Timestamp, chunk: usize) -> Self {
        Self { time, chunk: Some(chunk), bytes: Vec::new(), offset: 0, last_object: None }
    }

    fn start(row: &mut Row) -> Result<Self> {
        let first = Self::at(row.get()?, 0);
        Ok(match row.get()? {
            Some(bytes) => Self { chunk: None, bytes, ..first },
            None => first,
        })
    }

    /// The next few thousand entries. All changes come before the first absorption.
    pub fn next(&mut self, db: &mut DatasetSession) -> Result<Option<Entries>> {
        while self.offset == self.bytes.len() {
            let Some(from) = self.chunk else { return Ok(None) };
            let sql =
                "SELECT n, last_object, entries FROM entry_chunk WHERE ds = $1 AND time = $2 AND n >= $3
                ORDER BY n LIMIT 1";
            let read = |row: &mut Row| Ok((Some(row.get::<usize>()? + 1), row.get()?, row.get()?));
            let chunk = db.session.first(sql, &values![db.ds(), self.time, from], read)?;
            (self.chunk, self.last_object, self.bytes) = match chunk {
                Some(chunk) => chunk,
                None => {
                    let sql = "SELECT entries FROM commits WHERE ds = $1 AND time = $2";
                    let last = db.session.first(sql, &values![db.ds(), self.time], Row::get)?;
                    (None, None, last.ok_or(Error::Damaged("commit"))?)
                }
            };
            self.offset = 0;
        }
        let (entries, length) = codec::decode_entries(&self.bytes[self.offset..], DECODED)?;
        self.offset += length;
        let last = entries.changes.last().map(|(object, _)| *object);
        if self.offset == self.bytes.len() && self.last_object.is_some() && self.last_object != last {
            return Err(Error::Damaged("chunk of entries"));
        }
        Ok(Some(entries))
    }

    fn rest(mut self, db: &mut DatasetSession) -> Result<Entries> {
        let mut all = Entries::default();
        while let Some(entries) = self.next(db)? {
            all.changes.extend(entries.changes);
            all.absorbed.extend(entries.absorbed);
        }
        Ok(all)
    }
}

impl DatasetSession {
    /// Starts to read the entries of the commit at a time.
    pub fn entry_reader(&self, time: Timestamp) -> EntryReader {
        EntryReader::at(time, 0)
    }

    /// Starts to read the entries of each commit at one of the times, of which there should be at most a thousand.
    pub fn entry_readers(
        &mut self,
        times: impl IntoIterator<Item = Timestamp>,
    ) -> Result<Vec<(Timestamp, EntryReader)>> {
        let sql = format!("SELECT {START} FROM {{keys}} {{seek commits c: c.ds = $1 AND c.time = k.a}}");
        let keys = times.into_iter().map(|time| values![time]);
        let readers = self.session.keyed(&sql, &values![self.ds()], keys, EntryReader::start)?;
        Ok(readers.into_iter().map(|reader| (reader.time, reader)).collect())
    }

    /// All entries of the commits at once. This is for commits that are known to be small.
    pub fn entries(
        &mut self,
        times: impl IntoIterator<Item = Timestamp>,
    ) -> Result<Vec<(Timestamp, Entries)>> {
        self.entry_readers(times)?.into_iter().map(|(time, reader)| Ok((time, reader.rest(self)?))).collect()
    }

    /// Goes through the entries of the commits that lead up to `point` and not to `other`.
    pub fn each_entries_beyond<E: From<Error>>(
        &mut self,
        point: &Point,
        other: &Point,
        mut visit: impl FnMut(&mut Self, Entries) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        for (line, times) in super::stretches_beyond(point, other) {
            self.each_entries_within(Some(line), times, &mut visit)?;
        }
        Ok(())
    }

    fn each_entries_within<E: From<Error>>(
        &mut self,
        line: Option<LineId>,
        [mut after, until]: [Timestamp; 2],
        visit: &mut impl FnMut(&mut Self, Entries) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let sql = format!(
            "SELECT {START} FROM commits c WHERE {} c.ds = $1 AND c.time > $2 AND c.time <= $3 ORDER BY c.time LIMIT {COMMITS}",
            if line.is_some() { "c.line = $4 AND" } else { "" }
        );
        loop {
            let values = values![self.ds(), after, until, line];
            let readers =
                self.session.all(&sql, &values[..3 + usize::from(line.is_some())], EntryReader::start)?;
            let is_last = readers.len() < COMMITS;
            for mut reader in readers {
                after = reader.time;
                while let Some(entries) = reader.next(self)? {
                    visit(self, entries)?;
                }
            }
            if is_last {
                return Ok(());
            }
        }
    }

    /// The entries of the commits after one time and up to another, on all lines.
    pub fn entries_between(&mut self, after: Timestamp, until: Timestamp) -> Result<Vec<Entries>> {
        let mut all = Vec::new();
        self.each_entries_within(None, [after, until], &mut |_, entries| -> Result<()> {
            all.push(entries);
            Ok(())
        })?;
        Ok(all)
    }

    /// What the commits at these times did to the objects. Of a large commit, it reads only the chunks that can
    /// have one of them.
    pub fn entries_about(
        &mut self,
        times: &[Timestamp],
        objects: &[(ObjectId, Iri)],
    ) -> Result<Vec<(ObjectId, Entry)>> {
        let (wanted, mut found) = (HashSet::from_iter(objects.iter().map(|(id, _)| *id)), Vec::new());
        for times in times.chunks(COMMITS) {
            for (time, reader) in self.entry_readers(times.iter().copied())? {
                let readers = match reader.chunk {
                    Some(_) => self.chunks_with(time, objects)?.map(|n| EntryReader::at(time, n)).collect(),
                    None => vec![reader],
                };
                for mut reader in readers {
                    while let Some(entries) = reader.next(self)? {
                        found.extend(entries.changes.into_iter().filter(|(id, _)| wanted.contains(id)));
                        if reader.offset == reader.bytes.len() {
                            break;
                        }
                    }
                }
            }
        }
        Ok(found)
    }

    /// The numbers of the commit's chunks that can have the objects. `usize::MAX` stands for the commit's own row.
    fn chunks_with(
        &mut self,
        time: Timestamp,
        objects: &[(ObjectId, Iri)],
    ) -> Result<impl Iterator<Item = usize> + use<>> {
        let ends = self.chunk_ends(time)?;
        let number =
            |iri| ends.get(ends.partition_point(|(_, last)| last < iri)).map_or(usize::MAX, |(n, _)| *n);
        Ok(BTreeSet::from_iter(objects.iter().map(|(_, iri)| number(iri))).into_iter())
    }

    /// The number of each of the commit's chunks, with the object of its last change.
    fn chunk_ends(&mut self, time: Timestamp) -> Result<Vec<(usize, Iri)>> {
        let sql = format!(
            "SELECT e.n, {OBJECT} FROM entry_chunk e {{seek object o: o.id = e.last_object AND o.ds = $1}}
             WHERE e.ds = $1 AND e.time = $2 ORDER BY e.n"
        );
        self.session.all(&sql, &values![self.ds(), time], |row| Ok((row.get()?, object(row)?.1)))
    }
}
