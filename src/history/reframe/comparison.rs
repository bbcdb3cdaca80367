//! Which objects a new frame changes, and which of those exchange statements.

use foldhash::{HashMap, HashSet};

use crate::{
    history::{
        Error, Reader,
        Side::Current,
        bulk::{Member, Source},
    },
    object::{self, DisjointSets, Listing, anonymous},
    rdf::{Dataset, Hash, Iri, Reservation, TermId},
};

/// The objects of a branch, without their statements.
#[derive(Default)]
pub struct Held {
    objects: Vec<HeldObject>,
    /// Each part, with its object.
    parts: Vec<(TermId, TermId)>,
}

struct HeldObject {
    term: TermId,
    hash: Hash,
    bytes: u32,
    involves_anonymous: bool,
    has_loose_cluster: bool,
}

#[derive(Default)]
pub struct Comparison {
    pub unchanged: Vec<Iri>,
    /// The objects that change, in groups that exchange nodes only among themselves.
    pub groups: Vec<Vec<Member>>,
    /// The members of those groups that cease to be objects, sorted.
    pub deleted: Vec<Iri>,
    /// The branch's objects that are in no such group, since blank nodes tie them to others, sorted.
    pub entangled: Vec<Iri>,
    /// The new objects that take the statements of the `entangled` ones, as positions in the listing, sorted.
    pub entangled_positions: Vec<usize>,
}

fn name(dataset: &Dataset, object: TermId) -> Iri {
    Iri::checked(dataset.terms.as_iri(object).unwrap_or_default())
}

impl Held {
    /// Reads the branch's objects. Also returns their statements as a plain export has them, normalized.
    pub fn read(reader: &mut Reader<'_>) -> Result<(Dataset, Self), Error> {
        let (mut plain, mut held) = (anonymous::Plain::default(), Self::default());
        let mut memory = Reservation::default();
        reader.scan_live("", |reader, objects| {
            reader.load_contents(Current, objects)?;
            for iri in objects {
                let (content, first) = (reader.content(Current, iri), plain.dataset.quads.len());
                plain.add(&content);
                let Dataset { terms, quads } = &mut plain.dataset;
                let (term, parts) = (terms.iri(iri), object::nodes(&content));
                held.parts
                    .extend(parts.iter().filter(|node| ***node != **iri).map(|part| (terms.iri(part), term)));
                held.objects.push(HeldObject {
                    term,
                    hash: reader.state(Current, iri).map_or(Hash::EMPTY, |state| state.version.hash),
                    bytes: u32::try_from(content.as_str().len()).unwrap_or(u32::MAX),
                    involves_anonymous: anonymous::is_anonymous(iri) || anonymous::mentions_any(&content),
                    has_loose_cluster: object::has_loose_cluster(terms, &quads[first..]),
                });
            }
            memory.resize(plain.dataset.heap_bytes() + size_of_val(&held.objects[..]))?;
            Ok(true)
        })?;
        memory.keep();
        plain.dataset.normalize();
        Ok((plain.dataset, held))
    }

    /// Sorted.
    pub fn objects(&self, dataset: &Dataset) -> Vec<Iri> {
        let mut objects = Vec::from_iter(self.objects.iter().map(|object| name(dataset, object.term)));
        objects.sort_unstable();
        objects
    }

    /// `listing` is the split of `dataset` by the new frame.
    pub fn compare(&self, dataset: &Dataset, listing: &Listing) -> Comparison {
        let holder = |node: TermId| listing.holder_of_term(node).map(|position| &listing.objects[position]);
        let position = |object: TermId| {
            listing.holder_of_term(object).filter(|position| listing.objects[*position].term() == object)
        };
        let mut comparison = Comparison::default();
        let (mut is_unchanged, mut changed) = (vec![false; listing.objects.len()], Vec::new());
        for old in &self.objects {
            let is_same = |position: &usize| listing.objects[*position].hash == old.hash;
            match position(old.term).filter(is_same).filter(|_| !old.involves_anonymous) {
                Some(position) => {
                    is_unchanged[position] = true;
                    comparison.unchanged.push(listing.objects[position].iri.clone());
                }
                None => changed.push(old),
            }
        }
        changed.sort_by_key(|old| dataset.terms.as_iri(old.term));
        let new = || listing.objects.iter().enumerate().filter(|(position, _)| !is_unchanged[*position]);

        // An object is in one set with each object that takes a node from it.
        let mut sets = DisjointSets::default();
        for (node, object) in changed.iter().map(|old| (old.term, old.term)).chain(self.parts.iter().copied())
        {
            holder(node).into_iter().for_each(|holder| sets.join(object, holder.term()));
        }
        let old_ties = changed.iter().filter(|old| old.involves_anonymous || old.has_loose_cluster);
        let new_ties = new().filter(|(_, new)| new.involves_anonymous || new.has_loose_cluster);
        let ties = old_ties.map(|old| old.term).chain(new_ties.map(|(_, new)| new.term()));
        let entangled: HashSet<_> = ties.map(|object| sets.find(object)).collect();

        let (mut groups, mut old_bytes) = (HashMap::<TermId, Vec<Member>>::default(), HashMap::default());
        for old in changed {
            let set = sets.find(old.term);
            if entangled.contains(&set) {
                comparison.entangled.push(name(dataset, old.term));
            } else if position(old.term).is_some() {
                old_bytes.insert(old.term, old.bytes);
            } else {
                let member =
                    Member::new(Source::deleted(comparison.deleted.len()), old.bytes as usize, false);
                groups.entry(set).or_default().push(member);
                comparison.deleted.push(name(dataset, old.term));
            }
        }
        for (position, new) in new() {
            let (set, before) = (sets.find(new.term()), old_bytes.get(&new.term()));
            if entangled.contains(&set) {
                comparison.entangled_positions.push(position);
            } else {
                let bytes = new.bytes() + before.map_or(0, |bytes| *bytes as usize);
                groups.entry(set).or_default().push(Member::new(
                    Source::listed(position),
                    bytes,
                    before.is_none(),
                ));
            }
        }
        Comparison { groups: groups.into_values().collect(), ..comparison }
    }
}
