//! Which versions a bundle has, and where a page ends.

use foldhash::HashMap;

use super::BATCH;
use crate::{
    exchange::Cursor,
    gateway::Result,
    object::{VersionId, VersionIri, anonymous},
    rdf::{Iri, Reservation},
    store::{DatasetSession, Member, ObjectId, Share, SharedVersion},
};

/// The memory that one parcel takes, with a typical IRI.
const PARCEL_BYTES: usize = 200;
/// A notice or memo counts as this many versions when a page is cut.
const VERSIONS_PER_NOTICE: usize = 50;

/// An object in a bundle: the version that is current at the bundle's end, and those to send with it.
pub struct Parcel {
    pub id: ObjectId,
    pub head: VersionIri,
    /// In the order in which they are to go.
    pub earlier: Vec<VersionId>,
}

/// Where a page ends.
pub struct PageEnd {
    pub until: Cursor,
    /// Whether it has one cursor at most, so that no page can be shorter.
    pub is_shortest: bool,
}

/// Finds the end of a page of about `versions` versions. The page always includes the first cursor after `since`.
pub fn page_end(db: &mut DatasetSession, share: &Share, since: Cursor, versions: usize) -> Result<PageEnd> {
    let limits = [versions, versions / VERSIONS_PER_NOTICE];
    let lists = [
        db.queued_cursors(share.id, since, limits[0] + 1)?,
        db.cursors_with_news(share.id, since, limits[1] + 1)?,
    ];
    let beyond = lists.iter().zip(limits).filter_map(|(cursors, limit)| cursors.get(limit)).min();
    let (first, last) = (
        lists.iter().flatten().min(),
        lists.iter().flatten().filter(|one| beyond.is_none_or(|end| *one < end)).max(),
    );
    let is_shortest = last.is_none() || last == first;
    let until = beyond.and(last.or(first)).copied().unwrap_or(share.latest);
    let goes_on = until < share.latest
        && !(db.queued_cursors(share.id, until, 1)?.is_empty()
            && db.cursors_with_news(share.id, until, 1)?.is_empty());
    Ok(PageEnd { until: if goes_on { until } else { share.latest }, is_shortest })
}

/// The objects of the bundle between two cursors. They are sorted by IRI, since the order of their numbers would reveal
/// something about objects outside the share.
pub fn parcels(
    db: &mut DatasetSession,
    share: &Share,
    [since, until]: [Cursor; 2],
    memory: &mut Reservation,
) -> Result<Vec<Parcel>> {
    let queued = db.queued_between(share.id, since, until)?;
    memory.grow(queued.count() * PARCEL_BYTES)?;
    let mut parcels = Vec::with_capacity(queued.count());
    for batch in queued.batches(BATCH) {
        db.forget_ids();
        let ids = || batch.iter().copied();
        let (members, iris) = (db.members(share.id, ids())?, db.iris(ids())?);
        let mut rows = HashMap::<ObjectId, Vec<SharedVersion>>::default();
        db.shared_versions(share.id, ids())?
            .into_iter()
            .for_each(|row| rows.entry(row.object).or_default().push(row));
        let names = rows.iter().filter(|(_, rows)| rows.len() > 1).flat_map(|(id, rows)| {
            iris.get(id).into_iter().flat_map(move |iri| rows.iter().map(move |row| row.version.of(iri)))
        });
        let records = db.version_records(&Vec::from_iter(names))?;
        for (id, iri, mut rows) in rows.into_iter().filter_map(|(id, rows)| Some((id, iris.get(&id)?, rows)))
        {
            let record = |row: &SharedVersion| records.get(&row.version.of(iri));
            rows.sort_by_cached_key(|row| record(row).map(|record| record.arrival));
            let is_usable = |row: &SharedVersion| {
                record(row).is_none_or(|record| {
                    record.pins.is_some() && (record.review.is_none() || row.queued.is_some())
                })
            };
            let Some(head) = head_at(until, iri, members.get(&id), &rows, is_usable) else { continue };
            let is_sent = |row: &&SharedVersion| {
                row.queued > Some(since) && row.queued <= Some(until) && row.version != head
            };
            let earlier = Vec::from_iter(rows.iter().filter(is_sent).map(|row| row.version));
            memory.grow(iri.len().saturating_sub(PARCEL_BYTES / 2) + size_of_val(earlier.as_slice()))?;
            parcels.push(Parcel { id, head: head.of(iri), earlier });
        }
    }
    parcels.sort_unstable_by(|one, other| one.head.object.cmp(&other.head.object));
    Ok(parcels)
}

/// The version that an object has for the partner at a cursor. `rows` are in the order of their versions' arrival.
fn head_at(
    until: Cursor,
    object: &Iri,
    member: Option<&Member>,
    rows: &[SharedVersion],
    is_usable: impl Fn(&SharedVersion) -> bool,
) -> Option<VersionId> {
    let mut reached = rows.iter().rev().filter(|row| row.queued <= Some(until));
    match member {
        Some(member) if reached.clone().any(|row| row.version == member.version) => Some(member.version),
        Some(member) => {
            Some(reached.find(|row| row.is_sure && is_usable(row)).map_or(member.version, |row| row.version))
        }
        // An object outside the share is sent only if it came from the partner, which has lost it, or if it is an
        // anonymous object of a revision.
        None => reached
            .find(|row| {
                row.queued.is_some() && is_usable(row) && (row.is_theirs || anonymous::is_anonymous(object))
            })
            .map(|row| row.version),
    }
}
