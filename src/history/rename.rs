//! Renames. One commit deletes the old object, and derives the first version of the new one from the old one's last.
//!
//! The versions themselves show a rename, so it travels through merges and bundles with no record of its own. A posting
//! leads from the deletion to the new object.

use foldhash::{HashMap, HashSet};

use super::{
    Basis, Error, Outcome, PostingKey, Reader,
    Side::{self, Current, Other},
    delivery::Arrival,
    intent::{Edit, Origin},
    set_content,
};
use crate::{
    object::{self, Object, Renaming, VersionId, VersionIri, anonymous},
    rdf::{Budget, Canonical, Dataset, Hash, Iri, Reservation},
};

/// The most renames in a row that `successor` follows. A client can ask again with the IRI that it was given.
const RENAMES_FOLLOWED: usize = 20;

/// A rename of one object, as its versions show it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rename {
    /// The version that deleted the old object.
    pub deletion: VersionIri,
    pub to: Iri,
}

impl Rename {
    /// The rename that may have made `version`, judging by its predecessors alone. Also returns the old object's last
    /// version.
    pub fn suspected<'p>(
        version: &VersionIri,
        predecessors: &'p [VersionIri],
    ) -> Option<(Self, &'p VersionIri)> {
        let mut foreign = predecessors.iter().filter(|earlier| earlier.object != version.object);
        let last =
            foreign.next().filter(|last| foreign.next().is_none() && last.id.time < version.id.time)?;
        let deletion = VersionId { time: version.id.time, hash: Hash::EMPTY }.of(&last.object);
        let is_named = !anonymous::is_anonymous(&version.object) && !version.id.is_deletion();
        is_named.then(|| (Self { deletion, to: version.object.clone() }, last))
    }
}

/// Renames the current object `from`, and every link to it. The new IRIs must be free.
pub fn rename(
    reader: &mut Reader<'_>,
    from: &Iri,
    renaming: Renaming,
    basis: &Basis,
    budget: &Budget,
) -> Result<Outcome, Error> {
    // A rename overwrites nothing, so it needs no base. A sender that gives one is told if the object has changed.
    let basis = if *basis == Basis::Commits { basis } else { &Basis::Head };
    let mut outcome =
        set_content(reader, Object { iri: from.clone(), content: Canonical::default() }, basis, budget)?;
    let last = reader.version_iri(Current, from).filter(|_| !outcome.intent.edits.is_empty());
    let Some(last) = last else { return Ok(outcome) };
    let mut memory = Reservation::default();
    let mut renamed = |content: &Canonical| {
        let Dataset { terms, quads } = renaming.statements(content);
        Canonical::reserving::<Error>(&terms, &quads, budget, &mut memory)
    };
    let content = renamed(&reader.content(Current, from))?;
    let new = Edit::stated(Iri::checked(renaming.new_name(from)), &Canonical::default(), content);
    outcome.intent.edits.push(Edit { origin: Origin::Derived(vec![last]), ..new });

    let keys = renaming.iris().flat_map(|(old, _)| [PostingKey::of_link(old), PostingKey::of_type(old)]);
    let mut referrers = reader.posted(keys)?;
    referrers.retain(|referrer| referrer != from);
    reader.load_contents(Current, &referrers)?;
    for referrer in referrers {
        let old = reader.content(Current, &referrer);
        let new = renamed(&old)?;
        outcome.intent.edits.extend((new != old).then(|| Edit::implied(referrer, new)));
    }
    memory.keep();
    outcome.intent.insisted.extend(outcome.intent.edits.iter().map(|edit| edit.object.clone()));
    outcome.intent.renaming = Some(renaming);
    Ok(outcome)
}

/// Those of the deletions that are renames.
pub fn renames(reader: &mut Reader<'_>, deletions: &[VersionIri]) -> Result<Vec<Rename>, Error> {
    let keys: HashMap<_, _> = deletions.iter().map(|one| (PostingKey::of_successor(one), one)).collect();
    if keys.is_empty() {
        return Ok(Vec::new());
    }
    let posted = reader.source.posted(&Vec::from_iter(keys.keys().copied()))?;
    let mut found: Vec<_> = posted
        .into_iter()
        .filter_map(|(key, to)| Some(Rename { deletion: (*keys.get(&key)?).clone(), to }))
        .collect();
    if !found.is_empty() {
        let lineages = reader.lineages(&Vec::from_iter(found.iter().map(|one| one.to.clone())))?;
        let began_then = |one: &Rename| {
            lineages
                .get(&one.to)
                .is_some_and(|versions| versions.keys().any(|id| id.time == one.deletion.id.time))
        };
        found.retain(began_then);
    }
    found.sort_unstable();
    Ok(found)
}

/// The IRI that the object has on the `side`, if its `deletion` was a rename.
pub fn successor(reader: &mut Reader<'_>, side: Side, deletion: &VersionIri) -> Result<Option<Iri>, Error> {
    let (mut next, mut name) = (Some(deletion.clone()), None);
    for _ in 0..RENAMES_FOLLOWED {
        let Some(Rename { deletion, to }) = renames(reader, next.as_slice())?.pop() else { break };
        reader.load_states(side, [&to])?;
        next = match reader.version_iri(side, &to) {
            Some(now) => {
                name = Some(to);
                Some(now).filter(|now| now.id.is_deletion())
            }
            // This side never had the IRI, because a merge or a bundle skips an IRI that came and went. Go on from its
            // next deletion on any branch.
            None => {
                let versions = reader.lineages(std::slice::from_ref(&to))?.remove(&to).unwrap_or_default();
                let later = versions.into_keys().filter(|id| id.is_deletion() && id.time > deletion.id.time);
                later.min().map(|id| id.of(&to))
            }
        };
    }
    Ok(name)
}

/// Those of the deletions that are renames, each with the IRI that its object has on the `side`.
pub(super) fn successors(
    reader: &mut Reader<'_>,
    side: Side,
    deletions: &[VersionIri],
) -> Result<HashMap<Iri, Iri>, Error> {
    let mut found = HashMap::default();
    for Rename { deletion, .. } in renames(reader, deletions)? {
        found.extend(successor(reader, side, &deletion)?.map(|to| (deletion.object, to)));
    }
    Ok(found)
}

/// Lets a sender that has seen an object just before its rename count as having seen it just after. `objects` are
/// current, and unknown to the sender under these IRIs.
pub(super) fn assume_seen(reader: &mut Reader<'_>, objects: &[Iri]) -> Result<(), Error> {
    if objects.is_empty() {
        return Ok(());
    }
    let lineages = reader.lineages(objects)?;
    let firsts = lineages.iter().flat_map(|(object, lineage)| {
        lineage.iter().filter(|(_, before)| before.is_empty()).map(|(version, _)| version.of(object))
    });
    let firsts = Vec::from_iter(firsts);
    reader.load_versions(firsts.iter().cloned())?;
    let suspect = |first: &VersionIri| {
        let (rename, last) = Rename::suspected(first, &reader.version(first)?.predecessors)?;
        Some((first.clone(), rename, last.clone()))
    };
    let suspected: Vec<_> = firsts.iter().filter_map(suspect).collect();
    reader.load_states(Other, suspected.iter().map(|(_, _, last)| &last.object))?;
    let made =
        renames(reader, &Vec::from_iter(suspected.iter().map(|(_, rename, _)| rename.deletion.clone())))?;
    for (first, rename, last) in suspected {
        let has_seen =
            reader.state(Other, &last.object).is_some_and(|seen| seen.version.hash == last.id.hash);
        if has_seen && made.binary_search(&rename).is_ok() {
            reader.assume_other(&first);
        }
    }
    Ok(())
}

/// The renames among some new versions, each with its predecessors.
pub(super) fn among<'v>(
    reader: &mut Reader<'_>,
    versions: impl Iterator<Item = (VersionIri, &'v [VersionIri])> + Clone,
    arrivals: &[Arrival],
) -> Result<Vec<Rename>, Error> {
    let deletions: HashSet<_> =
        versions.clone().map(|(version, _)| version).filter(|one| one.id.is_deletion()).collect();
    if deletions.is_empty() {
        return Ok(Vec::new());
    }
    let suspected = versions.filter_map(|(version, predecessors)| Rename::suspected(&version, predecessors));
    let suspected: Vec<_> = suspected.filter(|(one, _)| deletions.contains(&one.deletion)).collect();
    reader.load_versions(suspected.iter().map(|(_, last)| (*last).clone()))?;
    let arrived: HashMap<_, _> = arrivals.iter().map(|one| (&one.id, &one.content)).collect();
    // A change of frame also derives a new object from another, namely from its former owner. That is not a rename.
    let was_part = |(one, last): &(Rename, &VersionIri)| {
        let content = arrived.get(last).map_or_else(|| reader.content_of(last), |content| (*content).clone());
        object::nodes(&content).contains(&one.to.as_str())
    };
    Ok(suspected.into_iter().filter(|one| !was_part(one)).map(|(one, _)| one).collect())
}
