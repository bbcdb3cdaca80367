//! Keeps anonymous objects in step with their *referrers*, the objects that point into them. An anonymous object that
//! has referrers is deleted with the last of them, and comes back with the first that returns (rule 6).

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use super::{
    Conflict, Error, PostingKey, Reader, Refusal,
    Side::{self, Current, Other},
    error::refuse_any,
    intent::Edit,
};
use crate::{
    object::anonymous::{has_referrers, is_anonymous, mentioned, mentioned_nodes, object_of},
    rdf::{Canonical, Hash, Iri},
};

fn others_in<'c>(object: &'c Iri, content: &'c Canonical) -> impl Iterator<Item = Iri> {
    mentioned(content).into_iter().filter(move |other| **other != **object).map(Iri::checked)
}

/// Adds and drops edits so that each anonymous object exists exactly if something will refer to it. An `insisted`
/// object stays without referrers, and deleting it while it has one is refused. The current contents of the edited
/// objects must be loaded.
pub fn settle(
    reader: &mut Reader<'_>,
    edits: &mut BTreeMap<Iri, Edit>,
    insisted: &HashSet<Iri>,
) -> Result<(), Error> {
    let mut open = BTreeSet::new();
    // The edited objects that will refer to each anonymous object.
    let mut referrers = HashMap::<Iri, BTreeSet<Iri>>::default();
    for (object, edit) in edits.iter() {
        let old = reader.content(Current, object);
        if has_referrers(object, &old) || has_referrers(object, &edit.content) {
            open.insert(object.clone());
        }
        open.extend(others_in(object, &old));
        for other in others_in(object, &edit.content) {
            referrers.entry(other.clone()).or_default().insert(object.clone());
            open.insert(other);
        }
    }

    // An anonymous object can refer to other anonymous objects, so those are checked again whenever it changes. The
    // references can form a cycle, so each object is changed once at most.
    let mut changed = HashSet::default();
    while !open.is_empty() {
        let batch: Vec<_> =
            std::mem::take(&mut open).into_iter().filter(|object| !changed.contains(object)).collect();
        reader.load_contents(Current, &batch)?;
        let unclaimed: Vec<_> =
            batch.iter().filter(|object| referrers.get(*object).is_none_or(BTreeSet::is_empty)).collect();
        let stored = stored_referrers(reader, Current, &unclaimed, |object| edits.contains_key(object))?;
        for object in batch {
            let referrer = referrers.get(&object).and_then(BTreeSet::first).or_else(|| stored.get(&object));
            let now = reader.content(Current, &object);
            let planned = edits.get(&object).map_or(&now, |edit| &edit.content).clone();
            let wanted = match (referrer, planned.is_empty()) {
                (Some(referrer), true) if insisted.contains(&object) => {
                    return Err(Refusal::AnonymousInUse { object, referrer: referrer.clone() }.into());
                }
                (Some(_), true) if now.is_empty() => last_content(reader, &object)?,
                (Some(_), true) => now.clone(),
                (None, false) if has_referrers(&object, &planned) && !insisted.contains(&object) => {
                    Canonical::default()
                }
                _ => continue,
            };
            for other in others_in(&object, &planned) {
                referrers.entry(other.clone()).or_default().remove(&object);
                open.insert(other);
            }
            for other in others_in(&object, &wanted) {
                referrers.entry(other.clone()).or_default().insert(object.clone());
                open.insert(other);
            }
            changed.insert(object.clone());
            if wanted == now {
                edits.remove(&object);
            } else {
                edits.insert(object.clone(), Edit::implied(object, wanted));
            }
        }
    }
    Ok(())
}

/// Refuses to delete an anonymous object with its last referrer if someone has edited it since the sender's base,
/// which is the reader's other side.
pub fn require_seen(reader: &mut Reader<'_>, edits: &BTreeMap<Iri, Edit>) -> Result<(), Error> {
    let is_deleted = |edit: &&Edit| edit.content.is_empty() && is_anonymous(&edit.object);
    let deleted: Vec<_> = edits.values().filter(is_deleted).map(|edit| &edit.object).collect();
    reader.load_states(Other, &deleted)?;
    let conflict = |object: &Iri| {
        let (base, current) = (reader.live(Other, object)?.version, reader.live(Current, object)?.version);
        (base.hash != current.hash).then(|| Conflict {
            object: object.clone(),
            base: Some(base.of(object)),
            current: Some(current.of(object)),
            sent: Hash::EMPTY,
            statements: None,
        })
    };
    refuse_any(deleted.into_iter().filter_map(conflict).collect(), Refusal::Conflicts)
}

/// Refuses an edit that takes a node from an anonymous object while an unedited object still points at that node.
/// Restoring an earlier version could do that.
pub fn require_nodes_kept(reader: &mut Reader<'_>, edits: &[Edit]) -> Result<(), Error> {
    let edited: HashSet<_> = edits.iter().map(|edit| &edit.object).collect();
    for Edit { object, content, .. } in
        edits.iter().filter(|edit| is_anonymous(&edit.object) && !edit.content.is_empty())
    {
        let (old, kept) = (reader.content(Current, object), mentioned_nodes(content));
        let mut lost = mentioned_nodes(&old);
        lost.retain(|node| object_of(node) == Some(object) && kept.binary_search(node).is_err());
        let mut others = reader.posted(lost.iter().map(|node| PostingKey::of_link(node)))?;
        others.retain(|other| !edited.contains(other));
        reader.load_contents(Current, &others)?;
        let points_at_lost = |other: &Iri| {
            mentioned_nodes(&reader.content(Current, other))
                .iter()
                .any(|node| lost.binary_search(node).is_ok())
        };
        if let Some(referrer) = others.into_iter().find(points_at_lost) {
            return Err(Refusal::AnonymousInUse { object: object.clone(), referrer }.into());
        }
    }
    Ok(())
}

/// The anonymous objects that the edits mention, before or after, and that reach beyond the edits: either the anonymous
/// object itself or one of its referrers is not edited.
pub fn beyond(reader: &mut Reader<'_>, edits: &[&Edit]) -> Result<HashSet<Iri>, Error> {
    let edited: HashSet<_> = edits.iter().map(|edit| &edit.object).collect();
    let contents =
        edits.iter().flat_map(|edit| [reader.content(Current, &edit.object), edit.content.clone()]);
    let objects: BTreeSet<_> = contents
        .flat_map(|content| Vec::from_iter(mentioned(&content).into_iter().map(Iri::checked)))
        .collect();
    reader.load_states(Current, &objects)?;
    let (mut beyond, inside): (Vec<_>, Vec<_>) =
        objects.iter().partition(|object| !edited.contains(object) && reader.live(Current, object).is_some());
    let shared = stored_referrers(reader, Current, &inside, |object| edited.contains(object))?;
    beyond.extend(inside.into_iter().filter(|object| shared.contains_key(*object)));
    Ok(beyond.into_iter().cloned().collect())
}

/// For each of the anonymous objects, one object on the `side` that refers to it and is not `passed_over`.
pub fn stored_referrers(
    reader: &mut Reader<'_>,
    side: Side,
    objects: &[&Iri],
    passed_over: impl Fn(&Iri) -> bool,
) -> Result<HashMap<Iri, Iri>, Error> {
    let mut candidates = reader.posted(objects.iter().map(|object| PostingKey::of_link(object)))?;
    candidates.retain(|candidate| !passed_over(candidate));
    let mut found = HashMap::default();
    for chunk in candidates.chunks(500) {
        reader.load_contents(side, chunk)?;
        for candidate in chunk {
            found.extend(
                others_in(candidate, &reader.content(side, candidate))
                    .map(|other| (other, candidate.clone())),
            );
        }
        if objects.iter().all(|object| found.contains_key(*object)) {
            break;
        }
    }
    let asked: HashSet<_> = objects.iter().copied().collect();
    found.retain(|object, _| asked.contains(object));
    Ok(found)
}

/// The statements that a deleted anonymous object had, for a referrer that has come back.
fn last_content(reader: &mut Reader<'_>, object: &Iri) -> Result<Canonical, Error> {
    let deletion = reader.version_iri(Current, object);
    let earlier = deletion.and_then(|deletion| reader.version(&deletion)?.predecessors.first().cloned());
    reader.load_versions(earlier.clone())?;
    Ok(earlier.map(|version| reader.content_of(&version)).unwrap_or_default())
}
