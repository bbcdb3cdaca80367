//! Which versions a partner may see: the rules for what enters a share, and for how much of an object's past
//! goes with it.

use foldhash::{HashMap, HashSet};

use super::{Cursor, Passage, Selection, unsent};
use crate::{
    history::{Lineage, State},
    object::{Timestamp, VersionId, VersionIri},
    rdf::{Canonical, Iri},
};

/// Why a share is brought up to date with its branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The branch has new commits.
    Commits,
    /// The share's partner has made one commit, and the share was up to date just before it.
    Partner,
    /// The share sends another selection than before, or hides other properties.
    NewSelection,
    /// The share is new, or has moved to another branch.
    NewBranch,
}

impl Cause {
    pub fn is_new_terms(self) -> bool {
        matches!(self, Self::NewSelection | Self::NewBranch)
    }
}

/// An object whose current version the share does not have yet.
pub struct Offer {
    pub head: VersionIri,
    /// `None` for an object that was not in the share.
    pub membership: Option<Membership>,
    pub past: Past,
}

/// How an object has been in a share so far.
#[derive(Clone, Copy)]
pub struct Membership {
    pub entered: Cursor,
    /// Whether the object was in the share because of another object, which embeds it or which it is under.
    pub was_embedded: bool,
}

/// What is known of an object's earlier versions. With an empty `Past`, only the current version is sent.
#[derive(Default)]
pub struct Past {
    pub predecessors: Lineage,
    pub arrivals: HashMap<VersionId, Timestamp>,
    /// The versions that wait in a review, or were rejected.
    pub unpublished: HashSet<VersionId>,
    /// The versions that the partner holds or is to get.
    pub shared: HashSet<VersionId>,
    /// The statements of those [versions to read](OfferRules::versions_to_read) that are not erased.
    pub contents: HashMap<VersionId, Canonical>,
    /// The versions in `contents` that an `under` rule would select. This is filled only for a deleted object.
    pub under: HashSet<VersionId>,
}

/// The rules of one share, for one catch-up.
pub struct OfferRules<'a> {
    pub sends: &'a Selection,
    pub cause: Cause,
    /// The last commit that the share had caught up with.
    pub seen: Option<Timestamp>,
}

impl OfferRules<'_> {
    /// Whether to offer this state of an object to the partner. `is_reached` tells whether the share selects or embeds
    /// the object.
    pub fn offers(&self, state: &State, is_reached: bool) -> bool {
        match state.is_live() {
            true => is_reached,
            false => !self.cause.is_new_terms() && Some(state.time) > self.seen,
        }
    }

    /// The versions whose statements [`Self::earlier_versions`] looks at.
    pub fn versions_to_read(&self, offer: &Offer) -> Vec<VersionId> {
        let mut wanted = Vec::new();
        unsent(&offer.past.predecessors, offer.head.id, |version| {
            let is_new = self.is_new(offer, version);
            wanted.extend((is_new || offer.head.id.is_deletion()).then_some(version));
            if is_new { Passage::Skip } else { Passage::Stop }
        });
        wanted.extend((!wanted.is_empty()).then_some(offer.head.id));
        wanted
    }

    /// The versions to send before the current one. The walk back stops at the first version that was outside the
    /// share. Returns `None` if the object was deleted outside the share, since the partner is not told of that.
    pub fn earlier_versions(&self, offer: &Offer) -> Option<Vec<VersionId>> {
        let Offer { head: VersionIri { object, id: head }, membership, past } = offer;
        let was_embedded = membership.is_some_and(|membership| membership.was_embedded);
        let current = past.contents.get(head).filter(|_| !head.is_deletion());
        let fits = |content: &Canonical| {
            let is_same_kind = || {
                was_embedded
                    && current.is_some_and(|current| self.sends.is_same_kind(object, [current, content]))
            };
            !content.is_empty() && (self.sends.fits_alone(object, content) || is_same_kind())
        };
        let (mut was_inside, mut went_outside) = (false, false);
        let earlier = unsent(&past.predecessors, *head, |version| {
            let content = past.contents.get(&version).filter(|_| !past.unpublished.contains(&version));
            let (is_new, fits) = (self.is_new(offer, version), content.is_some_and(fits));
            let is_under = content.is_some() && past.under.contains(&version);
            was_inside |= (fits || is_under) && (is_new || past.shared.contains(&version));
            match content {
                _ if !is_new => Passage::Stop,
                _ if fits || (content.is_some() && version.is_deletion() && membership.is_some()) => {
                    Passage::Send
                }
                Some(content) if !content.is_empty() => {
                    went_outside = !was_embedded;
                    Passage::Stop
                }
                _ => Passage::Skip,
            }
        });
        (!head.is_deletion() || was_inside || (membership.is_some() && !went_outside)).then_some(earlier)
    }

    /// Whether an earlier version that was queued under the share's old terms may still go out under the new.
    pub fn keeps_queued(&self, object: &Iri, content: &Canonical) -> bool {
        self.cause != Cause::NewBranch && !content.is_empty() && self.sends.fits_alone(object, content)
    }

    /// Whether the version arrived after the object entered the share, and has not been sent or queued yet.
    fn is_new(&self, Offer { membership, past, .. }: &Offer, version: VersionId) -> bool {
        let floor = match membership {
            _ if self.cause.is_new_terms() => Timestamp::MAX,
            Some(membership) => membership.entered.time(),
            None => self.seen.unwrap_or(Timestamp::MIN),
        };
        past.arrivals.get(&version).is_some_and(|arrival| *arrival > floor) && !past.shared.contains(&version)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rdf::{Budget, Dataset, Quad, vocab::RDF_TYPE};

    /// An object that had each of the types in turn, one microsecond apart. An empty type stands for a deletion.
    fn object_that_was(types: &[&str], entered: Option<i64>) -> (Offer, Vec<VersionId>) {
        let (mut past, mut ids) = (Past::default(), Vec::<VersionId>::new());
        for (time, name) in (1..).map(Timestamp::from_micros).zip(types) {
            let mut dataset = Dataset::default();
            if !name.is_empty() {
                let [subject, predicate, object] =
                    ["urn:p", RDF_TYPE, name].map(|iri| dataset.terms.iri(iri));
                dataset.quads.push(Quad { subject, predicate, object, graph: None });
            }
            let content = Canonical::new(&dataset.terms, &dataset.quads, &Budget::new(100)).unwrap();
            let id = VersionId { time, hash: content.hash() };
            past.predecessors.insert(id, Vec::from_iter(ids.last().copied()));
            past.arrivals.insert(id, time);
            past.contents.insert(id, content);
            ids.push(id);
        }
        let membership = entered.map(|micros| Membership {
            entered: Cursor::at(Timestamp::from_micros(micros)),
            was_embedded: false,
        });
        (Offer { head: ids.last().unwrap().of(&Iri::checked("urn:p")), membership, past }, ids)
    }

    fn earlier(offer: &Offer, cause: Cause) -> Option<Vec<VersionId>> {
        let sends = Selection { types: [Iri::checked("urn:Pump")].into(), ..Selection::default() };
        let mut found = OfferRules { sends: &sends, cause, seen: None }.earlier_versions(offer)?;
        found.sort_unstable_by_key(|version| version.time);
        Some(found)
    }

    #[test]
    fn the_past_goes_along_only_as_far_as_it_was_inside_the_share() {
        let (offer, ids) = object_that_was(&["urn:Pump", "urn:Secret", "urn:Pump", "urn:Pump"], None);
        assert_eq!(earlier(&offer, Cause::Commits), Some(vec![ids[2]]));
        assert_eq!(earlier(&offer, Cause::NewSelection), Some(vec![]));
    }

    #[test]
    fn an_unpublished_version_is_passed_over() {
        let (mut offer, ids) = object_that_was(&["urn:Pump", "urn:Pump", "urn:Pump"], Some(0));
        offer.past.unpublished.insert(ids[1]);
        assert_eq!(earlier(&offer, Cause::Commits), Some(vec![ids[0]]));
    }

    #[test]
    fn a_deletion_is_told_only_if_it_happened_inside_the_share() {
        let (offer, _) = object_that_was(&["urn:Pump", "urn:Secret", ""], Some(1));
        assert_eq!(earlier(&offer, Cause::Commits), None);
        let (offer, ids) = object_that_was(&["urn:Pump", "urn:Pump", ""], Some(1));
        assert_eq!(earlier(&offer, Cause::Commits), Some(vec![ids[1]]));
    }
}
