//! The lists that are stored in one column. These encodings are storage formats.
//!
//! A list is its items end to end. A number is LEB128, a time is 8 bytes big-endian, a hash is 32
//! bytes, a version is its time and hash, and an IRI is its length and bytes, with length 0 for none.

use super::{refs::Segment, trails::Stretch};
use crate::{
    history::{Action, Entry, Pin, PropositionId},
    object::{Timestamp, VersionId, VersionIri},
    rdf::{Hash, Iri},
    store::{Entries, Error, LineId, ObjectId, Reach, Result},
};

#[derive(Default)]
struct Out(Vec<u8>);

impl Out {
    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    fn time(&mut self, time: Timestamp) {
        self.0.extend(time.micros().to_be_bytes());
    }

    fn version(&mut self, version: VersionId) {
        self.time(version.time);
        self.0.extend(version.hash.as_bytes());
    }

    fn iri(&mut self, iri: Option<&Iri>) {
        let text = iri.map_or("", Iri::as_str);
        self.number(text.len() as u64);
        self.0.extend(text.as_bytes());
    }

    /// A count, then for each an action's position and an id. Adding 8 to the position stands for
    /// the id of the entry's whole version.
    fn propositions(&mut self, list: &[(Action, PropositionId)], whole: PropositionId) {
        self.number(list.len() as u64);
        for (action, id) in list {
            self.number(*action as u64 + if *id == whole { 8 } else { 0 });
            if *id != whole {
                self.0.extend(id.0.as_bytes());
            }
        }
    }
}

struct In<'a>(&'a [u8]);

impl In<'_> {
    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn number<T: TryFrom<u64>>(&mut self) -> Option<T> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let [byte] = self.bytes()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return number.try_into().ok();
            }
        }
        None
    }

    fn time(&mut self) -> Option<Timestamp> {
        Some(Timestamp::from_micros(i64::from_be_bytes(self.bytes()?)))
    }

    fn version(&mut self) -> Option<VersionId> {
        Some(VersionId { time: self.time()?, hash: Hash::from_bytes(self.bytes()?) })
    }

    fn iri(&mut self) -> Option<Option<Iri>> {
        let length: usize = self.number()?;
        let text = str::from_utf8(self.0.split_off(..length)?).ok()?;
        Some((length > 0).then(|| Iri::checked(text)))
    }

    fn propositions(&mut self, whole: PropositionId) -> Option<Vec<(Action, PropositionId)>> {
        let count: usize = self.number()?;
        let proposition = |_| {
            let code: usize = self.number()?;
            let id = if code >= 8 { whole } else { PropositionId(Hash::from_bytes(self.bytes()?)) };
            Some((*Action::ALL.get(code % 8)?, id))
        };
        (0..count).map(proposition).collect()
    }
}

fn encode<T>(items: impl IntoIterator<Item = T>, mut write: impl FnMut(&mut Out, T)) -> Vec<u8> {
    let mut out = Out::default();
    items.into_iter().for_each(|item| write(&mut out, item));
    out.0
}

fn decode<T>(
    bytes: &[u8],
    what: &'static str,
    mut read: impl FnMut(&mut In<'_>) -> Option<T>,
) -> Result<Vec<T>> {
    let mut rest = In(bytes);
    let mut items = Vec::new();
    while !rest.0.is_empty() {
        items.push(read(&mut rest).ok_or(Error::Damaged(what))?);
    }
    Ok(items)
}

/// Each item is a line and a time.
pub fn encode_ancestry(segments: &[Segment]) -> Vec<u8> {
    encode(segments, |out, segment| {
        out.number(segment.line.0.cast_unsigned());
        out.time(segment.until);
    })
}

pub fn decode_ancestry(bytes: &[u8]) -> Result<Vec<Segment>> {
    decode(bytes, "line", |input| Some(Segment { line: LineId(input.number()?), until: input.time()? }))
}

/// Each item is a trail and a step.
pub fn encode_stretches(stretches: &[Stretch]) -> Vec<u8> {
    encode(stretches, |out, stretch| {
        out.number(stretch.trail as u64);
        out.number(stretch.step as u64);
    })
}

pub fn decode_stretches(bytes: &[u8]) -> Result<Vec<Stretch>> {
    decode(bytes, "trail", |input| Some(Stretch { trail: input.number()?, step: input.number()? }))
}

/// Each item is the predecessor's object, if that is another object, and a version.
pub fn encode_predecessors(object: &Iri, predecessors: &[VersionIri]) -> Vec<u8> {
    encode(predecessors, |out, version| {
        out.iri(Some(&version.object).filter(|other| *other != object));
        out.version(version.id);
    })
}

pub fn decode_predecessors(object: &Iri, bytes: &[u8]) -> Result<Vec<VersionIri>> {
    decode(bytes, "version", |input| {
        Some(VersionIri { object: input.iri()?.unwrap_or_else(|| object.clone()), id: input.version()? })
    })
}

/// Each item is a reach, as its distance from the lowest reach.
pub(in crate::store) fn encode_reaches(reaches: &[Reach]) -> Vec<u8> {
    encode(reaches, |out, reach| out.number((reach.0 - Reach::POINTED_INTO.0).cast_unsigned()))
}

pub(in crate::store) fn decode_reaches(bytes: &[u8]) -> Result<Vec<Reach>> {
    decode(bytes, "member", |input| Some(Reach(input.number::<i64>()? + Reach::POINTED_INTO.0)))
}

/// Each item is the link's position, the holder's IRI and a version.
pub(in crate::store) fn encode_pins(pins: &[Pin]) -> Vec<u8> {
    encode(pins, |out, pin| {
        out.number(pin.link as u64);
        out.iri(pin.holder.as_ref());
        out.version(pin.version);
    })
}

pub fn decode_pins(bytes: &[u8]) -> Result<Vec<Pin>> {
    decode(bytes, "version", |input| {
        Some(Pin { link: input.number()?, holder: input.iri()?, version: input.version()? })
    })
}

const FIRST: u64 = 0;
const LATER: u64 = 1;
const ABSORBED: u64 = 2;

/// Each item starts with an object, a kind and a version. The kind `LATER` adds the previous version, and `ABSORBED`
/// the absorbed version. All kinds but `ABSORBED` end with what was said and the effect.
pub fn encode_entries(entries: &Entries) -> Vec<u8> {
    let mut bytes = encode(&entries.changes, |out, (object, entry)| {
        out.number(object.0.cast_unsigned());
        out.number(if entry.previous.is_some() { LATER } else { FIRST });
        [entry.version].into_iter().chain(entry.previous).for_each(|version| out.version(version));
        let whole = PropositionId::of(entry.version.hash);
        out.propositions(&entry.said, whole);
        out.propositions(&entry.effect, whole);
    });
    bytes.extend(encode(&entries.absorbed, |out, (object, versions)| {
        out.number(object.0.cast_unsigned());
        out.number(ABSORBED);
        versions.iter().for_each(|version| out.version(*version));
    }));
    bytes
}

/// The first entries, at most `limit`, and the number of bytes that they take.
pub fn decode_entries(bytes: &[u8], limit: usize) -> Result<(Entries, usize)> {
    let (mut rest, mut entries) = (In(bytes), Entries::default());
    while !rest.0.is_empty() && entries.changes.len() + entries.absorbed.len() < limit {
        read_entry(&mut rest, &mut entries).ok_or(Error::Damaged("commit"))?;
    }
    Ok((entries, bytes.len() - rest.0.len()))
}

fn read_entry(input: &mut In<'_>, entries: &mut Entries) -> Option<()> {
    let (object, kind, version) = (ObjectId(input.number()?), input.number::<u64>()?, input.version()?);
    let other = if kind == FIRST { None } else { Some(input.version()?) };
    if kind == ABSORBED {
        entries.absorbed.push((object, [version, other?]));
    } else {
        let whole = PropositionId::of(version.hash);
        let entry = Entry {
            version,
            previous: other,
            said: input.propositions(whole)?,
            effect: input.propositions(whole)?,
        };
        entries.changes.push((object, entry));
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_have_pinned_bytes_and_a_cut_one_is_refused() {
        let hash = Hash::from_bytes([7; 32]);
        let version = VersionId { time: Timestamp::from_micros(258), hash };
        let entry = Entry {
            version,
            previous: None,
            said: vec![(Action::Replace, PropositionId::of(hash))],
            effect: vec![(Action::Overwrite, PropositionId(hash))],
        };
        let entries =
            Entries { changes: vec![(ObjectId(300), entry)], absorbed: vec![(ObjectId(1), [version; 2])] };
        let (time, hash) = ("0000000000000102", "07".repeat(32));
        let bytes = encode_entries(&entries);
        assert_eq!(
            hex::encode(&bytes),
            format!("ac0200{time}{hash}010a0104{hash}0102{time}{hash}{time}{hash}")
        );
        assert_eq!(decode_entries(&bytes, 2).unwrap(), (entries, bytes.len()));
        assert!(decode_entries(&bytes[..bytes.len() - 1], 2).is_err());
    }
}
