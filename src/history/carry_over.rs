//! Splits a draft's objects again when its branch gets a new frame, so that the draft can still be published.

use foldhash::{HashMap, HashSet};

use super::{
    Error, Outcome, Reader,
    Side::{Current, Other},
    ancestry::{Relation, relate},
    intent::Origin,
    reframe::moves,
};
use crate::{
    jsonld::Frame,
    object::{self, Object, VersionIri, anonymous},
    rdf::{Budget, Canonical, Iri},
};

/// Splits the `drafted` objects of the current side again. The other side is the branch after its change of frame, and
/// `replaced` has the versions that this change replaced there.
///
/// A draft may have only some objects, so the branch decides: a node that is an object on the branch becomes an object
/// in the draft too. If the draft's version descended from the branch's old version, its pieces descend from the
/// branch's new versions, so that publishing them is no conflict.
pub fn carry_over(
    reader: &mut Reader<'_>,
    frame: &Frame,
    drafted: &[Iri],
    replaced: &HashMap<Iri, VersionIri>,
    budget: &Budget,
) -> Result<Outcome, Error> {
    reader.load_contents(Current, drafted)?;
    let old: Vec<_> = (drafted.iter().filter(|object| !anonymous::is_anonymous(object)))
        .map(|iri| Object { iri: iri.clone(), content: reader.content(Current, iri) })
        .filter(|object| !object.content.is_empty())
        .collect();
    reader.load_states(Other, old.iter().flat_map(|object| object::nodes(&object.content)))?;
    let lineages = reader
        .lineages(&Vec::from_iter(drafted.iter().filter(|one| replaced.contains_key(*one)).cloned()))?;
    let (mut changed, mut pieces, mut ahead) = (Vec::new(), Vec::new(), HashSet::default());
    for whole in &old {
        let split = split_alone(reader, frame, whole, budget)?;
        let is_ahead = || {
            let (ours, theirs) = (replaced.get(&whole.iri)?.id, reader.state(Current, &whole.iri)?.version);
            Some(ours == theirs || relate(lineages.get(&whole.iri)?, ours, theirs) == Relation::TheirsIsNewer)
        };
        if split.len() > 1 {
            ahead.extend(split.iter().filter(|_| is_ahead() == Some(true)).map(|piece| piece.iri.clone()));
            changed.push(whole.iri.clone());
            pieces.extend(split);
        }
    }
    reader.load_states(Other, pieces.iter().map(|piece| &piece.iri))?;
    let mut intent = moves(reader, &changed, pieces, budget)?;
    for edit in intent.edits.iter_mut().filter(|edit| ahead.contains(&edit.object)) {
        match (reader.state(Other, &edit.object), &mut edit.origin) {
            (Some(state), origin) if state.version.hash == edit.content.hash() => {
                *origin = Origin::Adopted(state.version)
            }
            (Some(state), Origin::Derived(sources)) => sources.push(state.version.of(&edit.object)),
            _ => {}
        }
    }
    reader.load_versions(
        ahead.iter().filter_map(|object| reader.version_iri(Other, object)).collect::<Vec<_>>(),
    )?;
    intent.always = true;
    Ok(Outcome { intent, ..Outcome::default() })
}

/// Splits one object by the new frame. The object stays whole if the split would make an anonymous object.
fn split_alone(
    reader: &Reader<'_>,
    frame: &Frame,
    whole: &Object,
    budget: &Budget,
) -> Result<Vec<Object>, Error> {
    let mut dataset = Canonical::to_dataset(&whole.content);
    dataset.normalize();
    let is_object = |node: &&str| **node == *whole.iri || reader.live(Other, node).is_some();
    let standing = object::nodes(&whole.content).into_iter().filter(is_object);
    let standing: HashSet<_> = standing.filter_map(|node| dataset.terms.find_iri(node)).collect();
    let objects = object::split(&mut dataset, frame, &standing, budget)?.objects;
    let is_named = objects.iter().all(|object| !anonymous::is_anonymous(&object.iri));
    Ok(if is_named { objects } else { vec![whole.clone()] })
}
