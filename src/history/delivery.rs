//! Versions that were made at another gateway. They are merged like those of another branch.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::{
    Absorption, Difference, Error, Outcome, Pin, PostingKey, Reader, Resolution,
    Side::Current,
    Version,
    ancestry::ancestors,
    differences, edge,
    intent::{Edit, Origin},
    merge,
    posting::postings,
};
use crate::{
    object::{self, Timestamp, VersionId, VersionIri, anonymous},
    rdf::{Budget, Canonical, Iri},
};

/// A version as a partner's gateway sent it.
#[derive(Clone, Debug)]
pub struct Arrival {
    pub id: VersionIri,
    /// Whether it is the sender's current version of its object.
    pub is_current: bool,
    pub content: Canonical,
    /// Sorted.
    pub predecessors: Vec<VersionIri>,
    /// Earlier versions of the object that it descends from through versions that were not sent.
    pub ancestors: Vec<VersionId>,
    pub pins: Vec<Pin>,
    pub speaker: Option<Iri>,
}

/// A partner's version as a commit stores it.
pub struct Received {
    pub version: Arrival,
    /// The time by which it is ordered in its object's history here. The version's own time comes from the partner's
    /// clock.
    pub arrival: Timestamp,
    pub postings: Vec<PostingKey>,
}

/// Gives each version its arrival time. An object's versions get the microseconds just before the commit's `time`, in
/// the sender's order.
pub(super) fn receive(versions: Vec<Arrival>, time: Timestamp) -> Vec<Received> {
    let mut earliest = HashMap::default();
    let place = |version: Arrival| {
        let arrival = earliest.entry(version.id.object.clone()).or_insert(time);
        *arrival = arrival.previous();
        let postings = postings(&version.id.object, &version.content, &version.pins);
        Received { version, arrival: *arrival, postings }
    };
    let mut received: Vec<_> = versions.into_iter().rev().map(place).collect();
    received.reverse();
    received
}

/// The versions that a partner has sent together, ready to be merged into a branch or put in a draft.
pub struct Delivery {
    /// The sender's current versions.
    pub heads: Vec<VersionIri>,
    /// The versions that are not here yet, in the sender's order.
    pub new: Vec<Arrival>,
}

impl Delivery {
    /// Leaves out the versions that are already stored, so a version that was erased here does not come back. If the
    /// erased version is the sender's current one, all other versions of its object are left out too.
    pub fn new(reader: &mut Reader<'_>, mut arrivals: Vec<Arrival>) -> Result<Self, Error> {
        reader.load_versions(arrivals.iter().map(|one| one.id.clone()))?;
        let is_erased = |one: &&Arrival| reader.version(&one.id).is_some_and(|here| here.content.is_none());
        let (erased, heads): (Vec<_>, Vec<_>) =
            arrivals.iter().filter(|one| one.is_current).partition(is_erased);
        let erased: HashSet<_> = erased.into_iter().map(|one| one.id.object.clone()).collect();
        let heads = heads.into_iter().map(|one| one.id.clone()).collect();
        arrivals.retain(|one| reader.version(&one.id).is_none() && !erased.contains(&one.id.object));
        complete_pins(reader, &mut arrivals)?;
        Ok(Self { heads, new: arrivals })
    }

    /// Takes `objects` out of the delivery, together with the objects that are tied to them by a rename or by a node
    /// that moves. Returns the sender's current versions of all that were taken out. Call `differences` first, which
    /// loads what this reads.
    pub fn take_out(&mut self, reader: &Reader<'_>, objects: &[Iri]) -> Vec<VersionIri> {
        let (mut tied, mut holders) =
            (HashMap::<Iri, Vec<Iri>>::default(), HashMap::<String, Iri>::default());
        let mut tie = |one: &Iri, other: &Iri| {
            if one != other {
                tied.entry(one.clone()).or_default().push(other.clone());
                tied.entry(other.clone()).or_default().push(one.clone());
            }
        };
        for one in &self.new {
            one.predecessors.iter().for_each(|earlier| tie(&one.id.object, &earlier.object));
        }
        for head in &self.heads {
            let states = [reader.content(Current, &head.object), reader.content_of(head)];
            for node in states.iter().flat_map(object::nodes) {
                tie(holders.entry(node.to_owned()).or_insert_with(|| head.object.clone()), &head.object);
            }
        }
        let (mut pending, mut taken) = (objects.to_vec(), HashSet::default());
        while let Some(object) = pending.pop() {
            pending.extend(tied.remove(&object).into_iter().flatten());
            taken.insert(object);
        }
        self.new.retain(|one| !taken.contains(&one.id.object));
        self.heads.extract_if(.., |head| taken.contains(&head.object)).collect()
    }

    /// Makes the delivery the reader's other side.
    fn show_to(&self, reader: &mut Reader<'_>) {
        for one in &self.new {
            let (predecessors, pins) = (one.predecessors.clone(), one.pins.clone());
            let version = Version { content: Some(one.content.clone()), predecessors, pins, received: None };
            reader.assume_version(&one.id, version, &one.ancestors);
        }
        self.heads.iter().for_each(|head| reader.assume_other(head));
    }

    /// Compares the delivery with the current side, and returns the objects for which the sender has something new.
    pub fn differences(&self, reader: &mut Reader<'_>) -> Result<Vec<Difference>, Error> {
        self.show_to(reader);
        let objects: Vec<_> = self.heads.iter().map(|head| head.object.clone()).collect();
        reader.load_contents(Current, &objects)?;
        reader.load_versions(self.heads.iter().cloned())?;
        let heads = self.new.iter().filter(|one| one.is_current);
        let ancestors: HashMap<_, _> = heads.map(|one| (&one.id.object, &one.ancestors)).collect();
        let is_settled = |one: &Difference| {
            let absorbs =
                |ours| ancestors.get(&one.object).is_some_and(|ancestors| ancestors.contains(&ours));
            one.ours.is_some_and(|ours| ours.hash == one.theirs.hash && absorbs(ours))
        };
        let found = differences(reader, &objects)?.into_iter();
        Ok(found.map(|one| if is_settled(&one) { one.settled() } else { one }).collect())
    }

    /// For each difference, the sender's version and those of its ancestors that our version does not descend from.
    pub fn lead_up(
        &self,
        reader: &mut Reader<'_>,
        differences: &[Difference],
    ) -> Result<Vec<VersionIri>, Error> {
        self.show_to(reader);
        let lineages =
            reader.lineages(&differences.iter().map(|one| one.object.clone()).collect::<Vec<_>>())?;
        let mut found = Vec::new();
        for (one, lineage) in differences.iter().filter_map(|one| Some((one, lineages.get(&one.object)?))) {
            let ours = one.ours.map(|ours| ancestors(lineage, ours, |_| true)).unwrap_or_default();
            let theirs = ancestors(lineage, one.theirs, |version| !ours.contains(version));
            found.extend(theirs.into_iter().map(|version| version.of(&one.object)));
        }
        Ok(found)
    }

    pub fn merge(
        &self,
        reader: &mut Reader<'_>,
        resolutions: &BTreeMap<Iri, Resolution>,
        budget: &Budget,
    ) -> Result<Outcome, Error> {
        let differences = self.differences(reader)?;
        Ok(self.with_new_versions(merge(reader, differences, None, resolutions, budget)?))
    }

    /// Gives the `objects` the sender's versions in a draft, whatever versions the draft has now. `differences`
    /// compares the delivery with the branch that the draft is for.
    pub fn stage(
        &self,
        reader: &mut Reader<'_>,
        objects: &HashSet<Iri>,
        differences: &[Difference],
    ) -> Result<Outcome, Error> {
        self.show_to(reader);
        let heads = || self.heads.iter().filter(|head| objects.contains(&head.object));
        reader.load_states(Current, heads().map(|head| &head.object))?;
        reader.load_versions(heads().cloned())?;
        // A draft that was split again for a new frame descends from the branch's new versions. If the sender's version
        // has the same statements as the draft's, the draft keeps its own version, and so keeps that descent.
        let alike = |head: &VersionIri| {
            let ours = reader.version_iri(Current, &head.object)?.id;
            (ours != head.id && ours.hash == head.id.hash && !ours.is_deletion()).then(|| Absorption {
                object: head.object.clone(),
                winner: ours,
                absorbed: head.id,
            })
        };
        let conflicting: HashSet<_> =
            differences.iter().filter(|one| one.needs_resolution()).map(|one| &one.object).collect();
        let mut kept =
            Vec::from_iter(heads().filter(|head| conflicting.contains(&head.object)).filter_map(alike));
        let lineages = reader.lineages(&Vec::from_iter(kept.iter().map(|one| one.object.clone())))?;
        let further: HashMap<_, _> = self.new.iter().map(|one| (&one.id, &one.ancestors)).collect();
        let absorbs = |one: &Absorption| {
            further.get(&one.absorbed.of(&one.object)).is_some_and(|all| all.contains(&one.winner))
        };
        kept.retain(|one| {
            let descends = |lineage| ancestors(lineage, one.absorbed, |_| true).contains(&one.winner);
            !lineages.get(&one.object).is_some_and(descends) && !absorbs(one)
        });
        let stays: HashSet<_> = kept.iter().map(|one| &one.object).collect();
        let moved = heads().filter(|head| {
            !stays.contains(&head.object) && reader.version_iri(Current, &head.object).as_ref() != Some(head)
        });
        let adopt = |head: &VersionIri| Edit {
            origin: Origin::Adopted(head.id),
            ..Edit::implied(head.object.clone(), reader.content_of(head))
        };
        let mut outcome = Outcome::default();
        outcome.intent.edits = moved.map(adopt).collect();
        outcome.intent.always = !outcome.intent.edits.is_empty();
        outcome.intent.absorbed = kept;
        outcome.intent.insisted = edited_anonymous(reader, &outcome.intent.edits)?;
        Ok(self.with_new_versions(outcome))
    }

    /// Adds the new versions to the outcome. They force a commit, because the commit records their further ancestors.
    fn with_new_versions(&self, mut outcome: Outcome) -> Outcome {
        for Arrival { id, ancestors, .. } in &self.new {
            let absorb = |ancestor: &VersionId| Absorption {
                object: id.object.clone(),
                winner: id.id,
                absorbed: *ancestor,
            };
            outcome.intent.absorbed.extend(ancestors.iter().map(absorb));
        }
        outcome.intent.always |= !self.new.is_empty();
        outcome.intent.received.clone_from(&self.new);
        outcome
    }
}

/// The anonymous objects with more than one version that the edits put in the draft, or may stop pointing into. A
/// delivery's draft lacks their other referrers, so they must stay in the draft even with no referrer.
fn edited_anonymous(reader: &mut Reader<'_>, edits: &[Edit]) -> Result<HashSet<Iri>, Error> {
    let mut objects: Vec<_> = edits.iter().map(|edit| edit.object.clone()).collect();
    reader.load_contents(Current, &objects)?;
    let old: Vec<_> = objects.iter().map(|object| reader.content(Current, object)).collect();
    objects.extend(old.iter().flat_map(anonymous::mentioned).map(Iri::checked));
    objects.retain(|object| anonymous::is_anonymous(object));
    reader.load_contents(Current, &objects)?;
    let mut versions: HashMap<_, _> =
        objects.iter().map(|one| (one, reader.version_iri(Current, one))).collect();
    for edit in edits {
        if let (Some(version), Origin::Adopted(id)) = (versions.get_mut(&edit.object), &edit.origin) {
            *version = Some(id.of(&edit.object));
        }
    }
    let is_edit = |version: &VersionIri| {
        !version.id.is_deletion() && reader.version(version).is_some_and(|one| !one.predecessors.is_empty())
    };
    Ok(versions.into_values().flatten().filter(is_edit).map(|version| version.object).collect())
}

/// Fills in missing pins. A link arrives without its pin if the sender does not share the link's target. The link then
/// keeps the pin that an earlier version has here, or else is pinned as a new link would be.
fn complete_pins(reader: &mut Reader<'_>, arrivals: &mut [Arrival]) -> Result<(), Error> {
    let earlier = |one: &Arrival| {
        let bridged = one.ancestors.iter().map(|ancestor| ancestor.of(&one.id.object));
        one.predecessors.iter().cloned().chain(bridged).collect::<Vec<_>>()
    };
    let mut stored: Vec<_> = arrivals.iter().flat_map(earlier).collect();
    stored.sort_unstable();
    stored.dedup();
    let pins = edge::pinned(reader, &stored)?;
    let mut known: HashMap<_, _> = stored
        .into_iter()
        .zip(pins)
        .map(|(version, pins)| (version.clone(), (reader.content_of(&version), pins)))
        .collect();
    let targets = arrivals.iter().flat_map(|one| {
        let links = object::links(&one.id.object, &one.content).into_iter().enumerate();
        links.filter(|(index, _)| one.pins.binary_search_by_key(index, |pin| pin.link).is_err())
    });
    reader.load_holders(Current, targets.map(|(_, link)| link.target))?;

    for one in arrivals {
        let (links, sources) = (object::links(&one.id.object, &one.content), earlier(one));
        let mut pins = vec![None; links.len()];
        one.pins.iter().for_each(|pin| pins[pin.link] = Some(pin.target(links[pin.link].target)));
        for (source, (content, old)) in sources.iter().filter_map(|source| known.get_key_value(source)) {
            for (link, pin) in object::links(&source.object, content).into_iter().zip(old) {
                if let Some(index) = links.binary_search(&link).ok().filter(|index| pins[*index].is_none()) {
                    pins[index].clone_from(pin);
                }
            }
        }
        for (pin, link) in pins.iter_mut().zip(&links).filter(|(pin, _)| pin.is_none()) {
            *pin = reader.holder(Current, link.target).and_then(|holder| reader.version_iri(Current, holder));
        }
        let pinned = pins.iter().enumerate().filter_map(|(index, pin)| Some((index, pin.clone()?)));
        one.pins = pinned.map(|(index, target)| Pin::to(index, links[index].target, target)).collect();
        known.insert(one.id.clone(), (one.content.clone(), pins));
    }
    Ok(())
}
