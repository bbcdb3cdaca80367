//! The columns of a row of summaries, which are in the order of their objects' keys. This is a storage format.
//!
//! A list of numbers is its length and its items, each as 4 bytes little-endian.
//!
//! - `objects` is a zstd frame. It has a list of each object's number less the one before, and a list of each object's
//!   set of types, counted from 1, with 0 for a deletion. Then come lines: the first IRI, the last, and each set of types.
//! - `names` is a zstd frame with a line for each object: its IRI, and its words.
//! - `nodes` and `links` have a list of their distinct marks, four items to each, and then a zstd frame. That has a list
//!   of how many marks each object has, and a list of those: 0 for the next new mark, or an earlier one counted from 1.

use std::{cell::RefCell, io};

use foldhash::HashMap;
use zstd::zstd_safe::{self, CCtx, DCtx};

use super::summary::{Mark, Summary};
use crate::{
    rdf::Iri,
    store::{Error, ObjectId, Result},
};

pub const DAMAGED: Error = Error::Damaged("summary");
const LEVEL: i32 = 1;

thread_local! {
    static ZSTD: RefCell<(CCtx<'static>, DCtx<'static>)> = RefCell::default();
}

fn compress(plain: &[u8]) -> Result<Vec<u8>> {
    let mut frame = Vec::with_capacity(zstd_safe::compress_bound(plain.len()));
    let done = ZSTD.with_borrow_mut(|(zstd, _)| zstd.compress(&mut frame, plain, LEVEL));
    done.map(|_| frame).map_err(|code| io::Error::other(zstd_safe::get_error_name(code)).into())
}

pub fn expand(frame: &[u8]) -> Result<Vec<u8>> {
    let size = zstd_safe::get_frame_content_size(frame).ok().flatten().and_then(|size| size.try_into().ok());
    let mut plain = Vec::new();
    plain.try_reserve_exact(size.ok_or(DAMAGED)?).or(Err(DAMAGED))?;
    ZSTD.with_borrow_mut(|(_, zstd)| zstd.decompress(&mut plain, frame)).or(Err(DAMAGED))?;
    Ok(plain)
}

fn put_list(out: &mut Vec<u8>, numbers: &[u32]) {
    out.extend((numbers.len() as u32).to_le_bytes());
    out.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
}

fn take_list<'a>(rest: &mut &'a [u8]) -> Result<&'a [[u8; 4]]> {
    let (length, items) = rest.split_first_chunk().ok_or(DAMAGED)?;
    let list = items.as_chunks().0.get(..u32::from_le_bytes(*length) as usize).ok_or(DAMAGED)?;
    *rest = &items[size_of_val(list)..];
    Ok(list)
}

fn number(bytes: &[u8; 4]) -> usize {
    u32::from_le_bytes(*bytes) as usize
}

/// The columns `objects`, `names`, `nodes` and `links`.
pub fn encode(summaries: &[Summary]) -> Result<[Vec<u8>; 4]> {
    let names = String::from_iter(summaries.iter().flat_map(|one| [one.iri.as_str(), &one.words, "\n"]));
    Ok([
        compress(&encode_objects(summaries)?)?,
        compress(names.as_bytes())?,
        encode_marks(summaries.iter().map(|one| &one.nodes[..]))?,
        encode_marks(summaries.iter().map(|one| &one.links[..]))?,
    ])
}

fn encode_objects(summaries: &[Summary]) -> Result<Vec<u8>> {
    let (mut steps, mut sets, mut previous) = (Vec::new(), Vec::new(), 0);
    let mut lines =
        Vec::from_iter([summaries.first(), summaries.last()].into_iter().flatten().map(|one| &*one.iri));
    let mut known = HashMap::default();
    for summary in summaries {
        let id = u32::try_from(summary.id.0).or(Err(Error::Damaged("object")))?;
        steps.push(id.wrapping_sub(std::mem::replace(&mut previous, id)));
        sets.push(summary.types.as_deref().map_or(0, |types| {
            let next = known.len() as u32 + 1;
            *known.entry(types).or_insert_with(|| {
                lines.push(types);
                next
            })
        }));
    }
    let mut out = Vec::new();
    put_list(&mut out, &steps);
    put_list(&mut out, &sets);
    out.extend(lines.join("\n").into_bytes());
    Ok(out)
}

fn encode_marks<'a>(objects: impl Iterator<Item = &'a [Mark]>) -> Result<Vec<u8>> {
    let (mut counts, mut uses, mut table) = (Vec::new(), Vec::new(), Vec::new());
    let mut known = HashMap::<Mark, u32>::default();
    for marks in objects {
        counts.push(marks.len() as u32);
        for mark in marks {
            let next = known.len() as u32 + 1;
            let place = *known.entry(*mark).or_insert(next);
            if place == next {
                table.extend([mark.node, mark.version].as_flattened());
            }
            uses.push(if place == next { 0 } else { place });
        }
    }
    let (mut out, mut owners) = (Vec::new(), Vec::new());
    put_list(&mut out, &table);
    put_list(&mut owners, &counts);
    put_list(&mut owners, &uses);
    out.extend(compress(&owners)?);
    Ok(out)
}

/// The column `objects`, expanded.
pub struct Objects<'a> {
    steps: &'a [[u8; 4]],
    sets: &'a [[u8; 4]],
    /// The first and the last IRI.
    pub ends: [&'a str; 2],
    /// Each set of types, with spaces between.
    pub type_sets: Vec<&'a str>,
}

impl<'a> Objects<'a> {
    pub fn read(mut plain: &'a [u8]) -> Result<Self> {
        let (steps, sets) = (take_list(&mut plain)?, take_list(&mut plain)?);
        let mut lines = str::from_utf8(plain).or(Err(DAMAGED))?.split('\n');
        let ends = [lines.next().ok_or(DAMAGED)?, lines.next().ok_or(DAMAGED)?];
        let type_sets = Vec::from_iter(lines);
        let is_sound = steps.len() == sets.len() && sets.iter().all(|set| number(set) <= type_sets.len());
        is_sound.then_some(Self { steps, sets, ends, type_sets }).ok_or(DAMAGED)
    }

    /// Each object, with its position in `type_sets` unless it is deleted.
    pub fn iter(&self) -> impl Iterator<Item = (ObjectId, Option<usize>)> {
        let mut id = 0_u32;
        self.steps.iter().zip(self.sets).map(move |(step, set)| {
            id = id.wrapping_add(u32::from_le_bytes(*step));
            (ObjectId(id.into()), number(set).checked_sub(1))
        })
    }
}

/// The lines of the column `names`, expanded.
pub fn lines(plain: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    memchr::memchr_iter(b'\n', plain).map(move |end| &plain[std::mem::replace(&mut start, end + 1)..end])
}

/// The IRI and the words of such a line.
pub fn split_line(line: &[u8]) -> Result<(&str, &str)> {
    let line = str::from_utf8(line).or(Err(DAMAGED))?;
    Ok(line.split_at(line.find(' ').unwrap_or(line.len())))
}

/// The column `nodes` or `links`.
pub struct Marks<'a> {
    distinct: &'a [[[u8; 4]; 4]],
    /// The frame that says which object has which, for [`each_use`].
    pub uses: &'a [u8],
}

fn mark(items: &[[u8; 4]; 4]) -> Mark {
    let [first, second, third, fourth] = items.map(u32::from_le_bytes);
    Mark { node: [first, second], version: [third, fourth] }
}

impl<'a> Marks<'a> {
    pub fn read(mut column: &'a [u8]) -> Result<Self> {
        Ok(Self { distinct: take_list(&mut column)?.as_chunks().0, uses: column })
    }

    pub fn distinct(&self) -> impl ExactSizeIterator<Item = Mark> {
        self.distinct.iter().map(mark)
    }

    /// Calls `visit` with each mark of each object, and the object's position in the row. `objects` is how many the row
    /// has.
    pub fn each(&self, objects: usize, mut visit: impl FnMut(usize, Mark)) -> Result<()> {
        each_use(self.uses, objects, self.distinct.len(), |object, place| {
            visit(object, mark(&self.distinct[place]))
        })
    }
}

/// Calls `visit` for each mark of each object, with the object's position in the row and the mark's position among the
/// distinct marks. `objects` and `marks` are how many there are of each.
pub fn each_use(
    frame: &[u8],
    objects: usize,
    marks: usize,
    mut visit: impl FnMut(usize, usize),
) -> Result<()> {
    let plain = expand(frame)?;
    let (mut rest, mut new) = (&plain[..], 0..);
    let (counts, mut uses) = (take_list(&mut rest)?, take_list(&mut rest)?);
    for (object, count) in counts.iter().enumerate() {
        for place in uses.split_off(..number(count)).filter(|_| object < objects).ok_or(DAMAGED)? {
            let mark = number(place).checked_sub(1).or_else(|| new.next());
            visit(object, mark.filter(|mark| *mark < marks).ok_or(DAMAGED)?);
        }
    }
    Ok(())
}

fn decode_marks(column: &[u8], objects: usize) -> Result<Vec<Vec<Mark>>> {
    let mut lists = vec![Vec::new(); objects];
    Marks::read(column)?.each(objects, |object, mark| lists[object].push(mark))?;
    Ok(lists)
}

/// Undoes [`encode`].
pub fn decode([objects, names, nodes, links]: &[Vec<u8>; 4]) -> Result<Vec<Summary>> {
    let (objects, names) = (expand(objects)?, expand(names)?);
    let objects = Objects::read(&objects)?;
    let count = objects.steps.len();
    let marks = decode_marks(nodes, count)?.into_iter().zip(decode_marks(links, count)?);
    let mut names = lines(&names);
    let summaries = objects.iter().zip(marks).map(|((id, set), (nodes, links))| {
        let (iri, words) = split_line(names.next().ok_or(DAMAGED)?)?;
        let types = set.map(|set| objects.type_sets[set].to_owned());
        Ok(Summary { id, iri: Iri::checked(iri), types, words: words.to_owned(), nodes, links })
    });
    summaries.collect()
}
