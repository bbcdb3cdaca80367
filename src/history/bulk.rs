//! The edits of a large write that are planned a batch at a time.
//!
//! They come in groups, and no statement moves from one group to another or to an edit outside. So a batch of groups
//! can be planned alone, given only which versions the commit's other edits make.

#[cfg(test)]
mod tests;

use std::fmt;

use super::{
    ChangeKind, ChangeSummary, Error, Intent, Reader, Side::Current, State, commit::Lines, intent::Edit,
    reframe::moves, summary::Cause,
};
use crate::{
    object::{Listing, Object, Timestamp, VersionId, VersionIri},
    rdf::{Budget, Canonical, Dataset, Hash, Iri},
};

/// Where to find the new state of an object.
#[derive(Clone, Copy)]
pub(super) enum Source {
    /// A position in the listing.
    Listed(u32),
    /// An index among the deleted objects.
    Deleted(u32),
}

/// The casts are safe: a listing has fewer objects than a dataset has terms, which is far below 2^32.
impl Source {
    pub fn listed(position: usize) -> Self {
        Self::Listed(position as u32)
    }

    pub fn deleted(index: usize) -> Self {
        Self::Deleted(index as u32)
    }
}

/// One object that gets a new version.
#[derive(Clone, Copy)]
pub(super) struct Member {
    source: Source,
    /// The size of its old and its new statements together.
    bytes: u32,
    is_created: bool,
    begins_group: bool,
}

impl Member {
    pub fn new(source: Source, bytes: usize, is_created: bool) -> Self {
        Self { source, bytes: u32::try_from(bytes).unwrap_or(u32::MAX), is_created, begins_group: false }
    }
}

/// Why the objects of a `Bulk` change.
pub(super) enum Purpose {
    /// An upload states or deletes each object. `said` are the speech act's propositions, and `removed` are the objects
    /// and parts that are gone afterwards.
    Stated { said: Lines, removed: Vec<Iri> },
    /// Statements only move, to fit a new frame.
    Moved,
}

/// The edits of a large write in compact form. An edit's statements are made only when its batch is planned.
pub struct Bulk {
    dataset: Dataset,
    listing: Listing,
    /// Sorted.
    deleted: Vec<Iri>,
    /// The members of each group are sorted by IRI, and the groups by the IRI of their first member.
    members: Vec<Member>,
    /// How many of the members earlier batches have taken.
    taken: usize,
    /// For each position in the listing, whether that object is a member.
    is_edited: Vec<bool>,
    pub(super) purpose: Purpose,
}

impl fmt::Debug for Bulk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} edits", self.members.len())
    }
}

impl Bulk {
    /// `deleted` is sorted. Gives `None` if there is no group.
    pub(super) fn new<Group: AsMut<[Member]> + AsRef<[Member]>>(
        dataset: Dataset,
        listing: Listing,
        deleted: Vec<Iri>,
        groups: impl Iterator<Item = Group>,
        purpose: Purpose,
    ) -> Option<Box<Self>> {
        let is_edited = vec![false; listing.objects.len()];
        let mut bulk = Self { dataset, listing, deleted, members: Vec::new(), taken: 0, is_edited, purpose };
        let mut groups = Vec::from_iter(groups.filter(|group| !group.as_ref().is_empty()));
        groups.iter_mut().for_each(|group| group.as_mut().sort_by_key(|member| bulk.object(member)));
        groups.sort_by_key(|group| bulk.object(&group.as_ref()[0]));
        for (index, member) in groups.iter().flat_map(|group| group.as_ref().iter().enumerate()) {
            if let Source::Listed(position) = member.source {
                bulk.is_edited[position as usize] = true;
            }
            bulk.members.push(Member { begins_group: index == 0, ..*member });
        }
        (!bulk.members.is_empty()).then(|| bulk.into())
    }

    fn object(&self, member: &Member) -> &Iri {
        match member.source {
            Source::Listed(position) => &self.listing.objects[position as usize].iri,
            Source::Deleted(index) => &self.deleted[index as usize],
        }
    }

    pub(super) fn len(&self) -> usize {
        self.members.len()
    }

    pub(super) fn deleted(&self) -> &[Iri] {
        &self.deleted
    }

    pub(super) fn edits(&self, object: &Iri) -> bool {
        let position = self.listing.position(&self.dataset, object);
        position
            .map_or_else(|| self.deleted.binary_search(object).is_ok(), |position| self.is_edited[position])
    }

    /// The new version that holds `node` after the commit, if one of these edits makes that version.
    pub(super) fn version_holding(&self, node: &str, time: Timestamp) -> Option<VersionIri> {
        let position =
            self.listing.holder(&self.dataset, node).filter(|position| self.is_edited[*position])?;
        let holder = &self.listing.objects[position];
        Some(VersionId { time, hash: holder.hash }.of(&holder.iri))
    }

    /// The least IRI among the objects that no batch has taken yet.
    pub(super) fn next_object(&self) -> Option<&Iri> {
        self.members.get(self.taken).map(|member| self.object(member))
    }

    /// The edits of the next batch.
    pub(super) fn next(&mut self, reader: &mut Reader<'_>, budget: &Budget) -> Result<Option<Intent>, Error> {
        let (rest, mut bytes) = (&self.members[self.taken..], 0);
        let end = rest.iter().enumerate().position(|(objects, member)| {
            let is_full = objects > 0 && self.listing.batch.is_reached_by(objects, bytes);
            bytes += member.bytes as usize;
            is_full && member.begins_group
        });
        let members = &rest[..end.unwrap_or(rest.len())];
        if members.is_empty() {
            return Ok(None);
        }
        let (mut positions, mut deleted) = (Vec::new(), Vec::new());
        for member in members {
            match member.source {
                Source::Listed(position) => positions.push(position as usize),
                Source::Deleted(_) => deleted.push(self.object(member).clone()),
            }
        }
        let objects = Vec::from_iter(members.iter().map(|member| self.object(member).clone()));
        self.taken += members.len();
        reader.load_contents(Current, &objects)?;
        let (new, _memory) = self.listing.make(&self.dataset, &positions)?;
        if let Purpose::Moved = self.purpose {
            return moves(reader, &objects, new, budget).map(Some);
        }
        let gone = deleted.into_iter().map(|iri| Object { iri, content: Canonical::default() });
        let stated = |Object { iri, content }| {
            let old = reader.content(Current, &iri);
            Edit::stated(iri, &old, content)
        };
        Ok(Some(Intent { edits: new.into_iter().chain(gone).map(stated).collect(), ..Intent::default() }))
    }

    /// The summaries of an upload's changes, or none for a change of frame. They are made last, after the statements
    /// have been dropped, to save memory.
    pub(super) fn into_stated(self, time: Timestamp) -> Vec<ChangeSummary> {
        let Self { dataset, listing, deleted, members, purpose: Purpose::Stated { .. }, .. } = self else {
            return Vec::new();
        };
        drop(dataset);
        let summary = |member: &Member| {
            let (object, hash, kind) = match member.source {
                Source::Deleted(index) => (&deleted[index as usize], Hash::EMPTY, ChangeKind::Deleted),
                Source::Listed(position) => {
                    let listed = &listing.objects[position as usize];
                    (
                        &listed.iri,
                        listed.hash,
                        if member.is_created { ChangeKind::Created } else { ChangeKind::Updated },
                    )
                }
            };
            let state = State { version: VersionId { time, hash }, time, since: time, regrouped: false };
            ChangeSummary { object: object.clone(), state, kind, is_counted: true, cause: Cause::Said }
        };
        members.iter().map(summary).collect()
    }
}
